"""Triangles in a file of their own: rows of origin, development and amounts, or one grid."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc

from solvencia.contracts import Column, Contract
from solvencia.errors import InputRefused, Problem, UsageError, choose_from, refusal
from solvencia.intake.keys import flag_repeated_keys
from solvencia.intake.reader import TableReader, open_sheet
from solvencia.intake.sheet import Cells, Sheet, SourceFile, as_text, is_total, plain_name, stacked
from solvencia.notes import Note
from solvencia.settings.reading import Files

_ORIGIN_NAMES = (
    "origin",
    *(
        f"{basis}_{period}"
        for basis in ("origin", "accident", "underwriting")
        for period in ("year", "quarter", "month", "period")
    ),
)
# In order of preference, each with the unit that it states.
_DEVELOPMENT_NAMES = {
    **dict.fromkeys(("development", "development_lag", "development_period", "development_year")),
    **dict.fromkeys(("development_month", "development_months"), "month"),
    **dict.fromkeys(("development_quarter", "development_quarters"), "quarter"),
    "valuation_date": None,
}
_AGE = re.compile(r"[0-9]{1,4}(\.0{1,2})?")
OBSERVED = ("whole", "part")


@dataclass(frozen=True)
class TriangleColumns:
    """What the user says of a file's columns. `by` tells its triangles apart."""

    value: str | None = None
    cumulative: bool | None = None
    incurred: str | None = None
    premium: str | None = None
    by: tuple[str, ...] = ()
    development_unit: str | None = None


@dataclass(frozen=True)
class TriangleRows:
    """`rows` has `key`, `origin`, `development` and `amount`, and perhaps `incurred` and `premium`.

    `development` is a whole number, or else the cell's valuation date.
    """

    rows: pa.Table
    value: str
    cumulative: bool
    incurred_cumulative: bool
    development_unit: str | None
    notes: list[Note]


def read_triangle_rows(source: SourceFile, named: TriangleColumns, files: Files) -> TriangleRows:
    sheet = _as_rows(open_sheet(source, _header_score), named)
    origin = next(name for name in _ORIGIN_NAMES if name in sheet.names)
    development = next(name for name in _DEVELOPMENT_NAMES if name in sheet.names)
    by = [_column(sheet, name) for name in named.by]
    extras = {
        role: _column(sheet, name)
        for role, name in (("incurred", named.incurred), ("premium", named.premium))
        if name
    }
    value = _amount_column(sheet, named.value, [origin, *by, *extras.values()])
    cumulative = _is_cumulative(sheet.file, value, named.cumulative)
    roles = {"origin": origin, "development": development, "amount": value, **extras}
    if len({*roles.values(), *by}) < len(roles) + len(by):
        raise UsageError("One column is named for two purposes.")

    columns = [
        *(Column(name, "text") for name in (*by, origin)),
        Column(development, "date" if development == "valuation_date" else "integer"),
        *(
            Column(name, "number", unit="amount", optional=True)
            for name in (value, *extras.values())
        ),
        *([Column("observed", "text", values=OBSERVED)] if "observed" in sheet.names else []),
    ]
    reader = TableReader(sheet, Contract("triangle", tuple(columns)), files)
    read = reader.read_all()
    flag_repeated_keys(read, (*by, origin, development), reader.findings)
    if problems := reader.findings.problems():
        hint = Problem("cells repeat", "If the file has several triangles, name --by", sheet.file)
        raise InputRefused(*problems, *([hint] if len(problems) > 2 else []))

    rows = {"source_row": read["source_row"], **{role: read[name] for role, name in roles.items()}}
    keys = [read[name] for name in by] or [pa.repeat("", len(read))]
    rows["key"] = pc.binary_join_element_wise(*keys, "/")
    if "observed" in read.column_names:
        rows["amount"] = pc.if_else(pc.equal(read["observed"], "part"), None, rows["amount"])
    incurred = _says_cumulative(extras.get("incurred", value))
    if incurred is None:
        incurred = _is_cumulative(sheet.file, extras.get("incurred", value), named.cumulative)
    return TriangleRows(
        rows=pa.table(rows),
        value=value,
        cumulative=cumulative,
        incurred_cumulative=incurred,
        development_unit=named.development_unit or _DEVELOPMENT_NAMES[development],
        notes=[note for note in reader.notes if note.level == "note"],
    )


