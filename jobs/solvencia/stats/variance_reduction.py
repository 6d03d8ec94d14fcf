"""Means by simulation, and two ways to need fewer draws (Alonso González and Albarrán Lozano
2007, ch. 5). Under importance sampling, each value comes times its likelihood ratio."""

import math

import numpy as np

from solvencia.arrays import Floats
from solvencia.stats.measures import Estimate


def mean_of(values: Floats) -> Estimate:
    return Estimate(float(values.mean()), float(values.std(ddof=1)) / math.sqrt(len(values)))


def controlled(
    values: Floats, control: Floats, expected: float, slope: float | None = None
) -> Floats:
    """Values with the same mean, less their share of a control's departure from what is
    `expected` of it. The best slope is that of their regression, which is the default."""
    if slope is None:
        variance = control.var()
        slope = float(np.cov(values, control, ddof=0)[0, 1] / variance) if variance else 0.0
    return values - slope * (control - expected)


def shifted(normals: Floats, shift: float) -> tuple[Floats, Floats]:
    """Standard normals moved towards what matters, and the likelihood ratio of each."""
    moved = normals + shift
    return moved, np.exp(shift**2 / 2 - shift * moved)
