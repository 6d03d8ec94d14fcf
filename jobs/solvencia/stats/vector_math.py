"""Logarithm and exponential to nine digits, in plain arithmetic. A call to the C library would
keep a loop from being compiled to vector instructions."""

import math

import numpy as np

from solvencia.compiled import helper

_LOG_2 = math.log(2.0)
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_FRACTION_BITS, _EXPONENT_BIAS = 52, 1023
_LEAST_LOGARITHM = -300.0
# Series, highest power first, that are cut where the next term is under 1e-9.
_ATANH_SERIES = tuple(2.0 / (2 * term + 1) for term in range(5, -1, -1))
_EXP_SERIES = tuple(1.0 / math.factorial(term) for term in range(9, -1, -1))


@helper
def log(value: float) -> float:
    """value = 2^doublings x rest, and log(rest) = 2 atanh((rest - 1) / (rest + 1))."""
    bits = np.float64(value).view(np.int64)
    doublings = (bits - _ROOT_HALF_BITS) >> _FRACTION_BITS
    rest = np.int64(bits - (doublings << _FRACTION_BITS)).view(np.float64)
    ratio = (rest - 1.0) / (rest + 1.0)
    return float(doublings * _LOG_2 + ratio * _series(_ATANH_SERIES, ratio * ratio))


@helper
def exp(value: float) -> float:
    """For a value of zero or less; never under exp(-300)."""
    value = max(value, _LEAST_LOGARITHM)
    doublings = np.rint(value * (1.0 / _LOG_2))
    scale = np.int64((np.int64(doublings) + _EXPONENT_BIAS) << _FRACTION_BITS).view(np.float64)
    return float(scale * _series(_EXP_SERIES, value - doublings * _LOG_2))


@helper
def _series(coefficients: tuple[float, ...], at: float) -> float:
    """Odd and even powers are summed apart, so that neither waits for the other."""
    odd, even = coefficients[0], coefficients[1]
    for place in range(2, len(coefficients), 2):
        odd = odd * (at * at) + coefficients[place]
        even = even * (at * at) + coefficients[place + 1]
    return odd * at + even
