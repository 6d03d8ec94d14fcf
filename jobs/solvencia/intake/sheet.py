"""A file's cells before they mean anything, whatever the format."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from solvencia.arrays import Booleans, Integers
from solvencia.errors import InputRefused, Problem, refusal
from solvencia.limits import MAX_CELL_CHARACTERS, MAX_COLUMNS

# Titles and blank lines above a header are looked past, up to this many rows.
HEADER_SEARCH_ROWS = 50

_TOTAL = re.compile(
    r"(grand )?(tota+l(s|e|es|t|i)?|totaux|sum(a|ma|me)?|somme|gesamt(summe|ergebnis)?|insgesamt"
    r"|razem|celkem|spolu|összesen|yhteensä|i alt)([ :(].*)?",
    re.IGNORECASE,
)

# How much a row looks like the wanted header; zero if not at all.
HeaderScore: TypeAlias = Callable[[Sequence[str]], int]


@dataclass(frozen=True)
class SourceFile:
    """Where the bytes are, and the name under which the user knows them. One that was unpacked
    has its own `unpacked_suffix`, and lasts as long as its `scratch` folder is held."""

    path: Path
    name: str
    unpacked_suffix: str | None = None
    scratch: object = None

    @property
    def suffix(self) -> str:
        return self.unpacked_suffix or Path(self.name).suffix.lower()


@dataclass(frozen=True)
class Cells:
    """Some rows of a sheet. `rows` numbers them as a spreadsheet would."""

    columns: list[pa.Array]
    rows: Integers
    broken_rows: Sequence[Problem] = ()

    def __len__(self) -> int:
        return len(self.rows)

    def part(self, start: int, stop: int | None = None) -> "Cells":
        return Cells([each[start:stop] for each in self.columns], self.rows[start:stop])

    def filled(self) -> Booleans:
        """Which rows have anything in them."""
        given = (as_text(each) if pa.types.is_string(each.type) else each for each in self.columns)
        filled: Booleans = np.logical_or.reduce([np.asarray(each.is_valid()) for each in given])
        return filled


@dataclass(frozen=True)
class Sheet:
    """`batches` can be called again, and reads from the top each time. `above` are the rows over
    the header, and `fractions` the columns whose numbers a workbook shows in percent."""

    file: str
    headers: list[str]
    header_row: int | None
    batches: Callable[[], Iterator[Cells]]
    comma_separated: bool = False
    remarks: tuple[str, ...] = ()
    above: Sequence[Sequence[str]] = ()
    fractions: frozenset[int] = frozenset()

    def __post_init__(self) -> None:
        if sum(map(bool, self.headers)) > MAX_COLUMNS:
            raise too_many_columns(self.file)

    @property
    def names(self) -> list[str]:
        return [plain_name(header) for header in self.headers]


def too_many_columns(file: str) -> InputRefused:
    reason = f"the file has more than the limit of {MAX_COLUMNS:,} columns"
    return refusal(reason, "Leave out those that are not needed, or check its line endings", file)


def refuse_long_cells(cells: Cells, file: str, headers: Sequence[str]) -> None:
    for header, column in zip(headers, cells.columns, strict=True):
        longest = pc.max(pc.binary_length(column)).as_py() if column.type == pa.string() else 0
        if (longest or 0) > MAX_CELL_CHARACTERS:
            lengths = np.asarray(pc.utf8_length(column).fill_null(0))
            for row in cells.rows[lengths > MAX_CELL_CHARACTERS][:1].tolist():
                reason = f"the cell is over the limit of {MAX_CELL_CHARACTERS:,} characters"
                remedy = "Shorten it, or look for a quotation mark that is never closed"
                raise InputRefused(Problem(reason, remedy, file, row, header))


def is_total(label: str) -> bool:
    """Such as `Total`, `Summe:`, `Grand total (120 rows)` or `Total assets`."""
    return bool(_TOTAL.fullmatch(label.strip()))


def plain_name(header: str) -> str:
    """`Sum Assured`, `sumAssured` and ` SUM-ASSURED ` are all `sum_assured`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFC", header))
    return re.sub(r"[\W_]+", "_", spaced.lower()).strip("_")


def count_of(names: Iterable[str]) -> HeaderScore:
    wanted = set(names)
    return lambda cells: len(wanted & {plain_name(cell) for cell in cells})


def header_index(rows: Sequence[Sequence[str]], score: HeaderScore) -> int:
    """The first row with the best score; if none scores, the first that is not blank."""
    return max(range(len(rows)), key=lambda at: (score(rows[at]), any(rows[at]), -at))


def rivals(score: int, best: int) -> bool:
    """Whether a row is so like the best header that it must be one of the same table."""
    return best > 0 and (score == best or score >= max(2, 0.6 * best))


def as_text(values: pa.Array) -> pa.Array:
    """Trimmed text, with null for a blank."""
    text = pc.utf8_trim(values.cast(pa.string()), " \t\r\n\u00a0\ufeff")
    return pc.if_else(pc.equal(text, ""), pa.scalar(None, pa.string()), text)


def unpivot(
    sheet: Sheet,
    kept: str,
    names: str,
    values: str,
    blank: Sequence[str] = (),
    skip: Sequence[str] = (),
) -> Sheet:
    """Turn the other columns into rows of (`kept`, their header, their cell), without blanks."""
    key = sheet.names.index(kept)

    def filled(cells: Cells, place: int) -> pa.Array:
        text = as_text(cells.columns[place])
        return pc.and_(text.is_valid(), pc.invert(pc.is_in(text, pa.array(blank, "str"))))

    left_out = set(map(plain_name, skip))
    others = [at for at, name in enumerate(sheet.names) if at != key and name not in left_out]
    return stacked(sheet, [key], others, [kept, names, values], filled)


def stacked(
    sheet: Sheet,
    kept: Sequence[int],
    spread: Sequence[int],
    headers: list[str],
    shown: Callable[[Cells, int], pa.Array],
) -> Sheet:
    """A row of (the `kept` cells, its header, itself) for each `spread` cell that is `shown`.
    A row of totals, as its last kept cell says, is left out."""

    def batches() -> Iterator[Cells]:
        for cells in sheet.batches():
            yield Cells([pa.nulls(0)] * len(headers), cells.rows[:0], cells.broken_rows)
            labels = [cells.columns[place] for place in kept]
            is_data = [not is_total(each or "") for each in as_text(labels[-1]).to_pylist()]
            for place in spread:
                wanted = pc.and_(shown(cells, place), pa.array(is_data, pa.bool_()))
                header = pa.repeat(sheet.headers[place], len(cells.rows))
                columns = [each.filter(wanted) for each in (*labels, header, cells.columns[place])]
                yield Cells(columns, cells.rows[np.asarray(wanted)])

    return replace(sheet, headers=headers, batches=batches)


def each_distinct(text: pa.Array, read: Callable[[str], object], kind: pa.DataType) -> pa.Array:
    encoded = text.dictionary_encode()
    return pa.array(map(read, encoded.dictionary.to_pylist()), kind).take(encoded.indices)
