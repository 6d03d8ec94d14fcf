"""Working runs whose inputs are put together from those of other runs in the lake."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime
from functools import cached_property, partial

import pyarrow as pa

from solvencia.code_version import code_version
from solvencia.contracts import contract
from solvencia.engine import Engine
from solvencia.errors import UsageError
from solvencia.lake import runs
from solvencia.lake.folder import Lake
from solvencia.lake.provenance import Provenance, received_provenance
from solvencia.lake.publications import publish
from solvencia.lake.runs import DIFF, WORKING, FinishedRun, RunInput, StepRecord, moves_of
from solvencia.lake.sources import Source, read_sources
from solvencia.rules import load_rules
from solvencia.rules.parameters import RuleSet
from solvencia.settings.model import Moves, Settings
from solvencia.stages.context import Run
from solvencia.stages.diff.causes import INPUTS
from solvencia.stages.order import stages_of
from solvencia.stages.pull import PACKAGES
from solvencia.stages.runner import run_stage
from solvencia.stages.step import Step, sources_of
from solvencia.stages.variations import sources_without


@dataclass(frozen=True)
class State:
    """A finished run. Its `run` is at hand only if this code made it."""

    lake: Lake
    engine: Engine
    run_id: str

    @cached_property
    def finished(self) -> FinishedRun:
        return runs.load_finished(self.lake, self.run_id)

    @cached_property
    def settings(self) -> Settings:
        return self.finished.record.read_settings()

    @cached_property
    def run(self) -> Run:
        return Run(self.lake, self.run_id, self.engine)

    @property
    def entity(self) -> str:
        return self.finished.record.entity

    @property
    def is_group(self) -> bool:
        return self.entity == self.settings.group.id

    @property
    def has_books(self) -> bool:
        return not self.is_group and self.settings.subsidiaries[self.entity].delivers == "books"

    @cached_property
    def members(self) -> Mapping[str, "State"]:
        taken = runs.member_run_ids(self.finished.inputs)
        return {name: replace(self, run_id=each) for name, each in taken.items()}

    @property
    def earlier_closes(self) -> list[RunInput]:
        return [each for each in self.finished.inputs if each.kind in ("previous", "year_end")]

    @cached_property
    def package(self) -> Provenance | None:
        return received_provenance(self.read(PACKAGES))

    @property
    def moves(self) -> Moves:
        """A package has its member's own, which may differ from the group's of that name."""
        if self.package:
            return Moves.model_validate(self.package.moves)
        return moves_of(self.finished.record, self.settings)

    @property
    def rules(self) -> RuleSet:
        return load_rules(self.finished.record.rules, self.day)

    @property
    def day(self) -> date:
        return self.finished.record.data_date

    @property
    def is_of_this_code(self) -> bool:
        return self.finished.record.code_version == code_version()

    def require_this_code(self) -> None:
        if not self.is_of_this_code:
            raise UsageError(
                f"Another release made the run {self.run_id} of {self.entity}, and the steps in "
                "between would be this one's. Use that release, or make that run again."
            )

    @property
    def tables(self) -> dict[str, StepRecord]:
        """The step that landed each input table."""
        steps = self.finished.steps
        return {name: steps[step_of(name)] for name in INPUTS if step_of(name) in steps}

    def read(self, table: str) -> pa.Table:
        return read_sources(self.lake, table, self._sources(table))

    def reading(self, tables: Iterable[str]) -> Step:
        """For code that reads through a step."""
        readable, finished = {each: self._sources(each) for each in tables}, self.finished
        return Step("trial", finished.record, self.lake, self.engine, readable, finished.inputs)

    def _sources(self, table: str) -> list[Source]:
        listed = sources_without(self.finished.steps).values()
        return sources_of(table, (each for own in listed for each in own))

    def fingerprint(self, *tables: str) -> list[str | None]:
        return [self.tables[name].fingerprint if name in self.tables else None for name in tables]

    def has_the_same(self, table: str, other: "State") -> bool:
        """Policies and claims are told by their step, and all other tables by their rows."""
        if self.fingerprint(table) == other.fingerprint(table):
            return True
        names = contract(table).names
        return not contract(table).personal and bool(
            self.read(table).select(names).equals(other.read(table).select(names))
        )

    def begin(
        self,
        cause: str,
        borrowed: Iterable[StepRecord],
        *,
        day: date,
        rules: str,
        settings: Settings,
        inputs: Sequence[RunInput] = (),
        moves: Moves | None = None,
    ) -> Run:
        """A working run of the same entity, in which these steps of other runs count as done."""
        now, earlier = datetime.now(UTC), self.finished.record
        purpose = ".".join(filter(None, (DIFF, cause)))
        settings = settings.model_copy(update={"what_if": {purpose: moves} if moves else {}})
        record = replace(
            earlier,
            run_id=runs.new_run_id(earlier.entity, now),
            valuation_date=day,
            data_date=day,
            rules=rules,
            basis=WORKING,
            what_if=purpose,
            pulled_at=now,
            code_version=code_version(),
            settings=settings.for_record(),
            reason=None,
        )
        runs.record_run(self.lake, record, [replace(e, run_id=record.run_id) for e in inputs])
        steps = [replace(each, run_id=record.run_id, seconds=0.0) for each in borrowed]
        runs.append_once(self.lake, "steps", steps, f"{record.run_id}/borrowed")
        return Run(self.lake, record.run_id, self.engine)

    def closed(self, run: Run) -> "State":
        """Through the stages that it still lacks, but for the internal model."""
        run.step("check", lambda _: None)
        for stage in stages_of(run.settings, run.record.entity):
            if stage.name not in (*run.steps, "simulate", "publish"):
                run_stage(run, stage.name)
        return self.published(run)

    def published(self, run: Run) -> "State":
        publish(self.lake, run.record, run.sources())
        return replace(self, run_id=run.record.run_id)


def step_of(table: str) -> str:
    return f"check.{table}"


def land_tables(run: Run, tables: Mapping[str, pa.Table]) -> None:
    """In the place of deliveries. Their rows are their fingerprint."""
    for name, rows in tables.items():
        run.step(step_of(name), partial(_land, name, rows), given={"rows": rows.to_pydict()})


def _land(table: str, rows: pa.Table, step: Step) -> None:
    step.add(table, rows)
