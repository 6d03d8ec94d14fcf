"""Rational surrender in the close, on a lattice of the interest rate.

On each anniversary of the valuation date, a policyholder leaves if that is worth more than the
provision. The product's own lapse rates go on beside that, and mortality is as expected.
"""

from functools import cached_property

import numpy as np

from solvencia.arrays import Floats, ratio
from solvencia.life import layout as at
from solvencia.life.induction import JointLattice, YearlyFlows, amounts_by_year
from solvencia.life.layout import Expected, Shocks
from solvencia.life.projection import Projection
from solvencia.markets.lattice import Lattice


class SurrenderOption:
    """`guaranteed` is the projection's own, with its `parts`.

    `forfeited` is the value, at each node, of the future bonuses that leaving gives up.
    """

    def __init__(
        self, projection: Projection, guaranteed: Expected, lattice: Lattice, forfeited: Floats
    ) -> None:
        self._projection = projection
        self._guaranteed = guaranteed
        self._lattice = lattice
        self._prices = lattice.prices[: projection.years]
        self._flows = YearlyFlows.of(guaranteed, lattice.prices)
        self._joint = JointLattice.of(lattice, self._flows.survival)
        self._cash = guaranteed.on_surrender.T[:, None, None, :]
        self._forfeited = forfeited
        self._floors = self._cash - forfeited
        self._floors[0] = -np.inf
        self._provisions = self._joint.values(self._flows, self._floors)

    @property
    def values(self) -> Floats:
        """What the option adds to each row's provision."""
        provision = self._joint.today(self._provisions) * self._projection.book.policies
        return np.maximum(provision - self._guaranteed.values, 0.0)

    def flows(self) -> Floats:
        """What it adds to the expected flows at years 0, 1, 2, ..., with the same value."""
        lattice, years = self._lattice, len(self._floors)
        start, end = self._flows.expected()
        leaving = (self._reaching * np.where(self._stays, 0.0, self._floors)).sum(axis=(1, 2, 3))
        staying = (self._reaching * self._stays)[:, :, 0]
        at_start = np.einsum("ync,yc->y", staying, start) + leaving
        at_end = np.einsum("ync,yn,yc->y", staying, lattice.discounts[:years], end)
        without = self._guaranteed.parts.sum(axis=(0, 2))
        values: Floats = np.append(at_start - without[:, at.AT_START], 0.0)
        values[1:] += at_end - without[:, at.AT_END]
        values /= lattice.prices[: years + 1]
        return values

    def staying(self) -> Floats:
        """[policy, year]: the share of those otherwise in force who have not chosen to leave."""
        left = (self._reaching * self._stays).sum(axis=(1, 2)).T / self._prices
        return ratio(left, self._guaranteed.in_force[:, :, 0])

    def forfeits(self) -> Floats:
        """[policy, year]: the value then of the bonuses that later leavers give up."""
        by_year = (self._reaching * ~self._stays * self._forfeited).sum(axis=(1, 2)).T
        later: Floats = by_year.sum(axis=1, keepdims=True) - by_year.cumsum(axis=1)
        return later / self._prices

    def changes(self, shocks: Shocks) -> Floats:
        """[policy, year, measure], with the option, and weighted by the chance of being in force.

        Policyholders decide anew under each shock but that to the insurer's expenses.
        """
        projection, joint, base = self._projection, self._joint, self._provisions[:-1]
        changes = np.zeros((len(projection), len(base), len(at.MEASURES)))
        weights = self._reaching * self._stays / self._prices[:, None, None, None]

        def record(measure: int, by_node: Floats) -> None:
            changes[:, :, measure] = np.einsum("ynkc,ynkc->cy", weights, by_node)

        def flows_under(**tables: Floats) -> YearlyFlows:
            expected = projection.with_basis(**tables).expect(parts=True)
            return YearlyFlows.of(expected, self._lattice.prices)

        record(at.BEST_ESTIMATE, base)
        for measure, flows in (
            (at.MORTALITY, flows_under(deaths=shocks.more_deaths)),
            (at.LONGEVITY, flows_under(deaths=shocks.fewer_deaths)),
            (at.LAPSE_UP, flows_under(lapses=shocks.more_lapses)),
            (at.LAPSE_DOWN, flows_under(lapses=shocks.fewer_lapses)),
        ):
            record(measure, joint.values(flows, self._floors)[:-1] - base)
        sudden, struck = flows_under(deaths=shocks.catastrophe_deaths), np.empty_like(base)
        for year, out in enumerate(struck):
            joint.step_back(self._provisions[year + 1], year, sudden, out)
        record(at.CATASTROPHE, struck - base)
        inflated = self._expenses(shocks.extra_inflation**12)
        record(at.EXPENSE, (1 + shocks.expense_rise) * inflated - self._expenses(1.0))
        may_lapse = 12 * np.arange(len(base))[:, None, None, None] < projection.book.lapse_end
        record(at.MASS_LAPSE, shocks.mass_lapse * (np.maximum(self._cash, 0.0) - base) * may_lapse)
        return changes

    @cached_property
    def _stays(self) -> np.ndarray:
        stays: np.ndarray = self._provisions[:-1] > self._floors
        return stays

    @cached_property
    def _reaching(self) -> Floats:
        """The value today of 1 for each policy that reaches a node, before it decides there."""
        lattice, reaching = self._lattice, np.zeros(self._stays.shape)
        reaching[0, lattice.root] = self._projection.book.policies
        for year, discounts in enumerate(lattice.discounts[: len(reaching) - 1]):
            going_on = (reaching[year] * self._stays[year])[:, 0] * self._flows.survival[year]
            reaching[year + 1, :, 0] = (discounts[:, None] * lattice.moves).T @ going_on
        return reaching

    def _expenses(self, growth: float) -> Floats:
        """Their value at each node, if from there they grow by a further yearly factor."""
        start, end = amounts_by_year(self._guaranteed, self._lattice.prices)
        flows = YearlyFlows.certain(
            self._flows.survival, start[at.EXPENSE_FLOWS], growth * end[at.EXPENSE_FLOWS]
        )
        values = self._joint.empty()
        for year in reversed(range(len(self._stays))):
            self._joint.step_back(growth * values[year + 1], year, flows, values[year])
            values[year] *= self._stays[year]
        return values[:-1]
