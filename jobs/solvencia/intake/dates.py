"""Dates written as text. A year of two digits is never accepted: births and maturities span more
than a century."""

import re
from collections import Counter
from datetime import date, timedelta
from functools import lru_cache

import pyarrow as pa
import pyarrow.compute as pc

_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
_MONTHS = {
    spelling: number
    for number, name in enumerate(_MONTH_NAMES.split(), start=1)
    for spelling in (name, name[:3])
} | {"sept": 9}
_TIME = r"([ T]\d\d?:\d\d(:\d\d(\.\d+)?)?Z?)?"
_YEAR_FIRST = re.compile(rf"(\d{{4}})(?:[-/.](\d\d?)[-/.](\d\d?)|(\d\d)(\d\d)){_TIME}")
_YEAR_LAST = re.compile(rf"(\d\d?)([-/.])(\d\d?)\2(\d{{4}}){_TIME}")
_DAY_NAME = re.compile(r"(?P<day>\d\d?)[- ]?(?P<month>[A-Za-z]+)\.?[- ]?(?P<year>\d{4})")
_NAME_DAY = re.compile(r"(?P<month>[A-Za-z]+)\.? (?P<day>\d\d?),? (?P<year>\d{4})")
_EXCEL_SERIAL = re.compile(r"\d{5}")
_EXCEL_DAY_ZERO = date(1899, 12, 30)


@lru_cache(maxsize=200_000)
def read_date(text: str, order: str) -> date | None:
    """`order` (`dmy` or `mdy`) decides only for dates such as 03/04/2025."""
    try:
        if match := _YEAR_FIRST.fullmatch(text):
            return date(int(match[1]), int(match[2] or match[4]), int(match[3] or match[5]))
        if match := _YEAR_LAST.fullmatch(text):
            day, month = (match[1], match[3]) if order == "dmy" else (match[3], match[1])
            return date(int(match[4]), int(month), int(day))
        if match := _DAY_NAME.fullmatch(text) or _NAME_DAY.fullmatch(text):
            return date(int(match["year"]), _MONTHS[match["month"].lower()], int(match["day"]))
    except (ValueError, KeyError):
        return None
    return _EXCEL_DAY_ZERO + timedelta(int(text)) if _EXCEL_SERIAL.fullmatch(text) else None


def date_orders(text: pa.Array) -> Counter[str]:
    """How many distinct cells prove `dmy` or `mdy`, and how many (`?`) differ by which it is."""
    counts: Counter[str] = Counter()
    for cell in _year_last(text):
        day_first, month_first = read_date(cell, "dmy"), read_date(cell, "mdy")
        if day_first != month_first:
            counts["?" if day_first and month_first else "dmy" if day_first else "mdy"] += 1
    return counts


def ambiguous_dates(text: pa.Array) -> pa.Array:
    cells = [cell for cell in _year_last(text) if read_date(cell, "dmy") != read_date(cell, "mdy")]
    return pc.is_in(text, pa.array(cells, pa.string()))


def parse_dates(text: pa.Array, order: str) -> pa.Array:
    """Dates, with null for a cell that is not one. Each distinct cell is read once."""
    encoded = text.dictionary_encode()
    days = [read_date(cell, order) for cell in encoded.dictionary.to_pylist()]
    return pa.array(days, pa.date32()).take(encoded.indices)


def _year_last(text: pa.Array) -> list[str]:
    candidates = text.filter(pc.match_substring_regex(text, r"^\d\d?[-/.]"))
    return list(candidates.unique().to_pylist())
