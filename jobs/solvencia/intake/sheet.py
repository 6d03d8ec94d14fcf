"""A file's cells before they mean anything, whatever the format."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from solvencia.arrays import Integers
from solvencia.errors import Problem

# Titles and blank lines above a header are looked past, up to this many rows.
HEADER_SEARCH_ROWS = 50

# How much a row looks like the wanted header; zero if not at all.
HeaderScore: TypeAlias = Callable[[Sequence[str]], int]


@dataclass(frozen=True)
class SourceFile:
    """Where the bytes are, and the name under which the user knows them."""

    path: Path
    name: str

    @property
    def suffix(self) -> str:
        return Path(self.name).suffix.lower()


@dataclass(frozen=True)
class Cells:
    """Some rows of a sheet. `rows` numbers them as a spreadsheet would."""

    columns: list[pa.Array]
    rows: Integers
    broken_rows: Sequence[Problem] = ()


@dataclass(frozen=True)
class Sheet:
    """`batches` can be called again, and reads from the top each time."""

    file: str
    headers: list[str]
    header_row: int | None
    batches: Callable[[], Iterator[Cells]]
    comma_separated: bool = False
    remarks: tuple[str, ...] = ()

    @property
    def names(self) -> list[str]:
        return [plain_name(header) for header in self.headers]


def plain_name(header: str) -> str:
    """`Sum Assured`, `sumAssured` and ` SUM-ASSURED ` are all `sum_assured`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header)
    return re.sub(r"[\W_]+", "_", spaced.lower()).strip("_")


def count_of(names: Iterable[str]) -> HeaderScore:
    wanted = set(names)
    return lambda cells: len(wanted & {plain_name(cell) for cell in cells})


def header_index(rows: Sequence[Sequence[str]], score: HeaderScore) -> int:
    """The first row with the best score; if none scores, the first that is not blank."""
    return max(range(len(rows)), key=lambda at: (score(rows[at]), any(rows[at]), -at))


def as_text(values: pa.Array) -> pa.Array:
    """Trimmed text, with null for a blank."""
    text = pc.utf8_trim(values.cast(pa.string()), " \t\r\n\u00a0\ufeff")
    return pc.if_else(pc.equal(text, ""), pa.scalar(None, pa.string()), text)


def unpivot(sheet: Sheet, kept: str, names: str, values: str, blank: Sequence[str] = ()) -> Sheet:
    """Turn each column but `kept` into rows of (kept, its header, its cell), without blanks."""
    key = sheet.names.index(kept)

    def filled(cells: Cells, place: int) -> pa.Array:
        text = as_text(cells.columns[place])
        return pc.and_(text.is_valid(), pc.invert(pc.is_in(text, pa.array(blank, "str"))))

    others = [place for place in range(len(sheet.headers)) if place != key]
    return stacked(sheet, [key], others, [kept, names, values], filled)


def stacked(
    sheet: Sheet,
    kept: Sequence[int],
    spread: Sequence[int],
    headers: list[str],
    shown: Callable[[Cells, int], pa.Array],
) -> Sheet:
    """A row of (the `kept` cells, its header, itself) for each `spread` cell that is `shown`."""

    def batches() -> Iterator[Cells]:
        for cells in sheet.batches():
            yield Cells([pa.nulls(0)] * len(headers), cells.rows[:0], cells.broken_rows)
            labels = [cells.columns[place] for place in kept]
            for place in spread:
                wanted = shown(cells, place)
                header = pa.repeat(sheet.headers[place], len(cells.rows))
                columns = [each.filter(wanted) for each in (*labels, header, cells.columns[place])]
                yield Cells(columns, cells.rows[np.asarray(wanted)])

    return replace(sheet, headers=headers, batches=batches)
