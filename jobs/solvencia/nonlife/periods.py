"""Origin periods and their names. A month is a count of calendar months since January 1970."""

import calendar
import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from typing import TypeVar

from solvencia.arrays import Integers
from solvencia.errors import refusal

GRAINS = {"year": 12, "quarter": 3, "month": 1}

Whole = TypeVar("Whole", int, Integers)

_EPOCH = 1970 * 12
_YEAR = re.compile(r"(?:[A-Z]{2} ?)?(?P<year>\d{1,4})(?:\.0+)?")
_QUARTERS = (
    re.compile(r"(?P<year>\d{4})[-/ ]?Q(?P<part>[1-4])"),
    re.compile(r"Q(?P<part>[1-4])[-/ ]?(?P<year>\d{4})"),
)
_MONTHS = (
    re.compile(r"(?P<year>\d{4})[-/M]?(?P<part>0[1-9]|1[0-2])"),
    re.compile(r"(?P<part>0?[1-9]|1[0-2])[-/](?P<year>\d{4})"),
)


def month_of(day: date) -> int:
    return day.year * 12 + day.month - 1 - _EPOCH


def last_day(month: int) -> date:
    year, index = divmod(month + _EPOCH, 12)
    return date(year, index + 1, calendar.monthrange(year, index + 1)[1])


@dataclass(frozen=True)
class Grain:
    """Origins of `months` months, in financial years that end with the month `year_end`.

    An origin is numbered and named after the calendar year, quarter or month in which it ends.
    """

    months: int = 12
    year_end: int = 12

    def last_month(self, origin: Whole) -> Whole:
        return origin * self.months + (self.year_end - 1) % self.months - _EPOCH

    def first_month(self, origin: Whole) -> Whole:
        return self.last_month(origin) - self.months + 1

    def origin_of(self, month: Whole) -> Whole:
        return (month - self.first_month(0)) // self.months

    def label(self, origin: int) -> str:
        """`2024`, `2024Q3` or `2024-07`."""
        year, part = divmod(int(origin), 12 // self.months)
        return {12: f"{year}", 3: f"{year}Q{part + 1}", 1: f"{year}-{part + 1:02d}"}[self.months]

    def origin_named(self, label: str) -> int | None:
        """None if the label is not that of an origin of this grain."""
        months, origin = read_origin(label) or (0, 0)
        return origin if months == self.months else None


def read_origin(label: str) -> tuple[int, int] | None:
    """The length in months and the number of the origin that a label names."""
    text = label.strip().upper()
    if match := _YEAR.fullmatch(text):
        return 12, int(match["year"])
    for months, patterns in ((3, _QUARTERS), (1, _MONTHS)):
        for pattern in patterns:
            if match := pattern.fullmatch(text):
                return months, int(match["year"]) * (12 // months) + int(match["part"]) - 1
    return None


def grain_of(labels: Iterable[str], year_end: int) -> Grain:
    """The one grain that all these labels have."""
    examples = {}
    for label in sorted(labels):
        if (origin := read_origin(label)) is None:
            raise refusal(f"{label!r} is not an origin", "Write origins as 2024, 2024Q3 or 2024-07")
        examples[origin[0]] = label
    if len(examples) > 1:
        raise refusal(
            f"the origins {' and '.join(map(repr, examples.values()))} differ in length",
            "Give all origins as years, as quarters or as months",
        )
    return Grain(next(iter(examples), 12), year_end)
