"""What is reported of a simulated distribution."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solvencia.arrays import Floats


@dataclass(frozen=True)
class Summary:
    mean: float
    deviation: float
    quantiles: dict[float, float]


def summarise(sample: Floats, levels: Sequence[float]) -> Summary:
    """Mean, sample standard deviation and linearly interpolated quantiles."""
    quantiles = np.quantile(sample, levels).tolist()
    return Summary(
        mean=math.fsum(sample) / len(sample),
        deviation=float(np.std(sample, ddof=1)),
        quantiles=dict(zip(levels, quantiles, strict=True)),
    )
