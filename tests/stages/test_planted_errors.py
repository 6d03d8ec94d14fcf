"""Errors that insurers really make, planted in the sample after its third quarter is closed."""

import re
import shutil

import pandas as pd
import pytest

from tests.support import solvencia
from tests.support.workspace import DAY, SmallGroup

LAST = "2025-09-30"
POLICIES, ASSETS, CLAIMS = "life/policies.csv", "life/assets.csv", "general/claims.csv"
CURVES, RATES = "market/curves.csv", "market/exchange_rates.csv"


@pytest.fixture(scope="module")
def _closed_once(tmp_path_factory):
    sample = SmallGroup(tmp_path_factory.mktemp("sample") / "workspace")
    solvencia("init", sample.folder, "--sample", "--policies", 2_000)
    sample.edit("solvencia.toml", "replicates = 10_000", "replicates = 100")
    sample.edit("solvencia.toml", 'kind = "auto"', 'kind = "local"')
    for entity in ("life", "general"):
        sample.close("--date", LAST, "--entity", entity)
    return sample


def changed(name, change):
    def plant(sample):
        path = sample.path(name) if "/" in name else sample.folder / "assumptions/life" / name
        change(pd.read_csv(path, dtype=str, keep_default_na=False)).to_csv(path, index=False)

    return plant


def times(factor, *columns):
    def scale(cell):
        return cell and f"{float(cell) * factor:.10f}"

    return lambda rows: rows.assign(**{name: rows[name].map(scale) for name in columns})


def cell(column, value, at=5):
    return lambda rows: rows.assign(**{column: rows[column].mask(rows.index == at, value)})


def swapped(one, other):
    return lambda rows: rows.rename(columns={one: other, other: one})


def paid_in(month):
    return lambda rows: rows["payment_date"].str.startswith(month)


def sent_again(name, *, redated=False):
    def plant(sample):
        text = (sample.folder / "inputs" / LAST / name).read_text()
        sample.put(name, text.replace(LAST, DAY) if redated else text)

    return plant


def shifted(sample):
    lines = sample.path(POLICIES).read_text().splitlines()
    lines[9] = lines[9].replace(",", ",,", 1).removesuffix(",")
    sample.put(POLICIES, "\n".join(lines))


