"""Mortality tables."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from solvencia.arrays import Floats
from solvencia.errors import refusal


@dataclass(frozen=True, eq=False)
class MortalityTable:
    """`rates[k]` is the probability that a life aged exactly `first_age + k` dies within a year."""

    name: str
    first_age: int
    rates: Floats

    @classmethod
    def from_ages(cls, name: str, rates: Mapping[int, float]) -> Self:
        """The table of these rates by age. It ends at the first age of certain death."""
        ages = range(min(rates), max(rates) + 1)
        if missing := [age for age in ages if age not in rates]:
            raise refusal(
                f"mortality table {name!r} has no rate at age {', '.join(map(str, missing))}",
                "Fill it in; a missing rate is never read as zero",
            )
        last_age = next((age for age in ages if rates[age] == 1), ages[-1])
        return cls(name, ages[0], np.array([rates[age] for age in range(ages[0], last_age + 1)]))

    @property
    def last_age(self) -> int:
        return self.first_age + len(self.rates) - 1

    @property
    def is_closed(self) -> bool:
        """Whether nobody outlives the table."""
        return bool(self.rates[-1] == 1)
