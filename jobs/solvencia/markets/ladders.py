"""Ladders: present values at 0, 1, 2, ... years, on which any move of a curve can be read."""

import numpy as np
from scipy.sparse import csr_array

from solvencia.arrays import Floats, Integers
from solvencia.markets.curves import Curve

# Under this fall in prices over a year, a present value says nothing of its timing.
_LEAST_FALL = 1e-6
# In years. Leap days put an anniversary up to three quarters of a day after a multiple of 365.25.
_LEAP_SLACK = 0.8 / 365.25


def ladders(owner: Integers, years: Floats, values: Floats, owners: int) -> csr_array:
    """[owner, whole year]. A value is shared between the years around it, which keeps its duration.
    It adds up to a quarter to the convexity."""
    before = np.floor(years).astype(np.int64)
    later = values * (years - before)
    places = np.tile(owner, 2), np.concatenate([before, before + 1])
    size = owners, int(before.max(initial=0)) + 2
    return csr_array((np.concatenate([values - later, later]), places), size)


def ladder(years: Floats, values: Floats) -> Floats:
    summed: Floats = ladders(np.zeros(len(years), np.int64), years, values, 1).toarray()[0]
    return summed


def year_of(years: Floats) -> Integers:
    """1 is the first twelve months with their end, and 0 is today."""
    return np.ceil(years - _LEAP_SLACK).astype(np.int64)


def share_of_year(at_start: Floats, at_end: Floats, values: Floats) -> Floats:
    """When in their year flows fall, from what they would be worth at its start and its end.
    It is the middle where `values` do not lie between the two."""
    with np.errstate(divide="ignore", invalid="ignore"):
        fall = np.log(at_end / at_start)
        share = np.log(values / at_start) / fall
    known = (np.abs(fall) > _LEAST_FALL) & (np.abs(share - 0.5) <= 0.5 + _LEAST_FALL)
    return np.where(known, np.clip(share, 0, 1), 0.5)


def ladder_of_years(amounts: Floats, values: Floats, curve: Curve) -> Floats:
    """Of flows in years 1, 2, 3, ..., each at the time that its present value implies."""
    starts = np.arange(len(amounts), dtype=np.float64)
    at_start, at_end = _at_both_ends(amounts, curve)
    return ladder(starts + share_of_year(at_start, at_end, values), values)


def ladder_of_total(amounts: Floats, value: float, curve: Curve) -> Floats:
    """Likewise where only the value of all years together is known. What that leaves is today's."""
    at_start, at_end = (each.sum(keepdims=True) for each in _at_both_ends(amounts, curve))
    years = np.arange(len(amounts)) + share_of_year(at_start, at_end, np.array([value]))
    values = amounts * curve.discount_factors(np.minimum(years, curve.last_maturity))
    return ladder(np.append(years, 0.0), np.append(values, value - values.sum()))


def _at_both_ends(amounts: Floats, curve: Curve) -> tuple[Floats, Floats]:
    prices = curve.discount_factors(np.minimum(np.arange(len(amounts) + 1), curve.last_maturity))
    return amounts * prices[:-1], amounts * prices[1:]


def summed(*ladders: Floats) -> Floats:
    """Of any lengths, or of none."""
    total = np.zeros(max(map(len, ladders), default=1))
    for each in ladders:
        total[: len(each)] += each
    return total