def cut_short(sample):
    text = sample.path(CLAIMS).read_text()
    sample.put(CLAIMS, text[: text.rindex("\n", 0, len(text) * 9 // 10) + 18])


def twice(name):
    def plant(sample):
        path = sample.path(name)
        shutil.copy(path, path.with_stem(f"{path.stem}_2"))
        path.rename(path.with_stem(f"{path.stem}_1"))

    return plant


# What is planted, in whose data, and the checks that must name it.
ERRORS = {
    "a duplicated delivery of policies": (
        changed(POLICIES, lambda rows: pd.concat([rows, rows])),
        "life: policies.policy_id.unique",
    ),
    "a duplicated delivery of claims": (
        changed(CLAIMS, lambda rows: pd.concat([rows, rows])),
        "general: claims.repeated_delivery claims.doubled claims.history_rewritten",
    ),
    "a month of payments twice": (
        changed(CLAIMS, lambda rows: pd.concat([rows, rows[paid_in("2025-11")(rows)]])),
        "general: claims.repeated_delivery",
    ),
    "one file under two names": (twice(CLAIMS), "general: claims.file"),
    "sums assured in cents": (
        changed(POLICIES, times(100, "sum_assured")),
        "life: policies.amounts_jumped",
    ),
    "payments in cents": (
        changed(CLAIMS, times(100, "amount")),
        "general: claims.history_rewritten",
    ),
    "assets in thousands": (
        changed(ASSETS, times(0.001, "market_value", "nominal")),
        "life: assets.amounts_jumped assets.statutory_value",
    ),
    "premiums in thousands": (
        changed("general/premiums.csv", times(0.001, "earned_last_year")),
        "general: premiums.amounts_jumped",
    ),
    "a shifted row": (shifted, "life: policies.product.given policies.birth_date.readable"),
    "sums and premiums swapped": (
        changed(POLICIES, swapped("sum_assured", "annual_premium")),
        "life: policies.amounts_jumped",
    ),
    "birth and start swapped": (
        changed(POLICIES, swapped("birth_date", "start_date")),
        "life: policies.start_date.order",
    ),
    "a payment before its accident": (
        changed(CLAIMS, cell("payment_date", "2015-01-01")),
        "general: claims.payment_date.order",
    ),
    "a payment after the date": (
        changed(CLAIMS, cell("payment_date", "2026-01-05")),
        "general: claims.payment_date.range",
    ),
    "a lost month": (
        changed(CLAIMS, lambda rows: rows[~paid_in("2025-11")(rows)]),
        "general: claims.lost_month",
    ),
    "a lost last month": (
        changed(CLAIMS, lambda rows: rows[~paid_in("2025-12")(rows)]),
        "general: claims.payment_date.consistent",
    ),
    "a lost year of history": (
        changed(CLAIMS, lambda rows: rows[rows["accident_date"] > "2017"]),
        "general: claims.history_rewritten",
    ),
    "payments with the ledger's sign": (
        changed(CLAIMS, times(-1, "amount")),
        "general: claims.history_rewritten",
    ),
    "a file that is cut short": (cut_short, "general: claims.whole_row"),
    "a lost product": (
        changed(POLICIES, lambda rows: rows[rows["product"] != "protection"]),
        "life: policies.product_jumped",
    ),
    "a product under a new name": (
        changed(POLICIES, cell("product", "protecton")),
        "life: policies.product.reference",
    ),
    "a Spanish code for sex": (changed(POLICIES, cell("sex", "H")), "life: policies.sex.readable"),
    "last quarter's policies": (sent_again(POLICIES), "life: policies.sent_again"),
    "last quarter's claims": (sent_again(CLAIMS), "general: claims.sent_again"),
    "last quarter's assets": (sent_again(ASSETS), "life: assets.sent_again"),
    "last quarter's curves": (sent_again(CURVES), "life: curves.consistent"),
    "those curves under a new date": (sent_again(CURVES, redated=True), "life: curves.stale"),
    "a curve in percent": (changed(CURVES, times(100, "rate")), "life: curves.rate.in_percent"),
    "lapse rates in percent": (
        changed("lapses.csv", times(100, "lapse_rate")),
        "life: lapses.lapse_rate.range",
    ),
    "coupons in percent": (
        changed(ASSETS, times(100, "coupon_rate")),
        "life: assets.coupon_rate.range",
    ),
    "an inverted exchange rate": (
        changed(RATES, cell("per_euro", "0.0412", at=0)),
        "life: exchange_rates.rates_jumped",
    ),
}


@pytest.mark.parametrize("error", ERRORS)
def test_each_is_caught_and_named_even_with_no_ledger(closed, error):
    plant, named = ERRORS[error]
    entity, *checks = named.replace(":", "").split()
    closed.path(f"{entity}/control_totals.csv").unlink()
    plant(closed)
    found = re.findall(r"\[([\w.]+)\]$", closed.refusal("check", "--entity", entity), re.M)
    assert set(checks) <= set(found)


def test_the_ledger_catches_a_single_lost_row(closed):
    changed(POLICIES, lambda rows: rows.iloc[1:])(closed)
    printed = closed.refusal("check", "--entity", "life")
    assert "rows is 1,599.00, and 1,600.00 in row 2 of" in printed
    assert "sum_assured of 'protection'" in printed


@pytest.mark.parametrize("entity", ["life", "general"])
def test_the_clean_sample_raises_nothing(closed, entity):
    result = closed.command("check", "--entity", entity)
    run_id = closed.status("--date", DAY)[entity]["run_id"]
    outcomes = {
        row["check"]: row["outcome"] for row in closed.show("check_results", "--run", run_id)
    }
    assert (result.exit_code, closed.show("failing_rows", "--run", run_id)) == (0, [])
    assert {outcomes[f"assets.{each}"] for each in ("sent_again", "statutory_value")} == {"passed"}
    assert outcomes["assets.control_total"] == "skipped"
