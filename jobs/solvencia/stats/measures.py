"""What is reported of a simulated distribution, in memory that does not grow with its size."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from solvencia.arrays import Floats

# Up to this many values are kept as they are. More are counted on a grid with this many points to
# a standard deviation, which moves a quantile by less than its sampling error at 100 million.
EXACT_VALUES = 1_000_000
_POINTS_PER_DEVIATION = 8192


@dataclass(frozen=True)
class Estimate:
    """A simulated figure, with the standard deviation that it has from one seed to the next."""

    value: float
    sampling_error: float


@dataclass(frozen=True)
class Summary:
    """`var` and `tvar` are keyed by level. They measure the amount, not its excess over a mean."""

    mean: Estimate
    deviation: Estimate
    var: dict[float, Estimate]
    tvar: dict[float, Estimate]


@dataclass(frozen=True, eq=False)
class Moments:
    """The means of several series, and their sums of squared departures from those means."""

    count: int
    means: Floats
    squares: Floats

    @classmethod
    def of(cls, series: Floats) -> Self:
        """From a row for each series."""
        means = series.mean(axis=1)
        departures = (row - mean for row, mean in zip(series, means, strict=True))
        return cls(series.shape[1], means, np.array([each @ each for each in departures]))

    def __add__(self, other: "Moments") -> "Moments":
        count, gap = self.count + other.count, other.means - self.means
        between = gap**2 * (self.count * other.count / count)
        means = self.means + gap * (other.count / count)
        return Moments(count, means, self.squares + other.squares + between)

    @property
    def deviations(self) -> Floats:
        return np.sqrt(self.squares / (self.count - 1))


class Tally:
    """Takes simulated values block by block. How they are cut into blocks changes no figure."""

    def __init__(self) -> None:
        self._waiting: list[Floats] = []
        self._spacing: float | None = None
        self._values: Floats = np.empty(0)
        self._counts: Floats = np.empty(0)

    def add(self, values: Floats) -> None:
        self._waiting.append(values)
        if sum(map(len, self._waiting)) > EXACT_VALUES:
            self._count_on_grid()

    def summary(self, levels: Iterable[float]) -> Summary:
        """VaR is the order statistic ceil(level x n); TVaR is VaR + E[excess] / (1 - level)."""
        if self._spacing is None:
            values = np.concatenate(self._waiting)
            values.sort()
            counts: Floats = np.ones(len(values))
        else:
            self._count_on_grid()
            values, counts = self._values, self._counts
        ranks = np.cumsum(counts)
        var = {level: _value_at_risk(values, ranks, level) for level in levels}
        tvar = {
            level: _tail_value_at_risk(values, counts, level, each.value)
            for level, each in var.items()
        }
        return Summary(*_mean_and_deviation(values, counts), var, tvar)

    def _count_on_grid(self) -> None:
        waiting = np.concatenate([np.empty(0), *self._waiting])
        if self._spacing is None:
            self._spacing = float(waiting[:EXACT_VALUES].std()) / _POINTS_PER_DEVIATION
        if self._spacing:
            waiting = np.rint(waiting / self._spacing) * self._spacing
        points, counts = np.unique(waiting, return_counts=True)
        self._values, places = np.unique(np.append(self._values, points), return_inverse=True)
        self._counts = np.bincount(places, np.append(self._counts, counts)).astype(np.float64)
        self._waiting = []


def _sum_of_products(values: Floats, counts: Floats) -> float:
    """Not by BLAS, whose last bits follow its number of threads."""
    return float(np.einsum("i,i", values, counts))


def _mean_and_deviation(values: Floats, counts: Floats) -> tuple[Estimate, Estimate]:
    size = int(counts.sum())
    mean = _sum_of_products(values, counts) / size
    departures = values - mean
    squares = np.square(departures, out=departures)
    variance = _sum_of_products(squares, counts) / (size - 1)
    # The variance of the squares is (excess kurtosis + 2) x variance^2.
    squares -= variance
    of_squares = _sum_of_products(np.square(squares, out=squares), counts) / size
    error = math.sqrt(of_squares / (4 * size * variance)) if variance else 0.0
    return Estimate(mean, math.sqrt(variance / size)), Estimate(math.sqrt(variance), error)


def quantile_rank(level: float, size: int) -> int:
    """From 1 for the smallest. It is rounded first, since 0.07 x 10,000 is a little over 700 as a
    float."""
    return max(math.ceil(round(level * size, 6)), 1)


def _value_at_risk(values: Floats, ranks: Floats, level: float) -> Estimate:
    """The rank of a quantile is binomial. Its error is carried to the values at the slope that
    they have within two such errors, which needs no density."""
    size = int(ranks[-1])
    rank = quantile_rank(level, size)
    error = math.sqrt(size * level * (1 - level))
    reach = math.ceil(2 * error)
    low, high = max(rank - reach, 1), min(rank + reach, size)
    below, at, above = values[np.searchsorted(ranks, [low, rank, high])].tolist()
    return Estimate(at, (above - below) / (high - low) * error)


def _tail_value_at_risk(values: Floats, counts: Floats, level: float, var: float) -> Estimate:
    size, first = int(counts.sum()), np.searchsorted(values, var)
    excess, counts = values[first:] - var, counts[first:]
    mean = _sum_of_products(excess, counts) / size
    variance = max(_sum_of_products(excess**2, counts) / size - mean**2, 0.0)
    return Estimate(var + mean / (1 - level), math.sqrt(variance / size) / (1 - level))
