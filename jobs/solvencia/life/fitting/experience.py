"""Deaths and exposures by year and age."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from solvencia.arrays import Floats, Integers
from solvencia.errors import refusal
from solvencia.notes import Note, listed, warning

_FEWEST_YEARS, _FEWEST_AGES = 5, 10


@dataclass(frozen=True, eq=False)
class Experience:
    """[year, age]. `lives` are at the start of the year, and `q` is deaths over them."""

    years: Integers
    ages: Integers
    deaths: Floats
    lives: Floats
    notes: tuple[Note, ...] = ()

    @classmethod
    def from_cells(
        cls, year: Integers, age: Integers, deaths: Floats, exposure: Floats, *, central: bool
    ) -> Self:
        """A `central` exposure is in years lived, and the force is constant within a cell."""
        if len(set(year)) < _FEWEST_YEARS or len(set(age)) < _FEWEST_AGES:
            reason = f"a fit needs at least {_FEWEST_YEARS} years and {_FEWEST_AGES} ages"
            raise refusal(reason, "Deliver or choose more")
        years, ages = np.arange(year.min(), year.max() + 1), np.arange(age.min(), age.max() + 1)
        died, exposed = np.zeros((2, len(years), len(ages)))
        died[year - years[0], age - ages[0]], exposed[year - years[0], age - ages[0]] = (
            deaths,
            exposure,
        )

        def cells(chosen: np.ndarray) -> str:
            return listed([f"age {ages[x]} in {years[y]}" for y, x in np.argwhere(chosen)])

        remedy = "Correct the file, or choose other --ages or --years"
        if (exposed <= 0).any():
            raise refusal(f"there is no exposure at {cells(exposed <= 0)}", remedy)
        notes = []
        if (none := died == 0).any():
            notes.append(warning(f"Nobody died at {cells(none)}; half a death stands in."))
            died[none] = 0.5
        q = -np.expm1(-died / exposed) if central else died / exposed
        if (q > 0.99).any():
            raise refusal(f"there are as many deaths as lives at {cells(q > 0.99)}", remedy)
        return cls(years, ages, died, died / q, tuple(notes))

    @property
    def q(self) -> Floats:
        return self.deaths / self.lives


def drift(series: Floats) -> Floats:
    """Of a random walk along the first axis: the mean step."""
    step: Floats = (series[-1] - series[0]) / (len(series) - 1)
    return step


def extended(series: Floats, years: int) -> Floats:
    """The series and then its central forecast."""
    steps = np.multiply.outer(np.arange(1, years + 1), drift(series))
    return np.concatenate([series, series[-1] + steps])
