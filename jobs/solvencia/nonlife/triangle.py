"""A development triangle."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from solvencia.arrays import Booleans, Floats, Integers
from solvencia.nonlife.periods import Grain
from solvencia.notes import Note


@dataclass(frozen=True, eq=False)
class Triangle:
    """Cumulative amounts: a row for each origin, and a column every `step` months of its age.

    Ages count from the start of the origin, and every diagonal ends a whole number of steps before
    the month `valuation`. Zero is an amount. NaN is missing up to the latest diagonal, and not yet
    observed beyond it. `estimated` marks increments that were filled in. `smoothing` is the share
    of their variance that the increments kept, if they were interpolated.
    """

    grain: Grain
    origins: Integers
    first_age: int
    step: int
    valuation: int
    cumulative: Floats
    estimated: Booleans
    smoothing: float = 1.0
    notes: tuple[Note, ...] = ()

    @cached_property
    def labels(self) -> list[str]:
        """The origins' names."""
        return [self.grain.label(origin) for origin in self.origins]

    @property
    def ages(self) -> Integers:
        """Each column's age in months."""
        return self.first_age + self.step * np.arange(self.cumulative.shape[1])

    @property
    def ages_now(self) -> Integers:
        """Each origin's age in months at the valuation date."""
        return self.valuation - self.grain.first_month(self.origins) + 1

    @property
    def due_column(self) -> Integers:
        """Each origin's column at the valuation date, which may lie beyond the last."""
        return (self.ages_now - self.first_age) // self.step

    @cached_property
    def latest_column(self) -> Integers:
        """Each origin's last column with an amount."""
        from_the_end = np.isnan(self.cumulative)[:, ::-1].argmin(axis=1)
        columns: Integers = self.cumulative.shape[1] - 1 - from_the_end
        return columns

    @property
    def latest(self) -> Floats:
        return self.cumulative[np.arange(len(self.origins)), self.latest_column]

    @property
    def past(self) -> Booleans:
        """The cells up to each origin's latest."""
        return np.arange(self.cumulative.shape[1]) <= self.latest_column[:, None]

    @property
    def incremental(self) -> Floats:
        return np.diff(self.cumulative, axis=1, prepend=0.0)

    @property
    def links(self) -> Booleans:
        """For each origin and step from one column to the next, whether it was observed."""
        observed: Booleans = ~np.isnan(self.incremental) & ~self.estimated
        return observed[:, 1:]

    @property
    def includes_estimates(self) -> Booleans:
        """The cells that hold an increment which was filled in, or that are interpolated."""
        filled: Booleans = np.logical_or.accumulate(self.estimated, axis=1)
        return filled | ((self.smoothing < 1) & (self.steps_back > 0))

    @property
    def steps_back(self) -> Integers:
        """How many steps before the valuation date each cell ends."""
        return self.due_column[:, None] - np.arange(self.cumulative.shape[1])

    @property
    def elapsed(self) -> Floats:
        """The share of each origin's own period that has passed."""
        return np.minimum(self.ages_now / self.grain.months, 1.0)

    def cells(self) -> Iterator[tuple[int, int]]:
        """The row and column of each cell with an amount."""
        return ((int(row), int(column)) for row, column in np.argwhere(~np.isnan(self.cumulative)))

    def cell_name(self, row: int, column: int) -> str:
        return f"{self.labels[row]} at development {column + 1} ({self.ages[column]} months)"

    def step_name(self, step: int) -> str:
        return f"from {self.ages[step]} to {self.ages[step] + self.step} months"

    def with_notes(self, *notes: Note) -> Self:
        return replace(self, notes=(*self.notes, *notes))

    def first_columns(self, count: int) -> Self:
        return replace(
            self, cumulative=self.cumulative[:, :count], estimated=self.estimated[:, :count]
        )

    def earlier(self, steps: int) -> Self:
        """The triangle as it stood this many steps ago."""
        cumulative = np.where(self.steps_back >= steps, self.cumulative, np.nan)
        seen = ~np.isnan(cumulative)
        rows = seen.any(axis=1)
        then = replace(
            self,
            origins=self.origins[rows],
            valuation=self.valuation - steps * self.step,
            cumulative=cumulative[rows],
            estimated=(self.estimated & seen)[rows],
        )
        return then.first_columns(int(np.flatnonzero(seen.any(axis=0)).max(initial=0)) + 1)
