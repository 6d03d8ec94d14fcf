"""Laws of losses on an even grid: sums of independent ones, and the shortfall of a mixture."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from scipy import special

from solvencia.arrays import Floats

_POINTS, _SPARE = 2**18, 32
# Standard deviations of a normal law beyond which its mass is below rounding.
_FAR = 8.0


class Loss(Protocol):
    """Its mean is taken off, and it lies within `reach` below and above nil."""

    @property
    def reach(self) -> tuple[float, float]: ...

    def transform(self, step: float) -> np.ndarray:
        """The discrete Fourier transform of its masses, on a circle of grid points."""


@dataclass(frozen=True)
class Normal:
    deviation: float

    @property
    def reach(self) -> tuple[float, float]:
        return _FAR * self.deviation, _FAR * self.deviation

    def transform(self, step: float) -> np.ndarray:
        """Of a random walk with its variance, whose masses are positive however small that is."""
        return np.exp(-2 * (np.sin(_angles() / 2) * self.deviation / step) ** 2)


@dataclass(frozen=True)
class Lognormal:
    mean: float
    deviation: float

    @property
    def _sigma(self) -> float:
        return math.sqrt(math.log1p((self.deviation / self.mean) ** 2))

    @property
    def reach(self) -> tuple[float, float]:
        return self.mean, self.mean * math.expm1(6.5 * self._sigma)

    def transform(self, step: float) -> np.ndarray:
        sizes, sigma = np.arange(1, _POINTS + 1) * step, self._sigma
        above = (np.log(self.mean / sizes) + sigma**2 / 2) / sigma
        excess = self.mean * special.ndtr(above) - sizes * special.ndtr(above - sigma)
        return np.asarray(
            _transform(np.append(self.mean, excess), step) * _shift(-self.mean / step)
        )


@dataclass(frozen=True)
class LargeClaims:
    """A Poisson number of Pareto claims above a threshold, each capped at a limit."""

    frequency: float
    threshold: float
    shape: float
    limit: float

    @property
    def mean(self) -> float:
        return self.frequency * float(self._excess(np.zeros(1))[0])

    @property
    def reach(self) -> tuple[float, float]:
        return self.mean, self.limit * (_FAR * math.sqrt(self.frequency) + 12)

    def exceeded(self, frequency: float) -> float:
        """The size above which claims would come this often, were there no limit."""
        return float(self.threshold * max(self.frequency / frequency, 1.0) ** (1 / self.shape))

    def up_to(self, limit: float) -> "LargeClaims":
        return replace(self, limit=min(self.limit, limit))

    def transform(self, step: float) -> np.ndarray:
        one_claim = _transform(self._excess(np.arange(_POINTS + 1, dtype=np.float64) * step), step)
        return np.asarray(np.exp(self.frequency * (one_claim - 1)) * _shift(-self.mean / step))

    def _excess(self, sizes: Floats) -> Floats:
        """E[max(claim - size, 0)]: the integral of the survival function from there up."""
        start = np.clip(sizes, self.threshold, self.limit) / self.threshold
        power = 1 - self.shape
        tail = special.boxcox(self.limit / self.threshold, power) - special.boxcox(start, power)
        excess: Floats = np.maximum(self.threshold - sizes, 0.0) + self.threshold * tail
        return excess


@dataclass(frozen=True)
class Scenario:
    """With this probability, `loss` comes on top."""

    probability: float
    loss: float


def expected_shortfall(
    losses: Sequence[Loss], level: float, scenarios: Sequence[Scenario] = ()
) -> float:
    """The mean of the worst 1 - `level` of the sum of independent losses, mixed with scenarios
    that exclude each other: F(x) = (1 - sum of p) F0(x) + sum of p F0(x - c).

    A far limit would leave the grid too coarse. So claims are cut at a size that surely falls in
    the tail, where all that they cost beyond it belongs.
    """
    large = [each for each in losses if isinstance(each, LargeClaims)]
    others = [each for each in losses if not isinstance(each, LargeClaims)]
    usual = [each.up_to(each.exceeded((1 - level) / (4 * len(large)))) for each in large]
    surely = math.fsum(sum(each.reach) for each in [*others, *usual])
    surely += 2 * max((abs(each.loss) for each in scenarios), default=0.0)
    cut = [each.up_to(surely) for each in large]
    beyond = math.fsum(each.mean for each in large) - math.fsum(each.mean for each in cut)
    return _on_the_grid([*others, *cut], level, scenarios) + beyond * level / (1 - level)


def _on_the_grid(losses: Sequence[Loss], level: float, scenarios: Sequence[Scenario]) -> float:
    """The least of v + E[max(loss - v, 0)] / (1 - level), which splits an atom at the quantile
    (Rockafellar and Uryasev 2002)."""
    points, masses = _sum_of(losses)
    beyond = np.cumsum(masses[::-1])[::-1]
    excess = np.cumsum((masses * points)[::-1])[::-1] - points * beyond
    ordinary = Scenario(1 - math.fsum(each.probability for each in scenarios), 0.0)
    mixed = [ordinary, *scenarios]

    def bound(quantiles: Floats) -> Floats:
        over = sum(
            each.probability * np.interp(quantiles - each.loss, points, excess)
            + each.probability * np.maximum(points[0] + each.loss - quantiles, 0.0)
            for each in mixed
        )
        return quantiles + over / (1 - level)

    return min(float(bound(points + each.loss).min()) for each in mixed)


def _sum_of(losses: Sequence[Loss]) -> tuple[Floats, Floats]:
    if not losses:
        return np.zeros(1), np.ones(1)
    below, above = np.sum([each.reach for each in losses], axis=0)
    # Sharing between points moves mass outwards, where it must not wrap round the circle.
    spare = _SPARE + len(losses)
    step = (below + above) / (_POINTS - 2 * spare)
    transform = np.prod([each.transform(step) for each in losses], axis=0)
    first = math.ceil(below / step) + spare
    return (np.arange(_POINTS) - first) * step, np.roll(np.fft.irfft(transform), first)


def _angles() -> Floats:
    return 2 * np.pi * np.arange(_POINTS // 2 + 1) / _POINTS


def _shift(steps: float) -> np.ndarray:
    """A part of a step is shared between two points, which keeps masses from ringing."""
    whole, part = divmod(steps, 1)
    one = np.exp(-1j * _angles())
    return np.asarray(np.exp(-1j * _angles() * whole) * (1 - part + part * one))


def _transform(excess: Floats, step: float) -> np.ndarray:
    """Of the masses that keep the expected excess over each point from nil up, and so the mean."""
    beyond = -np.diff(excess) / step
    return np.fft.rfft(-np.diff(beyond, prepend=1.0))
