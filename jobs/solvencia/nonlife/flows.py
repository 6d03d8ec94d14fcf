"""Amounts by future period of `step` months, with periods along the last axis, and their values."""

from typing import Literal

import numpy as np

from solvencia.arrays import Floats
from solvencia.markets.curves import Curve

Timing = Literal["mid", "end"]


def added(*flows: Floats) -> Floats:
    """The sum of flows that may run for different numbers of periods."""
    total = np.zeros((*flows[0].shape[:-1], max(each.shape[-1] for each in flows)))
    for each in flows:
        total[..., : each.shape[-1]] += each
    return total


def by_year(amounts: Floats, step: int) -> Floats:
    return np.add.reduceat(amounts, np.arange(0, amounts.shape[-1], 12 // step), axis=-1)


def payment_times(periods: int, step: int, timing: Timing = "mid") -> Floats:
    """In years from the valuation date."""
    return (np.arange(periods) + (0.5 if timing == "mid" else 1.0)) * step / 12


def discounted(amounts: Floats, curve: Curve, step: int = 12, timing: Timing = "mid") -> Floats:
    """The present value of each period's amount."""
    return amounts * curve.discount_factors(payment_times(amounts.shape[-1], step, timing))


def run_off(amounts: Floats, curve: Curve, step: int = 12) -> Floats:
    """The provision at the start of each future year, from today, at the curve's forward rates."""
    still_to_pay = np.cumsum(by_year(discounted(amounts, curve, step), step)[::-1])[::-1]
    return still_to_pay / curve.discount_factors(np.arange(len(still_to_pay)))
