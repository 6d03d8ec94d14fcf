"""Past financial years of non-life business."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from solvencia.arrays import Floats

_AMOUNTS = ("premium", "claims", "expenses", "opening_provision", "run_off", "gross_incurred")


@dataclass(frozen=True)
class UnderwritingYear:
    """A row of `underwriting_years`. What is not known is None."""

    line: str
    year: int
    premium: float | None
    claims: float | None
    expenses: float | None
    opening_provision: float | None
    run_off: float | None
    gross_incurred: float | None

    def translated(self, rate: float) -> Self:
        own = {name: getattr(self, name) for name in _AMOUNTS}
        return replace(self, **{name: each and each * rate for name, each in own.items()})


@dataclass(frozen=True, eq=False)
class History:
    """Sums by year, the latest last, with NaN where a part is not known."""

    premium: Floats
    claims: Floats
    expenses: Floats
    opening_provision: Floats
    run_off: Floats
    gross_incurred: Floats

    @classmethod
    def of(cls, rows: Sequence[UnderwritingYear]) -> Self:
        """A line has no business before its first row."""
        years = np.array([each.year for each in rows])
        columns = (np.array([getattr(e, name) for e in rows], np.float64) for name in _AMOUNTS)
        return cls(*(np.bincount(years - years.min(), each).astype(np.float64) for each in columns))

    def __len__(self) -> int:
        return len(self.premium)

    @property
    def net_incurred(self) -> Floats:
        return self.claims + self.run_off - self.opening_provision

    def last(self, years: int) -> Self:
        first = max(len(self) - years, 0)
        return type(self)(*(getattr(self, each.name)[first:] for each in fields(self)))

    def while_known(self, amounts: Floats, base: Floats) -> Self:
        """The latest years in a row in which the one has a ratio to the other."""
        unknown = np.flatnonzero(np.isnan(amounts) | ~(base > 0))
        return self.last(len(self) - int(unknown.max(initial=-1)) - 1)


def weighted_variance(outgo: Floats, premium: Floats, volume: float) -> float:
    """Of next year's ratio of outgo to a premium `volume`, as QIS2 and QIS3 estimate it: the sum of
    P x (ratio - mean ratio)^2, over (years - 1) x volume."""
    mean = outgo.sum() / premium.sum()
    return float(premium @ (outgo / premium - mean) ** 2 / ((len(premium) - 1) * volume))
