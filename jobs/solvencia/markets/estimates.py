"""Parameters from history, with intervals from the bootstrap."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from solvencia.arrays import Floats
from solvencia.stats import resampling
from solvencia.stats.resampling import Bootstrap, Jackknife
from solvencia.stats.tails import CONFIDENCE

REPLICATES = 1_000
MOST_PERSISTENCE = 0.95

# With fewer changes than this, blocks would leave too few to draw from.
_FEWEST_FOR_BLOCKS = 30


@dataclass(frozen=True)
class Uncertainty:
    """Columns of `model_parameters`."""

    resampling: str
    observations: int
    std_error: float
    bias: float
    lower: float
    upper: float
    t_lower: float | None = None
    t_upper: float | None = None
    jackknife_error: float | None = None
    error_of_error: float | None = None

    @classmethod
    def of(cls, method: str, observations: int, bootstrap: Bootstrap) -> "Uncertainty":
        interval = bootstrap.percentile_interval(CONFIDENCE)
        return cls(method, observations, bootstrap.standard_error, bootstrap.bias, *interval)


def deviation(sample: Floats) -> float:
    return float(sample.std(ddof=1))


def deviation_uncertainty(sample: Floats, random: Generator) -> Uncertainty:
    """A long sample is drawn in blocks, which keep calm and stormy times together. A short one is
    drawn one by one, and the jackknife shows how much hangs on single observations."""
    size = len(sample)
    in_blocks = size >= _FEWEST_FOR_BLOCKS
    rows = (
        resampling.drawn_blocks(size, REPLICATES, random, round(size ** (1 / 3)))
        if in_blocks
        else resampling.drawn_rows(size, REPLICATES, random)
    )
    bootstrap = Bootstrap(deviation(sample), sample[rows].std(axis=1, ddof=1))
    found = Uncertainty.of("blocks" if in_blocks else "non_parametric", size, bootstrap)
    errors = Bootstrap(float(_deviation_errors(sample)), _deviation_errors(sample[rows]))
    if errors.estimate:
        low, high = bootstrap.t_interval(CONFIDENCE, errors)
        found = replace(found, t_lower=max(low, 0.0), t_upper=high)
    if in_blocks:
        return found
    return replace(
        found,
        jackknife_error=Jackknife.of(deviation, sample).standard_error,
        error_of_error=Jackknife.after(bootstrap, rows).standard_error,
    )


def _deviation_errors(samples: Floats) -> Floats:
    """Along the last axis: deviation x sqrt((excess kurtosis + 2) / (4 x size))."""
    squares = np.square(samples - samples.mean(axis=-1, keepdims=True))
    variance = np.maximum(squares.mean(axis=-1), math.ulp(0.0))
    errors: Floats = np.sqrt(squares.var(axis=-1) / variance / (4 * samples.shape[-1]))
    return errors


def normal_deviation_uncertainty(sample: Floats, random: Generator) -> Uncertainty:
    """For a model whose steps are normal."""
    drawn = random.normal(0.0, deviation(sample), (REPLICATES, len(sample)))
    return Uncertainty.of("parametric", len(sample), Bootstrap.of(deviation, sample, drawn))


def correlations(first: Floats, second: Floats) -> Floats:
    """Along the last axis, and zero where one does not vary."""
    one, other = (each - each.mean(axis=-1, keepdims=True) for each in (first, second))
    sizes = np.sqrt(np.square(one).sum(axis=-1) * np.square(other).sum(axis=-1))
    found: Floats = (one * other).sum(axis=-1) / np.where(sizes > 0, sizes, np.inf)
    return np.clip(found, -1, 1)


def correlation_interval(first: Floats, second: Floats, random: Generator) -> tuple[float, float]:
    rows = resampling.drawn_rows(len(first), REPLICATES, random)
    bootstrap = Bootstrap(
        float(correlations(first, second)), correlations(first[rows], second[rows])
    )
    return bootstrap.percentile_interval(CONFIDENCE)


@dataclass(frozen=True, eq=False)
class YearlyInflation:
    """Each year's rate returns to the mean as an AR(1)."""

    rates: Floats

    @property
    def persistence(self) -> float:
        return _persistence(self.rates)

    @property
    def volatility(self) -> float:
        return self._surprise(self.rates[1:])

    def persistence_uncertainty(self, random: Generator) -> Uncertainty:
        samples = resampling.autoregression_samples(self.rates, REPLICATES, random)
        bootstrap = Bootstrap.of(_persistence, self.rates, samples)
        return Uncertainty.of("autoregression", len(self.rates), bootstrap)

    def volatility_uncertainty(self, random: Generator) -> Uncertainty:
        samples = resampling.regression_samples(self._design, self.rates[1:], REPLICATES, random)
        bootstrap = Bootstrap.of(self._surprise, self.rates[1:], samples)
        return Uncertainty.of("regression", len(self.rates), bootstrap)

    @property
    def _design(self) -> Floats:
        return np.column_stack([np.ones(len(self.rates) - 1), self.rates[:-1]])

    def _surprise(self, later: Floats) -> float:
        fitted = self._design @ np.linalg.lstsq(self._design, later)[0]
        return float((later - fitted).std(ddof=2))


def _persistence(rates: Floats) -> float:
    return min(max(resampling.autoregression(rates)[0], 0.0), MOST_PERSISTENCE)
