"""Actual against expected payments since an earlier valuation."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solvencia.arrays import Floats
from solvencia.errors import InputRefused
from solvencia.nonlife.chain_ladder import ChainLadder, chain_ladder
from solvencia.nonlife.development import Selection
from solvencia.nonlife.patterns import developed_at, exposure_months
from solvencia.nonlife.triangle import Triangle


@dataclass(frozen=True, eq=False)
class Expectation:
    """An origin as it stood at the month `valuation`, with all its payments to come by period."""

    origin: str
    valuation: int
    latest: float
    payments: Floats
    step: int


@dataclass(frozen=True)
class Experience:
    origin: str
    expected: float
    actual: float
    difference: float


def actual_against_expected(
    now: Triangle, then: Sequence[Expectation], *, underwriting: bool = False
) -> list[Experience]:
    """For the origins that both valuations have."""
    rows, exposed = [], exposure_months(now.grain, underwriting=underwriting)
    for earlier in then:
        if earlier.origin in now.labels:
            row = now.labels.index(earlier.origin)
            expected, actual = (
                _expected(earlier, now, row, exposed),
                float(now.latest[row]) - earlier.latest,
            )
            rows.append(Experience(earlier.origin, expected, actual, actual - expected))
    return rows


def hindsight(result: ChainLadder) -> list[Expectation]:
    """What the chain ladder would have expected one step ago, with the same averaging."""
    triangle, selection = result.triangle, result.development.selection
    if not (triangle.steps_back[:, 0] > 0).any():
        return []
    then = triangle.earlier(1)
    try:
        payments = chain_ladder(
            then, Selection(selection.average, selection.last_diagonals)
        ).payments
    except InputRefused:
        return []
    return [
        Expectation(label, then.valuation, float(latest), of_origin, then.step)
        for label, latest, of_origin in zip(then.labels, then.latest, payments, strict=True)
    ]


def _expected(earlier: Expectation, now: Triangle, row: int, exposed: int) -> float:
    months = now.valuation - earlier.valuation
    reached = np.cumsum([earlier.latest, *earlier.payments])
    if reached[-1] <= 0:
        return (
            float(np.interp(months, earlier.step * np.arange(len(reached)), reached))
            - earlier.latest
        )
    age = int(now.ages_now[row])
    ages = age - months + earlier.step * np.arange(len(reached))
    share = developed_at([age], ages, reached / reached[-1], exposed)[0]
    return float(share * reached[-1]) - earlier.latest
