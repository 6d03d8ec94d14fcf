"""The extrapolation from a first smoothing point (Dir. 77a; Art. 43a to 46a, from 2027)."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.optimize import brentq

from solvencia.arrays import Floats

_FORWARD_RANGE = (-1.0, 2.0)


@dataclass(frozen=True)
class LiquidRate:
    """A par swap with yearly coupons or a zero rate, after the credit risk adjustment."""

    maturity: int
    rate: float
    is_swap: bool


def bootstrap(known: Floats, quotes: Sequence[LiquidRate]) -> Floats:
    """Annually compounded spot rates for each year to the last quote, which go on from `known`.

    The forward rate is constant from one quote's maturity to the next.
    """
    logarithms = np.append(0.0, -np.arange(1, len(known) + 1) * np.log1p(known))
    for quote in quotes:
        logarithms = _extended(logarithms, quote)
    rates: Floats = np.expm1(-logarithms[1:] / np.arange(1, len(logarithms)))
    return rates


def _extended(logarithms: Floats, quote: LiquidRate) -> Floats:
    """`logarithms` are those of the discount factors from time 0."""
    years_on = np.arange(1, quote.maturity - len(logarithms) + 2)

    def at(forward: float) -> Floats:
        return np.append(logarithms, logarithms[-1] - forward * years_on)

    def swap_value(forward: float) -> float:
        prices = np.exp(at(forward)[1:])
        return float(quote.rate * prices.sum() + prices[-1] - 1)

    if quote.is_swap:
        return at(brentq(swap_value, *_FORWARD_RANGE, xtol=1e-15))
    return at((logarithms[-1] + quote.maturity * math.log1p(quote.rate)) / years_on[-1])


@dataclass(frozen=True, eq=False)
class Smoothing:
    """`liquid` holds annually compounded spot rates for each year to the last liquid maturity.

    `weights` are by maturity, and the first is at the first smoothing point. `before` is the
    liquid maturity before that point.
    """

    liquid: Floats
    weights: Mapping[int, float]
    before: int
    ufr: float
    alpha: float

    @property
    def point(self) -> int:
        return min(self.weights)

    @property
    def last_liquid_forward(self) -> float:
        """The LLFR, continuously compounded."""
        growth = np.append(0.0, np.arange(1, len(self.liquid) + 1) * np.log1p(self.liquid))

        def forward(end: int) -> float:
            start = self.before if end == self.point else self.point
            return float(growth[end] - growth[start]) / (end - start)

        return math.fsum(weight * forward(end) for end, weight in self.weights.items())

    def moved(self, liquid: Floats, ufr_change: float = 0.0) -> Self:
        return replace(self, liquid=liquid, ufr=self.ufr + ufr_change)

    def spot_rates(self, years: int, volatility_adjustment: float = 0.0) -> Floats:
        """Annually compounded, for 1 to `years` years. The adjustment raises each forward up to
        the first smoothing point, and the LLFR by that point's weight."""
        point, raised = self.point, math.log1p(volatility_adjustment)
        intensities = np.log1p(self.liquid[:point]) + raised
        last, ultimate = self.last_liquid_forward, math.log1p(self.ufr)
        last += self.weights[point] * raised
        beyond = np.arange(1, years - point + 1)
        decay = -np.expm1(-self.alpha * beyond) / (self.alpha * beyond)
        forwards = ultimate + (last - ultimate) * decay
        later = (point * intensities[-1] + beyond * forwards) / (point + beyond)
        rates: Floats = np.expm1(np.append(intensities, later))[:years]
        return rates
