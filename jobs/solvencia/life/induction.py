"""Backward induction on the joint lattice of mortality and the market (Pozuelo 2007, chapter 6).

Steps are years. Mortality is independent of the market, so an expectation is one sweep over each.
Many contracts go through at once: values are [market node, mortality level, contract].
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from solvencia.arrays import Floats
from solvencia.life import layout as at
from solvencia.life.layout import Expected
from solvencia.markets.lattice import CERTAIN, Branching, HullWhite, Lattice, fit_lattice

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

    @classmethod
    def of(cls, expected: Expected, prices: Floats) -> Self:
        """From a monthly projection, with the same value. `prices` are for years 0, 1, 2, ..."""
        in_force = expected.in_force[:, :, 0].T
        survival = _ratio(np.vstack([in_force[1:], np.zeros_like(in_force[:1])]), in_force)
        start, end = amounts_by_year(expected, prices)
        others = [at.OTHER_FLOWS, at.EXPENSE_FLOWS]
        at_end = end[others].sum(axis=0)
        return cls(
            survival=survival,
            at_start=start[others].sum(axis=0),
            on_survival=at_end,
            on_death=_ratio(start[at.DEATH_FLOWS], 1 - survival),
            after_death=at_end + _ratio(end[at.DEATH_FLOWS], 1 - survival),
        )

    @classmethod
    def certain(cls, survival: Floats, start: Floats, end: Floats) -> Self:
        return cls(survival, start, end, np.zeros_like(start), end)

    def expected(self, year: int | slice, survival: Floats) -> tuple[Floats, Floats]:
        """What is paid at the year's start and at its end, at this chance of survival."""
        start = self.at_start[year] + (1 - survival) * self.on_death[year]
        return start, survival * self.on_survival[year] + (1 - survival) * self.after_death[year]


def amounts_by_year(expected: Expected, prices: Floats) -> tuple[Floats, Floats]:
    """[part, year, contract] at each year's start and end, for one contract then in force."""
    in_force, years = expected.in_force[:, :, 0].T, expected.parts.shape[1]
    start, end = expected.parts.transpose(3, 2, 1, 0)
    return (
        _ratio(start, in_force * prices[:years, None]),
        _ratio(end, in_force * prices[1 : years + 1, None]),
    )


@dataclass(frozen=True, eq=False)
class JointLattice:
    """Survival at a node is the table's times `factors`: [year, mortality level, contract].

    `volatility` is that of mortality, for each contract.
    """

    market: Lattice
    mortality_moves: Floats
    factors: Floats
    volatility: Floats

    @classmethod
    def of(cls, market: Lattice, survival: Floats, mortality: HullWhite = CERTAIN) -> Self:
        """One mortality tree, fitted to certain survival, serves every cohort.

        Its noise is additive, so a cohort with low mortality gets a lower volatility.
        """
        years = len(survival)
        branching = Branching.of(mortality, years)
        if not mortality.volatility:
            return cls(market, branching.moves, np.ones((years, 1, 1)), np.zeros(1))
        ladder = np.append(mortality.volatility / 2.0 ** np.arange(_HALVINGS + 1), 0.0)
        trees = [
            fit_lattice(HullWhite(mortality.mean_reversion, each), np.ones(years))
            for each in ladder[:-1]
        ]
        factors = np.array([*(tree.discounts for tree in trees), np.ones_like(trees[0].rates)])
        highest = np.where(trees[0].state_prices[:-1] > 0, factors, 0).max(axis=2)
        rung = ((highest[:, :, None] * survival) <= 1).all(axis=1).argmax(axis=0)
        return cls(market, branching.moves, factors.transpose(1, 2, 0)[:, :, rung], ladder[rung])

    def today(self, values: Floats) -> Floats:
        today: Floats = values[0, self.market.root, len(self.mortality_moves) // 2]
        return today

    def values(self, flows: YearlyFlows, floors: Floats | None = None) -> Floats:
        """At every node of every year. The holder surrenders where a floor is worth more."""
        values = self.zeros(flows)
        for year in reversed(range(len(flows.survival))):
            self.step_back(values[year + 1], year, flows, values[year])
            if floors is not None:
                np.maximum(values[year], floors[year], out=values[year])
        return values

    def future_bonuses(
        self, cover: YearlyFlows, weights: Floats, rates: Floats, *, compound: bool
    ) -> Floats:
        """The value of the bonuses that are still to be declared.

        Each year `rates[year, node]` x `weights[year, contract]` of paid-up `cover` is added. It
        earns all but the cover's `at_start` of that year.
        """
        bonuses, unit = self.zeros(cover), self.zeros(cover)[0]
        nothing = YearlyFlows.certain(cover.survival, *np.zeros((2, *cover.survival.shape)))
        for year in reversed(range(len(cover.survival))):
            unit = self.step_back(unit, year, cover, np.empty_like(unit))
            declared = rates[year][:, None, None] * (unit - cover.at_start[year])
            self.step_back(bonuses[year + 1], year, nothing, bonuses[year])
            bonuses[year] += weights[year] * declared
            if compound:
                unit += declared
        return bonuses

    def step_back(self, later: Floats, year: int, flows: YearlyFlows, out: Floats) -> Floats:
        survival = flows.survival[year] * self.factors[year]
        start, end = flows.expected(year, survival)
        at_end = self.mortality_moves @ later if len(self.mortality_moves) > 1 else later.copy()
        at_end *= survival
        at_end += end
        discounted = np.exp(-self.market.rates[year, :, None]) * self.market.moves
        np.matmul(discounted, at_end.reshape(len(out), -1), out=out.reshape(len(out), -1))
        out += start
        return out

    def zeros(self, flows: YearlyFlows) -> Floats:
        years, contracts = flows.survival.shape
        return np.zeros((years + 1, len(self.market.moves), len(self.mortality_moves), contracts))


def _ratio(amounts: Floats, numbers: Floats) -> Floats:
    """Zero where there is nobody to pay."""
    ratio: Floats = np.divide(amounts, numbers, out=np.zeros(amounts.shape), where=numbers > 0)
    return ratio
