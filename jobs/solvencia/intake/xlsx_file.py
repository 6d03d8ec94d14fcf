"""Excel workbooks."""

import itertools
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from decimal import Decimal
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from solvencia.errors import InputRefused, refusal
from solvencia.intake.sheet import (
    HEADER_SEARCH_ROWS,
    Cells,
    HeaderScore,
    Sheet,
    SourceFile,
    header_index,
)

_BATCH_ROWS = 50_000

Row = tuple[Any, ...]


def open_xlsx(source: SourceFile, score: HeaderScore) -> Sheet:
    """The one sheet that has the wanted header."""
    with workbook(source) as book:
        found = {}
        for sheet in book.worksheets:
            top = itertools.islice(sheet_rows(sheet), HEADER_SEARCH_ROWS)
            rows = [[cell_text(cell) for cell in row] for row in top] or [[]]
            at = header_index(rows, score)
            found[sheet.title] = (score(rows[at]), rows[at], at + 1)
    best = max(points for points, _, _ in found.values())
    titles = [title for title, (points, _, _) in found.items() if points == best]
    if best and len(titles) > 1:
        raise refusal(
            f"the sheets {' and '.join(map(repr, titles))} could each be this table",
            "Keep the table on one sheet",
            source.name,
        )
    _, headers, header_row = found[titles[0]]
    headers = [*headers, ""]  # one more, to catch data to the right of the table
    batches = partial(_batches, source, titles[0], header_row, len(headers))
    return Sheet(source.name, headers, header_row, batches)


@contextmanager
def workbook(source: SourceFile) -> Iterator[Any]:
    """The workbook with the values that its formulas last had."""
    import openpyxl  # slow to import, and most deliveries are not workbooks

    try:
        with source.path.open("rb") as file, warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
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
    yield from sheet.iter_rows(values_only=True)


def cell_text(cell: object) -> str:
    """Text that reads the same under either decimal mark and either order of dates."""
    if isinstance(cell, float):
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
        while batch := [_fit(row, width) for row in itertools.islice(rows, _BATCH_ROWS)]:
            columns = [cell_array(cells) for cells in zip(*batch, strict=True)]
            yield Cells(columns, np.arange(next_row, next_row + len(batch)))
            next_row += len(batch)


def _fit(row: Row, width: int) -> Row:
    """Pad a row to the width; its last cell stands for everything further right."""
    beyond = next((cell for cell in row[width - 1 :] if cell is not None), None)
    return (*(*row, *[None] * width)[: width - 1], beyond)
