"""The record of each run: what it took in, and the steps that it finished."""

import json
import uuid
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from datetime import date, datetime
from functools import cached_property
from typing import Literal

from solvencia.contracts import contract
from solvencia.contracts.records import Rows, from_table, to_table
from solvencia.errors import SolvenciaError, UsageError
from solvencia.lake.delta import Conflict, Snapshot
from solvencia.lake.folder import Lake
from solvencia.lake.parts import Part, PartWriter
from solvencia.lake.sources import Source
from solvencia.settings.model import Moves, Settings

ATTEMPTS = 50
SUITES = "check_results"
OFFICIAL, NIGHTLY, WHAT_IF, WORKING = "official", "nightly", "what_if", "working"
DIFF = "diff"


@dataclass(frozen=True)
class RunRecord:
    run_id: str
    entity: str
    valuation_date: date
    data_date: date
    rules: str
    basis: str
    what_if: str
    currency: str
    pulled_at: datetime
    code_version: str
    libraries: str
    settings: str
    reason: str | None = None

    @property
    def purpose(self) -> str:
        """A working run's `what_if` says what it is for."""
        return self.what_if if self.basis == WORKING else ""

    @property
    def is_of_diff(self) -> bool:
        return self.purpose.partition(".")[0] == DIFF

    def read_settings(self) -> Settings:
        """Those that the run was pulled with, which may be of an earlier release."""
        return Settings.model_validate_json(self.settings)


@dataclass(frozen=True)
class RunInput:
    run_id: str
    kind: Literal[
        "file", "night", "package", "suite", "refusals", "member", "previous", "year_end", "books"
    ]
    name: str
    source: str
    sha256: str | None

    @property
    def kept_as(self) -> str:
        """The table whose area of the lake has the file. Suites and refusals hold nothing
        personal."""
        return SUITES if self.kind in ("suite", "refusals") else self.name


@dataclass(frozen=True)
class StepRecord:
    run_id: str
    step: str
    fingerprint: str
    source_run_id: str
    row_counts: str
    finished_at: datetime
    seconds: float

    @cached_property
    def sources(self) -> list[Source]:
        counts = json.loads(self.row_counts).items()
        return [Source(table, self.step, self.source_run_id, count) for table, count in counts]

    @property
    def reused(self) -> bool:
        return self.source_run_id != self.run_id


@dataclass(frozen=True)
class FinishedRun:
    record: RunRecord
    inputs: Sequence[RunInput]
    steps: Mapping[str, StepRecord]


def moves_of(run: RunRecord, settings: Settings) -> Moves:
    """A working run of `diff` may have moves too, under its purpose."""
    has_moves = run.basis == WHAT_IF or (run.is_of_diff and run.what_if in settings.what_if)
    return settings.what_if[run.what_if] if has_moves else Moves()


def member_run_ids(inputs: Iterable[RunInput]) -> dict[str, str]:
    """The run of each member that a group's run took."""
    return {each.name: each.source for each in inputs if each.kind == "member"}


def new_run_id(entity: str, now: datetime) -> str:
    return f"{now:%Y%m%dT%H%M%SZ}-{entity}-{uuid.uuid4().hex[:8]}"


def record_run(lake: Lake, run: RunRecord, inputs: Sequence[RunInput]) -> None:
    # Inputs first: a run that can be found is then always whole.
    append_once(lake, "run_inputs", inputs, run.run_id)
    append_once(lake, "runs", [run], run.run_id)


def load_run(lake: Lake, run_id: str) -> RunRecord:
    found = from_table(lake.table("runs").rows(run_id=run_id), RunRecord)
    if not found:
        raise UsageError(f"There is no run {run_id!r} in the lake in {lake.root}.")
    return found[0]


def load_inputs(lake: Lake, run_id: str) -> list[RunInput]:
    return from_table(lake.table("run_inputs").rows(run_id=run_id), RunInput)


def record_steps(lake: Lake, steps: Sequence[StepRecord]) -> None:
    """Steps of one run, in one commit, but for those that another try has recorded."""
    for _ in range(ATTEMPTS):
        snapshot = lake.snapshot("steps")
        recorded = snapshot.rows(run_id=steps[0].run_id)["step"].to_pylist()
        if not (new := [each for each in steps if each.step not in recorded]):
            return None
        claims = {f"{each.run_id}/{each.step}": 1 for each in new}
        with suppress(Conflict):
            return snapshot.append(to_table(map(asdict, new), snapshot.contract), claims)
    raise _busy("steps")


def load_steps(lake: Lake, **equal_to: str) -> list[StepRecord]:
    """The finished steps with these values, oldest first."""
    steps = from_table(lake.table("steps").rows(**equal_to), StepRecord)
    return sorted(steps, key=lambda step: step.finished_at)


def load_finished(lake: Lake, run_id: str) -> FinishedRun:
    steps = {each.step: each for each in load_steps(lake, run_id=run_id)}
    return FinishedRun(load_run(lake, run_id), load_inputs(lake, run_id), steps)


def commit_parts(lake: Lake, writer: PartWriter, parts: Sequence[Part]) -> None:
    """Commit a step's files, unless an earlier try of the same step of the same run did.

    A run's inputs and code are fixed, so both tries hold the same rows.
    """
    claim = "/".join(writer.partition.values())
    _commit_once(
        lake, writer.table, claim, lambda table: table.commit(parts, writer.partition, claim)
    )


def _commit_once(lake: Lake, table: str, claim: str, commit: Callable[[Snapshot], None]) -> None:
    for _ in range(ATTEMPTS):
        snapshot = lake.snapshot(table)
        if snapshot.claimed(claim):
            return None
        with suppress(Conflict):
            return commit(snapshot)
    raise _busy(table)


def _busy(table: str) -> SolvenciaError:
    return SolvenciaError(f"Other writers kept the table {table} busy. Run again.")


def append_once(lake: Lake, table: str, records: Rows, claim: str) -> None:
    rows = to_table(records, contract(table))
    _commit_once(lake, table, claim, lambda snapshot: snapshot.append(rows, {claim: 1}))
