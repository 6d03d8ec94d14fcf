"""Undertaking-specific parameters (Art. 218 to 220; Annex XVII)."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import ndtr

from solvencia.arrays import Floats
from solvencia.errors import refusal
from solvencia.rules.parameters import Credibility

# The logarithm of the coefficient of variation is sought in this range.
_GAMMA_RANGE = (-12.0, 3.0)
_MIXING_GRID = np.linspace(0.0, 1.0, 21)
_STEP = 1e-4


@dataclass(frozen=True)
class Estimate:
    """A parameter from the insurer's own data of so many years, before credibility."""

    own: float
    years: int

    def credibility(self, line: str, rules: Credibility) -> float:
        if self.years < rules.least_years:
            raise refusal(
                f"there are {self.years} years of data, and {rules.least_years} are needed",
                "Deliver a longer history, or keep the standard parameter",
            )
        table = rules.slow if line in rules.slow_lines else rules.others
        return table[min(self.years - rules.least_years, len(table) - 1)]


def lognormal_deviation(volumes: Floats, outcomes: Floats) -> float:
    """Sections B and C: the maximum-likelihood deviation of a year's outcome over its volume."""
    if min(volumes.min(), outcomes.min()) <= 0:
        raise refusal("the method needs positive amounts in every year", "Choose another method")
    logarithms = np.log(outcomes / volumes)

    def fit(mixing: float, gamma: float) -> tuple[float, float]:
        """Twice the negative log-likelihood, and the logarithm of the deviation."""
        relative = (1 - mixing) * volumes.mean() / volumes + mixing
        precision = 1 / np.log1p(relative * math.exp(2 * gamma))
        mean = (len(volumes) / 2 + precision @ logarithms) / precision.sum()
        residuals = logarithms + 1 / (2 * precision) - mean
        return float(precision @ residuals**2 - np.log(precision).sum()), gamma + mean

    def best(mixing: float) -> tuple[float, float]:
        return fit(mixing, _lowest(lambda gamma: fit(mixing, gamma)[0], _GAMMA_RANGE))

    # The optimum is often at an end, and there may be several, so a grid comes first.
    near = min(_MIXING_GRID, key=best)
    around = max(near - _MIXING_GRID[1], 0.0), min(near + _MIXING_GRID[1], 1.0)
    refined = _lowest(lambda mixing: best(mixing)[0], around)
    return math.exp(min(best(near), best(refined))[1])


def _lowest(function: Callable[[float], float], bounds: tuple[float, float]) -> float:
    """Values alone place a minimum to only eight digits, which differ between machines. A last
    Newton step on the slope settles the others."""
    found = float(minimize_scalar(function, bounds=bounds, options={"xatol": 1e-11}).x)
    if not bounds[0] + _STEP < found < bounds[1] - _STEP:
        return found
    before, at, after = (function(found + each) for each in (-_STEP, 0.0, _STEP))
    bend = before - 2 * at + after
    return found - _STEP * (after - before) / (2 * bend) if bend > abs(after - before) else found


def lognormal_estimate(volumes: Floats, outcomes: Floats) -> Estimate:
    years = len(volumes)
    if years < 2:
        return Estimate(math.nan, years)
    small_sample = math.sqrt((years + 1) / (years - 1))
    return Estimate(lognormal_deviation(volumes, outcomes) * small_sample, years)


def non_proportional_factor(mean: float, mean_square: float, retention: float, top: float) -> float:
    """Section F: how much of the deviation a layer from `retention` to `top` leaves, for lognormal
    claims with these moments."""
    if mean <= 0 or mean_square <= mean**2:
        raise refusal("the claims are too few or all alike", "Keep the standard parameter")
    centre = 2 * math.log(mean) - math.log(mean_square) / 2
    width = math.sqrt(math.log(mean_square / mean**2))

    def capped(bound: float, power: int) -> float:
        """E min(claim, bound)^power."""
        score, moment = (math.log(bound) - centre) / width, (mean, mean_square)[power - 1]
        return float(moment * ndtr(score - power * width) + bound**power * ndtr(-score))

    kept = capped(retention, 2)
    if math.isfinite(top):
        kept += mean_square - capped(top, 2) + 2 * (top - retention) * (capped(top, 1) - mean)
    return math.sqrt(kept / mean_square)
