"""What the valuation stages hand to the capital calculation.

Amounts are in the reporting currency, signed, and taken before any maximum that a group would
decide differently. A reinsurer's share is a row of its own, under its name. Field names are the
columns of the tables that hold them.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np

from solvencia.capital.catastrophe.risks import Catastrophes
from solvencia.capital.holdings import Holdings
from solvencia.rules.parameters import Lines

GENERAL = "general"
# How the segments of manual adjustments to the best estimate begin.
ADJUSTED = "manual_adjustment"

Status = Literal["calculated", "supplied"]
Measure = Literal[
    "earned_prior_year",
    "earned_last_year",
    "earned_next_year",
    "earned_later",
    "written_last_year",
    "claims_provision",
    "technical_provisions",
    "discretionary_benefits",
    "capital_at_risk",
    "expenses_last_year",
]


@dataclass(frozen=True)
class Provision:
    """A part of the best estimate."""

    line: str
    segment: str
    fund: str
    obligation_currency: str
    component: str
    gross: float
    recoverable: float
    net: float
    status: Status = "calculated"

    def translated(self, rate: float) -> Self:
        return replace(
            self, gross=self.gross * rate, recoverable=self.recoverable * rate, net=self.net * rate
        )


@dataclass(frozen=True)
class ScenarioLoss:
    """The fall in basic own funds under one scenario, such as `life.lapse.up`; a gain is negative.

    `gross` is before and `net` after the loss absorbency of technical provisions.
    """

    scenario: str
    line: str | None
    segment: str
    exposure_currency: str
    gross: float
    net: float
    counterparty: str | None = None
    portfolio: str = GENERAL

    @classmethod
    def of(
        cls, scenario: str, amount: float, currency: str = "", counterparty: str | None = None
    ) -> Self:
        """A loss that belongs to no line, and that no discretionary benefit absorbs."""
        return cls(scenario, None, "", currency, amount, amount, counterparty)

    def translated(self, rate: float) -> Self:
        return replace(self, gross=self.gross * rate, net=self.net * rate)


@dataclass(frozen=True)
class Volume:
    """A premium, provision or sum at risk to which the law applies a factor."""

    measure: Measure
    line: str
    segment: str
    region: int | None
    gross: float
    net: float
    counterparty: str | None = None
    portfolio: str = GENERAL

    def translated(self, rate: float) -> Self:
        return replace(self, gross=self.gross * rate, net=self.net * rate)


@dataclass(frozen=True)
class OtherItem:
    """An item that is neither an investment nor a technical provision."""

    item: str
    item_currency: str
    amount: float
    counterparty: str | None = None
    portfolio: str = GENERAL
    status: Status = "calculated"

    def translated(self, rate: float) -> Self:
        return replace(self, amount=self.amount * rate)


@dataclass(frozen=True)
class Counterparty:
    """A reinsurer or cedant. `collateral` is the risk-adjusted value of what it has posted."""

    counterparty: str
    single_name: str
    default_probability: float
    collateral: float = 0.0
    assets_pledged: bool = False
    credit_quality_step: int | None = None

    def translated(self, rate: float) -> Self:
        return replace(self, collateral=self.collateral * rate)


@dataclass(frozen=True)
class Portfolio:
    """A marked portfolio, with the spreads that are in effect on it."""

    portfolio: str
    ring_fenced: bool
    matching_adjustment: float | None = None
    rate_transitional: float | None = None
    shareholder_transfers: float = 0.0


@dataclass(frozen=True)
class Underwriting:
    """The exposures that go with the obligations when they are transferred."""

    losses: tuple[ScenarioLoss, ...]
    volumes: tuple[Volume, ...]

    @property
    def reinsurers(self) -> list[str]:
        rows: tuple[ScenarioLoss | Volume, ...] = (*self.losses, *self.volumes)
        return sorted({each.counterparty for each in rows if each.counterparty})

    def of_lines(self, lines: Collection[str]) -> "Underwriting":
        return Underwriting(
            tuple(loss for loss in self.losses if loss.line in lines),
            tuple(volume for volume in self.volumes if volume.line in lines),
        )

    def without(self, reinsurer: str) -> "Underwriting":
        return Underwriting(
            tuple(loss for loss in self.losses if loss.counterparty != reinsurer),
            tuple(volume for volume in self.volumes if volume.counterparty != reinsurer),
        )

    def recoverable(self, reinsurer: str) -> float:
        theirs = [volume for volume in self.volumes if volume.counterparty == reinsurer]
        return -net_volume(theirs, "technical_provisions")


@dataclass(frozen=True)
class Exposures:
    """Everything that one entity's SCR and balance sheet depend on."""

    currency: str
    provisions: tuple[Provision, ...]
    losses: tuple[ScenarioLoss, ...]
    volumes: tuple[Volume, ...]
    holdings: Holdings
    other_items: tuple[OtherItem, ...] = ()
    counterparties: tuple[Counterparty, ...] = ()
    portfolios: tuple[Portfolio, ...] = ()
    catastrophes: Catastrophes = Catastrophes()  # noqa: RUF009 - frozen

    def translated(self, rate: float) -> Self:
        return replace(
            self,
            provisions=tuple(each.translated(rate) for each in self.provisions),
            losses=tuple(each.translated(rate) for each in self.losses),
            volumes=tuple(each.translated(rate) for each in self.volumes),
            holdings=self.holdings.translated(rate),
            other_items=tuple(each.translated(rate) for each in self.other_items),
            counterparties=tuple(each.translated(rate) for each in self.counterparties),
            catastrophes=self.catastrophes.translated(rate),
        )

    def of_portfolios(self, names: Collection[str]) -> "Exposures":
        """Catastrophes and collateral are those of the general portfolio."""
        general = GENERAL in names
        return Exposures(
            currency=self.currency,
            provisions=tuple(each for each in self.provisions if each.fund in names),
            losses=tuple(each for each in self.losses if each.portfolio in names),
            volumes=tuple(each for each in self.volumes if each.portfolio in names),
            holdings=self.holdings.where(np.isin(self.holdings.portfolio, list(names))),
            other_items=tuple(each for each in self.other_items if each.portfolio in names),
            counterparties=tuple(each.translated(general) for each in self.counterparties),
            portfolios=tuple(each for each in self.portfolios if each.portfolio in names),
            catastrophes=self.catastrophes if general else Catastrophes(),
        )


def in_direct_lines(volumes: Iterable[Volume], lines: Lines) -> list[Volume]:
    """With each volume under the line whose factors it takes."""
    direct = ((each, lines.by_name[each.line].counts_as) for each in volumes)
    return [replace(each, line=line) if line else each for each, line in direct]


def net_volume(volumes: Iterable[Volume], measure: Measure) -> float:
    return math.fsum(volume.net for volume in volumes if volume.measure == measure)


def gross_volume(volumes: Iterable[Volume], measure: Measure) -> float:
    return math.fsum(volume.gross for volume in volumes if volume.measure == measure)


def totals(amounts: Iterable[tuple[str, float]]) -> dict[str, float]:
    by_name: dict[str, list[float]] = defaultdict(list)
    for name, amount in amounts:
        by_name[name].append(amount)
    return {name: math.fsum(parts) for name, parts in by_name.items()}


def status_of(statuses: Sequence[Status]) -> Status:
    """A figure is marked as supplied if any of its parts is."""
    return "supplied" if "supplied" in statuses else "calculated"
