"""The general bootstrap and the jackknife (Efron and Tibshirani 1993, as in Alonso González and
Albarrán Lozano 2007, ch. 6). A sample has a row for each observation."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy import stats

from solvencia.arrays import Floats, Integers

Statistic = Callable[[Floats], float]
Interval = tuple[float, float]


def drawn_rows(size: int, replicates: int, random: Generator) -> Integers:
    """[replicate, observation]: rows drawn one by one, with replacement."""
    return random.integers(0, size, (replicates, size))


def drawn_blocks(
    size: int,
    replicates: int,
    random: Generator,
    length: int,
    *,
    overlapping: bool = True,
    rows: int | None = None,
) -> Integers:
    """Likewise in runs of `length`, which keep a series' dependence within each. The last is cut
    so that there are `rows`, by default as many as in the sample."""
    if not 1 <= length <= size:
        raise ValueError(f"a block has from 1 to {size} rows")
    wanted, starts = rows or size, np.arange(0, size - length + 1, 1 if overlapping else length)
    firsts = random.choice(starts, (replicates, math.ceil(wanted / length)))
    runs: Integers = firsts[..., None] + np.arange(length)
    return runs.reshape(replicates, -1)[:, :wanted]


def regression_samples(
    design: Floats, response: Floats, replicates: int, random: Generator
) -> Floats:
    """[replicate, observation]: the least-squares fit, with its centred residuals resampled."""
    fitted = design @ np.linalg.lstsq(design, response)[0]
    residuals = response - fitted
    drawn = (residuals - residuals.mean())[drawn_rows(len(response), replicates, random)]
    samples: Floats = fitted + drawn
    return samples


def autoregression(series: Floats) -> tuple[float, float]:
    """The coefficient of an AR(1) around the series' own mean, and its standard error."""
    earlier, later = series[:-1] - series.mean(), series[1:] - series.mean()
    coefficient = float(earlier @ later / (earlier @ earlier))
    variance = np.square(later - coefficient * earlier).sum() / (len(later) - 1)
    return coefficient, math.sqrt(variance / (earlier @ earlier))


def autoregression_samples(series: Floats, replicates: int, random: Generator) -> Floats:
    """[replicate, time]: rebuilt from the first value, with the AR(1)'s residuals resampled."""
    centred, (coefficient, _) = series - series.mean(), autoregression(series)
    residuals = centred[1:] - coefficient * centred[:-1]
    drawn = residuals[drawn_rows(len(residuals), replicates, random)]
    samples = np.full((replicates, len(series)), centred[0])
    for time in range(1, len(series)):
        samples[:, time] = coefficient * samples[:, time - 1] + drawn[:, time - 1]
    rebuilt: Floats = samples + series.mean()
    return rebuilt


@dataclass(frozen=True, eq=False)
class Bootstrap:
    """A statistic's `estimate` on the sample, and its `replicates` on others that are resampled,
    or drawn from a fitted law. Intervals have equal tails, and `level` is their coverage."""

    estimate: float
    replicates: Floats

    @classmethod
    def of(cls, statistic: Statistic, sample: Floats, others: Iterable[Floats]) -> "Bootstrap":
        return cls(statistic(sample), np.array([statistic(each) for each in others]))

    @property
    def standard_error(self) -> float:
        return float(self.replicates.std(ddof=1))

    @property
    def bias(self) -> float:
        return float(self.replicates.mean()) - self.estimate

    @property
    def corrected(self) -> float:
        """Without the bias, and often noisier for it."""
        return self.estimate - self.bias

    def percentile_interval(self, level: float) -> Interval:
        return _tails(self.replicates, level)

    def studentised(self, errors: "Bootstrap") -> Floats:
        """The replicates of t. `errors` has the standard error on the same samples; those on
        which it is nil are left out."""
        varying = errors.replicates > 0
        return (self.replicates[varying] - self.estimate) / errors.replicates[varying]

    def t_interval(self, level: float, errors: "Bootstrap") -> Interval:
        low, high = _tails(self.studentised(errors), level)
        return self.estimate - high * errors.estimate, self.estimate - low * errors.estimate


def _tails(values: Floats, level: float) -> Interval:
    low, high = np.quantile(values, [(1 - level) / 2, (1 + level) / 2], method="inverted_cdf")
    return float(low), float(high)


def student_interval(estimate: float, error: float, level: float, freedom: float) -> Interval:
    """With infinite degrees of `freedom`, the normal one."""
    reach = float(stats.t.ppf((1 + level) / 2, freedom)) * error
    return estimate - reach, estimate + reach


def error_of_error(ideal: float, replicates: int, excess_kurtosis: float = 0.0) -> float:
    """The coefficient of variation of a standard error, from that with endless replicates."""
    return math.sqrt(ideal**2 + (excess_kurtosis + 2) / (4 * replicates))


@dataclass(frozen=True, eq=False)
class Jackknife:
    """`replicates` each leave one observation out. It is unreliable for quantiles."""

    estimate: float
    replicates: Floats

    @classmethod
    def of(cls, statistic: Statistic, sample: Floats) -> "Jackknife":
        others = (np.delete(sample, each, axis=0) for each in range(len(sample)))
        return cls(statistic(sample), np.array([statistic(each) for each in others]))

    @classmethod
    def after(cls, bootstrap: Bootstrap, rows: Integers) -> "Jackknife":
        """Of a bootstrap's standard error, from the resamples that happen to lack each observation.
        With few replicates, their own noise inflates it."""
        return cls(bootstrap.standard_error, np.array([*_errors_without(bootstrap, rows)]))

    @property
    def standard_error(self) -> float:
        return math.sqrt((len(self.replicates) - 1) * self.replicates.var())

    @property
    def bias(self) -> float:
        return (len(self.replicates) - 1) * (float(self.replicates.mean()) - self.estimate)


def _errors_without(bootstrap: Bootstrap, rows: Integers) -> Iterator[float]:
    for observation in range(rows.shape[1]):
        lacking = bootstrap.replicates[(rows != observation).all(axis=1)]
        if len(lacking) <= 1:
            raise ValueError(f"too few replicates lack observation {observation}")
        yield float(lacking.std(ddof=1))
