"""Products and policies, from the checked life tables."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from solvencia.errors import blaming, refusal
from solvencia.life.mortality import MortalityTable
from solvencia.life.products import Policies, Product
from solvencia.stages.columns import days, floats, indices
from solvencia.stages.step import Step

PRODUCT_TABLES = ("mortality", "products", "lapses")

# Without profit sharing or linked benefits, all three kinds fall in this line of Annex I.
LIFE_LINE = "other_life"


def read_products(step: Step) -> list[Product]:
    rates: dict[str, dict[int, float]] = defaultdict(dict)
    for row in step.read("mortality").to_pylist():
        rates[row["table"]][row["age"]] = row["q"]
    with blaming(step.file("mortality")):
        tables = {name: MortalityTable.from_ages(name, by_age) for name, by_age in rates.items()}
    lapses = step.read("lapses").sort_by("policy_year").to_pylist()

    products = []
    for row in step.read("products").sort_by("product").to_pylist():
        scale = [each for each in lapses if each["product"] == row["product"]]
        with blaming(step.file("lapses"), f"product {row['product']!r}"):
            _check_scale(row["kind"], scale)
        products.append(
            Product(
                name=row["product"],
                line=LIFE_LINE,
                kind=row["kind"],
                female_mortality=tables[row["female_mortality"]],
                male_mortality=tables[row["male_mortality"]],
                mortality_multiplier=row["mortality_multiplier"],
                payments_per_year=row["payments_per_year"],
                expense_per_policy=row["expense_per_policy"],
                expense_currency=row["expense_currency"] or step.run.currency,
                expense_inflation=row["expense_inflation"],
                commission_rate=row["commission_rate"],
                surrender_discount_rate=row["surrender_discount_rate"] or 0.0,
                lapse_rates=np.array([each["lapse_rate"] for each in scale] or [0.0]),
                surrender_shares=np.array([each["surrender_share"] or 0 for each in scale] or [0]),
            )
        )
    return products


def policies_from(rows: pa.Table, products: Sequence[Product]) -> Policies:
    return Policies(
        product=indices(rows["product"], [product.name for product in products]),
        is_male=np.asarray(pc.equal(rows["sex"], "M")),
        birth_date=days(rows, "birth_date"),
        start_date=days(rows, "start_date"),
        maturity_date=days(rows, "maturity_date"),
        sum_assured=floats(rows, "sum_assured", 0.0),
        annual_premium=floats(rows, "annual_premium", 0.0),
        annual_annuity=floats(rows, "annual_annuity", 0.0),
    )


def _check_scale(kind: str, scale: Sequence[Mapping[str, Any]]) -> None:
    if kind == "annuity":
        if any(row["lapse_rate"] or row["surrender_share"] for row in scale):
            raise refusal("an annuity in payment cannot lapse", "Remove its rows")
        return
    if not scale or [row["policy_year"] for row in scale] != list(range(1, len(scale) + 1)):
        raise refusal(
            "the lapse rates do not run from policy year 1 without a gap",
            "Give them in the table `lapses`, with 0 for no lapses",
        )
    shares = [row["surrender_share"] for row in scale]
    if kind == "endowment" and None in shares:
        raise refusal("a surrender_share is missing", "Fill it in, with 0 for no surrender value")
    if kind == "term" and any(shares):
        raise refusal("a term policy has no surrender value", "Leave surrender_share blank")
