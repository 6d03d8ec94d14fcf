"""Calendar arithmetic in whole months, on arrays of days."""

from datetime import date, timedelta

import numpy as np

from solvencia.arrays import Days, Integers


def is_month_end(day: date) -> bool:
    return (day + timedelta(days=1)).day == 1


def month_number(days: Days) -> Integers:
    """Calendar months since January 1970."""
    return days.astype("datetime64[M]").astype(np.int64)


def day_of_month(days: Days) -> Integers:
    day: Integers = (days - days.astype("datetime64[M]")).astype(np.int64) + 1
    return day


def nearest_months(start: Days, end: Days) -> Integers:
    """Months from `start` to `end`; more than 15 odd days round to the next month."""
    odd_days = day_of_month(end) - day_of_month(start)
    return month_number(end) - month_number(start) + (odd_days > 15) - (odd_days < -15)


def add_months(days: Days, months: Integers) -> Days:
    """The same day of another month, or that month's last day if it is shorter."""
    month = (month_number(days) + months).astype("datetime64[M]")
    last_day = (month + 1).astype("datetime64[D]") - 1
    same_day = month.astype("datetime64[D]") + (day_of_month(days) - 1)
    shifted: Days = np.minimum(same_day, last_day)
    return shifted
