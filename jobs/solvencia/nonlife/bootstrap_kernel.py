"""The compiled loop of the England-Verrall bootstrap."""

import math

import numpy as np

from solvencia.arrays import Floats, Integers
from solvencia.compiled import helper, kernel
from solvencia.stats.streams import State, draw_gamma, draw_index, open_stream

_MAX_ATTEMPTS = 1000


@kernel
def resample(
    fitted: Floats,
    latest_column: Integers,
    residuals: Floats,
    scale: float,
    key: State,
    first: int,
    by_origin: Floats,
    by_year: Floats,
) -> int:
    """Fill `by_origin` and `by_year` with future payments; return the number of redraws."""
    origins, columns = fitted.shape
    deviation = np.sqrt(np.abs(fitted))
    latest = np.empty(origins)
    before = np.empty(columns)
    growth = np.empty(columns)
    redrawn = 0
    for replicate in range(len(by_origin)):
        state = open_stream(key, first + replicate)
        for _ in range(_MAX_ATTEMPTS):
            state = _draw_triangle(
                state, fitted, deviation, latest_column, residuals, latest, before, growth
            )
            if _refit(before, growth):
                break
            redrawn += 1
        else:
            # One such replicate is enough for the triangle to be refused.
            return redrawn + len(by_origin)
        for origin in range(origins):
            expected_total = latest[origin]
            for column in range(latest_column[origin] + 1, columns):
                expected = expected_total * growth[column]
                expected_total += expected
                state, paid = _draw_payment(state, expected, scale)
                by_origin[replicate, origin] += paid
                by_year[replicate, column - latest_column[origin] - 1] += paid
    return redrawn


@helper
def _draw_triangle(
    state: State,
    fitted: Floats,
    deviation: Floats,
    latest_column: Integers,
    residuals: Floats,
    latest: Floats,
    before: Floats,
    increments: Floats,
) -> State:
    """Draw a pseudo triangle, keeping only its diagonal and the column sums that factors need."""
    before[:] = 0.0
    increments[:] = 0.0
    for origin in range(len(latest)):
        total = 0.0
        for column in range(latest_column[origin] + 1):
            state, pick = draw_index(state, len(residuals))
            increment = fitted[origin, column] + residuals[pick] * deviation[origin, column]
            before[column] += total
            increments[column] += increment
            total += increment
        latest[origin] = total
    return state


@helper
def _refit(before: Floats, growth: Floats) -> bool:
    """Turn column sums of increments into factors less one. False if a factor does not exist."""
    for column in range(1, len(before)):
        if before[column] > 0.0:
            growth[column] /= before[column]
        elif before[column] < 0.0 or growth[column] != 0.0:
            return False
    return True


@helper
def _draw_payment(state: State, expected: float, scale: float) -> tuple[State, float]:
    """Process error: a gamma with this mean and variance scale x mean, keeping the mean's sign."""
    if expected == 0.0 or scale == 0.0:
        return state, expected
    state, draw = draw_gamma(state, abs(expected) / scale)
    return state, math.copysign(draw * scale, expected)
