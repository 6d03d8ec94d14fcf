"""The best estimate in one state of the market, in its parts: guaranteed, bonuses and options."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solvencia.arrays import Floats, ratio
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

# A rise in bonus rates that is small enough to measure a slope.
_BUMP = 1e-4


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
        returns[:smoothing] += gains * self.fund.gain_scale / smoothing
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
        """Their whole value, time value included, less what rational leavers give up."""
        if not self.product.profit_share:
            return np.zeros(len(self.projection))
        return self._bonuses_kept * (self.with_time_values.values - self.guaranteed.values)

    @cached_property
    def discretionary(self) -> tuple[Floats, Floats]:
        """Those bonuses at forward rates: each policy's value, and the flows in total."""
        if not self.product.profit_share:
            return np.zeros(len(self.projection)), np.zeros_like(self.guaranteed.flows)
        count = self.projection.book.policies * self._bonuses_kept
        with_them = self._with_bonuses(self.outlook.bonus_values_at_forward_rates)
        whole = with_them.with_book(policies=count).expect()
        without = self.projection.with_book(policies=count).expect()
        return whole.values - without.values, whole.flows - without.flows

    def bonus_base(self) -> float:
        """The reserves that earn bonuses, as a mean over the fund's smoothing period.

        That is what the value of bonuses rises by, for each point that is added to their rates.
        """
        outlook, years = self.outlook, self.outlook.fund.smoothing_years or 1
        raised = outlook.bonus_rates.copy()
        raised[:years] += _BUMP
        values = bonus_values(outlook.lattice, raised, compound=outlook.is_compound)
        rise = self._with_bonuses(values).expect().values - self.with_time_values.values
        return float(rise.sum() / _BUMP / years)

    def flows(self) -> Floats:
        """[month, component, flow]: totals, whose value is the best estimate."""
        months, (_, discretionary) = self.projection.months + 1, self.discretionary
        options = self.with_time_values.flows - self.guaranteed.flows - discretionary
        flows = np.zeros((12 * self.projection.years + 1, len(COMPONENTS), len(at.FLOWS)))
        flows[:months] = np.transpose([self.guaranteed.flows, discretionary, options], (2, 0, 1))
        if not self.surrender:
            return flows[:months]
        # Under maturities because, like those, they fall at the start of a month.
        flows[::12, COMPONENTS.index("options"), at.MATURITIES] += self.surrender.flows()
        return flows

    @cached_property
    def _bonuses_kept(self) -> Floats:
        if not self.surrender:
            return np.ones(len(self.projection))
        bonuses = self.with_time_values.values - self.guaranteed.values
        return np.maximum(1 - ratio(self.surrender.forfeits()[:, 0], bonuses), 0.0)

    @cached_property
    def _weights(self) -> Floats:
        return bonus_weights(self.projection, self.guaranteed)

    def _with_bonuses(self, values: Floats) -> Projection:
        years = self.projection.years
        return self.projection.with_book(bonuses=self._weights @ values[:years, : years + 1])
