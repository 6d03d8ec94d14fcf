"""Calculates a published run again from the lake alone, and holds it against what is stored."""

import json
import logging
import uuid
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from tempfile import TemporaryDirectory

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from solvencia.code_version import code_version, library_versions
from solvencia.contracts import contract
from solvencia.engine import Engine
from solvencia.errors import Fault, InputRefused, UsageError
from solvencia.lake import runs
from solvencia.lake.folder import Lake, file_hash
from solvencia.lake.parts import BLOCK_ROWS, in_blocks
from solvencia.lake.publications import Publication, find_publication
from solvencia.lake.scratch import ScratchLake
from solvencia.lake.sources import RowsLost, Source, source_blocks
from solvencia.lake.upkeep.purge import load_purges
from solvencia.progress import quietly
from solvencia.stages.context import Run
from solvencia.stages.order import stages_of
from solvencia.stages.runner import run_stage
from solvencia.stages.variations import is_variation

log = logging.getLogger(__name__)

# Of the largest amount in a block's column, since a small figure may be a difference of large ones.
TOLERANCE = 1e-10

_MOST_LISTED = 20


@dataclass(frozen=True)
class Difference:
    """`row` counts from 1 in the rows that the step landed. Policies and claims show no values."""

    table: str
    step: str
    finding: str
    row: int | None = None
    key: str | None = None
    column: str | None = None
    stored: object = None
    replayed: object = None


@dataclass
class Replay:
    """`close` counts the figures that differ within the tolerance, and `different` all others."""

    run_id: str
    entity: str
    changed_versions: list[str]
    figures: int = 0
    close: int = 0
    different: int = 0
    listed: list[Difference] = field(default_factory=list)

    def add(self, difference: Difference, count: int = 1) -> None:
        self.different += count
        if sum(each.table == difference.table for each in self.listed) < _MOST_LISTED:
            self.listed.append(difference)


def replay(lake: Lake, run_id: str, engine: Engine, scratch: str | None = None) -> Iterator[Replay]:
    """A group's members come before it. `scratch` is where the work is kept, if it is to be."""
    if (publication := find_publication(lake, run_id)) is None:
        raise UsageError(f"No run {run_id!r} has been published.")
    record, inputs = runs.load_run(lake, run_id), runs.load_inputs(lake, run_id)
    if record.is_of_diff:
        raise UsageError("This is a run of `diff`. Replay its two closes, and run `diff` again.")
    for member in runs.member_run_ids(inputs).values():
        yield from replay(lake, member, engine, scratch)
    log.info("%s: replaying %s", record.entity, run_id)
    found = Replay(run_id, record.entity, _changed_versions(record))
    gone = {(each.table_name, each.run_id, each.step) for each in load_purges(lake)}
    if any((e.table_name, e.source_run_id, e.step) in gone for e in publication.sources):
        raise UsageError(
            f"The policies or claims of run {run_id} have been purged, so it cannot be replayed."
        )
    for each in _altered_files(lake, inputs):
        found.add(each)
    if not found.different:
        with TemporaryDirectory(prefix="solvencia-", ignore_cleanup_errors=True) as temporary:
            uri = f"{scratch.rstrip('/')}/{uuid.uuid4().hex}" if scratch else temporary
            again = ScratchLake.over(lake, run_id, uri)
            runs.record_run(again, replace(record, code_version=code_version()), inputs)
            _recalculate(lake, publication, Run(again, run_id, engine, force=True), found)
    yield found


def _changed_versions(record: runs.RunRecord) -> list[str]:
    then = json.loads(record.libraries)
    changed = [
        f"{name} {then.get(name)} is now {version}"
        for name, version in library_versions().items()
        if then.get(name) != version
    ]
    is_same = record.code_version == code_version()
    return [] if is_same else [f"the code {record.code_version} is now {code_version()}", *changed]


def _altered_files(lake: Lake, inputs: list[runs.RunInput]) -> Iterator[Difference]:
    for each in (e for e in inputs if e.sha256):
        kept = lake.kept_at(each.kept_as, str(each.sha256))
        if (digest := file_hash(kept) if kept.exists() else None) != each.sha256:
            finding = (
                "the received file has been changed" if digest else "the received file is gone"
            )
            yield Difference(
                each.name, "pull", finding, None, each.source, "sha256", each.sha256, digest
            )


