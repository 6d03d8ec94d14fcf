"""Backward induction on the joint lattice of mortality and the market (Pozuelo 2007, chapter 6).

Steps are years. Mortality is independent of the market.
Many contracts go through at once: values are [market node, mortality level, contract].
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Self

import numpy as np

from solvencia.arrays import Floats, Integers, aligned_empty, ratio
from solvencia.life import layout as at
from solvencia.life.layout import Expected
from solvencia.markets.lattice import CERTAIN, HullWhite, Lattice, fit_lattice

# A volatility that would make a force of mortality negative is halved, up to this many times.
_HALVINGS = 10


@dataclass(frozen=True, eq=False)
class YearlyFlows:
    """[year, contract], for a contract in force at the year's start. Outgo is positive.

    `on_death` is paid at the start of the year of death, and `after_death` at its end.
    """

    survival: Floats
    at_start: Floats
    on_survival: Floats
    on_death: Floats
    after_death: Floats

    def __post_init__(self) -> None:
        for name, amounts in vars(self).items():  # in the one layout that the kernel is built for
            object.__setattr__(self, name, np.ascontiguousarray(amounts, dtype=np.float64))

    @classmethod
    def of(cls, expected: Expected, prices: Floats) -> Self:
        """From a monthly projection, with the same value. `prices` are for years 0, 1, 2, ..."""
        in_force = expected.in_force[:, :, 0].T
        survival = ratio(np.vstack([in_force[1:], np.zeros_like(in_force[:1])]), in_force)
        start, end = amounts_by_year(expected, prices)
        others = [at.OTHER_FLOWS, at.EXPENSE_FLOWS]
        at_end = end[others].sum(axis=0)
        return cls(
            survival=survival,
            at_start=start[others].sum(axis=0),
            on_survival=at_end,
            on_death=ratio(start[at.DEATH_FLOWS], 1 - survival),
            after_death=at_end + ratio(end[at.DEATH_FLOWS], 1 - survival),
        )

    @classmethod
    def certain(cls, survival: Floats, start: Floats, end: Floats) -> Self:
        return cls(survival, start, end, np.zeros_like(start), end)

    def of_year(self, year: int) -> tuple[Floats, Floats, Floats, Floats, Floats]:
        return (
            self.survival[year],
            self.at_start[year],
            self.on_survival[year],
            self.on_death[year],
            self.after_death[year],
        )

    def expected(self) -> tuple[Floats, Floats]:
        """What is paid at each year's start and at its end, at the table's mortality."""
        dying = 1 - self.survival
        start = self.at_start + dying * self.on_death
        return start, self.survival * self.on_survival + dying * self.after_death


def amounts_by_year(expected: Expected, prices: Floats) -> tuple[Floats, Floats]:
    """[part, year, contract] at each year's start and end, for one contract then in force."""
    in_force, years = expected.in_force[:, :, 0].T, expected.parts.shape[1]
    start, end = expected.parts.transpose(3, 2, 1, 0)
    return (
        ratio(start, in_force * prices[:years, None]),
        ratio(end, in_force * prices[1 : years + 1, None]),
    )


@dataclass(frozen=True, eq=False)
class JointLattice:
    """Survival at a node is the table's times `factors`: [year, mortality level, rung].

    Each contract has a rung, and with it a `volatility` of mortality.
    """

    market: Lattice
    mortality: Lattice
    factors: Floats
    rungs: Integers
    volatility: Floats

    @classmethod
    def of(cls, market: Lattice, survival: Floats, mortality: HullWhite = CERTAIN) -> Self:
        """One mortality tree, fitted to certain survival, serves every cohort.

        Its noise is additive, so a cohort with low mortality gets a lower volatility.
        """
        tree, ladder, factors, highest = _mortality_trees(mortality, len(survival))
        rung = np.zeros(survival.shape[1], dtype=np.int64)
        for most in highest[:-1]:
            if (too_high := (most[:, None] * survival > 1).any(axis=0)).any():
                rung += too_high
            else:
                break
        return cls(market, tree, factors, rung, ladder[rung])

    def today(self, values: Floats) -> Floats:
        today: Floats = values[0, self.market.root, self.mortality.root]
        return today

    def values(
        self, flows: YearlyFlows, floors: Floats | None = None, *, every_year: bool = True
    ) -> Floats:
        """At every node. The holder surrenders where a floor is worth more.

        Without `every_year` only the first entry is of use, and the work stays in cache.
        """
        years = len(flows.survival)
        values = self.empty(years if every_year else 1)
        values[years % len(values)] = 0.0
        for year in reversed(range(years)):
            later, now = values[(year + 1) % len(values)], values[year % len(values)]
            self.step_back(later, year, flows, now, None if floors is None else floors[year])
        return values

    def future_bonuses(
        self, cover: YearlyFlows, weights: Floats, rates: Floats, *, compound: bool
    ) -> Floats:
        """The value of the bonuses that are still to be declared.

        Each year `rates[year, node]` x `weights[year, contract]` of paid-up `cover` is added. It
        earns all but the cover's `at_start` of that year.
        """
        bonuses, unit = self.empty(), self.empty()[-1]
        nothing = YearlyFlows.certain(cover.survival, *np.zeros((2, *cover.survival.shape)))
        for year in reversed(range(len(cover.survival))):
            unit = self.step_back(unit, year, cover, np.empty_like(unit))
            declared = rates[year][:, None, None] * (unit - cover.at_start[year])
            self.step_back(bonuses[year + 1], year, nothing, bonuses[year])
            bonuses[year] += weights[year] * declared
            if compound:
                unit += declared
        return bonuses

    def step_back(
        self,
        later: Floats,
        year: int,
        flows: YearlyFlows,
        out: Floats,
        floors: Floats | None = None,
    ) -> Floats:
        room, no_floor = self._room
        self._kernel(
            later,
            (*self.market.branches, self.market.discounts[year]),
            (*self.mortality.branches, self.factors[year], self.rungs),
            flows.of_year(year),
            no_floor if floors is None else np.ascontiguousarray(floors),
            room,
            out,
        )
        return out

    def empty(self, years: int | None = None) -> Floats:
        """Room for every node of every year, with nothing left after the last."""
        times = 1 + (years or len(self.factors))
        values = aligned_empty(
            times, len(self.market.moves), len(self.mortality.moves), len(self.rungs)
        )
        values[-1] = 0.0
        return values

    @cached_property
    def _room(self) -> tuple[Floats, Floats]:
        contracts = len(self.rungs)
        return aligned_empty(len(self.market.moves) + 4, contracts), np.full(
            (1, 1, contracts), -np.inf
        )

    @cached_property
    def _kernel(self) -> Callable[..., None]:
        from solvencia.life.kernels.lattice import step_back  # Numba is slow to import

        return step_back


@lru_cache(maxsize=256)
def _mortality_trees(model: HullWhite, years: int) -> tuple[Lattice, Floats, Floats, Floats]:
    """The tree; ever lower volatilities, down to none; and for each of those the factors on
    survival by [year, level, rung], and the highest that can be reached by [rung, year]."""
    ladder = model.volatility / 2.0 ** np.arange(_HALVINGS + 1)
    trees = [fit_lattice(replace(model, volatility=each), np.ones(years)) for each in ladder]
    factors = np.array([*(tree.discounts for tree in trees), np.ones_like(trees[0].rates)])
    highest = np.where(trees[0].state_prices[:-1] > 0, factors, 0).max(axis=2)
    return trees[0], np.append(ladder, 0.0), factors.transpose(1, 2, 0).copy(), highest
