"""Catastrophe exposures, gross and with their treaties. Fields are named like their columns."""

from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable
from dataclasses import dataclass, replace
from typing import Literal, Self, TypeVar

Key = TypeVar("Key", bound=Hashable)


@dataclass(frozen=True)
class Risk:
    """`cedant` is the insurer that bears it. An amount that does not apply is 0."""

    scenario: str
    cedant: str
    line: str
    segment: str
    country: str = ""
    zone: str = ""
    region: int | None = None
    risk: str = ""
    event: str = ""
    sum_insured: float = 0.0
    premium: float = 0.0
    count: float = 0.0
    limit: float | None = None

    def translated(self, rate: float) -> Self:
        amounts = self.sum_insured * rate, self.premium * rate, self.limit and self.limit * rate
        return replace(self, sum_insured=amounts[0], premium=amounts[1], limit=amounts[2])


@dataclass(frozen=True)
class Cover:
    """One reinsurer's share of a treaty. A blank segment, scenario or country is any."""

    cedant: str
    treaty: str
    reinsurer: str
    kind: Literal["per_risk", "quota_share", "per_event"]
    share: float
    line: str = ""
    segment: str = ""
    scenario: str = ""
    country: str = ""
    retention: float = 0.0
    limit: float | None = None
    reinstatements: int = 0
    reinstatement_premium: float = 0.0
    applies_last: bool = False

    def translated(self, rate: float) -> Self:
        return replace(
            self,
            retention=self.retention * rate,
            limit=self.limit and self.limit * rate,
            reinstatement_premium=self.reinstatement_premium * rate,
        )


@dataclass(frozen=True)
class InternalCover(Cover):
    """A cover between two members of a group. What it takes stays in the group, as a loss of the
    reinsurer on its segment `accepted_as`."""

    accepted_as: str = ""


@dataclass(frozen=True)
class Zone:
    peril: str
    country: str
    zone: str
    weight: float


@dataclass(frozen=True)
class ZoneCorrelation:
    peril: str
    country: str
    zone: str
    other_zone: str
    correlation: float


@dataclass(frozen=True)
class Catastrophes:
    risks: tuple[Risk, ...] = ()
    covers: tuple[Cover, ...] = ()
    zones: tuple[Zone, ...] = ()
    zone_correlations: tuple[ZoneCorrelation, ...] = ()

    @property
    def outside_covers(self) -> list[Cover]:
        return [each for each in self.covers if not isinstance(each, InternalCover)]

    def of_lines(self, lines: Collection[str]) -> Self:
        return replace(self, risks=tuple(each for each in self.risks if each.line in lines))

    def translated(self, rate: float) -> Self:
        return replace(
            self,
            risks=tuple(each.translated(rate) for each in self.risks),
            covers=tuple(each.translated(rate) for each in self.covers),
        )


def grouped(risks: Iterable[Risk], key: Callable[[Risk], Key]) -> dict[Key, list[Risk]]:
    groups = defaultdict(list)
    for risk in risks:
        groups[key(risk)].append(risk)
    return dict(groups)
