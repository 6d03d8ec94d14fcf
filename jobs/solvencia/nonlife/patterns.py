"""Reads a development pattern between the ages at which it is known."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from solvencia.arrays import Floats
from solvencia.nonlife.periods import Grain

POLICY_MONTHS = 12

# Beyond these rates a year, an exponential delay is as good as never or at once.
_SLOWEST, _FASTEST = 1e-6, 1e4


def exposure_months(grain: Grain, *, underwriting: bool) -> int:
    """How long an origin's claims go on occurring. Policies are taken to last a year."""
    return grain.months + POLICY_MONTHS * underwriting


def developed_at(ages: ArrayLike, known_ages: ArrayLike, developed: Floats, exposed: int) -> Floats:
    """The share of the ultimate that is reached at each age, in months.

    A straight line would overstate what is outstanding, several times over for fast lines. So
    claims are taken to occur evenly over `exposed` months, and to be paid after an exponential
    delay that is fitted to each interval. Once all have occurred, what is outstanding thus decays
    at a constant rate. A pattern that falls, or reaches 1, is read along a straight line.
    """
    wanted = np.asarray(ages, dtype=np.float64)
    known, reached = np.append(0.0, known_ages), np.append(0.0, developed)
    shares: Floats = np.interp(wanted, known, reached)
    for place, age in enumerate(wanted):
        after = int(np.searchsorted(known, age))
        if not 0 < after < len(known) or not 0 <= reached[after - 1] < reached[after]:
            continue
        (start, end), (low, high) = known[after - 1 : after + 1], reached[after - 1 : after + 1]
        if start < exposed:
            rate = _rate_of_payment(end, high, exposed)
            first, now, last = (_paid(each, rate, exposed) for each in (start, age, end))
            shares[place] = low + (high - low) * (now - first) / (last - first)
        elif high < 1:
            along = (age - start) / (end - start)
            shares[place] = 1 - (1 - low) * ((1 - high) / (1 - low)) ** along
    return shares


def _paid(age: float, rate: float, exposed: int) -> float:
    delay, covered = 12 / rate, min(age, exposed)
    waiting = -delay * math.expm1(-covered / delay) * math.exp((covered - age) / delay)
    return (covered - waiting) / exposed


def _rate_of_payment(age: float, share: float, exposed: int) -> float:
    target = min(max(share, _paid(age, _SLOWEST, exposed)), _paid(age, _FASTEST, exposed))
    return float(brentq(lambda rate: _paid(age, rate, exposed) - target, _SLOWEST, _FASTEST))
