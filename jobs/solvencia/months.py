"""Calendar arithmetic in whole months, on arrays of days."""

from datetime import date, timedelta
from functools import cache
from typing import NamedTuple

import numpy as np

from solvencia.arrays import Days, Integers

# The calendar repeats after 400 years.
_DAYS_IN_CYCLE, _MONTHS_IN_CYCLE = 146_097, 4_800


def is_month_end(day: date) -> bool:
    return (day + timedelta(days=1)).day == 1


class Dates(NamedTuple):
    """Calendar months since January 1970, and the day of each month."""

    month: Integers
    day: Integers

    @classmethod
    def of(cls, days: Days) -> "Dates":
        """By table, which is many times faster than NumPy's own conversion."""
        numbers = days.astype("datetime64[D]", copy=False).view(np.int64)
        cycles = numbers // _DAYS_IN_CYCLE
        places = numbers - cycles * _DAYS_IN_CYCLE
        months, days_of_month = _cycle()
        return cls(months[places] + cycles * _MONTHS_IN_CYCLE, days_of_month[places])

    def months_until(self, end: "Dates") -> Integers:
        """More than 15 odd days round to the next month."""
        odd_days = end.day - self.day
        return end.month - self.month + (odd_days > 15) - (odd_days < -15)


@cache
def _cycle() -> tuple[Integers, Integers]:
    days = np.arange(_DAYS_IN_CYCLE).astype("datetime64[D]")
    months = days.astype("datetime64[M]")
    return months.astype(np.int64), (days - months).astype(np.int64) + 1


def month_number(days: Days) -> Integers:
    return Dates.of(days).month


def add_months(days: Days, months: Integers) -> Days:
    """The same day of another month, or that month's last day if it is shorter."""
    dates = Dates.of(days)
    month = (dates.month + months).astype("datetime64[M]")
    last_day = (month + 1).astype("datetime64[D]") - 1
    same_day = month.astype("datetime64[D]") + (dates.day - 1)
    shifted: Days = np.minimum(same_day, last_day)
    return shifted