def _header_score(cells: Sequence[str]) -> int:
    names = {plain_name(cell) for cell in cells}
    if names & set(_ORIGIN_NAMES) and names & set(_DEVELOPMENT_NAMES):
        return 2
    return int(_first_development_column(cells) is not None)


def _first_development_column(cells: Sequence[str]) -> int | None:
    """In a grid's header, evenly rising whole numbers follow the origins' column."""
    places = [place for place, cell in enumerate(cells) if _AGE.fullmatch(cell)]
    numbers = [int(float(cells[place])) for place in places]
    steps = {later - earlier for earlier, later in itertools.pairwise(numbers)}
    return places[0] if steps in ({1}, {3}, {6}, {12}) and places[0] > 0 else None


def _as_rows(sheet: Sheet, named: TriangleColumns) -> Sheet:
    if _header_score(sheet.headers) == 2:
        return sheet
    first = _first_development_column(sheet.headers)
    if first is None:
        raise refusal(
            "there are neither columns `origin` and `development` nor a grid",
            "Name those two columns, or head a grid's columns 1, 2, 3, ... after the origin's",
            sheet.file,
        )
    extras = {plain_name(each) for each in (*named.by, named.premium) if each}
    kept = [place for place, name in enumerate(sheet.names) if name in extras]
    others = [place for place in range(first) if place not in kept] or [0]
    origin = next((place for place in others if sheet.names[place] in _ORIGIN_NAMES), others[-1])
    # What may be development is taken for it, and so is refused if it is not.
    ages = [
        place
        for place, name in enumerate(sheet.names)
        if place > origin
        and place not in kept
        and (place >= first or re.search("[0-9]", name))
        and not is_total(sheet.headers[place])
    ]

    def shown(cells: Cells, place: int) -> pa.Array:
        filled = as_text(cells.columns[place]).is_valid()
        # An origin with no amount at all is listed once, so that it is not lost unseen.
        named = as_text(cells.columns[origin]).is_valid()
        return pc.or_(filled, named) if place == first else filled

    headers = [*(sheet.headers[place] for place in kept), "origin", "development", "amount"]
    return stacked(sheet, [*kept, origin], ages, headers, shown)


def _column(sheet: Sheet, name: str) -> str:
    if plain_name(name) not in sheet.names:
        remedy = choose_from(name, filter(None, sheet.names))
        raise refusal(f"there is no column {name!r}", remedy, sheet.file)
    return plain_name(name)


def _amount_column(sheet: Sheet, value: str | None, taken: Sequence[str]) -> str:
    if value is not None:
        return _column(sheet, value)
    others = [
        name for name in sheet.names if name not in ("", "observed", *taken, *_DEVELOPMENT_NAMES)
    ]
    named = [name for name in others if _says_cumulative(name) is not None]
    if len(named or others) != 1:
        raise refusal(
            "it is not clear which column holds the amounts",
            f"Name it with --value: {', '.join(named or others) or 'the file has none'}",
            sheet.file,
        )
    return (named or others)[0]


def _says_cumulative(column: str) -> bool | None:
    if column.startswith(("cumulative", "incremental")):
        return column.startswith("cumulative")
    return None


def _is_cumulative(file: str, column: str, told: bool | None) -> bool:
    by_name = _says_cumulative(column)
    if told is None and by_name is None:
        raise refusal(
            f"it is not said whether the amounts are cumulative or incremental in {column}",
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
