"""What the kernels are given. Arrays run over origins, columns, steps or future periods."""

from typing import NamedTuple

from solvencia.arrays import Booleans, Floats, Integers

# How many replicates a kernel draws side by side.
LANES = 256


class Noise(NamedTuple):
    """A pseudo increment is the central one plus `deviation` x a draw from `pool`.

    `included` marks the links that enter their factors. `fill` turns the noise's row and column
    sums into what estimated cells add to latest amounts and to the factors' denominators; it has
    no rows if no cell is estimated.
    """

    pool: Floats
    deviation: Floats
    latest_column: Integers
    included: Booleans
    fill: Floats


class Refit(NamedTuple):
    """A pseudo growth is the selected one plus `slope` x the change in the `averaged` one, whose
    denominator is `before`.

    A resample is not used if a column sum falls to `least_before`. The tail's growth is multiplied
    by a gamma with mean 1 and `tail_shape`, unless that is 0.
    """

    growth: Floats
    before: Floats
    averaged: Floats
    slope: Floats
    least_before: Floats
    tail_shape: float


class Projection(NamedTuple):
    """An origin is projected from `start` plus `start_slope` x the noise in its row. Without
    noise it has `reserve`.

    Where `counts_noise`, that noise is reserved too, in the first period. Payments have variance
    `scale` x their mean. The one-year view covers `year_periods`; 0 leaves it out.
    """

    start: Floats
    reserve: Floats
    start_slope: Floats
    counts_noise: Booleans
    first_step: Integers
    periods: Integers
    price_index: Floats
    scale: float
    year_periods: int


class LinkRatios(NamedTuple):
    """Each step's pool: the first `counts[step]` entries of its row of `growth`."""

    growth: Floats
    counts: Integers


class Drawn(NamedTuple):
    """What a kernel fills, with a column for each replicate, or for each lane of `origin_sums`.

    `after_a_year` is next year's payments plus the reserve then set. After the first year, process
    error is drawn for whole periods, and not for origins. `origin_sums` holds, over the usable
    replicates, each origin's departure from its reserve, the square of that, and the variance of
    the error that it lacks.
    """

    by_period: Floats
    after_a_year: Floats
    usable: Booleans
    origin_sums: Floats
