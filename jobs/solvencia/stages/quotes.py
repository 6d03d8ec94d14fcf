"""The delivered market data of the valuation date, and the market that a rule set makes of it."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from solvencia.errors import InputRefused, Problem, blaming, refusal
from solvencia.markets.curves import Curve
from solvencia.markets.market import Market
from solvencia.markets.risk_free import CurveQuotes, RiskFree, own_adjustment
from solvencia.markets.smoothing import LiquidRate
from solvencia.notes import Note
from solvencia.rules import load_rules, rule_set_names, rules_in_force
from solvencia.rules.parameters import RuleSet
from solvencia.settings.model import Moves, Subsidiary
from solvencia.stages.step import Step

QUOTE_TABLES = ("curves", "liquid_rates", "volatility_adjustments", "exchange_rates")

Row = Mapping[str, Any]

# Long enough for a month that ends in a weekend and holidays, and too short for last month's file.
_OLDEST_FIXING = timedelta(days=7)
_PARAMETERS = ("volatility_adjustment", "ufr", "last_liquid_point", "convergence_period")
_ROUNDING = 0.001


@dataclass(frozen=True)
class QuotedMarket:
    """A curve that the rules cannot use is an error only where something needs it."""

    step: Step
    rules: RuleSet
    subsidiary: Subsidiary
    moves: Moves = Moves()  # noqa: RUF009 - frozen

    def market(self, *, adjusted: bool = False) -> tuple[Market, list[Note]]:
        """With the notes on its curves."""
        step, own = self.step, self._own_adjustments()
        day = step.run.data_date
        phased_in = day.year if self.subsidiary.extrapolation_phase_in else None
        curves, gaps, notes = {}, {}, []
        delivered = curve_quotes(
            step.read("curves"),
            step.read("liquid_rates"),
            day,
            step.file("curves"),
            step.file("liquid_rates"),
        )
        for currency, quotes in delivered.items():
            shocks = self.rules.market.interest
            built = RiskFree(quotes, self.rules.curves, shocks, phased_in, self.moves.rates)
            try:
                curves[currency] = built.shocked(
                    adjusted=adjusted, own_adjustment=own.get(currency)
                )
                notes += built.notes
            except InputRefused as refused:
                (gaps[currency],) = refused.problems
        return Market(step.run.currency, curves, moved_rates(step, self.moves), gaps), notes

    def _own_adjustments(self) -> dict[str, float]:
        own, curves = {}, self.rules.curves
        for row in self.step.read("volatility_adjustments").to_pylist():
            parts = row["risk_corrected_spread"], row["sensitivity_ratio"]
            if row["rules"] != curves.rule_set:
                continue
            if row["adjustment"] is not None and parts == (None, None):
                own[row["currency"]] = row["adjustment"]
            elif row["adjustment"] is None and None not in parts and curves.smoothing:
                own[row["currency"]] = own_adjustment(*parts, curves.smoothing)
            else:
                reason = (
                    "a row has either the adjustment or, from 2027, both the spread and the ratio"
                )
                place = row["source_file"], row["source_row"], "adjustment"
                raise InputRefused(Problem(reason, "Give one or the other", *place))
        return own


def rules_of_data(day: date) -> RuleSet:
    """The rules under which EIOPA published the figures of a day."""
    return rules_in_force(day) or load_rules(rule_set_names()[0], day)


def curve_quotes(
    curves: pa.Table, liquid: pa.Table, day: date, curves_file: str, liquid_file: str
) -> dict[str, CurveQuotes]:
    todays, liquid_rows = _by_currency(curves, day), _by_currency(liquid, day)
    for rows, of_day, file in ((curves, todays, curves_file), (liquid, liquid_rows, liquid_file)):
        if len(rows) and not of_day:
            reason = f"the curves are of {pc.max(rows['date'])}, not of the valuation date {day}"
            raise refusal(reason, "Deliver the valuation date's curves", file)
    quotes = {}
    for currency, rows in sorted(todays.items()):
        with blaming(curves_file):
            quotes[currency] = _quotes(currency, rows, day)
        if currency in liquid_rows:
            with blaming(liquid_file, currency):
                quotes[currency] = _with_liquid_rates(quotes[currency], liquid_rows[currency])
    return quotes


def _by_currency(rows: pa.Table, day: date) -> dict[str, list[Row]]:
    grouped = defaultdict(list)
    for row in rows.filter(pc.equal(rows["date"], day)).sort_by("maturity").to_pylist():
        grouped[row["currency"]].append(row)
    return grouped


def _quotes(currency: str, rows: Sequence[Row], day: date) -> CurveQuotes:
    maturities = {row["maturity"] for row in rows}
    if gaps := sorted(set(range(1, max(maturities))) - maturities):
        reason = f"the {currency} curve has no rate at {gaps[0]} years"
        raise refusal(reason, "Give a rate for every whole year")
    adjusted = [row["rate_with_va"] for row in rows if row["rate_with_va"] is not None]
    if 0 < len(adjusted) < len(rows):
        reason = f"the {currency} curve has rate_with_va for some years only"
        raise refusal(reason, "Give it for all years or for none")
    return CurveQuotes(
        basic=Curve(currency, np.array([row["rate"] for row in rows])),
        extrapolation=rules_of_data(day).curves.method,
        with_adjustment=Curve(currency, np.array(adjusted)) if adjusted else None,
        **dict(_parameters(currency, rows)),
    )


def _parameters(currency: str, rows: Sequence[Row]) -> Iterator[tuple[str, Any]]:
    for name in _PARAMETERS:
        values = {row[name] for row in rows} - {None}
        if len(values) > 1:
            raise refusal(f"the {currency} curve has several values for {name}", "Keep one")
        yield name, next(iter(values), None)


def _with_liquid_rates(quotes: CurveQuotes, rows: Sequence[Row]) -> CurveQuotes:
    weights = {row["maturity"]: row["weight"] for row in rows if row["weight"]}
    if abs((total := math.fsum(weights.values())) - 1) > _ROUNDING:
        raise refusal(f"the weights add up to {total:g}, not to 1", "Give EIOPA's weights")
    if rows[0]["weight"] or rows[0]["maturity"] > quotes.basic.last_maturity + 1:
        raise refusal(
            "the liquid maturities before the first smoothing point are missing",
            "Give at least the last of them, with no weight",
        )
    liquid = [
        LiquidRate(
            row["maturity"],
            row["rate"] - row["credit_risk_adjustment"],
            row["instrument"] == "swap",
        )
        for row in rows
    ]
    return replace(
        quotes, liquid=liquid, weights={at: each / total for at, each in weights.items()}
    )


def read_exchange_rates(step: Step) -> tuple[date | None, dict[str, float]]:
    """The day of the latest fixing up to the valuation date, and its rates."""
    rows, today = step.read("exchange_rates"), step.run.data_date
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


def moved_rates(step: Step, moves: Moves) -> dict[str, float]:
    rates = read_exchange_rates(step)[1]
    if unknown := sorted(set(moves.currencies) - set(rates)):
        reason = f"the what-if moves {', '.join(unknown)}, which has no exchange rate"
        raise refusal(reason, "Correct the move", step.file("exchange_rates"))
    return {name: rate / (1 + moves.currencies.get(name, 0.0)) for name, rate in rates.items()}


def read_symmetric_adjustment(step: Step, rules: RuleSet) -> tuple[float | None, list[Note]]:
    """The figure of the other rule set serves, unless its narrower corridor has cut it off."""
    day, file = step.run.data_date, step.file("symmetric_adjustment")
    by_rules: dict[str, float] = {}
    for row in (
        each for each in step.read("symmetric_adjustment").to_pylist() if each["date"] == day
    ):
        own = load_rules(row["rules"], day) if row["rules"] else rules_of_data(day)
        limit, place = own.market.equity.adjustment_limit, (file, row["source_row"])
        if abs(row["adjustment"]) > limit:
            reason = f"the {own.name} rules limit the adjustment to {limit} either way"
            raise InputRefused(Problem(reason, "Use EIOPA's figure", *place, "adjustment"))
        if own.name in by_rules:
            raise InputRefused(Problem("the date is there twice", "Keep one", *place, "date"))
        by_rules[own.name] = row["adjustment"]
    if rules.name in by_rules or not by_rules:
        return by_rules.get(rules.name), []
    (other, adjustment), limit = by_rules.popitem(), rules.market.equity.adjustment_limit
    if abs(adjustment) == load_rules(other, day).market.equity.adjustment_limit < limit:
        return None, []
    adjustment = min(max(adjustment, -limit), limit)
    return adjustment, [
        Note(f"The symmetric adjustment, {adjustment:.2%}, is from that of the {other} rules.")
    ]
