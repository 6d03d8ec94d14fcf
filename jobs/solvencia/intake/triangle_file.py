"""A single triangle in a file of its own: rows of origin, development and amount, or a grid."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import pyarrow as pa

from solvencia.contracts import Column, Contract
from solvencia.errors import choose_from, refusal
from solvencia.intake.quality import flag_repeated_keys
from solvencia.intake.reader import TableReader, open_sheet
from solvencia.intake.sheet import Sheet, SourceFile, plain_name, unpivot
from solvencia.notes import Note
from solvencia.settings.model import Files

_ORIGIN_NAMES = ("origin", "accident_year", "origin_year", "underwriting_year")
_DEVELOPMENT_NAMES = ("development", "development_year", "development_lag")


@dataclass(frozen=True)
class TriangleRows:
    """`rows` has `origin`, `development` (1 in the origin year) and `amount`."""

    rows: pa.Table
    cumulative: bool
    notes: list[Note]


def read_triangle_rows(
    source: SourceFile, value: str | None, cumulative: bool | None, files: Files
) -> TriangleRows:
    sheet = _as_rows(open_sheet(source, _header_score))
    amount = _amount_column(sheet, value)
    cumulative = _is_cumulative(sheet.file, amount, cumulative)
    columns = (
        Column("origin", "integer"),
        Column("development", "integer"),
        Column(amount, "number", unit="amount", optional=True),
    )
    reader = TableReader(sheet, Contract("triangle", columns), files)
    rows = reader.read_all().rename_columns({amount: "amount"}).drop_null()
    flag_repeated_keys(rows, ("origin", "development"), reader.findings)
    reader.findings.refuse_if_any()
    years, notes = _development_years(rows["development"].to_pylist(), sheet.file)
    rows = rows.drop_columns("development").append_column("development", pa.array(years, "int64"))
    return TriangleRows(rows, cumulative, notes)


def _header_score(cells: Sequence[str]) -> int:
    names = {plain_name(cell) for cell in cells}
    if names & set(_ORIGIN_NAMES) and names & set(_DEVELOPMENT_NAMES):
        return 2
    return int(_first_development_column(cells) is not None)


def _first_development_column(cells: Sequence[str]) -> int | None:
    """In a grid's header, evenly rising whole numbers follow the origins' column."""
    places = [place for place, cell in enumerate(cells) if re.fullmatch(r"[0-9]{1,4}", cell)]
    numbers = [int(cells[place]) for place in places]
    steps = {later - earlier for earlier, later in itertools.pairwise(numbers)}
    return places[0] if steps in ({1}, {3}, {6}, {12}) and places[0] > 0 else None


def _as_rows(sheet: Sheet) -> Sheet:
    if _header_score(sheet.headers) == 2:
        renamed = dict.fromkeys(_ORIGIN_NAMES, "origin")
        renamed |= dict.fromkeys(_DEVELOPMENT_NAMES, "development")
        return replace(sheet, headers=[renamed.get(name, name) for name in sheet.names])
    first = _first_development_column(sheet.headers)
    if first is None:
        raise refusal(
            "there are neither columns `origin` and `development` nor a grid",
            "Name those two columns, or head a grid's columns 1, 2, 3, ... after the origin's",
            sheet.file,
        )
    headers = [*sheet.headers[: first - 1], "origin", *sheet.headers[first:]]
    return unpivot(replace(sheet, headers=headers), "origin", "development", "amount")


def _amount_column(sheet: Sheet, value: str | None) -> str:
    others = [name for name in sheet.names if name not in ("", "origin", "development")]
    if value is not None:
        if plain_name(value) not in others:
            raise refusal(f"there is no column {value!r}", choose_from(value, others), sheet.file)
        return plain_name(value)
    named = [name for name in others if name.startswith(("cumulative", "incremental"))]
    if len(named or others) != 1:
        raise refusal(
            "it is not clear which column holds the amounts",
            f"Name it with --value: {', '.join(named or others) or 'the file has none'}",
            sheet.file,
        )
    return (named or others)[0]


def _is_cumulative(file: str, column: str, told: bool | None) -> bool:
    by_name = {"cumulative": True, "incremental": False}.get(column.split("_")[0])
    if told is None and by_name is None:
        raise refusal(
            "it is not said whether the amounts are cumulative or incremental",
            "Pass --cumulative or --incremental, or start the column's name with that word",
            file,
        )
    if None not in (told, by_name) and told != by_name:
        raise refusal(
            f"the column {column} says the opposite of the option",
            "Leave out --cumulative and --incremental, or rename the column",
            file,
        )
    return bool(by_name if told is None else told)


def _development_years(labels: list[int], file: str) -> tuple[list[int], list[Note]]:
    first = min(labels, default=1)
    if first == 12 and all(label % 12 == 0 for label in labels):
        return [label // 12 for label in labels], [Note("Development is read as months.")]
    if first == 0:
        return [label + 1 for label in labels], [Note("Development 0 is read as the origin year.")]
    if first == 1:
        return labels, []
    raise refusal(
        f"development starts at {first}",
        "Give yearly development as 1, 2, 3, ..., as 0, 1, 2, ... or as 12, 24, 36, ...",
        file,
    )
