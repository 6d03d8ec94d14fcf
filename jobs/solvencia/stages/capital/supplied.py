"""Lands what the user supplies: charges, adjustments, best estimates and cash flows."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from solvencia.arrays import Floats
from solvencia.capital.exposures import ADJUSTED, Counterparty, Measure, OtherItem
from solvencia.errors import InputRefused, Problem, blaming
from solvencia.lake import runs
from solvencia.lake.sources import read_sources
from solvencia.markets.credit import default_losses
from solvencia.markets.curves import Curve, ShockedCurves
from solvencia.markets.market import Market
from solvencia.nonlife.flows import added
from solvencia.notes import Note, warning
from solvencia.rules.parameters import RuleSet
from solvencia.stages.context import Run
from solvencia.stages.liabilities import Obligations, Share
from solvencia.stages.market_data import (
    BASIC,
    MARKET_TABLES,
    OBLIGATIONS,
    UNMOVED,
    market_from,
    read_market,
)
from solvencia.stages.segments import SEGMENT_TABLES, read_segments
from solvencia.stages.step import Step
from solvencia.stages.supplied import (
    SUPPLIED_TABLES,
    Row,
    is_provision,
    modules_to_supply,
    rows_under,
    supplied_segments,
)
from solvencia.stages.variations import sources_without

READS = (*SUPPLIED_TABLES, *SEGMENT_TABLES, *MARKET_TABLES, "credit_standings")

# The gross and the net charge of each module.
YearEnd = Mapping[str, tuple[float, float]]
Price = Callable[[str, float], float]


def year_end_charges(run: Run) -> YearEnd:
    """Those that are to be carried forward, from the last year end's published close."""
    wanted = {
        row["target"]
        for row in run.read("supplied").to_pylist()
        if row["kind"] == "carried_forward"
    }
    run_id = next((each.source for each in run.inputs if each.kind == "year_end"), None)
    if not (wanted and run_id):
        return {}
    steps = {each.step: each for each in runs.load_steps(run.lake, run_id=run_id)}
    rows = read_sources(run.lake, "scr", sources_without(steps)["capital"]).to_pylist()
    return {row["module"]: (row["gross"], row["net"]) for row in rows if row["module"] in wanted}


def booked_price(run: Run, currency: str, years: float) -> float:
    """The discount factor at which a supplied best estimate holds: with the volatility adjustment
    if it is used, and before any what-if move."""
    markets = (
        market_from(run.read, run.record.currency, use) for use in (OBLIGATIONS, UNMOVED, BASIC)
    )
    booked, unmoved, basic = (
        each.curves_for(currency).base.discount_factors(years) for each in markets
    )
    return float(booked * (unmoved / basic))


def land_supplied(rules: RuleSet, year_end: YearEnd, price: Price, step: Step) -> None:
    market = read_market(step, OBLIGATIONS)
    rows, flows = (rows_under(step, table, rules) for table in SUPPLIED_TABLES)
    for item in (
        *(_item(step, row, year_end, market) for row in rows),
        *_flow_items(flows, market),
    ):
        step.add("supplied_items", [{"subsidiary": step.run.entity, **item}])
        step.note(
            Note(
                f"Supplied by {item['author']} until {item['expires']}: {item['kind']} of "
                f"{item['amount']:,.0f} for {item['target']}. {item['reason']}"
            )
        )
    others = ("best_estimate", "risk_margin", *modules_to_supply(rules))
    for row in (
        each for each in rows if each["kind"] == "adjustment" and each["target"] not in others
    ):
        currency = row["currency"] or market.currency
        adjusted = OtherItem(row["target"], currency, row["amount"], status="supplied")
        step.add("other_items", [adjusted.translated(market.closing_rate(currency))])
    with blaming(step.file("curves")):
        flows = [
            *flows,
            *(_as_flow(row, market.currency, price) for row in rows if is_provision(row)),
        ]
        _land_provisions(step, flows, market, rules)
    _land_premiums(step, market, rules)


