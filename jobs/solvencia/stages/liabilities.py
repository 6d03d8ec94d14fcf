"""Lands what is known of one segment's obligations, translated to the reporting currency."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from solvencia.arrays import Floats
from solvencia.capital.exposures import Measure, Provision, ScenarioLoss, Volume
from solvencia.capital.risk_margin import RunOff
from solvencia.stages.step import Step

_GENERAL_FUND = "general"


@dataclass(frozen=True)
class Obligations:
    """A reserving segment, or a life product in one currency. Amounts are given in that currency.

    No reinsurance and no discretionary benefit is modelled, so every net amount equals its gross.
    """

    step: Step
    line: str
    segment: str
    currency: str
    closing_rate: float
    region: int | None = None

    def best_estimate(
        self, component: str, flows: Mapping[str, Floats], present_values: Mapping[str, Floats]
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
            self.line, self.segment, _GENERAL_FUND, self.currency, component, total, 0.0, total
        )
        self.step.add("best_estimate", [provision.translated(self.closing_rate)])

    def loss(self, scenario: str, amount: float) -> None:
        loss = ScenarioLoss(scenario, self.line, self.segment, self.currency, amount, amount)
        self.step.add("scenario_losses", [loss.translated(self.closing_rate)])

    def volume(self, measure: Measure, amount: float) -> None:
        volume = Volume(measure, self.line, self.segment, self.region, amount, amount)
        self.step.add("volumes", [volume.translated(self.closing_rate)])

    def run_off(self, measure: str, amounts: Iterable[float], first_year: int = 0) -> None:
        translated = [amount * self.closing_rate for amount in amounts]
        rows = [
            RunOff(year, measure, self.line, self.segment, self.region, self.currency, each, each)
            for year, each in enumerate(translated, start=first_year)
            if each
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
            self.run_off(measure, [amount])

    def still_to_earn(self, by_year: Floats) -> None:
        """Premiums of future years, as last year's premium at each year's end, with no growth."""
        self.run_off("earned_last_year", by_year, first_year=1)
        self.run_off("earned_prior_year", by_year, first_year=1)
