"""Excel workbooks."""

import itertools
import math
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from decimal import Decimal
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from solvencia.errors import InputRefused, choose_from, refusal
from solvencia.intake.archives import refuse_bombs
from solvencia.intake.sheet import (
    HEADER_SEARCH_ROWS,
    Cells,
    HeaderScore,
    Sheet,
    SourceFile,
    header_index,
    rivals,
    too_many_columns,
)
from solvencia.limits import MAX_CELL_CHARACTERS, MAX_COLUMNS, MAX_SHEET_ROWS, MAX_WORKBOOK_BYTES
from solvencia.notes import listed

_BATCH_CELLS = 1_000_000
_ROWS_FOR_FORMATS = 1_000
_MERGED = re.compile(rb'<mergeCell ref="([A-Z]+(\d+):[A-Z]+(\d+))"')
# One whose result is an empty text has the type `str`.
_NO_VALUE = re.compile(
    rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f[^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>'
)

Row = tuple[Any, ...]


def open_xlsx(source: SourceFile, score: HeaderScore, named: str | None = None) -> Sheet:
    """The sheet that is `named`, or else the one that has the wanted header."""
    with workbook(source) as book:
        found = {}
        for sheet in (each for each in book.worksheets if named in (None, each.title)):
            top = itertools.islice(sheet_rows(sheet), HEADER_SEARCH_ROWS)
            rows = [[cell_text(cell) for cell in row] for row in top] or [[]]
            found[sheet.title] = rows[: header_index(rows, score) + 1]
        if not found:
            remedy = choose_from(named or "", book.sheetnames)
            raise refusal(f"there is no sheet {named!r}", remedy, source.name)
        best = max(score(rows[-1]) for rows in found.values())
        titles = sorted(found, key=lambda title: -score(found[title][-1]))
        titles = [each for each in titles if rivals(score(found[each][-1]), best)] or titles[:1]
        if len(titles) > 1:
            raise refusal(
                f"the sheets {' and '.join(map(repr, titles))} could each be this table",
                "Keep the table on one sheet, or name its `sheet` in the table's mapping",
                source.name,
            )
        sheet, (*above, headers) = book[titles[0]], found[titles[0]]
        _refuse_false_blanks(sheet, len(above) + 1, source.name)
        fractions = _shown_in_percent(sheet, len(above) + 2)
    unread = [repr(title) for title, rows in found.items() if title != titles[0] and any(rows[-1])]
    last = max((place for place, header in enumerate(headers) if header), default=0)
    if last >= MAX_COLUMNS:
        raise too_many_columns(source.name)
    headers = [*headers[: last + 1], ""]  # one more, to catch data to the right of the table
    batches = partial(_batches, source, titles[0], len(above) + 1, len(headers))
    return Sheet(
        f"{source.name}[{named}]" if named else source.name,
        headers,
        len(above) + 1,
        batches,
        remarks=(f"has other sheets, which are not read: {listed(unread)}",) if unread else (),
        above=above,
        fractions=fractions,
    )


def _refuse_false_blanks(sheet: Any, header_row: int, file: str) -> None:
    """Formulas have no value in a workbook that a program wrote, and merged cells only one."""
    tail = b""
    with sheet._get_source() as xml:
        while chunk := xml.read(4 << 20):
            text = tail + chunk
            if b"<f" in text and (match := _NO_VALUE.search(text)):
                reason = f"the formula in {match[1].decode()} has never been calculated"
                raise refusal(reason, "Open the workbook, and save it again", file)
            for match in _MERGED.finditer(text):
                if header_row < int(match[2]) < int(match[3]):
                    reason = f"the cells {match[1].decode()} are merged, so only one has a value"
                    raise refusal(reason, "Give each row its own", file)
            tail = text[-MAX_CELL_CHARACTERS:]


def _shown_in_percent(sheet: Any, first_row: int) -> frozenset[int]:
    return frozenset(
        place
        for row in sheet.iter_rows(first_row, first_row + _ROWS_FOR_FORMATS)
        for place, cell in enumerate(row)
        if type(cell.value) in (int, float) and re.search(r"[0#] ?%", cell.number_format or "")
    )


@contextmanager
def workbook(source: SourceFile) -> Iterator[Any]:
    """The workbook with the values that its formulas last had."""
    import openpyxl  # slow to import, and most deliveries are not workbooks

    try:
        with source.path.open("rb") as file, warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
            with zipfile.ZipFile(file) as archive:
                size = sum(each.file_size for each in archive.infolist())
            refuse_bombs(source, size, MAX_WORKBOOK_BYTES)
            yield openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
    except InputRefused:
        raise
    except Exception as error:  # a damaged file can raise nearly anything in openpyxl
        raise refusal(
            f"this is not a readable xlsx workbook ({error})",
            "Open it in a spreadsheet program and save it as xlsx",
            source.name,
        ) from None


def sheet_rows(sheet: Any) -> Iterator[Row]:
    # Some programs record too small a size for a sheet, which would cut the table short.
    sheet.reset_dimensions()
    for number, row in enumerate(sheet.iter_rows(), start=1):
        if number > MAX_SHEET_ROWS:
            raise ValueError(f"a sheet is over the limit of {MAX_SHEET_ROWS:,} rows")
        yield tuple(_as_shown(cell) if type(cell.value) is int else cell.value for cell in row)


def _as_shown(cell: Any) -> object:
    """An id is often a number, with a format that gives it its leading zeros."""
    zeros = len(shown := (cell.number_format or "").partition(";")[0])
    is_padded = zeros > 1 and shown == "0" * zeros and cell.value >= 0
    return str(cell.value).zfill(zeros) if is_padded else cell.value


def cell_text(cell: object) -> str:
    """Text that reads the same under either decimal mark and either order of dates."""
    if isinstance(cell, float) and math.isfinite(cell):
        if cell.is_integer():
            return str(int(cell))
        sign, digits, exponent = Decimal(repr(cell)).as_tuple()
        return f"{'-' * sign}{''.join(map(str, digits))}e{exponent}"
    if isinstance(cell, date):
        return cell.isoformat()[:10]
    return "" if cell is None else str(cell).strip()


def cell_array(cells: Sequence[object]) -> pa.Array:
    kinds = {type(cell) for cell in cells if cell is not None}
    if kinds in ({float}, {float, int}):
        return pa.array([None if cell is None else float(str(cell)) for cell in cells])
    return pa.array([cell_text(cell) for cell in cells], pa.string())


def _batches(source: SourceFile, title: str, header_row: int, width: int) -> Iterator[Cells]:
    with workbook(source) as book:
        rows = itertools.islice(sheet_rows(book[title]), header_row, None)
        next_row = header_row + 1
        while batch := [_fit(row, width) for row in itertools.islice(rows, _BATCH_CELLS // width)]:
            columns = [cell_array(cells) for cells in zip(*batch, strict=True)]
            yield Cells(columns, np.arange(next_row, next_row + len(batch)))
            next_row += len(batch)


def _fit(row: Row, width: int) -> Row:
    """Pad a row to the width; its last cell stands for everything further right."""
    beyond = next((cell for cell in row[width - 1 :] if cell is not None), None)
    return (*(*row, *[None] * width)[: width - 1], beyond)
