"""The one reader: any delivered file to rows of a contract's types."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from solvencia.arrays import Booleans
from solvencia.contracts import Column, Contract
from solvencia.errors import choose_from, refusal
from solvencia.intake.conventions import decide_conventions
from solvencia.intake.csv_file import open_csv
from solvencia.intake.dates import parse_dates
from solvencia.intake.findings import Findings
from solvencia.intake.headers import match_headers
from solvencia.intake.numbers import parse_numbers, without_blanks
from solvencia.intake.parquet_file import open_parquet
from solvencia.intake.sheet import Cells, HeaderScore, Sheet, SourceFile, as_text, count_of, unpivot
from solvencia.intake.xlsx_file import open_xlsx
from solvencia.notes import Note, warning
from solvencia.settings.model import Files

SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".parquet")

_EXPECTED = {
    "number": ("this is not a number like the rest of the column", "Write it as the others are"),
    "integer": ("this is not a whole number", "Write a whole number"),
    "flag": ("this is neither yes nor no", "Write yes or no"),
    "date": ("this is not a date like the rest of the column", "Write it as 2025-12-31"),
}
_FLAGS = {"yes": True, "y": True, "true": True, "1": True}
_FLAGS |= {"no": False, "n": False, "false": False, "0": False}


def open_sheet(source: SourceFile, score: HeaderScore) -> Sheet:
    if source.suffix not in SUFFIXES:
        raise refusal(
            "this kind of file is not read", "Save it as CSV, xlsx or Parquet", source.name
        )
    if source.suffix == ".xlsx":
        return open_xlsx(source, score)
    return open_parquet(source) if source.suffix == ".parquet" else open_csv(source, score)


def open_table(source: SourceFile, contract: Contract) -> Sheet:
    """The file's cells, with a grid turned into rows where the contract allows one."""
    sheet = open_sheet(source, count_of(contract.headers))
    if grid := contract.grid:
        needed = {column.name for column in contract.columns if not column.optional}
        (kept,) = needed - {grid.names, grid.values}
        if set(contract.names) & set(sheet.names) == {kept}:
            return unpivot(sheet, kept, grid.names, grid.values)
    return sheet


class TableReader:
    """Iterating gives the readable rows, with `source_row`; `findings` then holds the others."""

    def __init__(self, sheet: Sheet, contract: Contract, files: Files) -> None:
        self._sheet = sheet
        self._contract = contract
        self._places, unknown = match_headers(sheet, contract)
        self._conventions = decide_conventions(sheet, self._places, files)
        self.findings = Findings(sheet.file)
        self.notes = [Note(f"{sheet.file} {remark}.") for remark in sheet.remarks]
        if unknown:
            self.notes.append(warning(f"{sheet.file}: unknown columns are ignored: {unknown}."))

    def __iter__(self) -> Iterator[pa.Table]:
        for cells in self._sheet.batches():
            self.findings.add(cells.broken_rows)
            if len(cells.rows):
                yield self._convert(cells)

    def read_all(self) -> pa.Table:
        """The whole of a small table, or a refusal that lists its problems."""
        batches = [batch for batch in self if len(batch)]
        self.findings.refuse_if_any()
        if not batches:
            raise refusal("the file has no rows", "Fill it in", self._sheet.file)
        return pa.concat_tables(batches)

    def _convert(self, cells: Cells) -> pa.Table:
        given = [as_text(each) if pa.types.is_string(each.type) else each for each in cells.columns]
        filled = np.logical_or.reduce([np.asarray(each.is_valid()) for each in given])
        given, rows = [each.filter(filled) for each in given], cells.rows[filled]
        bad = self._overflow(given, pa.array(rows))
        columns = {"source_row": pa.array(rows)}
        for column in self._contract.columns:
            raw = given[self._places[column]] if column in self._places else pa.nulls(len(rows))
            if column.type in _EXPECTED and pa.types.is_string(raw.type):
                raw = without_blanks(raw)
            columns[column.name] = _typed(raw, column, self._conventions.get(column, ""))
            shown = pa.table({"source_row": rows, column.name: raw})
            bad |= self._flag(shown, column, columns[column.name])
        return pa.table(columns).filter(~bad)

    def _flag(self, shown: pa.Table, column: Column, values: pa.Array) -> Booleans:
        blank: Booleans = np.asarray(shown[column.name].is_null())
        unreadable: Booleans = np.asarray(values.is_null()) & ~blank
        if unreadable.any():
            example = str(shown[column.name][int(np.argmax(unreadable))])
            unknown = "this is not a known value", choose_from(example, column.values)
            self.findings.flag(shown, unreadable, column.name, *_EXPECTED.get(column.type, unknown))
        if column.optional:
            return unreadable
        remedy = "Fill it in; a blank is never read as zero"
        self.findings.flag(shown, blank, column.name, "the value is missing", remedy)
        return unreadable | blank

    def _overflow(self, given: list[pa.Array], rows: pa.Array) -> Booleans:
        """Cells to the right of the last header mean that the row's cells have shifted."""
        named = max(place for place, name in enumerate(self._sheet.names) if name)
        shifted = np.zeros(len(rows), dtype=bool)
        for place in range(named + 1, len(given)):
            name, filled = str(place + 1), np.asarray(given[place].is_valid())
            remedy = "Name the column, or look for a stray separator in the row"
            shown = pa.table({"source_row": rows, name: given[place]})
            self.findings.flag(shown, filled, name, "a value stands under no header", remedy)
            shifted |= filled
        return shifted


def _typed(raw: pa.Array, column: Column, convention: str) -> pa.Array:
    """The column's type, with null for a cell that is blank or not of that type."""
    if raw.null_count == len(raw):
        return pa.nulls(len(raw), column.field.type)
    if column.type == "date":
        return raw if raw.type == pa.date32() else parse_dates(as_text(raw), convention)
    if column.type in ("number", "integer"):
        return _numbers(raw, column, convention)
    text = raw.cast(pa.string())
    if column.type == "flag":
        known = pa.array(list(_FLAGS))
        return pa.array(list(_FLAGS.values())).take(pc.index_in(pc.utf8_lower(text), known))
    if column.values:
        spelt = pc.replace_substring_regex(pc.utf8_lower(text), "[ -]+", "_")
        known = pa.array([value.lower() for value in column.values])
        return pa.array(column.values).take(pc.index_in(spelt, known))
    return pc.utf8_upper(text) if column.type == "code" else text


def _numbers(raw: pa.Array, column: Column, mark: str) -> pa.Array:
    if pa.types.is_floating(raw.type) or pa.types.is_integer(raw.type):
        numbers = raw.cast(pa.float64(), safe=False)
    else:
        numbers = parse_numbers(as_text(raw), mark, percent=column.unit == "decimal")
    # Beyond 1e15 a float no longer holds every whole number; no input is that large.
    sound = pc.less(pc.abs(numbers), 1e15)
    if column.type == "integer":
        sound = pc.and_(sound, pc.equal(numbers, pc.floor(numbers)))
    return pc.if_else(sound, numbers, None).cast(column.field.type)
