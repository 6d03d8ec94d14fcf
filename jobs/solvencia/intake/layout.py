"""Where a file has each column, and its cells once the table's mapping is applied."""

import re
import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Self

import pyarrow as pa
import pyarrow.compute as pc

from solvencia.contracts import Column, Contract
from solvencia.errors import InputRefused, Problem, choose_from
from solvencia.intake.dates import with_centuries
from solvencia.intake.headers import known_headers, match_headers
from solvencia.intake.numbers import without_blanks
from solvencia.intake.sheet import (
    Cells,
    HeaderScore,
    Sheet,
    as_text,
    count_of,
    each_distinct,
    rivals,
)
from solvencia.intake.xlsx_file import cell_text
from solvencia.notes import Note, warning
from solvencia.settings.reading import ALL_AMOUNTS, Files, TableMapping
from solvencia.settings.workspace import SETTINGS_FILE

NUMBERS = ("number", "integer")

_SCALED = re.compile(
    r"\b(thousands?|millions?|miles|millones|tausend|millionen|milliers|migliaia|milioni|milhares"
    r"|milhões|duizend(en)?|miljoen|tsd|mio|mn|tis|tys|tisíc\w*|tysiąc\w*|ezer|tkr|cents|c[eé]ntimos"
    r"|[tkm](eur|usd|czk|pln|chf|sek)|000s|(eur|usd|gbp) ?(000|m|k))\b|(?<!\d)['\u2019(€$£] ?000\b"
    r"|\b[kmt]€|[€$£][mk]\b|\b(in|en|x) ?€? ?1[.,' ]?000\b",
    re.IGNORECASE,
)
_PERCENT, _IN_PERCENT = re.compile("[%‰]"), re.compile(r"\b(in|en|em|v|w) ?[%‰]", re.IGNORECASE)
_NUMBER_OR_DATE = re.compile(r"[-\d.,/ ]*\d")
# How a workbook's 1.1 comes, in a column that has text too.
_WORKBOOK_NUMBER = r"^-?\d+e-\d\d?$"
_NULLS = pa.array(["NULL", "\\N"])


@dataclass(frozen=True)
class Layout:
    """It holds no rows and no open file, so a task can carry it."""

    file: str
    contract: Contract
    files: Files
    mapping: TableMapping
    headers: list[str]
    places: Mapping[Column, int]
    comma_separated: bool
    title: str
    fractions: frozenset[int]
    notes: list[Note]

    @classmethod
    def of(cls, sheet: Sheet, contract: Contract, files: Files, mapping: TableMapping) -> Self:
        places, unknown = match_headers(sheet, contract, mapping)
        notes = [Note(f"{sheet.file} {remark}.") for remark in sheet.remarks]
        if unknown:
            notes.append(warning(f"{sheet.file}: unknown columns are ignored: {unknown}."))
        notes += _on_rows_above(sheet, count_of(known_headers(contract, mapping)))
        layout = cls(
            file=sheet.file,
            contract=contract,
            files=files,
            mapping=mapping,
            headers=sheet.headers,
            places=places,
            comma_separated=sheet.comma_separated,
            title=" ".join(chain.from_iterable(sheet.above)),
            fractions=sheet.fractions,
            notes=notes,
        )
        # A command for a single file answers in that file's unit.
        if mapping.table and (problems := list(layout._units_not_given())):
            raise InputRefused(*problems)
        return layout

    def _units_not_given(self) -> Iterator[Problem]:
        for column, place in self.places.items():
            said = _SCALED.search(f"{self.headers[place]}; {self.title}")
            if said and column.unit == "amount" and self.exponent(column) is None:
                reason = f"the title or header says {said[0]!r}, and this amount has no unit"
                remedy = f"Set units.{ALL_AMOUNTS} in the table's mapping, if only to 1"
                yield Problem(reason, remedy, self.file, column=column.name)

    def exponent(self, column: Column) -> int | None:
        if column.unit != "amount" and self.places.get(column) in self.fractions:
            return 0  # what is shown as 3% is 0.03 already
        return self.mapping.exponent(column.name, is_amount=column.unit == "amount")

    def says_percent(self, column: Column) -> bool:
        in_title = column.unit == "decimal" and _IN_PERCENT.search(self.title)
        return bool(in_title or _PERCENT.search(self.headers[self.places[column]]))

    def given(self, cells: Cells, column: Column) -> pa.Array:
        """As delivered, with null for a blank. It is text, unless the format has types."""
        if column.name in self.mapping.constants:
            return pa.repeat(cell_text(self.mapping.constants[column.name]), len(cells))
        if column not in self.places:
            return pa.nulls(len(cells))
        values = cells.columns[self.places[column]]
        if not pa.types.is_string(values.type):
            return values
        text = as_text(values)
        if text.null_count == len(text):
            return text
        # Exports keep Excel off leading zeros so; and a quotation mark after a space is no quote.
        if pc.any(pc.ends_with(text, '"')).as_py():
            text = as_text(pc.replace_substring_regex(text, '^=?"(.*)"$', r"\1"))
        return _as_names(text) if column.type in ("text", "code") else text

    def mapped(self, given: pa.Array, column: Column) -> pa.Array:
        """With its codes translated, and its years made whole."""
        if codes := self.mapping.codes.get(column.name):
            text = as_text(given)
            at = pc.index_in(pc.utf8_lower(text), pa.array([e.strip().lower() for e in codes]))
            given = as_text(pc.coalesce(pa.array(list(codes.values())).take(at), text))
        if column.type == "date" and given.type != pa.date32():
            first_year = self.mapping.first_year.get(column.name, self.files.first_year)
            given = as_text(given) if not pa.types.is_string(given.type) else given
            given = with_centuries(given, first_year) if first_year else given
        is_typed = column.type not in ("text", "code")
        return without_blanks(given) if is_typed and pa.types.is_string(given.type) else given

    def unmapped(self, given: pa.Array, column: Column) -> pa.Array | None:
        """Which cells have no code of their own, though another code is mapped to them. With H
        mapped to M and nothing else, the women of a Spanish file would all be men."""
        codes = self.mapping.codes.get(column.name, {})
        taken = {each.lower() for each in codes.values()} - {e.strip().lower() for e in codes}
        if not taken or column.type not in ("text", "code"):
            return None
        return pc.is_in(pc.utf8_lower(as_text(given)), pa.array(sorted(taken)))


