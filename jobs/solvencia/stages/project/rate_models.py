"""Each currency's Hull-White parameters: as given, or calibrated to caplets."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from solvencia.errors import blaming
from solvencia.intake.findings import Findings
from solvencia.markets.caplets import Caplets, calibrate, usable_prices
from solvencia.markets.curves import Curve
from solvencia.markets.lattice import HullWhite
from solvencia.markets.market import Market
from solvencia.notes import warning
from solvencia.stages.columns import floats, integers, is_blank, texts
from solvencia.stages.market_data import read_market
from solvencia.stages.step import Step

RATE_TABLES = ("rate_volatilities", "caplets")

# Beyond this mean relative error, two parameters do not describe the quotes.
_POOR_FIT = 0.15


def land_rate_models(step: Step) -> None:
    for row in _todays(step, "rate_volatilities").to_pylist():
        model = HullWhite(row["mean_reversion"], row["volatility"])
        step.add("rate_models", [{"curve_currency": row["currency"], **vars(model)}])
    for currency, caplets, curve in _by_currency(step, read_market(step)):
        fitted = calibrate(caplets, curve)
        row = {"curve_currency": currency, **vars(fitted.model), "pricing_error": fitted.error}
        step.add("rate_models", [row])
        if fitted.error > _POOR_FIT:
            step.note(warning(f"The lattice misses the {currency} caplets by {fitted.error:.0%}."))


def read_rate_models(step: Step) -> dict[str, HullWhite]:
    return {
        row["curve_currency"]: HullWhite(row["mean_reversion"], row["volatility"])
        for row in step.read("rate_models").to_pylist()
    }


def modelled_currencies(step: Step, market: Market) -> set[str]:
    """Checks the caplets too."""
    quotes, findings = _todays(step, "caplets"), Findings(step.file("caplets"))
    given, currencies = (
        texts(_todays(step, "rate_volatilities"), "currency"),
        texts(quotes, "currency"),
    )
    tenor = integers(quotes, "tenor_months")
    _, first, number = np.unique(currencies, return_index=True, return_inverse=True)
    for failing, column, reason, remedy in (
        (np.isin(currencies, given), "currency", "it is in `rate_volatilities` too", "Keep one"),
        (tenor != tenor[first][number], "tenor_months", "tenors differ", "Keep one tenor"),
        (
            integers(quotes, "expiry_months") % tenor != 0,
            "expiry_months",
            "the expiry is not a multiple of the tenor",
            "Correct it, or leave the caplet out",
        ),
        (
            is_blank(quotes, "normal_volatility") == is_blank(quotes, "lognormal_volatility"),
            "normal_volatility",
            "a caplet needs either a normal or a lognormal volatility",
            "Give one",
        ),
    ):
        findings.flag(quotes, failing, column, reason, remedy)
    findings.refuse_if_any()
    for currency, caplets, curve in _by_currency(step, market):
        with blaming(step.file("caplets"), currency):
            usable_prices(caplets, curve)
    return {*given.tolist(), *currencies.tolist()} & set(market.curves)


def _by_currency(step: Step, market: Market) -> Iterator[tuple[str, Caplets, Curve]]:
    quotes = _todays(step, "caplets")
    for currency in sorted(set(texts(quotes, "currency").tolist()) & set(market.curves)):
        caplets = _caplets(quotes.filter(pc.equal(quotes["currency"], currency)))
        yield currency, caplets, market.curves_for(currency).base


def _todays(step: Step, table: str) -> pa.Table:
    rows = step.read(table)
    return rows.filter(pc.equal(rows["date"], step.run.data_date))


def _caplets(rows: pa.Table) -> Caplets:
    rows = rows.sort_by([("expiry_months", "ascending"), ("strike", "ascending")])
    return Caplets(
        tenor=integers(rows, "tenor_months")[0] / 12,
        expiry=integers(rows, "expiry_months") / 12,
        strike=floats(rows, "strike"),
        volatility=floats(rows, "normal_volatility", 0) + floats(rows, "lognormal_volatility", 0),
        is_lognormal=is_blank(rows, "normal_volatility"),
    )
