"""Lands supplied cash flows as provisions, recoverables and exposures."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solvencia.arrays import Floats
from solvencia.capital.exposures import ADJUSTED, Counterparty, Measure
from solvencia.markets.credit import default_losses
from solvencia.markets.curves import Curve, ShockedCurves
from solvencia.markets.market import Market
from solvencia.nonlife.flows import added
from solvencia.notes import Note, warning
from solvencia.rules.parameters import RuleSet
from solvencia.stages.liabilities import Obligations, Share
from solvencia.stages.step import Step
from solvencia.stages.supplied import (
    Row,
)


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


def land_provisions(step: Step, flows: Sequence[Row], market: Market, rules: RuleSet) -> None:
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
        if rules.lines.by_name[book.line].is_life and not book.segment.startswith(ADJUSTED):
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
