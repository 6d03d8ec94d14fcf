"""Lays out a triangle from cells whose development is counted as users count it."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from solvencia.arrays import Floats, Integers
from solvencia.errors import refusal
from solvencia.nonlife.gaps import accumulated, gap_notes
from solvencia.nonlife.part_year import restated
from solvencia.nonlife.periods import GRAINS, Grain, grain_of, read_origin
from solvencia.nonlife.triangle import Triangle
from solvencia.notes import Note, listed, warning

MAX_PERIODS = 600


@dataclass(frozen=True, eq=False)
class Cells:
    """Where some amounts stand: each one's origin, and its age in months since it began."""

    grain: Grain
    origins: Integers
    ages: Integers
    notes: tuple[Note, ...] = ()

    @classmethod
    def read(
        cls,
        labels: Sequence[str],
        development: Integers,
        year_end: int = 12,
        unit: str | None = None,
    ) -> Self:
        """`unit` is that of `development`. Without it, the triangle's shape tells."""
        return cls.first_months(labels, year_end).developed(development, unit)

    @classmethod
    def first_months(cls, labels: Sequence[str], year_end: int) -> Self:
        """The first month of each of these origins."""
        grain = grain_of(set(labels), year_end)
        numbers = {label: (read_origin(label) or (0, 0))[1] for label in set(labels)}
        origins = np.array([numbers[label] for label in labels], dtype=np.int64)
        return cls(grain, origins, np.ones_like(origins))

    def developed(self, development: Integers, unit: str | None) -> Self:
        """The same origins, at the ages that `read` would give them."""
        grain, origins = self.grain, self.origins
        notes = []
        steps = np.diff(np.unique(development))
        months = GRAINS[unit] if unit else _unit_from_shape(grain, origins, development)
        if not unit and months != grain.months:
            name = next(name for name, size in GRAINS.items() if size == months)
            notes.append(Note(f"Development is read as {name}s."))
        if development.min() == 0:
            development = development + (int(steps.min()) if len(steps) else 1)
            notes.append(Note("Development 0 is read as the first period."))
        if development.min() < 0:
            raise refusal("a development is negative", "Count it from 1 in the origin period")
        return replace(self, ages=development * months, notes=tuple(notes))

    @property
    def months(self) -> Integers:
        """The calendar month with which each cell ends."""
        return self.grain.first_month(self.origins) + self.ages - 1


def lay_out(
    cells: Cells, amounts: Floats, *, cumulative: bool, valuation: int | None = None
) -> Triangle:
    """The triangle at the month `valuation`, by default the latest. An amount of NaN is missing."""
    named, kept = np.unique(cells.origins), ~np.isnan(amounts)
    if valuation is not None:
        kept &= cells.months <= valuation
    if not kept.any():
        raise refusal("the triangle has no amounts", "Deliver one row for each observed cell")
    cells, amounts = (
        replace(cells, origins=cells.origins[kept], ages=cells.ages[kept]),
        amounts[kept],
    )
    _refuse_repeats(cells)
    last = int(cells.months.max())
    on_last = cells.months == last
    if _is_part_diagonal(cells, last):
        whole = _grid(cells, ~on_last, amounts, cumulative, int(cells.months[~on_last].max()))
        given = dict(zip(cells.origins[on_last].tolist(), amounts[on_last].tolist(), strict=True))
        triangle = restated(whole, given, last, cumulative=cumulative)
    else:
        triangle = _grid(cells, np.ones_like(on_last), amounts, cumulative, last)
    if valuation is not None:
        triangle = _valued_at(triangle, valuation)
    return triangle.with_notes(*_diagonal_notes(triangle), *_absent_origins(triangle, named))


def behind(triangle: Triangle) -> list[str]:
    """The origins that have no amount on the latest diagonal, though they should."""
    due = np.minimum(triangle.due_column, triangle.cumulative.shape[1] - 1)
    return [triangle.labels[row] for row in np.flatnonzero(triangle.latest_column < due)]


def absent(triangle: Triangle) -> list[str]:
    """The origins between the first and the last that have no amount at all."""
    between = np.arange(triangle.origins[0], triangle.origins[-1])
    return [triangle.grain.label(each) for each in np.setdiff1d(between, triangle.origins)]


