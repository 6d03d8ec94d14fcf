"""Dates written as text. A year of two digits needs a setting: births and maturities span more
than a century."""

import re
from collections import Counter
from datetime import date, timedelta
from functools import lru_cache

import pyarrow as pa

from solvencia.intake.sheet import each_distinct

# English, Spanish, German, French, Italian, Portuguese and Dutch.
_MONTH_NAMES = (
    "january enero januar jänner janvier gennaio janeiro januari",
    "february febrero februar février fevrier febbraio fevereiro februari",
    "march marzo märz mrz mars março maart mrt",
    "april abril avril aprile",
    "may mayo mai maggio maio mei",
    "june junio juni juin giugno junho",
    "july julio juli juillet luglio julho",
    "august agosto août aout augustus",
    "september septiembre septembre settembre setembro",
    "october octubre oktober octobre ottobre outubro",
    "november noviembre novembre novembro",
    "december diciembre dezember décembre decembre dicembre dezembro",
)
_MONTHS = {
    spelling: number
    for number, names in enumerate(_MONTH_NAMES, start=1)
    for name in names.split()
    for spelling in (name, name[:3], name[:4])
    if spelling != "jui"  # June or July
}
_ZONE = r"( ?[AaPp]\.? ?[Mm]\.?)?(Z| UTC| ?[+-]\d\d(:?\d\d)?)?"
_TIME = rf"(([ T:]\d\d?:\d\d(:\d\d)?|-\d\d\.\d\d\.\d\d)([.,]\d+)?{_ZONE})?"
_WORD = r"(?P<month>[^\W\d_]+)\.?"
_YEAR_FIRST = re.compile(rf"(\d{{4}})(?:[-/.] ?(\d\d?)[-/.] ?(\d\d?)\.?|(0\d|1[0-2])(\d\d)){_TIME}")
_YEAR_LAST = re.compile(rf"(\d\d?)([-/]|\. ?)(\d\d?)\2(\d{{4}})\.?{_TIME}")
_JOINED = re.compile(r"(\d\d)()(\d\d)((?:19|20)\d\d)")
_NAMED = [
    re.compile(each + _TIME)
    for each in (
        rf"(?P<day>\d\d?)(\.|st|nd|rd|th)?([-/ ]| de )?{_WORD}([-/ ]|, | de )?(?P<year>\d{{4}})",
        rf"{_WORD} (?P<day>\d\d?)(st|nd|rd|th)?,? (?P<year>\d{{4}})",
    )
]
_SHORT_YEAR = re.compile(
    rf"(?P<start>\d\d?[-/.]\d\d?[-/.]|\d\d?[-/ ]?{_WORD}[-/ ]?)(?P<year>\d\d)(?P<time>{_TIME})"
)
# Not those that may be a year.
_EXCEL_SERIAL = re.compile(r"(\d{5}|(?!1[89]|2[01])[1-9]\d{3})([.,]\d+)?")
_EXCEL_DAY_ZERO = date(1899, 12, 30)
_MONTHS_IN_A_YEAR = 12


@lru_cache(maxsize=200_000)
def read_date(text: str, order: str) -> date | None:
    """`order` (`dmy` or `mdy`) decides only for dates such as 03/04/2025."""
    try:
        if match := _YEAR_FIRST.fullmatch(text):
            return date(int(match[1]), int(match[2] or match[4]), int(match[3] or match[5]))
        if match := _YEAR_LAST.fullmatch(text) or _JOINED.fullmatch(text):
            day, month = (match[1], match[3]) if order == "dmy" else (match[3], match[1])
            return date(int(match[4]), int(month), int(day))
        if match := _NAMED[0].fullmatch(text) or _NAMED[1].fullmatch(text):
            return date(int(match["year"]), _MONTHS[match["month"].lower()], int(match["day"]))
    except (ValueError, KeyError):
        return None
    return None


@lru_cache(maxsize=200_000)
def _form(text: str) -> str:
    if _EXCEL_SERIAL.fullmatch(text):
        return "serial"
    day_first, month_first = read_date(text, "dmy"), read_date(text, "mdy")
    if day_first != month_first:
        return "?" if day_first and month_first else "dmy" if day_first else "mdy"
    if day_first is None or day_first.day == day_first.month:
        return "neutral"
    return "early" if day_first.day <= _MONTHS_IN_A_YEAR else "late"


def date_forms(text: pa.Array) -> Counter[str]:
    """How many cells prove `dmy` or `mdy`, differ by which it is (`?`), are a `serial` number, or
    plainly fall `early` in their month, where day and month could have been swapped, or `late`."""
    counts: Counter[str] = Counter()
    cells, numbers = text.drop_null().value_counts().flatten()
    for cell, number in zip(cells.to_pylist(), numbers.to_pylist(), strict=True):
        counts[_form(cell)] += number
    return counts


def ambiguous_dates(text: pa.Array) -> pa.Array:
    return each_distinct(text, lambda cell: _form(cell) == "?", pa.bool_())


def parse_dates(text: pa.Array, order: str, *, serial: bool) -> pa.Array:
    """Dates, with null for a cell that is not one. A number is one only among `serial` dates."""

    def read(cell: str) -> date | None:
        if serial and (match := _EXCEL_SERIAL.fullmatch(cell)):
            return _EXCEL_DAY_ZERO + timedelta(int(match[1]))
        return read_date(cell, order)

    return each_distinct(text, read, pa.date32())


def has_short_year(text: pa.Array) -> pa.Array:
    return each_distinct(text, lambda cell: bool(_SHORT_YEAR.fullmatch(cell)), pa.bool_())


def with_centuries(text: pa.Array, first_year: int) -> pa.Array:
    """A year of two digits, which comes last, falls in the hundred years from `first_year`."""

    def completed(cell: str) -> str:
        if match := _SHORT_YEAR.fullmatch(cell):
            year = first_year + (int(match["year"]) - first_year) % 100
            return f"{match['start']}{year}{match['time']}"
        return cell

    return each_distinct(text, completed, pa.string())