def _item(step: Step, row: Row, year_end: YearEnd, market: Market) -> dict[str, Any]:
    rate = market.closing_rate(row["currency"] or market.currency)
    gross, net = row["amount"], row["amount"] if row["net_amount"] is None else row["net_amount"]
    if row["kind"] == "carried_forward":
        if row["target"] not in year_end:
            reason = (
                "no close of the last year end, under these rules, has this module to carry forward"
            )
            place = step.file("supplied"), row["source_row"], "target", row["target"]
            raise InputRefused(Problem(reason, "Run that close, or supply the charge", *place))
        # Art. 89a: it grows with the volume, and never falls.
        gross, net = (each * max(row["growth"] or 1.0, 1.0) for each in year_end[row["target"]])
    kept = {name: row[name] for name in ("kind", "target", "line", "author", "reason", "expires")}
    return kept | {"amount": gross * rate, "net_amount": net * rate}


def _flow_items(flows: Sequence[Row], market: Market) -> Iterator[dict[str, Any]]:
    sums: dict[tuple[Any, ...], float] = defaultdict(float)
    names = ("line", "author", "reason", "expires")
    for row in flows:
        amount = row["amount"] * market.closing_rate(row["currency"] or market.currency)
        sums[row["segment"], *(row[name] for name in names)] += amount * (
            not row["scenario"] and not row["reinsurer"]
        )
    for (segment, *labels), amount in sums.items():
        item = {"kind": "cash_flows", "target": segment, "amount": amount, "net_amount": amount}
        yield item | dict(zip(names, labels, strict=True))


def _as_flow(row: Row, home: str, price: Price) -> Row:
    """One payment at the duration, whose value is the supplied one."""
    segment = ADJUSTED if row["kind"] == "adjustment" else row["target"]
    amount = row["amount"] / price(row["currency"] or home, row["duration"])
    return {**row, "segment": segment, "years": row["duration"], "amount": amount, "scenario": None}


class _Book(NamedTuple):
    line: str
    segment: str
    currency: str


@dataclass(frozen=True)
class _Flows:
    years: Floats
    amounts: Floats

    @classmethod
    def of(cls, rows: Sequence[Row]) -> "_Flows":
        years, amounts = (
            np.array([row[name] for row in rows], np.float64) for name in ("years", "amount")
        )
        return cls(years, amounts)

    def by_year(self, curve: Curve | None = None) -> Floats:
        """Discounted, if there is a curve. A payment at the end of a year is of that year."""
        year = np.maximum(np.ceil(self.years).astype(np.int64) - 1, 0)
        weights = self.amounts * (curve.discount_factors(self.years) if curve else 1.0)
        return np.bincount(year, weights, minlength=1).astype(np.float64)

    def run_off(self, curve: Curve) -> Floats:
        to_pay = np.cumsum(self.by_year(curve)[::-1])[::-1]
        return to_pay / curve.discount_factors(np.arange(len(to_pay)))


def _land_provisions(step: Step, flows: Sequence[Row], market: Market, rules: RuleSet) -> None:
    books = defaultdict(list)
    chances = {
        each.counterparty: each.default_probability
        for each in step.records("credit_standings", Counterparty)
    }
    regions = {row["segment"]: row["region"] for row in step.read("segments").to_pylist()}
    for row in flows:
        line = rules.lines.by_name[row["line"]]
        usual = "linked" if line.linked else "guaranteed" if line.is_life else "claims"
        book = _Book(row["line"], row["segment"], row["currency"] or market.currency)
        probability = chances.get(row["reinsurer"])
        books[book].append(
            {**row, "component": row["component"] or usual, "probability": probability}
        )
    for book, rows in sorted(books.items()):
        rate, region = market.closing_rate(book.currency), regions.get(book.segment)
        obligations = Obligations(step, *book, rate, region, status="supplied")
        _Landing(obligations, rows, market.curves_for(book.currency), rules).land()
        if rules.lines.by_name[book.line].is_life and book.segment != ADJUSTED:
            text = "It adds no premiums to operational risk, and no capital at risk to the MCR."
            step.note(Note(text), about=book.segment)


