"""CSV files: finds the encoding, the separator and the header, then streams the cells as text."""

import codecs
import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from solvencia.errors import InputRefused, Problem, refusal
from solvencia.intake.findings import EXAMPLES, FILE, WHOLE_ROW
from solvencia.intake.sheet import (
    HEADER_SEARCH_ROWS,
    Cells,
    HeaderScore,
    Sheet,
    SourceFile,
    header_index,
    too_many_columns,
)
from solvencia.limits import MAX_BROKEN_ROWS, MAX_COLUMNS, MAX_LINE_CHARACTERS

_SEPARATORS = ",;\t|"
_ROW_COUNT = re.compile(r"\(\d+ rows?( affected)?\)|\d+ rows? selected\.?")
_OPEN_QUOTE = (
    "a quotation mark is not closed, so the next rows fall inside this cell",
    "Close or remove it",
)
_CHUNK_BYTES = 4 << 20
_SAMPLE_CHARACTERS = 1 << 17


@dataclass(frozen=True)
class _Layout:
    encoding: str
    separator: str
    headers: list[str]
    header_row: int
    lines_above_data: int
    above: list[list[str]]
    first_row: int


def open_csv(source: SourceFile, score: HeaderScore, given_encoding: str | None = None) -> Sheet:
    encoding = _encoding(source, given_encoding)
    with source.path.open(encoding=encoding, newline="") as file:
        sample = file.read(_SAMPLE_CHARACTERS).removeprefix("\ufeff")
    if not sample.strip():
        raise refusal("the file is empty", "Deliver it with a header row", source.name)
    layouts = [_layout(sample, encoding, separator, score) for separator in _SEPARATORS]
    layout = max(layouts, key=lambda each: (score(each.headers), len(each.headers)))
    if len(layout.headers) > MAX_COLUMNS:
        raise too_many_columns(source.name)
    is_guessed = encoding == "cp1252" and not given_encoding
    return Sheet(
        file=source.name,
        headers=layout.headers,
        header_row=layout.header_row,
        batches=partial(_batches, source, layout),
        comma_separated=layout.separator == ",",
        remarks=("is not UTF-8, and was read as Windows-1252",) if is_guessed else (),
        above=layout.above,
    )


def _encoding(source: SourceFile, given: str | None) -> str:
    with source.path.open("rb") as file:
        start = file.read(4096)
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        candidates = ["utf-16"]
    elif given and given.startswith(("utf-16", "utf-32")):
        candidates = [given]
    elif 4 * start.count(0) > len(start):
        candidates = ["utf-16-be" if start[0] == 0 else "utf-16-le"]
    else:
        candidates = ["utf-8", given or "cp1252"]  # no other text is valid UTF-8 by chance
    for encoding in candidates:
        if _decodes(source, encoding):
            return encoding
    raise refusal(
        f"this is not a text file in {' or '.join(candidates)}",
        "Save it as CSV in UTF-8, or name its `encoding` in the table's mapping",
        source.name,
    )


def _decodes(source: SourceFile, encoding: str) -> bool:
    """It reads the whole file, and so looks at the length of its lines too."""
    open_line = ""
    try:
        with source.path.open(encoding=encoding) as file:
            # A line that begins and ends within one such piece is within the limit.
            while text := file.read(MAX_LINE_CHARACTERS):
                if "\0" in text:
                    reason = "this is not a text file, or it holds a NUL character"
                    raise refusal(reason, "Save it as CSV in UTF-8", source.name)
                first, ending, _ = text.partition("\n")
                if len(open_line) + len(first) > MAX_LINE_CHARACTERS:
                    reason = f"a line is over the limit of {MAX_LINE_CHARACTERS:,} characters"
                    raise refusal(reason, "Check that rows end with line breaks", source.name)
                open_line = text.rpartition("\n")[2] if ending else open_line + text
    except UnicodeError:
        return False
    return True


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
    # A database's console underlines the header.
    last = at + bool(records[at + 1 :] and re.fullmatch("[-=+ ]{3,}", "".join(records[at + 1])))
    return _Layout(encoding, separator, headers, at + 1, last_lines[last], records[:at], last + 2)


def _batches(source: SourceFile, layout: _Layout) -> Iterator[Cells]:
    names = [str(place) for place in range(len(layout.headers))]
    skipped: list[int] = []
    broken: list[Problem] = []

    def set_aside(row: pyarrow.csv.InvalidRow) -> str:
        skipped.append(row.number - layout.lines_above_data + layout.first_row - 1)
        text = row.text.strip(layout.separator + " \t\r\n\x1a")
        if "\n" in text or "\r" in text:  # it may be any number of rows
            broken.append(Problem(*_OPEN_QUOTE, source.name, skipped[-1], kind=FILE))
        elif text and not _ROW_COUNT.fullmatch(text):
            reason = f"the row has {row.actual_columns} cells, not {row.expected_columns}"
            remedy = "Give it one cell for each column, and quote text that holds the separator"
            place = source.name, skipped[-1]
            broken.append(Problem(reason, remedy, *place, value=row.text, kind=WHOLE_ROW))
        return "error" if len(broken) > MAX_BROKEN_ROWS else "skip"

    next_row = layout.first_row
    for batch in _record_batches(source, layout, names, set_aside, broken):
        numbers = np.arange(next_row, next_row + len(batch) + len(skipped))
        numbers = np.setdiff1d(numbers, skipped, assume_unique=True)[: len(batch)]
        if len(batch):
            next_row = int(numbers[-1]) + 1
            skipped[:] = [each for each in skipped if each >= next_row]
            cells = Cells(batch.columns, numbers)
            _refuse_open_quotes(cells, source, layout)
            yield cells
    yield Cells([pa.nulls(0)] * len(names), np.arange(0), broken)


def _record_batches(
    source: SourceFile, layout: _Layout, names: list[str], set_aside: object, broken: list[Problem]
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
    except pa.ArrowInvalid:  # its message would quote the row
        if len(broken) > MAX_BROKEN_ROWS:
            reason = f"over {MAX_BROKEN_ROWS:,} rows do not fit the header"
            limit = Problem(reason, "Export the file again", source.name)
            raise InputRefused(*broken[:EXAMPLES], limit) from None
        remedy = "Look for a quotation mark that is never closed"
        raise refusal("the file cannot be read as CSV", remedy, source.name) from None


def _ends_with_header(source: SourceFile, layout: _Layout) -> bool:
    """Arrow takes a header with no rows for an error."""
    with source.path.open(encoding=layout.encoding, newline="") as file:
        return not any(
            line.strip() for line in itertools.islice(file, layout.lines_above_data, None)
        )


def _refuse_open_quotes(cells: Cells, source: SourceFile, layout: _Layout) -> None:
    """An unclosed quotation mark makes one cell of all the rows that follow, with no error."""
    separators = max(sum(map(bool, layout.headers)) - 1, 1)
    for header, column in zip(layout.headers, cells.columns, strict=True):
        text = bytes(column.buffers()[2] or b"")
        if b"\n" not in text and b"\r" not in text:  # many times faster than a pattern
            continue
        has_a_row = pc.greater_equal(pc.count_substring(column, layout.separator), separators)
        swallowing = np.asarray(pc.and_(has_a_row, pc.match_substring_regex(column, "[\r\n]")))
        for row in cells.rows[swallowing][:1].tolist():
            raise InputRefused(Problem(*_OPEN_QUOTE, source.name, row, header))
