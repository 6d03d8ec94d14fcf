"""Lands what is known of one segment's obligations, translated to the reporting currency."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import zip_longest
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from solvencia.arrays import Floats
from solvencia.capital.exposures import Measure, Provision, ScenarioLoss, Volume
from solvencia.capital.risk_margin import RunOff
from solvencia.stages.step import Step

_GENERAL_FUND = "general"


class Share(NamedTuple):
    """One reinsurer's part in a treaty."""

    treaty: str
    reinsurer: str
    default_probability: float


@dataclass(frozen=True)
class Obligations:
    """A reserving segment, or a life product in one currency. Amounts are given in that currency.

    A `net` amount is after reinsurance, and is by default the gross one. In the run-off of a
    scenario it is after the change in future bonuses instead.
    """

    step: Step
    line: str
    segment: str
    currency: str
    closing_rate: float
    region: int | None = None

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
            _GENERAL_FUND,
            self.currency,
            component,
            total,
            recoverable,
            total - recoverable,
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
        loss = ScenarioLoss(scenario, self.line, self.segment, self.currency, amount, amount)
        self.step.add("scenario_losses", [loss.translated(self.closing_rate)])

    def volume(self, measure: Measure, amount: float, net: float | None = None) -> None:
        net = amount if net is None else net
        volume = Volume(measure, self.line, self.segment, self.region, amount, net)
        self.step.add("volumes", [volume.translated(self.closing_rate)])

    def run_off(
        self, measure: str, amounts: ArrayLike, first_year: int = 0, net: ArrayLike | None = None
    ) -> None:
        pairs = zip_longest(
            np.ravel(amounts), np.ravel(amounts if net is None else net), fillvalue=0.0
        )
        rate = self.closing_rate
        rows = [
            RunOff(
                year,
                measure,
                self.line,
                self.segment,
                self.region,
                self.currency,
                gross * rate,
                kept * rate,
            )
            for year, (gross, kept) in enumerate(pairs, start=first_year)
            if gross or kept
        ]
        self.step.add("run_off", rows)

    def earned(
        self, last_year: float, prior_year: float, kept: tuple[float, float] = (1, 1)
    ) -> None:
        """Past premiums, which set operational risk today, for the reference undertaking too.

        `kept` holds the share of each that was not ceded.
        """
        past: dict[Measure, float] = {
            "earned_last_year": last_year,
            "earned_prior_year": prior_year,
        }
        for (measure, amount), share in zip(past.items(), kept, strict=True):
            self.volume(measure, amount, amount * share)
            self.run_off(measure, amount, net=amount * share)

    def still_to_earn(self, by_year: Floats, net: Floats | None = None) -> None:
        """Premiums of future years, as last year's premium at each year's end, with no growth."""
        for measure in ("earned_last_year", "earned_prior_year"):
            self.run_off(measure, by_year, first_year=1, net=net)
