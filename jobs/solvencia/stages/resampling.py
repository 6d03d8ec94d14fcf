"""What a close and a single file share in running a simulation."""

from collections.abc import Mapping, Sequence

import numpy as np

from solvencia.arrays import Floats, Integers
from solvencia.lake.parts import BLOCK_ROWS
from solvencia.stats.copula import reordered
from solvencia.stats.measures import Summary, Tally

# Simulated totals by view: `ultimate`, `discounted` and `one_year`, where there is one.
Views = Mapping[str, Floats]


def replicate_blocks(replicates: int) -> list[range]:
    starts = range(0, replicates, BLOCK_ROWS)
    return [range(start, min(start + BLOCK_ROWS, replicates)) for start in starts]


def combined(parts: Sequence[Views], ranks: Integers) -> Views:
    """The sum of one block of each part, put in the order of its row of `ranks`."""
    shared = [view for view in parts[0] if all(view in part for part in parts)]
    return {
        view: reordered(np.stack([part[view] for part in parts]), ranks).sum(axis=0)
        for view in shared
    }


class Tallies:
    """A tally for each view."""

    def __init__(self) -> None:
        self._by_view: dict[str, Tally] = {}

    def add(self, views: Views) -> None:
        for view, values in views.items():
            self._by_view.setdefault(view, Tally()).add(values)

    def summaries(self, levels: Sequence[float]) -> dict[str, Summary]:
        return {view: tally.summary(levels) for view, tally in self._by_view.items()}
