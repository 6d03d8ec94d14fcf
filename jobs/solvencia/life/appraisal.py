"""The best estimate in one state of the market, in its parts: guaranteed, bonuses and options."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solvencia.arrays import Floats
from solvencia.life import layout as at
from solvencia.life.bonuses import bonus_cover, bonus_rates, bonus_values, bonus_weights
from solvencia.life.induction import JointLattice
from solvencia.life.layout import Expected
from solvencia.life.products import Fund, Product
from solvencia.life.projection import Projection
from solvencia.life.surrender import SurrenderOption
from solvencia.markets.curves import Curve
from solvencia.markets.lattice import CERTAIN, HullWhite, Lattice, fit_lattice

COMPONENTS = ("guaranteed", "discretionary", "options")


@dataclass(frozen=True, eq=False)
class Outlook:
    """The market that a product's policies face for `years` years.

    `fund_change` is a sudden change in the value of their fund's assets: -0.1 is a fall of 10%.
    """

    product: Product
    fund: Fund
    curve: Curve
    rate_model: HullWhite
    years: int
    fund_change: float = 0.0

    @cached_property
    def lattice(self) -> Lattice:
        return self._fitted(self.rate_model)

    @cached_property
    def bonus_rates(self) -> Floats:
        return self._bonus_rates(self.lattice, self.fund.volatility)

    @cached_property
    def bonus_values(self) -> Floats:
        return bonus_values(self.lattice, self.bonus_rates, compound=self.is_compound)

    @cached_property
    def bonus_values_at_forward_rates(self) -> Floats:
        lattice = self._fitted(CERTAIN)
        return bonus_values(lattice, self._bonus_rates(lattice, 0.0), compound=self.is_compound)

    @property
    def is_compound(self) -> bool:
        return self.product.bonus == "compound"

    def _fitted(self, model: HullWhite) -> Lattice:
        return fit_lattice(model, self.curve.discount_factors(np.arange(1, self.years + 1)))

    def _bonus_rates(self, lattice: Lattice, noise: float) -> Floats:
        """The fund earns the one-year rate, and its gains and losses in equal yearly parts."""
        returns, smoothing = np.expm1(lattice.rates), self.fund.smoothing_years or 1
        gains = (1 + (self.fund.unrealised_gains or 0.0)) * (1 + self.fund_change) - 1
        returns[:smoothing] += gains / smoothing
        product = self.product
        return bonus_rates(returns, product.profit_share, product.technical_rate or 0.0, noise)


class Appraisal:
    """Each figure is worked out when it is first asked for. `detailed` adds what is by year."""

    def __init__(self, projection: Projection, outlook: Outlook, *, detailed: bool = False) -> None:
        self.product, self.outlook, self._detailed = projection.product, outlook, detailed
        self.projection = projection.on(outlook.curve)
        if self.product.is_linked:
            fund_value = projection.book.fund_value * (1 + outlook.fund_change)
            self.projection = self.projection.with_book(fund_value=fund_value)

    @cached_property
    def guaranteed(self) -> Expected:
        """With no future bonus, and a linked fund at forward rates."""
        return self.projection.expect(
            by_year=self._detailed,
            contract=self.product.profit_share > 0,
            parts=self.product.surrender == "rational",
        )

    @cached_property
    def at_forward_rates(self) -> Expected:
        if not self.product.profit_share:
            return self.guaranteed
        return self._with_bonuses(self.outlook.bonus_values_at_forward_rates).expect()

    @cached_property
    def uncertain(self) -> Projection:
        """With each benefit at the certain amount that is worth as much as the uncertain one."""
        if self.product.is_linked:
            return self.projection.with_terms(volatility=float(self.outlook.fund.volatility))
        if self.product.profit_share:
            return self._with_bonuses(self.outlook.bonus_values)
        return self.projection

    @cached_property
    def with_time_values(self) -> Expected:
        return self.uncertain.expect() if self.product.follows_fund else self.guaranteed

    @cached_property
    def surrender(self) -> SurrenderOption | None:
        if self.product.surrender != "rational":
            return None
        outlook, forfeited = self.outlook, np.zeros((1, 1, 1, 1))
        if self.product.profit_share:
            cover = bonus_cover(self.projection, self.guaranteed, outlook.lattice.prices)
            forfeited = JointLattice.of(outlook.lattice, cover.survival).future_bonuses(
                cover, self._weights.T, outlook.bonus_rates, compound=outlook.is_compound
            )[:-1]
        return SurrenderOption(self.projection, self.guaranteed, outlook.lattice, forfeited)

    @property
    def best_estimate(self) -> Floats:
        return self.with_time_values.values + (self.surrender.values if self.surrender else 0.0)

    @property
    def future_bonuses(self) -> Floats:
        """Their whole value, time value included."""
        if not self.product.profit_share:
            return np.zeros(len(self.projection))
        return self.with_time_values.values - self.guaranteed.values

    def flows(self) -> Floats:
        """[month, component, flow]: totals, whose value is the best estimate."""
        months = self.projection.months + 1
        flows = np.zeros((12 * self.projection.years + 1, len(COMPONENTS), len(at.FLOWS)))
        layers = (self.guaranteed, self.at_forward_rates, self.with_time_values)
        flows[:months] = np.diff([each.flows for each in layers], axis=0, prepend=0).transpose(
            2, 0, 1
        )
        if not self.surrender:
            return flows[:months]
        # Under maturities because, like those, they fall at the start of a month.
        flows[::12, COMPONENTS.index("options"), at.MATURITIES] += self.surrender.flows()
        return flows

    @cached_property
    def _weights(self) -> Floats:
        return bonus_weights(self.projection, self.guaranteed)

    def _with_bonuses(self, values: Floats) -> Projection:
        years = self.projection.years
        return self.projection.with_book(bonuses=self._weights @ values[:years, : years + 1])
