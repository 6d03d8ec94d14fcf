"""Each segment's claims by financial year, with the provisions that stood at earlier year ends."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Self

from solvencia.reports.templates.figures import Figures
from solvencia.reports.templates.sheets import UNKNOWN

# A year of origin, and a financial year.
Cell = tuple[int, int]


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


@dataclass
class History:
    """In the segment's currency. `sources` say where its earlier provisions are from."""

    gross: dict[Cell, Amounts] = field(default_factory=dict)
    ceded: dict[Cell, Amounts] = field(default_factory=dict)
    sources: dict[Cell, str] = field(default_factory=dict)


@dataclass(frozen=True)
class _Past:
    segment: str
    cell: Cell
    gross: float
    recoverable: float
    source: str


def histories(figures: Figures, now: int) -> dict[str, History]:
    """By segment. `now` is the current financial year."""
    found, currencies = defaultdict[str, History](History), {}
    for row in figures.run.read("claims_by_year").to_pylist():
        history, cell = found[row["segment"]], (row["origin_year"], row["year"])
        history.gross[cell], history.ceded[cell] = Amounts.of(row), Amounts.of(row, "ceded_")
        currencies[row["segment"]] = row["obligation_currency"]
    for each in _past_provisions(figures, currencies):
        history = found.get(each.segment, History())
        if each.cell in history.gross and each.cell[1] < now:
            history.gross[each.cell].provision = each.gross
            history.ceded[each.cell].provision = each.recoverable
            history.sources[each.cell] = each.source
    return dict(found)


def _past_provisions(figures: Figures, currencies: Mapping[str, str]) -> Iterator[_Past]:
    """What is delivered comes last, so that it can restate a close."""
    for run in figures.year_ends:
        record = run.finished.record
        for row in run.read("claims_by_year").to_pylist():
            is_alike = currencies.get(row["segment"]) == row["obligation_currency"]
            if is_alike and row["provision"] is not None:
                cell, amounts = (row["origin_year"], row["year"]), ("provision", "ceded_provision")
                gross, recoverable = (_known(row[each]) for each in amounts)
                yield _Past(row["segment"], cell, gross, recoverable, f"run {record.run_id}")
    for row in figures.run.read("past_provisions").to_pylist():
        cell, recoverable = (row["origin_year"], row["year"]), _known(row["recoverable"])
        yield _Past(row["segment"], cell, row["gross"], recoverable, row["source_file"])


def _known(amount: float | None) -> float:
    return UNKNOWN if amount is None else amount
