"""The market on the valuation date, from the checked market tables."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date, timedelta
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from solvencia.arrays import Booleans
from solvencia.errors import InputRefused, Problem, refusal
from solvencia.intake.findings import Findings
from solvencia.markets.curves import Curve, shock_curve
from solvencia.markets.market import Market
from solvencia.rules.parameters import DefaultRules, RuleSet
from solvencia.stages.step import Step

MARKET_TABLES = ("curves", "exchange_rates")

# Long enough for a month that ends in a weekend and holidays, and too short for last month's file.
_OLDEST_FIXING = timedelta(days=7)


def read_market(step: Step, rules: RuleSet) -> Market:
    curves = {each.currency: shock_curve(each, rules.market.interest) for each in _curves(step)}
    return Market(step.run.currency, curves, read_exchange_rates(step)[1])


def read_exchange_rates(step: Step) -> tuple[date | None, dict[str, float]]:
    """The day of the latest fixing up to the valuation date, and its rates."""
    rows, today = step.read("exchange_rates"), step.run.valuation_date
    if not len(rows):
        return None, {}
    day = pc.max(rows["date"].filter(pc.less_equal(rows["date"], today))).as_py()
    if day is None or today - day > _OLDEST_FIXING:
        raise refusal(
            f"there are no exchange rates in the week up to {today}",
            "Deliver the rates of the valuation date",
            step.file("exchange_rates"),
        )
    fixing = rows.filter(pc.equal(rows["date"], day)).to_pylist()
    return day, {row["currency"]: row["per_euro"] for row in fixing}


def read_symmetric_adjustment(step: Step, rules: RuleSet) -> float | None:
    rows = step.read("symmetric_adjustment").to_pylist()
    row = next((row for row in rows if row["date"] == step.run.valuation_date), None)
    if row is None:
        return None
    limit = rules.market.equity.adjustment_limit
    if abs(row["adjustment"]) > limit:
        reason = f"the {rules.name} rules limit the adjustment to {limit} either way"
        file = step.file("symmetric_adjustment")
        raise InputRefused(
            Problem(reason, "Use EIOPA's figure", file, row["source_row"], "adjustment")
        )
    return float(row["adjustment"])


def default_probability(reinsurer: Mapping[str, Any], rules: DefaultRules) -> float:
    """A treaty row's own, or else that of its credit quality step (Art. 199)."""
    if reinsurer["default_probability"] is not None:
        return float(reinsurer["default_probability"])
    quality = reinsurer["credit_quality_step"]
    return rules.unrated if quality is None else rules.by_credit_quality_step[int(quality)]


def _curves(step: Step) -> list[Curve]:
    rows, today, file = step.read("curves"), step.run.valuation_date, step.file("curves")
    rates: dict[str, dict[int, float]] = defaultdict(dict)
    for row in rows.filter(pc.equal(rows["date"], today)).to_pylist():
        rates[row["currency"]][row["maturity"]] = row["rate"]
    if not rates:
        latest = pc.max(rows["date"]).as_py()
        reason = f"the curves are of {latest}, not of the valuation date {today}"
        raise refusal(reason, "Deliver the valuation date's curves", file)
    for currency, known in rates.items():
        if gaps := sorted(set(range(1, max(known))) - set(known)):
            reason = f"the {currency} curve has no rate at {gaps[0]} years"
            raise refusal(reason, "Give a rate for every whole year", file)
    return [
        Curve(currency, np.array([known[maturity] for maturity in sorted(known)]))
        for currency, known in sorted(rates.items())
    ]


def flag_unquoted(
    rows: pa.Table, market: Market, findings: Findings, *, discounted: Booleans | bool
) -> None:
    """Flag rows in a currency with no exchange rate, and `discounted` ones with no curve."""
    currencies = rows["currency"].fill_null(market.currency)
    for currency in currencies.unique().to_pylist():
        in_currency = np.asarray(pc.equal(currencies, currency))
        for look_up, needed in ((market.closing_rate, True), (market.curves_for, discounted)):
            try:
                look_up(currency)
            except InputRefused as refused:
                (gap,) = refused.problems
                findings.flag(rows, in_currency & needed, "currency", gap.reason, gap.remedy)
