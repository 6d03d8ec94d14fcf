"""The market on which a run values, as its stage `market` landed it."""

from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from solvencia.arrays import Booleans
from solvencia.capital.exposures import GENERAL, Portfolio
from solvencia.contracts.records import from_table
from solvencia.errors import InputRefused, blaming
from solvencia.intake.findings import Findings
from solvencia.markets.curves import Curve, ShockedCurves
from solvencia.markets.market import Market
from solvencia.stages.columns import floats
from solvencia.stages.step import Read, Step

MARKET_TABLES = ("discount_curves", "closing_rates")
BASIC, OBLIGATIONS, UNMOVED = "basic", "obligations", "unmoved"


def read_market(step: Step, use: str = BASIC) -> Market:
    return market_from(step.read, step.run.currency, use)


def market_from(read: Read, home: str, use: str) -> Market:
    """A use that has no curves of its own takes the basic ones."""
    rows, curves = read("discount_curves"), {}
    rows = rows.filter(pc.equal(rows["use"], use if use in rows["use"].to_pylist() else BASIC))
    for currency in rows["curve_currency"].unique().to_pylist():
        own = rows.filter(pc.equal(rows["curve_currency"], currency)).sort_by("maturity")
        three = (
            Curve(currency, floats(own, name).copy()) for name in ("rate", "rate_up", "rate_down")
        )
        curves[currency] = ShockedCurves(*three)
    column = "unmoved_per_euro" if use == UNMOVED else "per_euro"
    rates = {row["quoted_currency"]: row[column] for row in read("closing_rates").to_pylist()}
    return Market(home, curves, rates)


def euro_in(market: Market) -> float:
    with blaming(None, "for the law's amounts in euros"):
        return market.closing_rate("EUR")


def read_portfolio_markets(step: Step) -> dict[str, Market]:
    return portfolio_markets_from(step.read, step.run.currency)


def portfolio_markets_from(read: Read, home: str) -> dict[str, Market]:
    """What each portfolio's obligations are discounted on (Dir. 77b, 77d and 308c)."""
    markets = {GENERAL: market_from(read, home, OBLIGATIONS)}
    for each in from_table(read("portfolios"), Portfolio):
        market, spread = markets[GENERAL], each.rate_transitional or 0.0
        if each.matching_adjustment is not None:
            market, spread = market_from(read, home, BASIC), each.matching_adjustment
        markets[each.portfolio] = market.with_curves(partial(Curve.raised, spread=spread))
    return markets


def flag_unquoted(
    rows: pa.Table,
    market: Market,
    findings: Findings,
    *,
    discounted: Booleans | bool,
    column: str = "currency",
) -> None:
    """Flag rows in a currency with no exchange rate, and `discounted` ones with no curve."""
    currencies = rows[column].fill_null(market.currency)
    for currency in currencies.unique().to_pylist():
        in_currency = np.asarray(pc.equal(currencies, currency))
        for look_up, needed in ((market.closing_rate, True), (market.curves_for, discounted)):
            try:
                look_up(currency)
            except InputRefused as refused:
                (gap,) = refused.problems
                findings.flag(rows, in_currency & needed, column, gap.reason, gap.remedy)
