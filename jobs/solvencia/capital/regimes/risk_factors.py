"""What a unit of volume needs at a level of confidence, if its outcome is lognormal."""

import math

import numpy as np
from scipy import special

from solvencia.stats.laws import lognormal_quantiles


def quantile_factor(deviation: float, level: float) -> float:
    """The quantile less the mean, with mean 1: exp(z sqrt(ln(1 + s^2))) / sqrt(1 + s^2) - 1."""
    return float(lognormal_quantiles(1.0, deviation, np.array(level))) - 1


def logarithmic_factor(deviation: float, level: float) -> float:
    """The same from the deviation of its logarithm: exp(z s - s^2 / 2) - 1."""
    return math.expm1(special.ndtri(level) * deviation - deviation**2 / 2)


def shortfall_factor(deviation: float, level: float) -> float:
    """The tail mean less the mean, with mean 1: (p - N(z - sqrt(ln(1 + s^2)))) / (1 - p)."""
    below = special.ndtr(special.ndtri(level) - math.sqrt(math.log1p(deviation**2)))
    return float((level - below) / (1 - level)) if deviation else 0.0
