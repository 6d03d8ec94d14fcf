"""The long-term guarantee measures, transitionals and add-on that a subsidiary uses."""

from collections.abc import Iterator
from datetime import date

import pyarrow as pa

from solvencia.capital.exposures import GENERAL, Portfolio
from solvencia.errors import Problem
from solvencia.lake.runs import NIGHTLY, WORKING
from solvencia.rules.parameters import RuleSet
from solvencia.settings.model import Subsidiary
from solvencia.settings.workspace import SETTINGS_FILE
from solvencia.stages.context import Run
from solvencia.stages.step import Step
from solvencia.stages.variations import MEASURES, is_taken_away

_ON_CURVES = MEASURES[2:]


def measures_in_use(run: Run) -> list[str]:
    subsidiary = run.settings.subsidiaries.get(run.record.entity)
    if subsidiary is None:
        return []
    marked = run.read("marked_portfolios")
    used = {
        "add_on": subsidiary.capital_add_on > 0,
        "provisions_transitional": subsidiary.provisions_transitional > 0,
        "volatility_adjustment": subsidiary.volatility_adjustment,
    }
    return [name for name in MEASURES if (used[name] if name in used else _is_given(marked, name))]


def shows_impacts(run: Run) -> bool:
    return run.record.basis not in (WORKING, NIGHTLY)


def measures_on_curves(run: Run) -> list[str]:
    """Those without which obligations are valued again. A run that shows no impacts needs only the
    basic curve, for the risk margin."""
    used = [name for name in measures_in_use(run) if name in _ON_CURVES]
    return used if shows_impacts(run) else used[-1:]


def transitional_share(day: date, rules: RuleSet) -> float:
    """Dir. 308c and 308d: it falls at the end of each year."""
    return float(rules.measures.transitional_share.of(day.year))


def marked_portfolios(step: Step, rules: RuleSet, without: str) -> Iterator[Portfolio]:
    share = transitional_share(step.run.data_date, rules)
    for row in step.read("marked_portfolios").sort_by("marked_portfolio").to_pylist():
        matching, transitional = (
            None if is_taken_away(name, without) else row[name]
            for name in ("matching_adjustment", "rate_transitional")
        )
        as_if_fenced = matching is not None and rules.measures.matching_is_ring_fenced
        yield Portfolio(
            portfolio=row["marked_portfolio"],
            ring_fenced=bool(row["ring_fenced"]) or as_if_fenced,
            matching_adjustment=matching,
            rate_transitional=transitional and transitional * share,
            shareholder_transfers=row["shareholder_transfers"] or 0.0,
        )


def portfolio_problems(step: Step, subsidiary: Subsidiary) -> Iterator[Problem]:
    file = step.file("marked_portfolios")
    assigned = set(step.read("assets")["marked_portfolio"].to_pylist())
    for row in step.read("marked_portfolios").to_pylist():
        name, place = row["marked_portfolio"], (file, row["source_row"])
        matching, transitional = (
            row[each] is not None for each in ("matching_adjustment", "rate_transitional")
        )
        if name == GENERAL:
            yield Problem(
                "this name stands for all other business", "Rename it", *place, "marked_portfolio"
            )
        if matching and transitional:
            reason = "a matching portfolio cannot have the transitional on rates (Dir. 77b(3))"
            yield Problem(reason, "Keep one", *place, "rate_transitional")
        if transitional and subsidiary.provisions_transitional:
            reason = (
                "the transitionals on rates and on provisions exclude each other (Dir. 308c(4))"
            )
            yield Problem(
                reason, f"Clear it here or in {SETTINGS_FILE}", *place, "rate_transitional"
            )
        if (matching or row["ring_fenced"]) and name not in assigned:
            remedy = "Name it in `assets`, column marked_portfolio"
            yield Problem("the portfolio has no assets", remedy, *place, "marked_portfolio", name)


def _is_given(rows: pa.Table, column: str) -> bool:
    return bool(rows[column].null_count < len(rows))
