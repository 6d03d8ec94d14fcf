"""A development triangle with yearly origins and yearly development."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from solvencia.arrays import Booleans, Floats, Integers
from solvencia.errors import InputRefused, Problem, refusal

MAX_YEARS = 150


@dataclass(frozen=True)
class Cell:
    """An amount of one origin; `development` is 1 in the origin year itself."""

    origin: int
    development: int
    amount: float


@dataclass(frozen=True, eq=False)
class Triangle:
    """Cumulative amounts, a row for each origin. NaN is not yet observed; zero is an amount.

    Build one with `from_cells`, which checks that the observed cells end on one diagonal.
    """

    first_origin: int
    cumulative: Floats

    @classmethod
    def from_cells(cls, cells: Iterable[Cell], *, cumulative: bool) -> Self:
        """Lay out cells whose amounts are cumulative, or else incremental."""
        listed = list(cells)
        first_origin, amounts = _lay_out(listed)
        _refuse_holes(first_origin, amounts)
        return cls(first_origin, amounts if cumulative else np.cumsum(amounts, axis=1))

    @property
    def origins(self) -> list[int]:
        return list(range(self.first_origin, self.first_origin + len(self.cumulative)))

    @property
    def observed(self) -> Booleans:
        return ~np.isnan(self.cumulative)

    @property
    def latest_column(self) -> Integers:
        """For each origin, the index of its last observed cell."""
        columns: Integers = self.observed.sum(axis=1) - 1
        return columns

    @property
    def latest(self) -> Floats:
        return self.cumulative[np.arange(len(self.cumulative)), self.latest_column]

    @property
    def incremental(self) -> Floats:
        return np.diff(self.cumulative, axis=1, prepend=0.0)

    @property
    def last_year(self) -> int:
        """The calendar year of the latest diagonal."""
        return int((np.array(self.origins) + self.latest_column).max())

    def cells(self) -> list[Cell]:
        """The observed cells, with cumulative amounts."""
        return [
            Cell(self.first_origin + int(row), int(column) + 1, float(self.cumulative[row, column]))
            for row, column in np.argwhere(self.observed)
        ]


def _lay_out(cells: list[Cell]) -> tuple[int, Floats]:
    if not cells:
        raise refusal("the triangle has no amounts", "Deliver one row for each observed cell")
    first_origin = min(cell.origin for cell in cells)
    rows = max(cell.origin for cell in cells) - first_origin + 1
    columns = max(cell.development for cell in cells)
    if max(rows, columns) > MAX_YEARS or min(cell.development for cell in cells) < 1:
        raise refusal(
            f"origins and development must each span 1 to {MAX_YEARS} years",
            "Give origins as years, and development from 1 in the origin year",
        )
    amounts = np.full((rows, columns), np.nan)
    for cell in cells:
        place = cell.origin - first_origin, cell.development - 1
        if not np.isnan(amounts[place]):
            raise refusal(
                f"origin {cell.origin}, development year {cell.development} is given twice",
                "Keep one amount for each cell, and one triangle in each file",
            )
        amounts[place] = cell.amount
    return first_origin, amounts


def _refuse_holes(first_origin: int, amounts: Floats) -> None:
    diagonal = np.add.outer(np.arange(amounts.shape[0]), np.arange(amounts.shape[1]))
    missing = ~np.isfinite(amounts)
    holes = np.argwhere(missing & (diagonal <= diagonal[~missing].max(initial=0)))
    if len(holes):
        raise InputRefused(
            *(
                Problem(
                    f"origin {first_origin + row}, development year {column + 1} has no amount, "
                    "though it lies on or before the latest diagonal",
                    "Fill it in; a missing amount is never read as zero",
                )
                for row, column in holes[:20]
            )
        )
