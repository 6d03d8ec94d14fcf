"""Fair value on the two- and three-factor lattices (Pozuelo 2007, chapters 6 and 7).

Nobody lapses but by a rational choice. Own credit, where it is given, raises both the discount
rate and the return that is shared. None of this is a Solvency II figure (Dir. 75).
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self

import numpy as np

from solvencia.arrays import Floats
from solvencia.life.bonuses import bonus_cover, bonus_rates, bonus_weights
from solvencia.life.induction import JointLattice, YearlyFlows
from solvencia.life.projection import Projection
from solvencia.markets.lattice import CERTAIN, HullWhite, Lattice, fit_lattice, fit_risky_lattice

_SHIFT = 0.01
MORTALITY_LEVELS = {"mortality_up": 1.1, "mortality_down": 0.9}
_VOLATILITY_FACTOR = 1.5


@dataclass(frozen=True, eq=False)
class Factors:
    """`prices` and the own-credit `price_ratios` are for years 1, 2, 3, ..."""

    prices: Floats
    rate: HullWhite
    mortality: HullWhite = CERTAIN
    price_ratios: Floats | None = None
    spread: HullWhite = CERTAIN
    correlation: float = 0.0

    @cached_property
    def market(self) -> tuple[Lattice, float]:
        """The lattice of the rate and any spread, and the correlation that it achieves."""
        if self.price_ratios is None:
            return fit_lattice(self.rate, self.prices), 0.0
        risky = self.prices * self.price_ratios
        return fit_risky_lattice(self.rate, self.spread, self.prices, risky, self.correlation)

    def sensitivities(self) -> Iterator[tuple[str, "Factors"]]:
        """Both ways, since with options the harmful direction can reverse."""
        years = np.arange(1, len(self.prices) + 1)
        for direction, sign in (("up", 1), ("down", -1)):
            shift = np.exp(-sign * _SHIFT * years)
            yield f"rates_{direction}", replace(self, prices=self.prices * shift)
            if self.price_ratios is not None:
                yield f"spread_{direction}", replace(self, price_ratios=self.price_ratios * shift)
        for name in ("rate", "mortality", "spread"):
            if (model := getattr(self, name)).volatility:
                raised = replace(model, volatility=model.volatility * _VOLATILITY_FACTOR)
                yield f"{name}_volatility_up", replace(self, **{name: raised})


@dataclass(frozen=True, eq=False)
class ProfitSharing:
    """As in `JointLattice.future_bonuses`."""

    share: float
    technical_rate: float
    cover: YearlyFlows
    weights: Floats
    compound: bool = False


@dataclass(frozen=True, eq=False)
class Contracts:
    """`surrender_values` are [year, contract], and minus infinity where none can be taken."""

    flows: YearlyFlows
    surrender_values: Floats
    sharing: ProfitSharing | None = None

    @classmethod
    def of(cls, projection: Projection, prices: Floats, level: float = 1.0) -> tuple[Self, Floats]:
        """One policy of each row in yearly steps, and its reserve on the technical basis.

        `prices` are for years 0, 1, 2, ... `level` multiplies the force of mortality.
        """
        projection = projection.with_basis(deaths=1 - (1 - projection.basis.deaths) ** level)
        product, lapses = projection.product, np.zeros_like(projection.basis.lapses)
        projection = projection.with_basis(lapses=lapses).with_book(
            policies=np.ones(len(projection))
        )
        expected, sharing = projection.expect(parts=True), None
        if product.profit_share:
            sharing = ProfitSharing(
                product.profit_share,
                product.technical_rate or 0.0,
                bonus_cover(projection, expected, prices),
                bonus_weights(projection, expected).T,
                product.bonus == "compound",
            )
        cash = expected.on_surrender.T.copy()
        cash[0] = -np.inf
        return cls(YearlyFlows.of(expected, prices), cash, sharing), expected.reserve[:, 0]


class FairValue:
    """Each property holds values by node, in `every_year` or only today; see `lattice.today`."""

    def __init__(self, contracts: Contracts, factors: Factors, *, every_year: bool = False) -> None:
        self._flows = contracts.flows
        self._floors = contracts.surrender_values[:, None, None, :]
        self._sharing = contracts.sharing
        self.lattice = JointLattice.of(factors.market[0], self._flows.survival, factors.mortality)
        self._values = partial(self.lattice.values, self._flows, every_year=every_year)

    @cached_property
    def without_options(self) -> Floats:
        return self._values()

    @cached_property
    def with_surrender(self) -> Floats:
        return self._values(self._floors)

    @cached_property
    def profit_sharing(self) -> Floats:
        """As in the book, the continuous rate is set against the technical rate unconverted."""
        if not (sharing := self._sharing):
            return np.zeros_like(self.without_options)
        rates = bonus_rates(self.lattice.market.rates, sharing.share, sharing.technical_rate)
        return self.lattice.future_bonuses(
            sharing.cover, sharing.weights, rates, compound=sharing.compound
        )

    @cached_property
    def with_both(self) -> Floats:
        """Whoever surrenders keeps the bonuses declared so far, and gives up the later ones.

        The book adds the two options instead, which is an upper bound.
        """
        if not self._sharing:
            return self.with_surrender
        bonuses = self.profit_sharing
        values = self._values(self._floors - bonuses[:-1])
        return values + bonuses[: len(values)]
