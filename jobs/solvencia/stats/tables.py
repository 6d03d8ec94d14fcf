"""Tabulates a slow function that is linear but for a few kinks."""

import itertools
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from solvencia.arrays import Floats

_MOST_HALVINGS = 40
_ROUNDING = 1e-12

_Point = tuple[float, float]


def tabulated(
    function: Callable[[float], float], starts: Sequence[float], tolerance: float
) -> tuple[Floats, Floats]:
    """Points and values. Each span between the `starts` is halved until its middle lies within
    `tolerance` of the straight line."""

    def after(left: _Point, right: _Point, halvings: int) -> Iterator[_Point]:
        at = (left[0] + right[0]) / 2
        middle = at, function(at)
        missed = abs(middle[1] - (left[1] + right[1]) / 2)
        if halvings and missed > tolerance + _ROUNDING * abs(right[1]):
            yield from after(left, middle, halvings - 1)
            yield from after(middle, right, halvings - 1)
        else:
            yield right

    known = [(each, function(each)) for each in starts]
    spans = (after(*span, _MOST_HALVINGS) for span in itertools.pairwise(known))
    points, values = np.array([known[0], *itertools.chain.from_iterable(spans)]).T.copy()
    return points, values
