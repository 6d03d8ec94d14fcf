"""Expected payoffs of options, before discounting."""

import math

import numpy as np
from scipy.special import ndtr

from solvencia.arrays import Floats


def black_call(forward: Floats, strike: Floats, deviation: Floats) -> Floats:
    """E max(X - strike, 0) for a lognormal X (Black 1976); `deviation` is that of ln X."""
    upper = np.log(forward / strike) / deviation + deviation / 2
    call: Floats = forward * ndtr(upper) - strike * ndtr(upper - deviation)
    return call


def normal_call(mean: Floats, deviation: Floats | float) -> Floats:
    """E max(X, 0) for a normal X (Bachelier 1900)."""
    density = np.exp(-((mean / deviation) ** 2) / 2) / math.sqrt(2 * math.pi)
    call: Floats = mean * ndtr(mean / deviation) + deviation * density
    return call
