"""CSV files: finds the encoding, the separator and the header, then streams the cells as text."""

import codecs
import csv
import io
import itertools
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from solvencia.errors import InputRefused, Problem, refusal
from solvencia.intake.sheet import (
    HEADER_SEARCH_ROWS,
    Cells,
    HeaderScore,
    Sheet,
    SourceFile,
    header_index,
)

_SEPARATORS = ",;\t|"
_CHUNK_BYTES = 4 << 20
_SAMPLE_CHARACTERS = 1 << 17


@dataclass(frozen=True)
class _Layout:
    encoding: str
    separator: str
    headers: list[str]
    header_row: int
    lines_above_data: int


def open_csv(source: SourceFile, score: HeaderScore) -> Sheet:
    encoding = _encoding(source)
    with source.path.open(encoding=encoding, newline="") as file:
        sample = file.read(_SAMPLE_CHARACTERS).removeprefix("\ufeff")
    if not sample.strip():
        raise refusal("the file is empty", "Deliver it with a header row", source.name)
    layouts = [_layout(sample, encoding, separator, score) for separator in _SEPARATORS]
    layout = max(layouts, key=lambda each: (score(each.headers), len(each.headers)))
    return Sheet(
        file=source.name,
        headers=layout.headers,
        header_row=layout.header_row,
        batches=partial(_batches, source, layout),
        comma_separated=layout.separator == ",",
        remarks=("is not UTF-8, and was read as Windows-1252",) if encoding == "cp1252" else (),
    )


def _encoding(source: SourceFile) -> str:
    with source.path.open("rb") as file:
        start = file.read(4096)
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        candidates = ["utf-16"]
    elif b"\0" in start:
        candidates = ["utf-16-be" if start[0] == 0 else "utf-16-le"]
    else:
        candidates = ["utf-8", "cp1252"]
    for encoding in candidates:
        if _decodes(source, encoding):
            return encoding
    raise refusal("this is not a text file", "Save it as CSV in UTF-8", source.name)


def _decodes(source: SourceFile, encoding: str) -> bool:
    try:
        with source.path.open(encoding=encoding, newline="") as file:
            return not any("\0" in text for text in iter(lambda: file.read(_CHUNK_BYTES), ""))
    except UnicodeError:
        return False


def _layout(sample: str, encoding: str, separator: str, score: HeaderScore) -> _Layout:
    reader = csv.reader(io.StringIO(sample, newline=""), delimiter=separator)
    records, last_lines = [], []
    for record in itertools.islice(reader, 2 * HEADER_SEARCH_ROWS):
        records.append([cell.strip() for cell in record])
        last_lines.append(reader.line_num)
    at = header_index(records[:HEADER_SEARCH_ROWS], score)
    headers = records[at] or [""]

    # Some exports end only the header, or only the rows, with a separator.
    named = max((place + 1 for place, header in enumerate(headers) if header), default=1)
    widths = Counter(len(record) for record in records[at + 1 :] if any(record))
    width = max(widths.most_common(1)[0][0], named) if widths else len(headers)
    headers = (headers + [""] * width)[:width]
    return _Layout(encoding, separator, headers, at + 1, last_lines[at])


def _batches(source: SourceFile, layout: _Layout) -> Iterator[Cells]:
    names = [str(place) for place in range(len(layout.headers))]
    skipped: list[int] = []
    broken: list[Problem] = []

    def set_aside(row: pyarrow.csv.InvalidRow) -> str:
        skipped.append(row.number - layout.lines_above_data + layout.header_row)
        if row.text.strip(layout.separator + " \t\r\n\x1a"):
            reason = f"the row has {row.actual_columns} cells, not {row.expected_columns}"
            remedy = "Give it one cell for each column, and quote text that holds the separator"
            broken.append(Problem(reason, remedy, source.name, skipped[-1]))
        return "skip"

    next_row = layout.header_row + 1
    for batch in _record_batches(source, layout, names, set_aside):
        numbers = np.arange(next_row, next_row + len(batch) + len(skipped))
        numbers = np.setdiff1d(numbers, skipped, assume_unique=True)[: len(batch)]
        if len(batch):
            next_row = int(numbers[-1]) + 1
            cells = Cells(batch.columns, numbers)
            _refuse_open_quotes(cells, source, layout)
            yield cells
    yield Cells([pa.nulls(0)] * len(names), np.arange(0), broken)


def _record_batches(
    source: SourceFile, layout: _Layout, names: list[str], set_aside: object
) -> Iterator[pa.RecordBatch]:
    read = pyarrow.csv.ReadOptions(
        column_names=names,
        skip_rows=layout.lines_above_data,
        encoding=layout.encoding,
        block_size=_CHUNK_BYTES,
        use_threads=False,  # with threads, a broken row's number is unknown
    )
    parse = pyarrow.csv.ParseOptions(
        delimiter=layout.separator,
        newlines_in_values=True,
        ignore_empty_lines=False,
        invalid_row_handler=set_aside,
    )
    convert = pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()))
    if _ends_with_header(source, layout):
        return
    try:
        with source.path.open("rb") as file:
            yield from pyarrow.csv.open_csv(file, read, parse, convert)
    except pa.ArrowInvalid as error:
        raise refusal(
            f"the file cannot be read as CSV ({error})",
            "Look for a quotation mark that is never closed",
            source.name,
        ) from None


def _ends_with_header(source: SourceFile, layout: _Layout) -> bool:
    """Arrow takes a header with no rows for an error."""
    with source.path.open(encoding=layout.encoding, newline="") as file:
        return not any(
            line.strip() for line in itertools.islice(file, layout.lines_above_data, None)
        )


def _refuse_open_quotes(cells: Cells, source: SourceFile, layout: _Layout) -> None:
    """An unclosed quotation mark makes one cell of all the rows that follow, with no error."""
    separators = max(sum(map(bool, layout.headers)) - 1, 1)
    whole_row = rf"[\r\n]([^\r\n]*[{layout.separator}]){{{separators}}}"
    for header, column in zip(layout.headers, cells.columns, strict=True):
        swallowing = np.flatnonzero(pc.match_substring_regex(column, whole_row))
        if len(swallowing):
            row = int(cells.rows[swallowing[0]])
            reason = "a quotation mark is not closed, so the next rows fall inside this cell"
            raise InputRefused(Problem(reason, "Close or remove it", source.name, row, header))
