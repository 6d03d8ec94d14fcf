"""The second law of Heligman and Pollard (1980), fitted to each year.

q(x) = A^((x + B)^C) + D exp(-E (ln x - ln F)^2) + G H^x / (1 + K G H^x): childhood, the accident
hump, and ageing.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import optimize

from solvencia.arrays import Floats, Integers
from solvencia.life.fitting.experience import Experience, extended

NAMES = "ABCDEFGHK"
_START = np.array([1e-3, 2e-2, 0.1, 6e-4, 8.0, 21.0, 4e-5, 1.1, 1.0])
_LOWEST = np.array([1e-6, 1e-5, 0.01, 1e-6, 0.3, 15.0, 1e-8, 1.02, 0.01])
_HIGHEST = np.array([0.3, 1.0, 0.6, 0.05, 50.0, 40.0, 1e-2, 1.25, 10.0])
# A term is fitted only if the data begin below this age.
_SEEN_BELOW = np.array([10] * 3 + [30] * 3 + [200] * 3)


@dataclass(frozen=True, eq=False)
class HeligmanPollard:
    """`parameters` are [year, name], and NaN for a term that the ages do not show."""

    ages: Integers
    parameters: Floats

    @classmethod
    def fit(cls, experience: Experience) -> Self:
        """By least squares on relative errors, and then a five-year mean of each parameter."""
        free = experience.ages[0] < _SEEN_BELOW
        bounds = np.log(_LOWEST[free]), np.log(_HIGHEST[free])
        parameters = np.full((len(experience.years), len(NAMES)), np.nan)

        def errors(logarithms: Floats, observed: Floats) -> Floats:
            trial = np.full(len(NAMES), np.nan)
            trial[free] = np.exp(logarithms)
            return law(trial, experience.ages) / observed - 1

        for of_year, observed in zip(parameters, experience.q, strict=True):
            found = optimize.least_squares(
                errors, np.log(_START[free]), bounds=bounds, args=[observed]
            )
            of_year[free] = np.exp(found.x)
        return cls(experience.ages, smoothed_over_time(parameters))

    def rates(self, years_ahead: int) -> Floats:
        """[year, age]: fitted, and then with each age's ln q on its own drift.

        The parameters offset one another, so their own trends would give absurd rates.
        """
        fitted = np.log([law(each, self.ages) for each in self.parameters])
        return np.exp(extended(fitted, years_ahead))


def law(parameters: Floats, ages: Integers) -> Floats:
    a, b, c, d, e, f, g, h, k = parameters
    childhood = a ** ((ages + b) ** c)
    hump = d * np.exp(-e * np.log(np.maximum(ages, 1e-9) / f) ** 2)
    ageing = g * h**ages / (1 + k * g * h**ages)
    rates: Floats = np.nansum([childhood, hump, ageing], axis=0)
    return rates


def smoothed_over_time(series: Floats) -> Floats:
    """A centred five-year mean along the first axis, cut at both ends."""
    return np.array(
        [series[max(year - 2, 0) : year + 3].mean(axis=0) for year in range(len(series))]
    )
