"""Removes policy- and claim-level data, and keeps its hashes and totals."""

import json
import math
import uuid
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta

import pyarrow.compute as pc

from solvencia.contracts import Contract, contract
from solvencia.contracts.records import from_table
from solvencia.lake.delta import step_of
from solvencia.lake.folder import Lake
from solvencia.lake.parts import Block, read_footer
from solvencia.lake.publications import abandon
from solvencia.lake.runs import FinishedRun, append_once
from solvencia.lake.upkeep.inventory import Removal, all_runs, tables_of_steps

_LONGEST_PULL = timedelta(days=1)


@dataclass(frozen=True)
class Purged:
    run_id: str
    table_name: str
    purged_by: str
    purged_at: datetime
    step: str | None = None
    sha256: str | None = None
    row_count: int | None = None
    totals: str | None = None


def load_purges(lake: Lake) -> list[Purged]:
    return from_table(lake.table("purges").rows(), Purged)


def purge(lake: Lake, before: date, by: str, *, dry_run: bool = False) -> Removal:
    """Of the runs whose books are dated earlier. A file that a later run took too stays.

    It is recorded first, so a purge that is cut short can be run again.
    """
    runs, now = all_runs(lake), datetime.now(UTC)
    old = {run_id for run_id, each in runs.items() if _oldest_books(each) < before}
    tables = [each for each in tables_of_steps() if each.personal]
    later = {x.sha256 for run_id, each in runs.items() if run_id not in old for x in each.inputs}
    received = {
        lake.kept_at(name, sha256): Purged(run_id, name, by, now, sha256=sha256)
        for run_id in sorted(old)
        for name, sha256 in _personal_files(runs[run_id])
        if sha256 not in later
    }
    kept = (lake.root / "personal" / "received").files()
    files = [each for each in kept if each.location in received]
    records = [received[each.location] for each in files]
    # A pull that died has left files of no run.
    known = {each.sha256 for run in runs.values() for each in run.inputs}
    files += [
        e for e in kept if e.location.parts[-1] not in known and e.modified < now - _LONGEST_PULL
    ]
    files += [each for run_id in sorted(old) for each in lake.papers(run_id, personal=True).files()]
    for table in tables:
        files += [e for e in lake.table_folder(table.name).files() if step_of(e.location)[0] in old]
    touched = {step_of(each.location)[0] for each in files} & old | {e.run_id for e in records}
    removal = Removal(sorted(touched), len(files), sum(each.size for each in files))
    if dry_run or not files:
        return removal

    for run_id in old:
        abandon(lake, run_id)  # it does nothing to one that has published
    records += [row for table in tables for row in _totals(lake, table, old, by, now)]
    if records:
        append_once(lake, "purges", records, uuid.uuid4().hex)
    for table in tables:
        steps = [each for each in lake.table(table.name).files_by_step() if each[0] in old]
        lake.snapshot(table.name).remove_steps(steps)
    for each in files:
        each.location.delete()
    return removal


def _oldest_books(run: FinishedRun) -> date:
    """A run of `diff` may carry an earlier close's policies to a later date."""
    carried = (date.fromisoformat(each.name) for each in run.inputs if each.kind == "books")
    return min(carried, default=run.record.data_date)


def _personal_files(run: FinishedRun) -> Iterator[tuple[str, str]]:
    for each in run.inputs:
        if each.kind == "file" and contract(each.name).personal:
            yield each.name, str(each.sha256)


def _totals(
    lake: Lake, table: Contract, runs: Collection[str], by: str, now: datetime
) -> Iterator[Purged]:
    amounts = [each.name for each in table.columns if each.unit == "amount"]
    for (run_id, step), files in lake.table(table.name).files_by_step().items():
        if run_id not in runs:
            continue
        count, sums = 0, {name: list[float]() for name in amounts}
        for file in (each for each in files if each.exists()):
            for group in range(read_footer(file).num_row_groups):
                rows = Block(table.name, file, group).read(amounts)
                count += len(rows)
                for name in amounts:
                    sums[name].append(pc.sum(rows[name]).as_py() or 0.0)
        totals = json.dumps({name: math.fsum(each) for name, each in sums.items()})
        yield Purged(run_id, table.name, by, now, step, row_count=count, totals=totals)
