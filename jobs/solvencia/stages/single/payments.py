"""Sums a file of payments into a triangle, a batch of rows at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pyarrow as pa

from solvencia.arrays import Days, Integers
from solvencia.contracts import Column, Contract
from solvencia.errors import UsageError, blaming, refusal
from solvencia.intake.deliveries import open_parts
from solvencia.intake.findings import Findings
from solvencia.intake.reader import TableReader
from solvencia.intake.sheet import SourceFile, plain_name
from solvencia.months import Dates
from solvencia.nonlife.payments import Cut, Movements, seems_to_start_late
from solvencia.nonlife.periods import Grain, last_day
from solvencia.notes import Note, warning
from solvencia.progress import Progress
from solvencia.settings.reading import NO_MAPPING, Files
from solvencia.stages.columns import days, floats

_MONTH_END = 31


@dataclass(frozen=True)
class TriangleRequest:
    """Grains are in months. Every month ends on the day `closing_day`, or on its last if sooner."""

    origin_months: int = 12
    step: int = 12
    year_end: int = 12
    closing_day: int = _MONTH_END
    valuation_date: date | None = None
    observed_from: date | None = None
    origin_column: str = "accident_date"
    date_column: str = "payment_date"
    value_column: str = "amount"

    def months(self, dates: Days) -> Integers:
        month, day = Dates.of(dates)
        return month + (day > self.closing_day)

    def month(self, day: date) -> int:
        return int(self.months(np.array([day], dtype="datetime64[D]"))[0])

    def closing_date(self, month: int) -> date:
        last = last_day(month)
        return last.replace(day=min(last.day, self.closing_day))


@dataclass(frozen=True)
class Increment:
    """`development` is in months. `observed` is `part` if the data begin within the period."""

    origin: int | str
    development: int
    incremental: float
    observed: str


def triangle_rows(
    path: Path, request: TriangleRequest, files: Files
) -> tuple[list[Increment], list[Note]]:
    if request.step > request.origin_months:
        raise UsageError("Development periods cannot be longer than origin periods.")
    day = request.valuation_date
    if day and request.closing_date(request.month(day)) != day:
        raise UsageError(
            f"--date must end a month, as {request.closing_date(request.month(day))} does."
        )
    movements, notes = _read(path, request, files)
    valuation = request.month(day) if day else int(movements.month.max())
    if day is None:
        text = f"The valuation date is taken as {request.closing_date(valuation)}; --date sets it."
        notes.append(Note(text))
    elif (later := movements.month > valuation).any():
        notes.append(
            Note(f"Payments of {movements.paid[later].sum():,.2f} after {day} are left out.")
        )
        movements = movements.where(~later)
    elif valuation > movements.month.max():
        notes.append(warning(f"No payment is dated in the month up to {day}; that counts as zero."))
    if not len(movements.month):
        raise refusal(f"no payment is dated up to {day}", "Give a later --date", str(path))

    grain = Grain(request.origin_months, request.year_end)
    start = _observed_from(movements, request, notes)
    cut = Cut(
        grain, request.step, valuation, grain.origin_of(int(movements.origin_month.min())), start
    )
    with blaming(str(path)):
        layout = cut.increments(movements, movements.paid)
    shares = cut.observed_share(layout)
    rows = [
        Increment(
            origin=int(layout.origins[row]) if grain.months == 12 else layout.labels[row],
            development=int(layout.ages[column]),
            incremental=float(layout.cumulative[row, column]),
            observed="whole" if shares[row, column] == 1 else "part",
        )
        for row, column in layout.cells()
        if shares[row, column] > 0 or layout.cumulative[row, column]
    ]
    return rows, notes


def _observed_from(movements: Movements, request: TriangleRequest, notes: list[Note]) -> int | None:
    if request.observed_from:
        return request.month(request.observed_from - timedelta(days=1)) + 1
    if not seems_to_start_late(movements):
        return None
    start = int(movements.month.min())
    notes.append(
        warning(
            f"Payments begin only in {last_day(start):%B %Y}, long after the first accidents. "
            "Earlier cells are left out as unobserved; --observed-from overrides that."
        )
    )
    return start


def _read(path: Path, request: TriangleRequest, files: Files) -> tuple[Movements, list[Note]]:
    names = [
        plain_name(each)
        for each in (request.origin_column, request.date_column, request.value_column)
    ]
    if len(set(names)) < len(names):
        raise UsageError("One column is named for two purposes.")
    origin, paid_on, amount = names
    table = Contract(
        "payments",
        (Column(origin, "date"), Column(paid_on, "date"), Column(amount, "number", unit="amount")),
    )
    findings, notes = Findings(str(path)), list[Note]()

    def batches() -> Iterator[pa.Table]:
        for sheet in open_parts(SourceFile(path, str(path)), table, NO_MAPPING):
            reader = TableReader(sheet, table, files)
            yield from reader
            findings.take(reader.findings)
            notes.extend(each for each in reader.notes if each.level == "note")

    def summed(rows: pa.Table) -> Movements:
        occurred, paid = days(rows, origin), days(rows, paid_on)
        early = paid < occurred
        reason = f"the date is before {origin}"
        findings.flag(rows, early, paid_on, reason, "Correct one of the two dates")
        amounts = floats(rows, amount)
        movements = Movements(request.months(occurred), request.months(paid), amounts, 0 * amounts)
        return movements.where(~early).summed()

    total, progress, done = None, Progress(f"summing {path}", "rows"), 0
    for rows in batches():
        total = total + summed(rows) if total else summed(rows)
        done += len(rows)
        progress.update(done)
    findings.refuse_if_any()
    if total is None or not done:
        raise refusal("the file has no rows", "Fill it in", str(path))
    return total, notes
