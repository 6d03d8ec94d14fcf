"""Scores forecasts against what then happened."""

from dataclasses import dataclass

import numpy as np

from solvencia.arrays import Floats

_PARTS = 200
LEVELS: Floats = np.arange(1, _PARTS) / _PARTS


@dataclass(frozen=True)
class Scores:
    """Shares of outcomes inside the central 90% and 50% ranges, and above the 99.5th percentile.

    `ks` is the distance of the outcomes' percentiles from uniform. `crps` is the mean continuous
    ranked probability score, and `width` the median 90% range, both over each case's size. Lower
    is better for those three. A forecast with no range has only `crps`, its absolute error.
    """

    inside_90: float | None
    inside_50: float | None
    above_995: float | None
    ks: float | None
    crps: float
    width: float | None


def score(quantiles: Floats, outcomes: Floats, sizes: Floats) -> Scores:
    """`quantiles` has a row for each case, and a column for each of LEVELS."""

    def at(level: float) -> Floats:
        return quantiles[:, round(level * _PARTS) - 1]

    def inside(low: float, high: float) -> float:
        return float(((at(low) <= outcomes) & (outcomes <= at(high))).mean())

    # Twice the mean pinball loss at whole percents.
    misses = outcomes[:, None] - quantiles[:, 1::2]
    crps = float((2 * (misses * (LEVELS[1::2] - (misses < 0))).mean(axis=1) / sizes).mean())
    if not np.ptp(quantiles, axis=1).any():
        return Scores(None, None, None, None, crps, None)
    reached = np.sort(percentiles(quantiles, outcomes))
    ranks = np.arange(len(reached) + 1) / len(reached)
    return Scores(
        inside_90=inside(0.05, 0.95),
        inside_50=inside(0.25, 0.75),
        above_995=float((outcomes > at(0.995)).mean()),
        ks=float(max((ranks[1:] - reached).max(), (reached - ranks[:-1]).max())),
        crps=crps,
        width=float(np.median((at(0.95) - at(0.05)) / sizes)),
    )


def percentiles(quantiles: Floats, outcomes: Floats) -> Floats:
    """Where each outcome fell in its forecast, as a level; 0 or 1 beyond the outer quantiles."""
    pairs = zip(quantiles, outcomes, strict=True)
    return np.array([np.interp(outcome, each, LEVELS, left=0, right=1) for each, outcome in pairs])
