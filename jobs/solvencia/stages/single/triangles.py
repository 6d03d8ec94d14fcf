"""Reads the triangles of one file."""

import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from solvencia.arrays import Floats, Integers
from solvencia.errors import InputRefused, Problem, blaming, refusal
from solvencia.intake.dates import read_date
from solvencia.intake.findings import Findings
from solvencia.intake.sheet import SourceFile
from solvencia.intake.triangle_file import TriangleColumns, TriangleRows, read_triangle_rows
from solvencia.months import month_number
from solvencia.nonlife.cells import Cells, lay_out
from solvencia.nonlife.periods import GRAINS, Grain, last_day, month_of
from solvencia.nonlife.triangle import Triangle
from solvencia.notes import Note, warning
from solvencia.settings.reading import Files
from solvencia.stages.columns import days, floats, integers
from solvencia.stages.origins import flag_unreadable_origins

_FIRST_CALENDAR_YEAR = 1900


@dataclass(frozen=True)
class Reading:
    """How to read a file. `year_end` is a month of the year."""

    columns: TriangleColumns = field(default_factory=TriangleColumns)
    files: Files = field(default_factory=Files)
    year_end: int = 12


@dataclass(frozen=True, eq=False)
class Book:
    """One triangle with what goes with it. `premiums` is by origin, with NaN if not given."""

    triangle: Triangle
    incurred: Triangle | None
    premiums: Floats


@dataclass(frozen=True, eq=False)
class History:
    """All the rows of one key, whatever their date."""

    key: str
    rows: pa.Table
    source: TriangleRows
    year_end: int

    def cells(self) -> Cells:
        first = Cells.first_months(self.rows["origin"].to_pylist(), self.year_end)
        if pa.types.is_date(self.rows["development"].type):
            ages = month_number(days(self.rows, "development")) - first.months + 1
            return first.developed(np.where(ages > 0, ages, -1), "month")
        development = integers(self.rows, "development")
        if first.grain.months == 12 and development.min() >= _FIRST_CALENDAR_YEAR:
            lags = development - first.origins + 1
            return first.developed(np.where(lags > 0, lags, -1), "year")
        return first.developed(development, self.source.development_unit)

    def book(self, valuation: int | None = None) -> Book:
        """As known at the month `valuation`, by default the latest."""
        cells, source = self.cells(), self.source
        amounts = floats(self.rows, "amount")
        triangle = lay_out(cells, amounts, cumulative=source.cumulative, valuation=valuation)
        if valuation is None:
            _refuse_a_full_square(triangle)
        incurred = None
        if "incurred" in self.rows.column_names:
            with blaming(None, "incurred"):
                incurred = lay_out(
                    cells,
                    floats(self.rows, "incurred"),
                    cumulative=source.incurred_cumulative,
                    valuation=triangle.valuation,
                )
        premiums, notes = self._premiums(cells, triangle)
        if "incurred" in source.value or "reported" in source.value:
            notes.append(
                warning(
                    "These amounts are not payments: the reserve leaves out case reserves, and "
                    "the cash flows are movements in what is reported."
                )
            )
        return Book(triangle.with_notes(*source.notes, *notes), incurred, premiums)

    def _premiums(self, cells: Cells, triangle: Triangle) -> tuple[Floats, list[Note]]:
        premiums, varies = np.full(len(triangle.origins), np.nan), False
        if "premium" in self.rows.column_names:
            given = floats(self.rows, "premium")
            known = ~np.isnan(given) & (cells.months <= triangle.valuation)
            for row, origin in enumerate(triangle.origins):
                if len(places := np.flatnonzero(known & (cells.origins == origin))):
                    premiums[row] = given[places[cells.ages[places].argmax()]]
                    varies |= bool(np.ptp(given[places]))
        return premiums, [warning("An origin's premium varies; its latest is used.")] * varies


def read_histories(path: Path, reading: Reading) -> Iterator[History]:
    """In the order of their keys, with numbers by size."""
    read = read_triangle_rows(SourceFile(path, str(path)), reading.columns, reading.files)
    rows, year_end = _with_named_origins(read.rows, reading.year_end)
    findings = Findings(str(path))
    flag_unreadable_origins(rows, "origin", findings)
    findings.refuse_if_any()
    places = defaultdict(list)
    for place, key in enumerate(rows["key"].to_pylist()):
        places[key].append(place)
    spellings: dict[str, str] = {}
    for key, (first, *_) in places.items():
        if (
            other := spellings.setdefault(unicodedata.normalize("NFKC", key).casefold(), key)
        ) != key:
            reason = f"the keys {other!r} and {key!r} differ only in spelling"
            row = rows["source_row"][first].as_py()
            raise InputRefused(Problem(reason, "Write them alike", str(path), row))
    for key in sorted(places, key=lambda each: (len(each) if each.isdigit() else math.inf, each)):
        yield History(key, rows.take(places[key]), read, year_end)


def _with_named_origins(rows: pa.Table, year_end: int) -> tuple[pa.Table, int]:
    texts = rows["origin"].unique().to_pylist()
    names = _split_years(texts)
    for order in ("dmy", "mdy"):
        if not names and (periods := _dated_periods([read_date(text, order) for text in texts])):
            grain, origins = periods
            names, year_end = [grain.label(each) for each in origins], grain.year_end
    if not names:
        return rows, year_end
    labels = pa.array(names).take(pc.index_in(rows["origin"], pa.array(texts)))
    return rows.drop_columns("origin").append_column("origin", labels), year_end


def _split_years(texts: list[str]) -> list[str]:
    """Financial years such as 2023/24, if all the origins are such."""
    ends = [str(int(text[:4]) + 1) for text in texts if re.fullmatch(r"\d{4}[-/](\d\d){1,2}", text)]
    follow = all(end.endswith(text[5:]) for end, text in zip(ends, texts, strict=False))
    return ends if len(ends) == len(texts) > 1 and follow else []


def _dated_periods(dates: list[date | None]) -> tuple[Grain, Integers] | None:
    """For dates that are all the first, or all the last, days of evenly spaced periods."""
    months = np.array([month_of(day) for day in dates if day])
    if len(months) < max(len(dates), 2):
        return None
    length = int(np.gcd.reduce(months - months[0]))
    starts = all(day and day.day == 1 for day in dates)
    if length not in GRAINS.values() or not (starts or dates == list(map(last_day, months))):
        return None
    grain = Grain(length, int(months[0] - starts) % 12 + 1)
    return grain, grain.origin_of(months)


def _refuse_a_full_square(triangle: Triangle) -> None:
    finished = triangle.latest_column == len(triangle.ages) - 1
    if finished.all() and min(triangle.cumulative.shape) > 1:
        raise refusal(
            "every origin has an amount at the last development, so nothing is left to project",
            "If the file holds later outcomes, or zeros for the future, give the valuation --date",
        )
