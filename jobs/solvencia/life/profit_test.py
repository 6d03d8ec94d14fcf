"""The profit test of a single-premium endowment that one par bond backs (García Casas 2017, ch. 5).

The premium comes at time 0 and all outgo at year ends. Arrays run from year 1 to the term.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solvencia.arrays import Floats
from solvencia.markets.curves import Curve


@dataclass(frozen=True)
class Terms:
    """Decimals. `margin` is kept from the bond's coupon, `commission` is of the premium, and a
    surrender is paid `surrender_share` of the bond's value."""

    margin: float
    commission: float
    lapse_rate: float
    surrender_share: float
    recovery: float


def dependent_rates(q: Floats, lapse_rate: float) -> tuple[Floats, Floats]:
    """Of death and of lapse, where each is spread evenly over the year."""
    return q * (1 - lapse_rate / 2), lapse_rate * (1 - q / 2)


@dataclass(frozen=True, eq=False)
class BackingBond:
    """Bought at par. Its `spreads` are added to the `curve`'s spot rates."""

    nominal: float
    term: int
    curve: Curve
    spreads: Floats

    @cached_property
    def years(self) -> Floats:
        return np.arange(1.0, self.term + 1)

    @property
    def coupon_rate(self) -> float:
        return float(self.curve.spot_rates[self.term - 1] + self.spreads[self.term - 1])

    @cached_property
    def flows(self) -> Floats:
        flows: Floats = self.nominal * (self.coupon_rate + (self.years == self.term))
        return flows

    @cached_property
    def prices(self) -> Floats:
        """Of 1 from its issuer."""
        return risky_prices(self.curve, self.spreads[: self.term])

    @cached_property
    def later_values(self) -> Floats:
        """On the forward curve, just after each coupon; in the last year, just before."""
        to_come = np.cumsum((self.flows * self.prices)[::-1])[::-1]
        return np.append(to_come[1:] / self.prices[:-1], self.flows[-1])

    def expected_flows(self, recovery: float) -> Floats:
        """Where the spread is the issuer's rate of default, and a default pays `recovery`."""
        survival = np.exp(-self.spreads[: self.term] * self.years)
        return survival * self.flows - recovery * self.nominal * np.diff(survival, prepend=1.0)


def risky_prices(curve: Curve, spreads: Floats) -> Floats:
    risky = Curve(curve.currency, curve.spot_rates[: len(spreads)] + spreads)
    return risky.discount_factors(np.arange(1, len(spreads) + 1))


@dataclass(frozen=True, eq=False)
class Endowment:
    """Its premium is the bond's nominal, and is paid back on death. `q` is of each policy year."""

    q: Floats
    bond: BackingBond
    terms: Terms

    @property
    def premium(self) -> float:
        return self.bond.nominal

    @property
    def guaranteed_rate(self) -> float:
        return self.bond.coupon_rate - self.terms.margin

    @cached_property
    def reserves(self) -> Floats:
        """For each policy in force, at the guaranteed rate. The last is the maturity benefit."""
        reserves = [self.premium]
        for q in self.q.tolist():
            reserves.append(
                (reserves[-1] * (1 + self.guaranteed_rate) - self.premium * q) / (1 - q)
            )
        return np.array(reserves[1:])

    @property
    def death_cover_cost(self) -> float:
        deaths = -np.diff(np.cumprod(1 - self.q), prepend=1.0)
        return self.premium * float(deaths @ (1 + self.guaranteed_rate) ** -self.bond.years)

    @cached_property
    def in_force(self) -> Floats:
        """At each year's end."""
        deaths, lapses = dependent_rates(self.q, self.terms.lapse_rate)
        return np.cumprod(1 - deaths - lapses, dtype=np.float64)

    @cached_property
    def exits(self) -> tuple[Floats, Floats]:
        """The expected deaths and lapses."""
        deaths, lapses = dependent_rates(self.q, self.terms.lapse_rate)
        opening = np.append(1.0, self.in_force[:-1])
        return opening * deaths, opening * lapses

    @cached_property
    def outgo(self) -> Floats:
        deaths, lapses = self.exits
        outgo = deaths * self.premium + lapses * self.terms.surrender_share * self.bond.later_values
        outgo[0] += self.terms.commission * self.premium
        outgo[-1] += self.reserves[-1] * self.in_force[-1]
        return outgo

    @property
    def best_estimate(self) -> float:
        """Just after the premium is received."""
        return float(self.outgo @ self.bond.curve.discount_factors(self.bond.years))

    @property
    def reserve_changes(self) -> Floats:
        """They add up to zero."""
        return np.diff((self.reserves * self.in_force)[:-1], prepend=0.0, append=0.0)

    def profits(self, income: Floats) -> Floats:
        """Of each year, where assets equal to the reserves earn this `income`."""
        received: Floats = self.premium * (self.bond.years == 1) + income
        return received - self.outgo - self.reserve_changes

    def profits_at(self, rates: Floats | float) -> Floats:
        """Where the premium, and then each year's opening reserves, earn these rates. Discounted at
        the same rates, the profits are worth the premium less the outgo, so no value leaks."""
        opening = np.append(self.premium, (self.reserves * self.in_force)[:-1])
        return self.profits(opening * rates)

    @property
    def real_world_profits(self) -> Floats:
        """The bond pays its coupon in full, and is sold and bought at par."""
        return self.profits_at(self.bond.coupon_rate)

    @property
    def risk_neutral_profits(self) -> Floats:
        """Assets earn the risk-free forward rates."""
        prices = self.bond.curve.discount_factors(np.arange(self.bond.term + 1))
        return self.profits_at(prices[:-1] / prices[1:] - 1)

    @property
    def real_world_value(self) -> float:
        return float(self.real_world_profits @ self.bond.prices)

    @property
    def future_profits(self) -> float:
        """The risk-neutral profits' present value, which is the premium less the best estimate."""
        return float(self.risk_neutral_profits @ self.bond.curve.discount_factors(self.bond.years))
