"""Draws replicates of a simulation."""

from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from solvencia.arrays import Floats, Integers
from solvencia.nonlife.bootstrap.recipe import LANES, Drawn, LinkRatios, Noise, Projection, Refit
from solvencia.notes import Note
from solvencia.stats.measures import Moments

# A triangle that needs this many attempts has far too many unusable resamples to be accepted.
_MAX_ATTEMPTS = 60

Recipe = TypeVar("Recipe", Noise, Refit, Projection, LinkRatios)


@dataclass(frozen=True, eq=False)
class Simulation:
    """`central` holds the payments around which it is set up, by origin and period of `step`
    months. Of those, `fixed` ones are added to every replicate as they are."""

    variant: str
    step: int
    source: tuple[Noise, Refit] | LinkRatios
    projection: Projection
    central: Floats
    fixed: Floats
    notes: tuple[Note, ...]


@dataclass(frozen=True, eq=False)
class Replicates:
    """Undiscounted. `by_period` has a column for each replicate. `undrawn` is the summed variance
    of the process error that `by_origin` lacks, as in `Drawn`.

    `one_year_loss` is next year's payments plus the reserve then, less the reserve now: the claims
    development result with a loss positive. It is None for a variant with no process error.
    """

    by_period: Floats
    by_origin: Moments
    undrawn: Floats
    one_year_loss: Floats | None
    redrawn: int


def simulate(simulation: Simulation, key: int, replicates: range) -> Replicates:
    """Some replicates of the stream family `key`. Unusable resamples are drawn again."""
    numbers = np.arange(replicates.start, replicates.stop)
    drawn, redrawn = _draw(simulation, key, numbers), 0
    for attempt in range(1, _MAX_ATTEMPTS):
        waiting = np.flatnonzero(~drawn.usable)
        if not len(waiting):
            break
        redrawn += len(waiting)
        again = _draw(simulation, (key + attempt) % 2**64, numbers[waiting])
        for kept, new in zip(drawn[:-1], again[:-1], strict=True):
            kept[..., waiting] = new
        drawn.origin_sums[:] += again.origin_sums

    fixed, projection, count = simulation.fixed, simulation.projection, len(numbers)
    if fixed.any():
        drawn.by_period[:] += fixed.sum(axis=0)[:, None]
    departures, squares, undrawn = drawn.origin_sums.sum(axis=2)
    means = projection.reserve + fixed.sum(axis=1) + departures / count
    by_origin = Moments(count, means, np.maximum(squares - departures**2 / count, 0.0))
    loss = drawn.after_a_year - projection.reserve.sum() if projection.year_periods else None
    return Replicates(drawn.by_period, by_origin, undrawn, loss, redrawn)


def _draw(simulation: Simulation, key: int, numbers: Integers) -> Drawn:
    from solvencia.nonlife.bootstrap import kernel  # Numba is slow to import

    (origins, periods), count = simulation.central.shape, len(numbers)
    drawn = Drawn(
        by_period=np.zeros((periods, count)),
        after_a_year=np.zeros(count),
        usable=np.ones(count, dtype=np.bool_),
        origin_sums=np.zeros((3, origins, LANES)),
    )
    common = _by_rows(simulation.projection), np.uint64(key), numbers, drawn
    if isinstance(simulation.source, LinkRatios):
        kernel.resample_link_ratios(_by_rows(simulation.source), *common)
    else:
        noise, refit = simulation.source
        kernel.resample(_by_rows(noise), _by_rows(refit), *common)
    return drawn


def _by_rows(recipe: Recipe) -> Recipe:
    """Numba would compile again for each layout of an array, and sending one changes its layout."""
    fields: list[Any] = [
        np.ascontiguousarray(each) if isinstance(each, np.ndarray) else each for each in recipe
    ]
    return type(recipe)(*fields)
