"""Chooses published runs and reads a table through them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import pyarrow as pa

from solvencia.contracts import contract, contracts
from solvencia.errors import UsageError, choose_from
from solvencia.lake.folder import Lake
from solvencia.lake.publications import (
    Publication,
    Subject,
    current_publications,
    find_publication,
    of_the_close,
    published_rows,
)
from solvencia.lake.runs import (
    NIGHTLY,
    OFFICIAL,
    WORKING,
    load_finished,
    load_inputs,
    load_run,
    member_run_ids,
)
from solvencia.lake.sign_offs import state_of
from solvencia.progress import printable
from solvencia.rules import choose_rules
from solvencia.settings.model import Settings
from solvencia.settings.workspace import Workspace
from solvencia.stages.variations import steps_of_the_check

_OF_ANY_RUN = ("check_results", "failing_rows")


@dataclass(frozen=True)
class Selection:
    """By default the official runs of the latest date, every entity, and the rules in force."""

    valuation_date: date | None = None
    entity: str | None = None
    rules: str | None = None
    basis: str | None = None
    run_id: str | None = None
    lake: str | Path | None = None
    what_if: str | None = None


@dataclass(frozen=True)
class PublishedTable:
    """`warnings` says what a reader of these rows might otherwise miss."""

    caption: str
    schema: pa.Schema
    batches: Iterator[pa.Table]
    warnings: list[str]


def read_published(workspace: Workspace, table: str, selection: Selection) -> PublishedTable:
    known = [*contracts("results"), *contracts("lake")]
    if table not in known:
        raise UsageError(f"There is no result table {table!r}. {choose_from(table, known)}.")
    if selection.run_id and table in _OF_ANY_RUN:
        return _of_a_checked_run(
            Lake.open(workspace.lake_uri(selection.lake)), selection.run_id, table
        )
    if (purpose := contract(table).only_for) and not (selection.basis or selection.what_if):
        selection = replace(selection, basis=WORKING, what_if=purpose)
    lake, chosen, warnings = published_runs(workspace, selection)
    subject = chosen[0].subject
    caption = f"{table} at {subject.valuation_date}, {subject.rules} rules, {subject.basis}"
    caption = f"{caption} {printable(subject.what_if)}".strip()
    if subject.basis == NIGHTLY:
        caption += f": indicative, on the books of {load_run(lake, chosen[0].run_id).data_date}"
    elif subject.basis == OFFICIAL:
        caption += f": {', '.join(sorted({state_of(lake, each.run_id) for each in chosen}))}"
    schema = contract(table).lake_schema
    if table in contracts("lake"):
        batches = (lake.table(table).rows(run_id=each.run_id) for each in chosen)
        if table == "steps":
            batches = (rows.sort_by("finished_at") for rows in batches)
        return PublishedTable(caption, schema, batches, warnings)
    batches = (rows for each in chosen for rows in published_rows(lake, each, table))
    return PublishedTable(caption, schema, batches, warnings)


def _of_a_checked_run(lake: Lake, run_id: str, table: str) -> PublishedTable:
    """One that is refused, or only checked, is never published."""
    run = load_finished(lake, run_id)
    sources = tuple(source for each in steps_of_the_check(run.steps) for source in each.sources)
    times = run.record.pulled_at, run.record.pulled_at
    batches = published_rows(
        lake, Publication(run_id, Subject.of(run.record), 0, *times, sources), table
    )
    return PublishedTable(f"{table} of run {run_id}", contract(table).lake_schema, batches, [])


def published_runs(
    workspace: Workspace, selection: Selection
) -> tuple[Lake, list[Publication], list[str]]:
    """The selected runs, and what a reader of them might otherwise miss."""
    if selection.run_id and (selection.valuation_date or selection.entity or selection.rules):
        raise UsageError("--run names one run, so it cannot go with --date, --entity or --rules.")
    lake = Lake.open(workspace.lake_uri(selection.lake))
    if selection.run_id:
        return lake, [_named_run(lake, selection.run_id)], []
    return lake, *_current_runs(lake, workspace, selection)


def _named_run(lake: Lake, run_id: str) -> Publication:
    publication = find_publication(lake, run_id)
    if publication is None:
        raise UsageError(f"No run {run_id!r} has been published.")
    return publication


def _current_runs(
    lake: Lake, workspace: Workspace, selection: Selection
) -> tuple[list[Publication], list[str]]:
    entities = workspace.settings.entities
    basis = selection.basis or ("what_if" if selection.what_if else "official")
    current = [each for each in current_publications(lake).values() if each.subject.basis == basis]
    names = sorted({each.subject.what_if for each in current})
    named = selection.what_if or (names[0] if len(names) == 1 else "")
    if basis == WORKING and named not in names:
        raise UsageError("No such working run is published yet. `solvencia compare` makes one.")
    if named not in names and (names or named):
        known = ", ".join(repr(name) for name in names if name) or "none"
        raise UsageError(f"Name a published what-if with --what-if. There are: {known}.")
    current = [each for each in current if each.subject.what_if == named]
    if selection.entity and all(each.subject.entity != selection.entity for each in current):
        workspace.require_entity(selection.entity)
    if not current:
        raise UsageError(f"No {basis} run is published yet. `solvencia run` makes one.")
    day = selection.valuation_date or max(each.subject.valuation_date for each in current)
    rules = selection.rules or choose_rules(day, None).name

    like = replace(current[0].subject, valuation_date=day, rules=rules)
    of_close = of_the_close({each.subject: each for each in current}, like)
    wanted = [selection.entity] if selection.entity else entities
    chosen = [of_close[entity] for entity in wanted if entity in of_close]
    close = f"{day} under the {rules} rules"
    if not chosen:
        raise UsageError(f"Nothing is published for {selection.entity or 'the close'} at {close}.")
    warnings = [
        f"Nothing is published for {each} at {close}." for each in wanted if each not in of_close
    ]
    for publication in (e for e in chosen if e.subject.entity == workspace.settings.group.id):
        warnings += staleness(lake, publication, of_close, workspace.settings)
    return chosen, warnings


def consolidated_runs(lake: Lake, group: Publication) -> dict[str, str]:
    """The run of each member that the group took."""
    return member_run_ids(load_inputs(lake, group.run_id))


def staleness(
    lake: Lake, group: Publication, current: Mapping[str, Publication], settings: Settings
) -> Iterator[str]:
    taken, name = consolidated_runs(lake, group), group.subject.entity
    # A working run of `diff` may take members' runs of another basis.
    if stale := [e for e, run_id in taken.items() if e in current and current[e].run_id != run_id]:
        yield f"{name} is stale: {', '.join(stale)} published again since."
    then = load_run(lake, group.run_id).read_settings()
    if then.for_consolidation() != settings.for_consolidation():
        yield f"{name} is stale: its settings have changed since."
