"""The change between two closes, by cause, as `diff` has published it."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from solvencia.errors import UsageError
from solvencia.lake.folder import Lake
from solvencia.lake.publications import (
    Publication,
    current_publications,
    find_publication,
    published_rows,
)
from solvencia.lake.runs import DIFF, OFFICIAL, WORKING, load_run
from solvencia.rules import choose_rules
from solvencia.stages.diff.causes import CAUSES, CLOSING, EXPERIENCE, FIGURES, OPENING


@dataclass(frozen=True)
class Movement:
    """Levels for the steps `opening` and `closing`, and changes for the causes between them."""

    step: str
    own_funds: float
    provisions: float
    scr: float
    scr_ratio: float


def published_movement(
    lake: Lake, publications: Sequence[Publication], earlier_run_id: str, later_run_id: str
) -> list[Movement]:
    """Looks among one entity's `publications`, in the order of their revisions.

    Empty if `diff` has not run on these two. A cause that it could not close is left out.
    """
    for each in reversed(publications):
        if (each.subject.basis, each.subject.what_if) != (WORKING, DIFF):
            continue
        batches = published_rows(lake, each, "movements")
        rows = [row for batch in batches for row in batch.to_pylist()]
        if (rows[0]["earlier_run_id"], rows[0]["later_run_id"]) == (earlier_run_id, later_run_id):
            return _by_cause(rows)
    return []


def _by_cause(rows: Sequence[Mapping[str, Any]]) -> list[Movement]:
    """A night or a what-if on other books has markets and assumptions in more than one leg.
    A cause that could not be closed between the books is experience in all of them."""
    valued = {row["cause"] for row in rows if not row["leg"]}
    by_cause = defaultdict(list)
    for row in rows:
        by_cause[row["cause"] if row["cause"] in valued else EXPERIENCE].append(row)
    return [
        Movement(cause, *(math.fsum(row[name] for row in own) for name in FIGURES))
        for cause in (OPENING, *CAUSES, CLOSING)
        if (own := by_cause[cause])
    ]


def runs_to_compare(lake: Lake, names: list[str], entity: str) -> tuple[str, str]:
    """Each name is a run's id, or a date for the entity's current close. With one name the later
    is the latest close, and with none the earlier is the one before that. A night or a what-if
    that is named alone is the later, and the earlier is the last close up to its books' date."""
    named = [each.subject for name in names if (each := find_publication(lake, name))]
    entity = min((each.entity for each in named), default=entity)
    closes = {
        subject.valuation_date: each.run_id
        for subject, each in current_publications(lake).items()
        if (subject.entity, subject.basis) == (entity, OFFICIAL)
        and subject.rules == choose_rules(subject.valuation_date, None).name
    }
    chosen = [
        name if find_publication(lake, name) else _close_at(name, closes, entity) for name in names
    ]
    if len(names) == 1 and named and named[0].basis != OFFICIAL:
        books = load_run(lake, names[0]).data_date
        chosen[:0] = [closes[day] for day in sorted(closes) if day <= books][-1:]
    elif len(names) < 2:
        chosen += [closes[day] for day in sorted(closes)[len(names) - 2 :]]
    if len(chosen) < 2 or chosen[0] == chosen[1]:
        raise UsageError(
            f"It takes two closes of {entity}. Close another date, or name two runs; "
            "`solvencia history` gives their ids."
        )
    return chosen[0], chosen[1]


def _close_at(name: str, closes: dict[date, str], entity: str) -> str:
    by_text = {day.isoformat(): run_id for day, run_id in sorted(closes.items())}
    if name not in by_text:
        known = ", ".join(by_text) or "none"
        raise UsageError(
            f"{name!r} is no published run, and no close of {entity}, which has: {known}."
        )
    return by_text[name]
