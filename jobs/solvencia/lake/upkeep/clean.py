"""Clears what dead runs have left."""

from collections.abc import Collection, Iterator, Sequence
from datetime import UTC, datetime, timedelta

from solvencia.errors import SolvenciaError
from solvencia.lake.delta import step_of
from solvencia.lake.events import Event, load_events, record_event
from solvencia.lake.folder import Lake
from solvencia.lake.location import Entry
from solvencia.lake.publications import (
    Publication,
    Subject,
    abandon,
    all_publications,
    is_abandoned,
)
from solvencia.lake.runs import load_steps
from solvencia.lake.upkeep.inventory import Removal, all_runs, tables_of_steps
from solvencia.lake.upkeep.purge import load_purges


def clean(lake: Lake, silent_for: timedelta, *, dry_run: bool = False) -> Removal:
    """A run is dead if it has not published, and has shown no sign of life for so long."""
    runs, before = all_runs(lake), datetime.now(UTC) - silent_for
    events, publications = load_events(lake), all_publications(lake)
    published = {each.run_id for each in publications}
    last_event = {each.run_id: each.at for each in events}
    _require_whole(lake, publications, events)
    gone, newly = {each for each in runs if each not in published and is_abandoned(lake, each)}, []
    for run_id, run in runs.items():
        signs = [run.record.pulled_at, *(each.finished_at for each in run.steps.values())]
        is_dead = max([*signs, last_event.get(run_id, signs[0])]) < before
        if is_dead and run_id not in published | gone and (dry_run or abandon(lake, run_id)):
            newly.append(run_id)
            if not dry_run:
                record_event(lake, Event.now(Subject.of(run.record), run_id, "abandoned"))
    gone |= set(newly)

    # Read after the marking: a run that takes rows later than this sees the mark.
    used = {(each.source_run_id, each.step) for each in load_steps(lake) if each.run_id not in gone}
    used |= {(x.source_run_id, x.step) for each in publications for x in each.sources}
    leftovers = list(_drafts(lake, before))
    for run_id in sorted(gone - {source_run_id for source_run_id, _ in used}):
        leftovers += [e for own in (True, False) for e in lake.papers(run_id, personal=own).files()]
    for table in tables_of_steps():
        unused = [
            each
            for each in lake.table(table.name).files_by_step()
            if each[0] in gone and each not in used
        ]
        if unused and not dry_run:
            lake.snapshot(table.name).remove_steps(unused)
        leftovers += _uncommitted(lake, table.name, published | gone, unused)
    for each in () if dry_run else leftovers:
        each.location.delete()
    return Removal(sorted(newly), len(leftovers), sum(each.size for each in leftovers))


def _require_whole(
    lake: Lake, publications: Sequence[Publication], events: Sequence[Event]
) -> None:
    """Where a table's log has lost commits, published files would look like leftovers."""
    finished = {e.run_id for e in events if (e.event, e.stage) == ("finished", "publish")}
    published = {each.run_id for each in publications}
    sources = {x for each in load_steps(lake) if each.run_id in published for x in each.sources}
    sources |= {x for each in publications for x in each.sources}
    listed = {name: lake.table(name).files_by_step() for name in {e.table_name for e in sources}}
    purged = {(each.table_name, each.run_id, each.step) for each in load_purges(lake)}
    lost = {
        (each.table_name, each.source_run_id, each.step)
        for each in sources
        if not listed[each.table_name][each.source_run_id, each.step]
    }
    if finished - published or lost - purged:
        raise SolvenciaError("The lake is damaged, so nothing was cleaned. Restore it first.")


def _uncommitted(
    lake: Lake, table: str, ended: Collection[str], unused: Collection[tuple[str, ...]]
) -> Iterator[Entry]:
    """Of runs that have ended. A task that ran twice leaves such a file in a published run too."""
    found = lake.table_folder(table).files()
    kept = {each for each in lake.table(table).files() if step_of(each) not in unused}
    for each in (e for e in found if e.location.parts[-3].startswith("run_id=")):
        if step_of(each.location)[0] in ended and each.location not in kept:
            yield each


def _drafts(lake: Lake, before: datetime) -> Iterator[Entry]:
    for folder in (lake.root / "received", lake.root / "personal" / "received"):
        yield from (
            e for e in folder.files() if e.location.parts[-1][0] == "." and e.modified < before
        )
