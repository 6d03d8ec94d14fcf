"""Writes rows as an aligned table, as CSV or as JSON."""

import csv
import itertools
import json
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import Any, TextIO

from solvencia.progress import printable

Row = Mapping[str, Any]

# Columns are aligned over this many rows at a time, so that a long table need not fit in memory.
_ROWS_PER_PAGE = 5_000
_MOST_LISTED = 200
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_json(rows: Iterable[Row], out: TextIO) -> None:
    """A list of objects, with every value exact."""
    out.write("[")
    for number, row in enumerate(rows):
        out.write(("," if number else "") + "\n" + json.dumps(row, default=_iso, allow_nan=False))
    out.write("\n]\n")


def write_csv(names: Sequence[str], rows: Iterable[Row], out: TextIO) -> None:
    """Text that a spreadsheet would take for a formula gets a leading apostrophe."""
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(names)
    writer.writerows([_csv_cell(row[name]) for name in names] for row in rows)


def write_table(units: Mapping[str, str | None], rows: Iterable[Row], out: TextIO) -> None:
    """For reading: amounts in whole units, ratios in percent, and `-` where there is no value."""
    remaining = iter(rows)
    page = list(itertools.islice(remaining, _ROWS_PER_PAGE))
    out.write(_page(units, page))
    while page := list(itertools.islice(remaining, _ROWS_PER_PAGE)):
        out.write("\n" + _page(units, page))


def _page(units: Mapping[str, str | None], rows: Sequence[Row]) -> str:
    columns = []
    for name, unit in units.items():
        values = [row[name] for row in rows]
        numbers = [abs(value) for value in values if isinstance(value, int | float)]
        cents = max(numbers, default=0) < 10_000
        cells = [name, *(_shown(value, unit, cents) for value in values)]
        width = max(map(len, cells))
        columns.append([cell.rjust(width) if numbers else cell.ljust(width) for cell in cells])
    return "".join("  ".join(line).rstrip() + "\n" for line in zip(*columns, strict=True))


def _shown(value: object, unit: str | None, cents: bool) -> str:
    if isinstance(value, list):
        shown = " ".join(_shown(each, unit, cents=False) for each in value[:_MOST_LISTED])
        return shown + " ..." * (len(value) > _MOST_LISTED)
    if isinstance(value, float):
        styles = {"amount": "z,.2f" if cents else "z,.0f", "ratio": ".0%"}
        styles["figure"] = "z,.0f" if abs(value) >= 1000 else "z.4g"
        styles |= {"share": ".1%", "score": ".3f", "duration": ".1f"}
        return format(value, styles.get(unit or "", ".6g"))
    return "-" if value is None else printable(str(value))


def _csv_cell(value: object) -> object:
    if isinstance(value, str) and value.startswith(_FORMULA_STARTS):
        return "'" + value
    return _iso(value) if isinstance(value, date) else value


def _iso(value: date) -> str:
    return value.isoformat()
