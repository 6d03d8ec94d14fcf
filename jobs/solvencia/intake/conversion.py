"""Turns cells into rows of a contract's types."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from solvencia.arrays import Booleans
from solvencia.contracts import Column
from solvencia.errors import Problem, choose_from
from solvencia.intake.conventions import Convention
from solvencia.intake.dates import has_short_year, parse_dates
from solvencia.intake.findings import GIVEN, READABLE, WHOLE_ROW, Findings
from solvencia.intake.layout import NUMBERS, Layout
from solvencia.intake.numbers import currency_signs, is_zero, parse_numbers, times_ten_to
from solvencia.intake.sheet import Cells, as_text

_EXPECTED = {
    "number": ("this is not a number like the rest of the column", "Write it as the others are"),
    "integer": ("this is not a whole number", "Write a whole number"),
    "flag": ("this is neither yes nor no", "Write yes or no"),
    "date": ("this is not a date like the rest of the column", "Write it as 2025-12-31"),
}
_FLAGS = {"yes": True, "y": True, "true": True, "1": True}
_FLAGS |= {"no": False, "n": False, "false": False, "0": False}
_ERRORS = pa.array(["#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NULL!", "#NUM!"])
_ROUNDED_ID = r"^\d([.,]\d+)?[Ee]\+\d\d$"

_Fault = tuple[pa.Array, Problem]


@dataclass(frozen=True)
class Conversion:
    layout: Layout
    conventions: Mapping[Column, Convention]

    def convert(self, cells: Cells, findings: Findings) -> tuple[pa.Table, Booleans]:
        """The rows that are not empty, and which are sound. What cannot be read is null, or NaN
        if it is a number, so that it passes for no blank."""
        layout, filled = self.layout, cells.filled()
        if not filled.all():
            cells = Cells([each.filter(filled) for each in cells.columns], cells.rows[filled])
        columns = {"source_file": pa.repeat(layout.file, len(cells)), "source_row": cells.rows}
        faults = list(self._overflow(cells))
        for column in layout.contract.columns:
            given = layout.given(cells, column)
            mapped = layout.mapped(given, column)
            values = columns[column.name] = self._typed(mapped, column)
            faults += [(given, *each) for each in self._faults(column, given, mapped, values)]
            if column.type == "number" and values.null_count > mapped.null_count:
                columns[column.name] = pc.if_else(mapped.is_valid(), values.fill_null(np.nan), None)
        faults += self._other_currencies(cells, columns.get("currency"))
        rows, sound = pa.table(columns), np.ones(len(cells), dtype=bool)
        for given, failing, problem in faults:
            chosen = np.asarray(failing.fill_null(False))
            findings.flag_cells(rows, chosen, given, problem)
            sound &= ~chosen
        return rows, sound

    def _faults(
        self, column: Column, given: pa.Array, mapped: pa.Array, values: pa.Array
    ) -> Iterator[_Fault]:
        def problem(reason: str, remedy: str, kind: str = READABLE) -> Problem:
            return Problem(reason, remedy, column=column.name, kind=kind)

        if values.null_count > mapped.null_count:
            unreadable = pc.and_(values.is_null(), mapped.is_valid())
            if column.type == "date":
                short = has_short_year(mapped).fill_null(False)
                remedy = f"Write it in four, or set first_year {self._where_to_set(column)}"
                yield short, problem("this is not a date with a century", remedy)
                unreadable = pc.and_not(unreadable, short)
            remedy = choose_from(str(mapped[int(np.argmax(np.asarray(unreadable)))]), column.values)
            if self.layout.mapping.table:
                remedy += f"; or translate it under codes.{column.name} in the table's mapping"
            yield (
                unreadable,
                problem(*_EXPECTED.get(column.type, ("this is not a known value", remedy))),
            )
        if mapped.null_count and not column.optional:
            remedy = "Fill it in; a blank is never read as zero"
            yield mapped.is_null(), problem("the value is missing", remedy, GIVEN)
        if (unmapped := self.layout.unmapped(given, column)) is not None:
            reason = "another code is mapped to this one, which has no mapping of its own"
            yield unmapped, problem(reason, f"Say what it stands for under codes.{column.name}")
        if column.name.endswith("_id") and values.null_count < len(values):
            reason = "a spreadsheet has rounded this id, which it took for a number"
            rounded = pc.match_substring_regex(values, _ROUNDED_ID)
            yield rounded, problem(reason, "Export the column as text")

    def _other_currencies(
        self, cells: Cells, currencies: pa.Array | None
    ) -> Iterator[tuple[pa.Array, pa.Array, Problem]]:
        totals = self.layout.contract.totals
        elsewhere = ("sold_amount", *(totals.untranslated if totals else ()))
        for column, how in self.conventions.items() if currencies is not None else ():
            if how.has_signs and column.name not in elsewhere:
                signs = currency_signs(given := as_text(self.layout.given(cells, column)))
                differs = pc.and_(pc.utf8_is_upper(signs), pc.not_equal(signs, currencies))
                reason, remedy = "its sign is not of the row's currency", "Correct one of the two"
                yield given, differs, Problem(reason, remedy, column=column.name, kind=READABLE)

    def _where_to_set(self, column: Column) -> str:
        if self.layout.mapping.table:
            return f"for {column.name} in the table's mapping"
        return "with --first-year"

    def _overflow(self, cells: Cells) -> Iterator[tuple[pa.Array, pa.Array, Problem]]:
        """Cells to the right of the last header mean that the row's cells have shifted."""
        headers = self.layout.headers
        named = max(place for place, header in enumerate(headers) if header)
        remedy = "Name the column, or look for a stray separator in the row"
        for place in range(named + 1, len(headers)):
            text, name = as_text(cells.columns[place]), str(place + 1)
            reason = "a value stands under no header"
            yield text, text.is_valid(), Problem(reason, remedy, column=name, kind=WHOLE_ROW)

    def _typed(self, raw: pa.Array, column: Column) -> pa.Array:
        """The column's type, with null for a cell that is blank or not of that type."""
        if raw.null_count == len(raw):
            return pa.nulls(len(raw), column.field.type)
        if column.type == "date":
            how = self.conventions[column]
            is_typed = raw.type == pa.date32()
            return raw if is_typed else parse_dates(raw, how.answer, serial=how.serial)
        if column.type in NUMBERS:
            return self._numbers(raw, column)
        text = raw.cast(pa.string())
        if column.type == "flag":
            known = pa.array(list(_FLAGS))
            return pa.array(list(_FLAGS.values())).take(pc.index_in(pc.utf8_lower(text), known))
        if column.values:
            spelt = pc.replace_substring_regex(pc.utf8_lower(text), "[ -]+", "_")
            known = pa.array([value.lower() for value in column.values])
            return pa.array(column.values).take(pc.index_in(spelt, known))
        text = pc.if_else(pc.is_in(text, _ERRORS), None, text)
        return pc.utf8_upper(text) if column.type == "code" else text

    def _numbers(self, raw: pa.Array, column: Column) -> pa.Array:
        how, exponent = self.conventions[column], self.layout.exponent(column)
        if pa.types.is_floating(raw.type) or pa.types.is_integer(raw.type):
            numbers = raw.cast(pa.float64(), safe=False)
        else:
            text = raw.cast(pa.string())
            numbers = parse_numbers(text, how.answer, percent=how.percent)
            if how.percent:  # 3 beside 4% may be either
                like_the_rest = pc.or_(pc.match_substring(text, "%"), is_zero(text))
                numbers, exponent = pc.if_else(like_the_rest, numbers, None), None
        # Beyond 1e15 a float no longer holds every whole number; no input is that large.
        sound = pc.less(pc.abs(numbers), 1e15 / 10 ** max(exponent or 0, 0))
        if column.type == "integer":
            sound = pc.and_(sound, pc.equal(numbers, pc.floor(numbers)))
        numbers = pc.if_else(sound, numbers, None)
        return (times_ten_to(numbers, exponent) if exponent else numbers).cast(column.field.type)