def _as_names(text: pa.Array) -> pa.Array:
    if not pc.all(pc.string_is_ascii(text)).as_py():
        text = each_distinct(text, partial(unicodedata.normalize, "NFC"), pa.string())
    if pc.any(is_number := pc.match_substring_regex(text, _WORKBOOK_NUMBER)).as_py():
        numbers = pc.if_else(is_number, text, None).cast(pa.float64())
        text = pc.coalesce(numbers.cast(pa.string()), text)
    return pc.if_else(pc.is_in(text, _NULLS), None, text)


def _on_rows_above(sheet: Sheet, score: HeaderScore) -> Iterator[Note]:
    """Titles are passed over, but not data."""
    best, width = score(sheet.headers), sum(map(bool, sheet.headers))
    for number, row in enumerate(sheet.above, start=1):
        if rivals(score(row), best) and any(map(any, sheet.above[number:])):
            reason = f"this is a header too, like row {sheet.header_row}"
            raise InputRefused(Problem(reason, "Keep one table in a file", sheet.file, number))
        if sum(map(bool, row)) >= max(3, width / 2) and any(map(_NUMBER_OR_DATE.fullmatch, row)):
            yield warning(f"{sheet.file}: row {number} is above the header, and is not read.")


def mapping_problems(mapping: TableMapping, contract: Contract) -> Iterator[Problem]:
    def of_type(*types: str) -> list[str]:
        return [each.name for each in contract.columns if each.type in types]

    allowed = dict.fromkeys(("columns", "constants", "codes"), contract.names)
    allowed |= {"units": [ALL_AMOUNTS, *of_type("number")], "first_year": of_type("date")}
    where = f"in the mapping of {contract.name}"
    for setting, known in allowed.items():
        for name in (each for each in getattr(mapping, setting) if each not in known):
            reason = f"{where}, `{setting}` cannot name {name!r}"
            yield Problem(reason, choose_from(name, known), SETTINGS_FILE)
    for name, codes in mapping.codes.items():
        if len({each.strip().lower() for each in codes}) < len(codes):
            yield Problem(f"{where}, two codes of {name} differ by case", "Keep one", SETTINGS_FILE)
