"""Every published run, so that one which is superseded can still be named."""

from dataclasses import dataclass
from datetime import date, datetime

from solvencia.lake.folder import Lake
from solvencia.lake.publications import all_publications, current_publications
from solvencia.lake.runs import WORKING


@dataclass(frozen=True)
class PublishedRun:
    run_id: str
    entity: str
    valuation_date: date
    rules: str
    basis: str
    what_if: str
    revision: int
    current: bool
    published_at: datetime


def run_history(
    lake: Lake, entity: str | None, day: date | None, basis: str | None
) -> list[PublishedRun]:
    """Oldest first. Working runs are left out unless they are asked for."""
    published = sorted(all_publications(lake), key=lambda each: each.published_at)
    current = {each.run_id for each in current_publications(lake).values()}
    return [
        PublishedRun(
            run_id=each.run_id,
            **vars(each.subject),
            revision=each.revision,
            current=each.run_id in current,
            published_at=each.published_at.replace(microsecond=0),
        )
        for each in published
        if entity in (None, each.subject.entity)
        and day in (None, each.subject.valuation_date)
        and (each.subject.basis == basis if basis else each.subject.basis != WORKING)
    ]
