"""Lee and Carter (1992), on probabilities as in Pozuelo: ln q(x, y) = a(x) + b(x) k(y)."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import optimize

from solvencia.arrays import Floats
from solvencia.errors import refusal
from solvencia.life.fitting.experience import Experience, drift, extended

_WEIGHTS = np.array([1, 2, 3, 4, 3, 2, 1])


@dataclass(frozen=True, eq=False)
class LeeCarter:
    """b adds up to 1."""

    a: Floats
    b: Floats
    k: Floats

    @classmethod
    def fit(cls, experience: Experience, *, smooth: bool = False) -> Self:
        """By singular values; each year's k is then solved again to give that year's deaths."""
        logarithms = np.log(experience.q)
        a = logarithms.mean(axis=0)
        by_age = np.linalg.svd(logarithms - a, full_matrices=False)[2][0]
        b = by_age / by_age.sum()
        if smooth:
            a, b = smoothed_over_age(a), smoothed_over_age(b)
            b = b / b.sum()
        first_guess = (logarithms - a) @ b / (b @ b)

        def excess(k: Floats) -> Floats:
            deaths = experience.lives * np.exp(a + np.outer(k, b))
            ratios: Floats = deaths.sum(axis=1) / experience.deaths.sum(axis=1)
            return np.log(ratios)

        solved = optimize.root(excess, first_guess, tol=1e-12)
        if not np.abs(solved.fun).max() < 1e-8:
            raise refusal(
                "the ages share no trend that gives each year's deaths",
                "Choose fewer --ages, or --smooth",
            )
        return cls(a, b, solved.x)

    @property
    def drift(self) -> float:
        return float(drift(self.k))

    def rates(self, years_ahead: int) -> Floats:
        """[year, age]: fitted, and then with k on its drift. These are medians, not means."""
        rates: Floats = np.exp(self.a + np.outer(extended(self.k, years_ahead), self.b))
        return rates


def smoothed_over_age(values: Floats) -> Floats:
    """A seven-point mean. It narrows evenly towards the ends, so that a slope stays unbiased."""
    smoothed = np.empty_like(values)
    for place in range(len(values)):
        reach = min(3, place, len(values) - 1 - place)
        window = values[place - reach : place + reach + 1]
        smoothed[place] = np.average(window, weights=_WEIGHTS[3 - reach : 4 + reach])
    return smoothed