@dataclass(frozen=True)
class _Landing:
    obligations: Obligations
    rows: Sequence[Row]
    curves: ShockedCurves
    rules: RuleSet

    def land(self) -> None:
        curve, unshocked = self.curves.base, [row for row in self.rows if not row["scenario"]]
        for component in sorted({row["component"] for row in unshocked}):
            own = [row for row in unshocked if row["component"] == component]
            ceded = [self._land_recoverable(name, component, own) for name in _reinsurers(own)]
            gross = _Flows.of([row for row in own if not row["reinsurer"]])
            flows, values = ({"net_outgo": gross.by_year(each)} for each in (None, curve))
            self.obligations.best_estimate(component, flows, values, math.fsum(ceded))
        for party in (None, *_reinsurers(unshocked)):
            self._land_exposures(party, [row for row in self.rows if row["reinsurer"] == party])

    def _after_default(self, rows: Sequence[Row]) -> _Flows:
        """A reinsurer's are income."""
        flows = _Flows.of(rows)
        if not rows or not rows[0]["reinsurer"]:
            return flows
        terms = rows[0]["probability"], self.rules.default.least_loss_given_default
        lost = default_losses(flows.amounts, flows.years, self.curves.base, *terms)
        return _Flows(flows.years, -flows.amounts - lost)

    def _land_recoverable(self, reinsurer: str, component: str, rows: Sequence[Row]) -> float:
        theirs, curve = [row for row in rows if row["reinsurer"] == reinsurer], self.curves.base
        before, after = _Flows.of(theirs), -self._after_default(theirs).run_off(curve)[0]
        share, value = (
            Share("supplied", reinsurer, theirs[0]["probability"]),
            before.run_off(curve)[0],
        )
        self.obligations.recoverable(share, component, value, after - value, before.by_year())
        if value < 0:
            text = (
                f"{reinsurer} is owed more than it pays. A recovery is given as a positive amount."
            )
            self.obligations.step.note(warning(text), about=self.obligations.segment)
        return float(after)

    def _land_exposures(self, party: str | None, rows: Sequence[Row]) -> None:
        obligations, curve = self.obligations.by(party), self.curves.base
        unshocked = [row for row in rows if not row["scenario"]]
        base = self._after_default(unshocked)
        for direction, shocked in (("up", self.curves.up), ("down", self.curves.down)):
            loss = base.run_off(shocked)[0] - base.run_off(curve)[0]
            obligations.loss(f"market.interest.{direction}", loss)
        measures: dict[Measure, str | None] = {
            "technical_provisions": None,
            "claims_provision": "claims",
            "discretionary_benefits": "discretionary",
        }
        for measure, component in measures.items():
            if own := [row for row in unshocked if component in (None, row["component"])]:
                amounts = self._after_default(own).run_off(curve)
                obligations.volume(measure, amounts[0])
                obligations.run_off(measure, amounts)
        for scenario in sorted({row["scenario"] for row in rows} - {None}):
            losses = self._losses(scenario, rows)
            # The book is one group, so a shock counts in the years in which it costs the insurer.
            gross = self._losses(scenario, [row for row in self.rows if not row["reinsurer"]])
            losses *= np.pad(gross, (0, len(losses)))[: len(losses)] > 0
            obligations.loss(scenario, losses[0])
            obligations.run_off(scenario, losses)

    def _losses(self, scenario: str, rows: Sequence[Row]) -> Floats:
        """On the components whose flows are given under the shock."""
        hit = {row["component"] for row in rows if row["scenario"] == scenario}
        rows = [row for row in rows if row["component"] in hit]
        shocked, base = (
            self._after_default([row for row in rows if row["scenario"] == each]).run_off(
                self.curves.base
            )
            for each in (scenario, None)
        )
        return added(shocked, -base)


def _reinsurers(rows: Sequence[Row]) -> list[str]:
    return sorted({row["reinsurer"] for row in rows} - {None})


def _land_premiums(step: Step, market: Market, rules: RuleSet) -> None:
    """Of the non-life segments whose provisions are supplied."""
    supplied = supplied_segments(step, rules)
    with_premiums = [each for each in read_segments(step) if each.name in supplied]
    for segment in with_premiums:
        rate = market.closing_rate(segment.currency)
        labels = segment.line, segment.name, segment.currency
        Obligations(step, *labels, rate, segment.region).premiums(segment)
        text = "Its premiums count before reinsurance, and it bears no lapse risk."
        step.note(Note(text), about=segment.name)
    for name in sorted(set(supplied) - {each.name for each in with_premiums}):
        if not rules.lines.by_name[supplied[name]].is_life:
            step.note(Note("It has no row in `premiums`, so it is taken to be closed."), about=name)
