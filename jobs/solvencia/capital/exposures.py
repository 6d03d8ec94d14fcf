"""What the valuation stages hand to the capital calculation.

Amounts are in the reporting currency, signed, and taken before any maximum that a group would
decide differently. Field names are the columns of the tables that hold them.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Literal, Self

import numpy as np

from solvencia.arrays import Floats, Integers, Texts
from solvencia.rules.parameters import Lines

UNRATED = -1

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

    def translated(self, rate: float) -> Self:
        return replace(self, gross=self.gross * rate, net=self.net * rate)


@dataclass(frozen=True)
class OtherItem:
    """A balance-sheet item that is neither an investment nor a technical provision."""

    item: str
    item_currency: str
    amount: float

    def translated(self, rate: float) -> Self:
        return replace(self, amount=self.amount * rate)


@dataclass(frozen=True, eq=False)
class Holdings:
    """Investments, as arrays. Text that does not apply is empty, and such a duration NaN."""

    kind: Texts
    equity_type: Texts
    issuer_country: Texts
    asset_currency: Texts
    credit_quality_step: Integers
    modified_duration: Floats
    value: Floats

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        names = [field.name for field in fields(cls)]
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))


@dataclass(frozen=True)
class Underwriting:
    """The exposures that go with the obligations when they are transferred."""

    losses: tuple[ScenarioLoss, ...]
    volumes: tuple[Volume, ...]

    def of_lines(self, lines: Iterable[str]) -> "Underwriting":
        kept = set(lines)
        return Underwriting(
            tuple(loss for loss in self.losses if loss.line in kept),
            tuple(volume for volume in self.volumes if volume.line in kept),
        )


@dataclass(frozen=True)
class Exposures:
    """Everything that one entity's SCR and balance sheet depend on."""

    currency: str
    provisions: tuple[Provision, ...]
    losses: tuple[ScenarioLoss, ...]
    volumes: tuple[Volume, ...]
    holdings: Holdings
    other_items: tuple[OtherItem, ...]

    def translated(self, currency: str, rate: float) -> "Exposures":
        """The same exposures in another reporting currency."""
        return Exposures(
            currency=currency,
            provisions=tuple(each.translated(rate) for each in self.provisions),
            losses=tuple(each.translated(rate) for each in self.losses),
            volumes=tuple(each.translated(rate) for each in self.volumes),
            holdings=replace(self.holdings, value=self.holdings.value * rate),
            other_items=tuple(each.translated(rate) for each in self.other_items),
        )


def in_direct_lines(volumes: Iterable[Volume], lines: Lines) -> list[Volume]:
    """With each volume under the line whose factors it takes."""
    return [replace(each, line=lines.by_name[each.line].counts_as or each.line) for each in volumes]


def net_volume(volumes: Iterable[Volume], measure: Measure) -> float:
    return math.fsum(volume.net for volume in volumes if volume.measure == measure)


def gross_volume(volumes: Iterable[Volume], measure: Measure) -> float:
    return math.fsum(volume.gross for volume in volumes if volume.measure == measure)
