"""Each segment's claims by financial year, with the provisions that stood at earlier year ends."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Self

from solvencia.reports.templates.figures import Figures
from solvencia.reports.templates.sheets import UNKNOWN
from solvencia.stages.consolidate.member_runs import MemberRun

# A year of origin, and a financial year.
Cell = tuple[int, int]

# Late bookings may move what had been paid by this share. Beyond it, the claims are others.
_CORRECTIONS = 0.01


@dataclass
class Amounts:
    """One side of a row of `claims_by_year`."""

    paid: float = 0.0
    cumulative_paid: float = 0.0
    case_reserves: float = 0.0
    provision: float = 0.0
    discounted_provision: float = 0.0

    @classmethod
    def of(cls, row: Mapping[str, Any], prefix: str = "") -> Self:
        return cls(*(_known(row[prefix + each.name]) for each in fields(cls)))


@dataclass(frozen=True)
class Grouping:
    """What decides a claim's sheet and row."""

    line: str
    currency: str
    is_by_underwriting: bool
    year_end: int


@dataclass
class History:
    """In the segment's currency. `sources` say where its earlier provisions are from, and
    `unused` are the years whose closes are of other claims."""

    grouping: Grouping
    gross: dict[Cell, Amounts] = field(default_factory=dict)
    ceded: dict[Cell, Amounts] = field(default_factory=dict)
    sources: dict[Cell, str] = field(default_factory=dict)
    unused: list[int] = field(default_factory=list)

    @property
    def last_year(self) -> int:
        return max(year for _, year in self.gross)

    def take(self, cell: Cell, gross: float, recoverable: float, source: str) -> None:
        if cell in self.gross and cell[1] < self.last_year:
            self.gross[cell].provision, self.ceded[cell].provision = gross, recoverable
            self.sources[cell] = source

    def has_paid_like(self, earlier: "History") -> bool:
        """Up to the end of its last year, as far as both know it."""
        pairs = [
            (self.gross[cell].cumulative_paid, then.cumulative_paid)
            for cell, then in earlier.gross.items()
            if cell[1] == earlier.last_year and cell in self.gross
        ]
        known = [pair for pair in pairs if not math.isnan(sum(pair))]
        moved = sum(abs(now - then) for now, then in known)
        return moved <= _CORRECTIONS * sum(abs(then) for _, then in known)


def histories(figures: Figures) -> dict[str, History]:
    """By segment. What is delivered comes last, so that it can restate a close."""
    found = _histories_of(figures.run)
    for run in figures.year_ends:
        _take_a_close(found, _histories_of(run), f"run {run.finished.record.run_id}")
    for row in figures.run.read("past_provisions").to_pylist():
        if history := found.get(row["segment"]):
            cell, recoverable = (row["origin_year"], row["year"]), _known(row["recoverable"])
            history.take(cell, row["gross"], recoverable, row["source_file"])
    return found


def _histories_of(run: MemberRun) -> dict[str, History]:
    terms = {row["segment"]: row for row in run.read("segments").to_pylist()}
    found: dict[str, History] = {}
    for row in run.read("claims_by_year").to_pylist():
        name, cell = row["segment"], (row["origin_year"], row["year"])
        grouping = Grouping(
            terms[name]["line"],
            row["obligation_currency"],
            terms[name]["origin_basis"] == "underwriting",
            run.settings.subsidiaries[run.name].year_end_month,
        )
        history = found.setdefault(name, History(grouping))
        history.gross[cell], history.ceded[cell] = Amounts.of(row), Amounts.of(row, "ceded_")
    return found


def _take_a_close(now: Mapping[str, History], then: Mapping[str, History], source: str) -> None:
    """Only for the segments that still have the same claims in the same rows."""
    # One that is gone may have been merged into any other of its line.
    merged = {each.grouping.line for name, each in then.items() if name not in now}
    for history, earlier in ((now[name], each) for name, each in then.items() if name in now):
        year = earlier.last_year
        if (
            history.grouping != earlier.grouping
            or history.grouping.line in merged
            or not history.has_paid_like(earlier)
        ):
            history.unused.append(year)
            continue
        for cell in (each for each in earlier.gross if each[1] == year):
            history.take(cell, earlier.gross[cell].provision, earlier.ceded[cell].provision, source)


def _known(amount: float | None) -> float:
    return UNKNOWN if amount is None else amount
