"""Claims payments summed into a triangle.

Years are periods of twelve months that end on the valuation date's month, so the latest diagonal
is always whole. An origin is labelled with the calendar year in which it ends.
"""

from collections.abc import Sequence
from datetime import date

import numpy as np

from solvencia.arrays import Days, Floats, Integers
from solvencia.months import month_number
from solvencia.nonlife.triangle import Triangle


def sum_payments(accident: Days, payment: Days, amount: Floats, valuation_date: date) -> Floats:
    """A square of sums: rows count origins back from the latest, columns count development."""
    origin_age = _years_back(accident, valuation_date)
    development = origin_age - _years_back(payment, valuation_date)
    size = int(origin_age.max()) + 1
    sums = np.bincount(origin_age * size + development, weights=amount, minlength=size * size)
    return sums.astype(np.float64).reshape(size, size)


def triangle_from_sums(squares: Sequence[Floats], valuation_date: date) -> Triangle:
    """Add the squares of `sum_payments` in order. A past year without payments is a zero."""
    size = max(len(square) for square in squares)
    total = np.zeros((size, size))
    for square in squares:
        total[: len(square), : len(square)] += square
    cumulative = np.cumsum(total[::-1], axis=1)
    cumulative[np.add.outer(np.arange(size), np.arange(size)) >= size] = np.nan
    return Triangle(valuation_date.year - size + 1, cumulative)


def _years_back(days: Days, valuation_date: date) -> Integers:
    today = month_number(np.array(valuation_date, dtype="datetime64[D]"))
    return (today - month_number(days)) // 12
