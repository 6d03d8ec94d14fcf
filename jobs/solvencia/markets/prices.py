"""Lognormal prices, and European options on them. Rates are continuous, and time is in years."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from solvencia.arrays import Floats
from solvencia.markets.options import black_call
from solvencia.stats.measures import Estimate
from solvencia.stats.variance_reduction import controlled, mean_of, shifted

# In standard deviations. A shift need not be exact: any gives the right mean.
_STEPS = np.linspace(0.02, 5, 250)


def growth(
    drift: Floats | float, volatility: Floats | float, years: float, normals: Floats
) -> Floats:
    """A geometric Brownian motion's price over that at the start. The step is exact."""
    factors: Floats = np.exp(
        (drift - volatility**2 / 2) * years + volatility * math.sqrt(years) * normals
    )
    return factors


@dataclass(frozen=True)
class EuropeanOption:
    """On a share that pays no dividend."""

    kind: Literal["call", "put"]
    spot: float
    strike: float
    volatility: float
    rate: float
    years: float

    @property
    def discount(self) -> float:
        return math.exp(-self.rate * self.years)

    def payoff(self, prices: Floats) -> Floats:
        return np.maximum((prices - self.strike) * (1 if self.kind == "call" else -1), 0.0)

    def price(self) -> float:
        """Black and Scholes (1973), and for a put their parity."""
        terms = self.spot / self.discount, self.strike, self.volatility * math.sqrt(self.years)
        call = self.discount * float(black_call(*map(np.asarray, terms)))
        return call if self.kind == "call" else call - self.spot + self.strike * self.discount

    def discounted_payoffs(self, normals: Floats) -> Floats:
        return self.discount * self.payoff(self._prices(normals))

    def simulated_price(self, normals: Floats) -> Estimate:
        """Out of the money, draws are moved to where payoff times density peaks, since few would
        fall there. In the money the payoff follows the share, which serves as a control."""
        deviation = self.volatility * math.sqrt(self.years)
        at_the_strike = (
            math.log(self.strike * self.discount / self.spot) / deviation + deviation / 2
        )
        if (at_the_strike > 0) == (self.kind == "call"):
            moved, ratios = shifted(normals, self._peak_beyond(at_the_strike))
            return mean_of(self.discounted_payoffs(moved) * ratios)
        share = self.discount * self._prices(normals)
        return mean_of(controlled(self.discounted_payoffs(normals), share, self.spot))

    def _peak_beyond(self, at_the_strike: float) -> float:
        beyond = at_the_strike + _STEPS * (1 if self.kind == "call" else -1)
        return float(beyond[np.argmax(np.log(self.discounted_payoffs(beyond)) - beyond**2 / 2)])

    def _prices(self, normals: Floats) -> Floats:
        return self.spot * growth(self.rate, self.volatility, self.years, normals)
