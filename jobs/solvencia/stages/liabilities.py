"""Lands what is known of one segment's obligations, translated to the reporting currency."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike

from solvencia.arrays import Floats
from solvencia.capital.exposures import GENERAL, Measure, Provision, ScenarioLoss, Status, Volume
from solvencia.capital.reference_undertaking import RunOff
from solvencia.nonlife.reinsurance import NO_REINSURANCE, Programme
from solvencia.stages.segments import Segment
from solvencia.stages.step import Step


class Share(NamedTuple):
    """One reinsurer's part in a treaty."""

    treaty: str
    reinsurer: str
    default_probability: float


@dataclass(frozen=True)
class Obligations:
    """A reserving segment, or a life product in one currency. Amounts are given in that currency.

    With a `counterparty`, exposures are that reinsurer's share, which is negative. A `net` volume
    is after reinsurance; in the run-off of a scenario it is after the change in future bonuses.
    """

    step: Step
    line: str
    segment: str
    currency: str
    closing_rate: float
    region: int | None = None
    portfolio: str = GENERAL
    status: Status = "calculated"
    counterparty: str | None = None

    def by(self, counterparty: str | None) -> "Obligations":
        return replace(self, counterparty=counterparty)

    def best_estimate(
        self,
        component: str,
        flows: Mapping[str, Floats],
        present_values: Mapping[str, Floats],
        recoverable: float = 0.0,
    ) -> None:
        """Land yearly cash flows by kind, and the best estimate that they add up to."""
        rows = [
            {
                "line": self.line,
                "segment": self.segment,
                "obligation_currency": self.currency,
                "component": component,
                "flow": kind,
                "year": year + 1,
                "amount": amount * self.closing_rate,
                "present_value": present_values[kind][year] * self.closing_rate,
                "status": self.status,
            }
            for kind, amounts in flows.items()
            for year, amount in enumerate(amounts)
            if amount
        ]
        self.step.add("cash_flows", rows)
        total = math.fsum(math.fsum(values) for values in present_values.values())
        provision = Provision(
            self.line,
            self.segment,
            self.portfolio,
            self.currency,
            component,
            total,
            recoverable,
            total - recoverable,
            self.status,
        )
        self.step.add("best_estimate", [provision.translated(self.closing_rate)])

    def recoverable(
        self, share: Share, component: str, before: float, adjustment: float, flows: Floats
    ) -> None:
        """`flows` are by year. `before` is their value, and `adjustment` that for default."""
        rate = self.closing_rate
        row = {
            "line": self.line,
            "segment": self.segment,
            "obligation_currency": self.currency,
            "treaty": share.treaty,
            "reinsurer": share.reinsurer,
            "component": component,
            "before_default": before * rate,
            "default_probability": share.default_probability,
            "default_adjustment": adjustment * rate,
            "recoverable": (before + adjustment) * rate,
            "cash_flows": (flows * rate).tolist(),
        }
        self.step.add("recoverables", [row])

    def loss(self, scenario: str, amount: float) -> None:
        labels = scenario, self.line, self.segment, self.currency
        loss = ScenarioLoss(*labels, amount, amount, self.counterparty, self.portfolio)
        self.step.add("scenario_losses", [loss.translated(self.closing_rate)])

    def volume(self, measure: Measure, amount: float, net: float | None = None) -> None:
        amounts = 0.0 if self.counterparty else amount, amount if net is None else net
        labels = measure, self.line, self.segment, self.region
        volume = Volume(*labels, *amounts, self.counterparty, self.portfolio)
        self.step.add("volumes", [volume.translated(self.closing_rate)])

    def run_off(
        self, measure: str, amounts: ArrayLike, first_year: int = 0, net: ArrayLike | None = None
    ) -> None:
        gross, kept = (
            np.ravel(each) * self.closing_rate
            for each in (amounts, amounts if net is None else net)
        )
        if self.counterparty and measure in get_args(Measure):
            gross = 0.0 * kept
        labels = measure, self.line, self.segment, self.region, self.currency
        rows = [
            RunOff(year, *labels, before, after, self.counterparty)
            for year, (before, after) in enumerate(zip(gross, kept, strict=True), start=first_year)
            if before or after
        ]
        self.step.add("run_off", rows)

    def earned(self, last_year: float, prior_year: float) -> None:
        """Past premiums, which set operational risk today, for the reference undertaking too."""
        past: dict[Measure, float] = {
            "earned_last_year": last_year,
            "earned_prior_year": prior_year,
        }
        for measure, amount in past.items():
            self.volume(measure, amount)
            self.run_off(measure, amount)

    def still_to_earn(self, by_year: Floats) -> None:
        """Premiums of future years, as last year's premium at each year's end, with no growth."""
        for measure in ("earned_last_year", "earned_prior_year"):
            self.run_off(measure, by_year, first_year=1)

    def premiums(self, segment: Segment, share: Programme = NO_REINSURANCE) -> None:
        """A non-life segment's. `share` says how much of them each reinsurer takes."""
        party = self.counterparty
        self.volume("written_last_year", segment.written_last_year * share.of_written(party, -1))
        self.volume("earned_next_year", segment.earned_next_year * share.of_earned(party, 0))
        self.volume("earned_later", segment.earned_later * share.of_earned(party, 1))
        self.earned(
            segment.earned_last_year * share.of_earned(party, -1),
            segment.earned_prior_year * share.of_earned(party, -2),
        )
        earned = segment.cover.earned
        earned = earned * [share.of_unexpired(party, year) for year in range(len(earned))]
        self.run_off("earned_next_year", earned)
        self.run_off("earned_later", np.cumsum(earned[::-1])[::-1][1:])
        self.still_to_earn(earned)
