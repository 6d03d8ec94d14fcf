"""Claims inflation by calendar year."""

from dataclasses import dataclass, replace

import numpy as np

from solvencia.arrays import Floats
from solvencia.errors import refusal
from solvencia.nonlife.triangle import Triangle
from solvencia.notes import Note


@dataclass(frozen=True)
class Inflation:
    """Yearly rates, as decimals, oldest first.

    The last of `past` leads to the twelve months up to the valuation date, and the first of
    `future` from those to the next twelve. The last future rate goes on.
    """

    past: tuple[float, ...]
    future: tuple[float, ...]

    @property
    def note(self) -> Note:
        return Note(
            "Increments are restated in today's money and developed, and future payments are then "
            "inflated by calendar year."
        )

    def to_today(self, triangle: Triangle) -> Floats:
        """What an amount paid in each cell's period is multiplied by; 1 beyond the diagonal."""
        years = np.maximum(triangle.steps_back, 0) * triangle.step / 12
        needed = int(np.ceil(years[triangle.past].max() - 1 + triangle.step / 12 - 1e-9))
        if len(self.past) < max(needed, 1):
            raise refusal(
                f"the triangle needs {max(needed, 1)} past inflation rates, not {len(self.past)}",
                "Give one for each calendar year but its first",
            )
        return _compounded(self.past[::-1], years)

    def index(self, periods: int, step: int) -> Floats:
        """The price level of each future period, against that of the latest."""
        return _compounded(self.future, np.arange(1, periods + 1) * step / 12)

    def in_todays_money(self, triangle: Triangle) -> Triangle:
        increments = triangle.incremental
        if np.isnan(increments[triangle.past]).any():
            raise refusal(
                "amounts are missing, so it is not known when the next ones were paid",
                "Fill them in, or leave out inflation",
            )
        return replace(triangle, cumulative=np.cumsum(increments * self.to_today(triangle), axis=1))


def _compounded(rates: tuple[float, ...], years: Floats) -> Floats:
    count = int(years.max(initial=0)) + 1
    yearly = np.log1p([*rates, *[rates[-1]] * count])
    index: Floats = np.exp(np.interp(years, np.arange(len(yearly) + 1), np.cumsum([0, *yearly])))
    return index
