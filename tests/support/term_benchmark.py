"""The inputs of lifelib's BasicTerm_ME, as the tables of a workspace."""

import numpy as np
import pandas as pd

from tests.support.workspace import DAY, SmallGroup

PROFIT = 215_146_132.07

PRODUCT = (
    "product,kind,female_mortality,male_mortality,mortality_multiplier,payments_per_year,"
    "expense_per_policy,expense_inflation,acquisition_expense,commission_rate,"
    "first_year_commission_rate,claims_paid\n"
    "term,term,basic,basic,1,12,60,0.01,300,0,1,month_start\n"
)
LAPSES = "product,policy_year,lapse_rate\n" + "".join(
    f"term,{year + 1},{0.1 - 0.02 * year:.2f}\n" for year in range(5)
)


def term_workspace(folder, points, premium_rates, mortality, spot_rates):
    """From the model's four tables, as data frames with the columns of its files."""
    group = SmallGroup.write(folder)
    group.edit("solvencia.toml", "[engine]", '[life]\ncurve_interpolation = "stepped"\n\n[engine]')
    group.put("products.csv", PRODUCT)
    group.put("lapses.csv", LAPSES)
    group.put("vita/life_premiums.csv", "product,earned_last_year,earned_prior_year\nterm,0,0\n")

    points = points.merge(premium_rates, how="left")
    start = np.datetime64("2026-01") - points["duration_mth"].to_numpy()
    policies = {
        "policy_id": points["policy_id"],
        "product": "term",
        "sex": points["sex"],
        "birth_date": (start - 12 * points["age_at_entry"].to_numpy()).astype("M8[D]"),
        "start_date": start.astype("M8[D]"),
        "maturity_date": (start + 12 * points["policy_term"].to_numpy()).astype("M8[D]"),
        "count": points["policy_count"],
        "sum_assured": points["sum_assured"],
        "annual_premium": (12 * (points["sum_assured"] * points["premium_rate"]).round(2)).round(2),
    }
    # Cover that ends on the day after the valuation date is still delivered, and is worth nothing.
    group.put("vita/policies.csv", pd.DataFrame(policies).to_csv(index=False))

    rates = mortality.melt("Age", var_name="completed", value_name="q").rename(
        columns={"Age": "age"}
    )
    completed = rates.pop("completed").astype("Int64")
    rates = rates.assign(table="basic", policy_year=(completed + 1).where(completed < 5))
    group.put("mortality.csv", rates.to_csv(index=False))
    curve = {"maturity": spot_rates["year"] + 1, "rate": spot_rates["zero_spot"]}
    curve = pd.DataFrame({"date": DAY, "currency": "EUR", **curve}).head(150)
    group.put("market/curves.csv", curve.to_csv(index=False))
    return group
