"""Named standard normal drivers, joined by a Gaussian or a Student copula."""

import math
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, Self, TypeVar

import numpy as np
from scipy.special import ndtr, ndtri, stdtr

from solvencia.arrays import Floats
from solvencia.stats.correlation import square_root
from solvencia.stats.keys import stream_key

Shared = TypeVar("Shared")

# It must not depend on the cluster, because each block has streams of its own.
BLOCK_SCENARIOS = 10_000
# Student's scores are read off a table, evenly spaced in asinh. That errs by under 1e-6.
_TABLE_END, _TABLE_POINTS = 16.0, 2**14


@dataclass(frozen=True, eq=False)
class Copula:
    """`freedom` is None for the Gaussian one."""

    places: Mapping[str, int]
    loadings: Floats
    freedom: float | None = None

    @classmethod
    def of(cls, names: list[str], matrix: Floats, freedom: float | None = None) -> Self:
        return cls({name: at for at, name in enumerate(names)}, square_root(matrix), freedom)


def scenario_blocks(scenarios: int) -> list[range]:
    starts = range(0, scenarios, BLOCK_SCENARIOS)
    return [range(start, min(start + BLOCK_SCENARIOS, scenarios)) for start in starts]


class Draws:
    """One block of scenarios. No draw depends on the entity, or on what else is asked for."""

    def __init__(self, copula: Copula, seed: int, block: range) -> None:
        self.size = len(block)
        self._copula, self._seed, self._first = copula, seed, block.start
        self._shared: dict[Hashable, Any] = {}
        independent = self.random("drivers").standard_normal((len(copula.loadings), self.size))
        self._normals = copula.loadings @ independent

    def random(self, *subject: str) -> np.random.Generator:
        """A stream that starts afresh each time that it is asked for."""
        key = stream_key(self._seed, "internal model", "\n".join(subject))
        return np.random.default_rng([key, self._first])

    def shared(self, key: Hashable, work: Callable[[], Shared]) -> Shared:
        """Worked out once for all who ask."""
        if key not in self._shared:
            self._shared[key] = work()
        found: Shared = self._shared[key]
        return found

    def score(self, driver: str) -> Floats:
        place = self._copula.places[driver]
        return self.shared(("score", driver), lambda: self._scores(self._normals[place]))

    def uniform(self, driver: str) -> Floats:
        found: Floats = self.shared(("uniform", driver), lambda: ndtr(self.score(driver)))
        return found

    def combined(self, weights: Mapping[str, float]) -> Floats:
        """The standard normal score of a weighted sum of drivers."""
        places, shares = [self._copula.places[e] for e in weights], np.array([*weights.values()])
        deviation = np.linalg.norm(shares @ self._copula.loadings[places])
        return self._scores(shares @ self._normals[places] / deviation)

    def _scores(self, normals: Floats) -> Floats:
        if (freedom := self._copula.freedom) is None:
            return normals
        mixing = self.shared(
            "mixing", lambda: np.sqrt(freedom / self.random("mixing").chisquare(freedom, self.size))
        )
        return normal_scores(normals * mixing, freedom)


def normal_scores(students: Floats, freedom: float) -> Floats:
    """The normal quantile of each one's probability. SciPy's own takes ten times as long."""
    table, slopes = _score_table(freedom)
    places = np.minimum(np.arcsinh(np.abs(students)) * (_TABLE_POINTS / _TABLE_END), _TABLE_POINTS)
    below = places.astype(np.intp)
    scores: Floats = np.copysign(table[below] + slopes[below] * (places - below), students)
    return scores


@cache
def _score_table(freedom: float) -> tuple[Floats, Floats]:
    beyond = stdtr(freedom, -np.sinh(np.linspace(0, _TABLE_END, _TABLE_POINTS + 1)))
    table = -ndtri(np.maximum(beyond, math.ulp(0.0)))
    return table, np.diff(table, append=table[-1])
