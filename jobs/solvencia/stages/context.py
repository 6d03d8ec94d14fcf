"""The run context that every stage is given, and the reuse of unchanged steps."""

import hashlib
import json
import logging
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime

import pyarrow as pa

from solvencia.code_version import code_version
from solvencia.engine import Engine
from solvencia.engine.tasks import one_blas_thread
from solvencia.errors import SolvenciaError
from solvencia.lake import runs
from solvencia.lake.folder import Lake
from solvencia.lake.publications import abandon, is_abandoned
from solvencia.lake.runs import StepRecord, moves_of
from solvencia.lake.sources import RowsLost, Source, read_sources, source_blocks
from solvencia.rules import load_rules, with_motor_scenario
from solvencia.stages.step import Step, sources_of
from solvencia.stages.variations import is_variation, sources_without, variation_name

log = logging.getLogger(__name__)


class Run:
    """One entity's run, rebuilt from its id and the lake alone."""

    def __init__(self, lake: Lake, run_id: str, engine: Engine, *, force: bool = False) -> None:
        self.lake = lake
        self.record = runs.load_run(lake, run_id)
        if self.record.code_version != code_version():
            raise SolvenciaError(
                f"Run {run_id} was started by code version {self.record.code_version}, "
                f"and this is {code_version()}. Start a new run."
            )
        self.settings = self.record.read_settings()
        self.rules = load_rules(self.record.rules, self.record.data_date)
        self._supplied_rules = next(
            (each for name, each in self.settings.rules.items() if name == self.rules.name), None
        )
        if given := self._supplied_rules:
            self.rules = with_motor_scenario(self.rules, given.motor_floor, given.motor_per_vehicle)
        self.moves = moves_of(self.record, self.settings)
        self.inputs = runs.load_inputs(lake, run_id)
        self.steps = {each.step: each for each in runs.load_steps(lake, run_id=run_id)}
        self._engine = engine
        self._force = force
        self._unrecorded: list[StepRecord] = []
        self._records_together = False

    def step(
        self,
        name: str,
        calculate: Callable[[Step], object],
        reads: Sequence[str] = (),
        given: Mapping[str, object] | None = None,
        *,
        any_entity: bool = False,
        any_rules: bool = False,
        without: str = "",
        reads_without: str = "",
    ) -> None:
        """Calculate a step, or reuse the rows of an earlier one with the same fingerprint.

        `given` must hold every setting that `calculate` uses. The last step of a stage bears the
        stage's name, which is how later stages know that it finished.

        `without` makes it a variation, which reads the other steps' variations and is not
        published. `reads_without` chooses the variations that any step reads.
        """
        others = sources_without(self.steps, reads_without or without)
        others.pop(name, None)
        if (name := variation_name(name, without)) in self.steps:
            return
        started = time.monotonic()
        record = self.record
        listed = [source for sources in others.values() for source in sources]
        readable = {table: sources_of(table, listed) for table in reads}
        upstream = {source.step for sources in readable.values() for source in sources}
        fingerprint = _hash(
            step=name,
            code=record.code_version,
            data_date=record.data_date,
            entity=None if any_entity else (record.entity, record.currency),
            rules=None if any_rules else (record.rules, self._supplied_rules),
            given=given,
            upstream={step: self.steps[step].fingerprint for step in upstream},
        )
        if earlier := self._reusable(fingerprint):
            source_run_id, row_counts = earlier.source_run_id, earlier.row_counts
        else:
            self.record_steps()  # so that no cleaning takes the reused rows while this reads them
            step = Step(name, record, self.lake, self._engine, readable, self.inputs)
            with one_blas_thread():
                calculate(step)
            source_run_id, row_counts = record.run_id, json.dumps(step.commit())
        seconds = time.monotonic() - started
        finished = StepRecord(
            record.run_id, name, fingerprint, source_run_id, row_counts, datetime.now(UTC), seconds
        )
        self._unrecorded.append(finished)
        if not (earlier and self._records_together):
            self.record_steps()
        self.steps[name] = finished
        if not is_variation(name):
            self._warn(finished)

    @contextmanager
    def recording_together(self) -> Iterator[None]:
        """A commit costs more than reusing a step, so a series of those shares one."""
        self._records_together = True
        try:
            yield
        finally:
            self._records_together = False
            self.record_steps()

    def record_steps(self) -> None:
        finished, self._unrecorded = self._unrecorded, []
        if finished:
            runs.record_steps(self.lake, finished)
        # Cleaning marks a run, and then keeps those of its rows that recorded steps use.
        taken_from = {each.source_run_id for each in finished if each.reused}
        if any(is_abandoned(self.lake, each) for each in taken_from):
            abandon(self.lake, self.record.run_id)
            raise SolvenciaError(
                "The lake was cleaned of rows that this run took. Start a new run."
            )

    def trial(self, readable: Mapping[str, Sequence[Source]]) -> Step:
        """For finding faults. Whatever is added to it is dropped."""
        return Step("trial", self.record, self.lake, self._engine, readable, self.inputs)

    def sources(self, without: str = "") -> list[Source]:
        """Where the rows of the finished steps are."""
        return [each for own in sources_without(self.steps, without).values() for each in own]

    def read(self, table: str, without: str = "") -> pa.Table:
        """For working out what a step is `given`."""
        return read_sources(self.lake, table, sources_of(table, self.sources(without)))

    def _reusable(self, fingerprint: str) -> StepRecord | None:
        earlier = [] if self._force else runs.load_steps(self.lake, fingerprint=fingerprint)
        if not earlier or is_abandoned(self.lake, earlier[-1].source_run_id):
            return None
        try:
            for source in earlier[-1].sources:
                source_blocks(self.lake, source)
        except RowsLost:
            return None
        return earlier[-1]

    def _warn(self, step: StepRecord) -> None:
        for note in read_sources(self.lake, "notes", step.sources).to_pylist():
            if note["level"] == "warning":
                log.warning("%s: %s", self.record.entity, note["text"])


def _hash(**parts: object) -> str:
    text = json.dumps(parts, sort_keys=True, default=str)
    return hashlib.sha256(text.encode()).hexdigest()[:32]