def _unit_from_shape(grain: Grain, origins: Integers, development: Integers) -> int:
    """Each origin's last cell stands one origin period before that of the origin above it."""
    if np.diff(np.unique(development)).min(initial=12) > 1 and development.max() > 1:
        return 1
    known = np.unique(origins)
    reach = np.array([development[origins == origin].max() for origin in known])
    drops = Counter((-np.diff(reach) / np.diff(known)).tolist())
    del drops[0.0]
    usual = drops.most_common(1)[0][0] if drops else 1.0
    return next((size for size in GRAINS.values() if size * usual == grain.months), grain.months)


def _refuse_repeats(cells: Cells) -> None:
    places, counts = np.unique(np.stack([cells.origins, cells.ages]), axis=1, return_counts=True)
    if counts.max() > 1:
        origin, age = places[:, counts.argmax()]
        raise refusal(
            f"origin {cells.grain.label(origin)} is given twice at {age} months",
            "Keep one amount for each cell, and tell triangles apart by a column",
        )


def _step(grain: Grain, ages: Integers) -> int:
    return math.gcd(grain.months, *(ages - ages.min()).tolist())


def _is_part_diagonal(cells: Cells, last: int) -> bool:
    """Whether the latest diagonal follows the one before by less than the others' step."""
    before = cells.months < last
    if len(np.unique(cells.ages[before])) < 2:
        return False
    return last - int(cells.months[before].max()) < _step(cells.grain, cells.ages[before])


def _grid(
    cells: Cells, kept: np.ndarray, amounts: Floats, cumulative: bool, valuation: int
) -> Triangle:
    ages = cells.ages[kept]
    step = _step(cells.grain, ages)
    origins, rows = np.unique(cells.origins[kept], return_inverse=True)
    first_age = (int(ages.min()) - 1) % step + 1
    columns = (ages - first_age) // step
    if max(origins[-1] - origins[0], columns.max()) >= MAX_PERIODS:
        raise refusal(
            f"origins and development may each span at most {MAX_PERIODS} periods",
            "Look for a mistyped origin or development, or use longer periods",
        )
    grid = np.full((len(origins), columns.max() + 1), np.nan)
    grid[rows, columns] = amounts[kept]
    unknown = np.zeros(grid.shape, dtype=np.bool_)
    laid = Triangle(
        cells.grain, origins, first_age, step, valuation, grid, unknown, 1.0, cells.notes
    )
    if empty := laid.ages[np.isnan(grid).all(axis=0)].tolist():
        raise refusal(
            f"no origin has an amount at {listed(empty)} months of development",
            "Give development in even steps from the start of the origin, and name its unit",
        )
    return laid.with_notes(*gap_notes(laid)) if cumulative else accumulated(laid)


def _valued_at(triangle: Triangle, valuation: int) -> Triangle:
    """Only a book that has run past its last column can be valued after its latest diagonal."""
    late = valuation - triangle.valuation
    finished = (triangle.latest_column == triangle.cumulative.shape[1] - 1).all()
    if late and (late % triangle.step or not finished):
        raise refusal(
            f"the latest diagonal is {late} months before the valuation date",
            "Deliver the triangle as at that date, and check the year end",
        )
    return replace(triangle, valuation=valuation)


def _diagonal_notes(triangle: Triangle) -> list[Note]:
    late = behind(triangle)
    still_open = int((triangle.due_column < triangle.cumulative.shape[1]).sum())
    if 2 * len(late) > still_open:
        raise refusal(
            f"most origins stop before the latest diagonal: {listed(late)}",
            "Look for a cell that lies too late, check development's unit, and write zeros as 0",
        )
    if not late:
        return []
    text = "what they have paid since their last amount is counted in the reserve"
    return [warning(f"No amount is on the latest diagonal for {listed(late)}; {text}.")]


def _absent_origins(triangle: Triangle, named: Integers) -> list[Note]:
    begun = named[triangle.grain.first_month(named) <= triangle.valuation]
    blank = [triangle.grain.label(each) for each in np.setdiff1d(begun, triangle.origins)]
    if missing := sorted({*blank, *absent(triangle)}):
        return [warning(f"There are no amounts, and so no reserve, for {listed(missing)}.")]
    return []