def _recalculate(lake: Lake, publication: Publication, run: Run, found: Replay) -> None:
    try:
        with quietly():
            for stage in stages_of(run.settings, run.record.entity, run.record.purpose):
                run_stage(run, stage.name)
    except (InputRefused, Fault, RowsLost) as error:
        found.add(Difference("runs", error.stage or "", f"it stopped: {error.for_logs}"))
        return
    steps = runs.load_steps(lake, run_id=run.record.run_id)
    unpublished = [each for step in steps if is_variation(step.step) for each in step.sources]
    stored = {(each.table_name, each.step): each for each in (*unpublished, *publication.sources)}
    replayed = {(e.table_name, e.step): e for step in run.steps.values() for e in step.sources}
    for table, step in sorted({*stored, *replayed}):
        # Another release may word its notes differently.
        if not (table == "notes" and found.changed_versions):
            old, new = stored.get((table, step)), replayed.get((table, step))
            names = _columns(table, is_own=old is None or old.source_run_id == run.record.run_id)
            pair = _rows(lake, old, names), _rows(run.lake, new, names)
            try:
                _compare(table, step, *pair, found)
            except (RowsLost, pa.ArrowInvalid, OSError) as error:
                found.add(Difference(table, step, f"the stored rows cannot be read: {error}"))


def _columns(table: str, *, is_own: bool) -> list[str]:
    """Reused rows bear the labels of the run that calculated them."""
    declared = contract(table)
    common = [each.name for each in declared.common if each.name not in ("run_id", "step")]
    return declared.names + common * (is_own or declared.family == "inputs")


def _rows(lake: Lake, source: Source | None, names: list[str]) -> Iterator[pa.Table]:
    if source:
        yield from in_blocks((each.read(names) for each in source_blocks(lake, source)), BLOCK_ROWS)


def _compare(
    table: str, step: str, stored: Iterator[pa.Table], replayed: Iterator[pa.Table], found: Replay
) -> None:
    declared = contract(table)
    for number, (old, new) in enumerate(zip_longest(stored, replayed)):
        if old is None or new is None or len(old) != len(new):
            counts = (number * BLOCK_ROWS + (len(each) if each else 0) for each in (old, new))
            found.add(
                Difference(table, step, "the rows are not as many", None, None, None, *counts)
            )
            return
        for name in old.column_names:
            found.figures += len(old)
            if old[name].equals(new[name]):
                continue
            same, close = _agreement(old[name].combine_chunks(), new[name].combine_chunks())
            found.close += int((close & ~same).sum())
            for place in np.flatnonzero(~close).tolist()[:_MOST_LISTED]:
                key = ", ".join(str(old[each][place]) for each in declared.key) or None
                shown = key, name, old[name][place].as_py(), new[name][place].as_py()
                shown = (None, name, None, None) if declared.personal else shown
                row = number * BLOCK_ROWS + place + 1
                found.add(Difference(table, step, "the values differ", row, *shown), count=0)
            found.different += int((~close).sum())


def _agreement(old: pa.Array, new: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """By row: whether the two are the same, and whether they are within the tolerance."""
    if pa.types.is_list(old.type):
        lengths = pc.list_value_length(old), pc.list_value_length(new)
        if not lengths[0].equals(lengths[1]):
            alike = _agreement(*lengths)[0]
            return alike, alike
        rows = pc.list_parent_indices(old).to_numpy()
        same, close = (
            np.bincount(rows, ~each, len(old)) == 0
            for each in _agreement(old.flatten(), new.flatten())
        )
        return same, close
    same = np.asarray(pc.equal(old, new).fill_null(False)) | np.asarray(
        pc.and_(old.is_null(), new.is_null())
    )
    if not pa.types.is_floating(old.type):
        return same, same
    first, second = (each.to_numpy(zero_copy_only=False) for each in (old, new))
    size = np.nanmax(np.abs(second), initial=0.0)
    return same, same | (np.abs(first - second) <= TOLERANCE * size)
