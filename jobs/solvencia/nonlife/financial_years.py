"""A segment's claims at each financial year's end, and its claims provision by origin."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from solvencia.arrays import Floats, Integers
from solvencia.markets.curves import Curve
from solvencia.nonlife.flows import added, discounted
from solvencia.nonlife.payments import Movements
from solvencia.nonlife.periods import Grain
from solvencia.nonlife.reinsurance import Programme, Treaty
from solvencia.nonlife.segment import Claims
from solvencia.nonlife.triangle import Triangle
from solvencia.nonlife.valuation import Provision


@dataclass(frozen=True, eq=False)
class Development:
    """By origin and financial year: paid in it, paid up to its end, and the case reserves then.
    NaN is not known."""

    paid: Floats
    cumulative_paid: Floats
    case_reserves: Floats

    def __sub__(self, other: Self) -> Self:
        return type(self)(*(own - getattr(other, name) for name, own in vars(self).items()))

    def ceded(self, programme: Programme, origins: Integers, layers: Mapping[Treaty, Self]) -> Self:
        """`layers` has what each treaty that is not a quota share would take in full."""
        amounts = {}
        for name, gross in vars(self).items():
            own = {treaty: getattr(each, name) for treaty, each in layers.items()}
            amounts[name] = sum(programme.taken(gross, origins, own).values(), 0.0 * gross)
        return type(self)(**amounts)


@dataclass(frozen=True, eq=False)
class FinancialYears:
    """Those that `triangle` spans. The last one ends at its valuation date."""

    triangle: Triangle

    @property
    def _grain(self) -> Grain:
        return Grain(12, self.triangle.grain.year_end)

    @property
    def _starts(self) -> Integers:
        return self.triangle.grain.first_month(self.triangle.origins)

    @property
    def of_origins(self) -> Integers:
        return self._grain.origin_of(self._starts)

    @property
    def years(self) -> Integers:
        return np.arange(self.of_origins[0], self._grain.origin_of(self.triangle.valuation) + 1)

    def of_movements(
        self, movements: Movements, observed_from: int | None, *, with_reserves: bool
    ) -> Development:
        """A year is not known if some of it came before the month `observed_from`."""
        own = movements.where(movements.month <= self.triangle.valuation)
        rows = self.triangle.grain.origin_of(own.origin_month) - self.triangle.origins[0]
        columns = self._grain.origin_of(own.month) - self.years[0]
        paid, changes = np.zeros((2, len(self._starts), len(self.years)))
        np.add.at(paid, (rows, columns), own.paid)
        np.add.at(changes, (rows, columns), own.reserve_change if with_reserves else 0.0)
        if observed_from is not None:
            begins = np.maximum(self._starts[:, None], self._grain.first_month(self.years))
            paid[(begins < observed_from) & (self.of_origins[:, None] <= self.years)] = np.nan
        reserves = changes.cumsum(axis=1) if with_reserves else np.full_like(paid, np.nan)
        return Development(paid, paid.cumsum(axis=1), reserves)

    def of_triangles(self, claims: Claims) -> Development:
        """Only the year ends for which they have an observed diagonal are known."""
        paid = self._at_year_ends(claims.paid)
        incurred = self._at_year_ends(claims.incurred) if claims.incurred else np.nan
        return Development(np.diff(paid, axis=1, prepend=0.0), paid, incurred - paid)

    def _at_year_ends(self, triangle: Triangle) -> Floats:
        ends = np.minimum(self._grain.last_month(self.years), self.triangle.valuation)
        ages = ends - self._starts[:, None] + 1
        amounts = np.where(ages > 0, np.nan, 0.0)
        is_observed = ~triangle.includes_estimates
        for row, column in triangle.cells():
            if is_observed[row, column]:
                place = np.searchsorted(self.triangle.origins, triangle.origins[row])
                at_an_end = ages[place] == triangle.ages[column]
                amounts[place, at_an_end] = triangle.cumulative[row, column]
        return amounts


@dataclass(frozen=True, eq=False)
class OriginProvisions:
    """By origin: a claims provision (Art. 36(3)) or its recoverable, and its present value."""

    provision: Floats
    discounted_provision: Floats

    @classmethod
    def of(cls, flows: Floats, curve: Curve, step: int) -> Self:
        """`flows` are by origin and period of `step` months, and fall in the middle of it."""
        return cls(flows.sum(axis=1), discounted(flows, curve, step).sum(axis=1))


def recoveries_by_origin(provision: Provision, taken: Mapping[Treaty, Floats]) -> list[Floats]:
    """Each treaty's flows after the default adjustment (Art. 42), by origin and period. A period's
    loads and losses are shared like the payments that the treaty has `taken` in it."""
    shared = []
    for each in provision.recoveries:
        by_origin = taken[each.treaty]
        whole, adjusted = by_origin.sum(axis=0), added(each.flows, each.losses)
        shared.append(
            by_origin * np.divide(adjusted, whole, out=np.zeros_like(whole), where=whole != 0)
        )
    return shared
