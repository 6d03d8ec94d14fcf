"""Smith-Wilson extrapolation, as in EIOPA's technical documentation. Times are in years."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from solvencia.arrays import Floats
from solvencia.errors import refusal
from solvencia.rules.market import SmithWilsonRules

_MILLIONTHS = 1_000_000
_COARSEST_STEP = 10_000
_MOST_ALPHA = 2


@dataclass(frozen=True, eq=False)
class SmithWilson:
    """`qb` is the vector that EIOPA publishes, with an entry for each of `maturities`."""

    maturities: Floats
    qb: Floats
    ufr: float
    alpha: float

    @classmethod
    def fitted(cls, maturities: ArrayLike, spot_rates: ArrayLike, ufr: float, alpha: float) -> Self:
        """Through annually compounded zero rates."""
        times = np.asarray(maturities, dtype=np.float64)
        over_ufr = ((1 + ufr) / (1 + np.asarray(spot_rates))) ** times
        return cls(times, np.linalg.solve(_wilson(times, times, alpha), over_ufr - 1), ufr, alpha)

    def spot_rates(self, years: ArrayLike) -> Floats:
        """Annually compounded, from P(t) = (1 + UFR)^-t x (1 + sum of H(t, u) x Qb(u))."""
        times = np.asarray(years, dtype=np.float64)
        over_ufr = 1 + _wilson(times, self.maturities, self.alpha) @ self.qb
        if (over_ufr <= 0).any():
            raise refusal(
                "Smith-Wilson gives a negative discount factor", "Check the last liquid rates"
            )
        rates: Floats = (1 + self.ufr) * over_ufr ** (-1 / times) - 1
        return rates

    def gap(self, point: float) -> float:
        """How far the forward intensity is from the UFR's, at a time beyond the last maturity."""
        bend = float(np.sinh(self.alpha * self.maturities) @ self.qb)
        bend *= math.exp(-self.alpha * point)
        return abs(self.alpha * bend / (1 + self.alpha * float(self.maturities @ self.qb) - bend))


def converging(
    maturities: ArrayLike, spot_rates: ArrayLike, ufr: float, point: float, rules: SmithWilsonRules
) -> SmithWilson:
    """The fit with the least alpha, to six decimals, that has converged at `point`.

    The gap need not fall as alpha rises, so the search scans upwards in ever finer steps.
    """

    def fit(millionths: int) -> SmithWilson:
        return SmithWilson.fitted(maturities, spot_rates, ufr, millionths / _MILLIONTHS)

    too_low, step = round(rules.least_alpha * _MILLIONTHS), _COARSEST_STEP
    if fit(too_low).gap(point) <= rules.tolerance:
        return fit(too_low)
    while step:
        while fit(too_low + step).gap(point) > rules.tolerance:
            too_low += step
            if too_low > _MOST_ALPHA * _MILLIONTHS:
                raise refusal("no alpha makes the curve converge", "Check its rates and its UFR")
        step //= 10
    return fit(too_low + 1)


def _wilson(times: Floats, maturities: Floats, alpha: float) -> Floats:
    shorter = alpha * np.minimum.outer(times, maturities)
    longer = alpha * np.maximum.outer(times, maturities)
    heart: Floats = shorter - np.exp(-longer) * np.sinh(shorter)
    return heart
