"""What a step may read, and where it puts its results."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace

import pyarrow as pa

from solvencia.contracts import contract
from solvencia.contracts.records import Record, Rows, from_table, to_table
from solvencia.engine import Engine
from solvencia.lake.folder import Lake
from solvencia.lake.parts import Block, Part, PartWriter
from solvencia.lake.runs import NIGHTLY, RunInput, RunRecord, commit_parts
from solvencia.lake.sources import Source, read_sources, source_blocks
from solvencia.notes import Note, listed

# Before a table's name, it stands for a nightly run's delivery of the day.
NIGHT = "night."

Read = Callable[[str], pa.Table]


def sources_of(table: str, sources: Iterable[Source]) -> list[Source]:
    name, at_night = table.removeprefix(NIGHT), table.startswith(NIGHT)
    return [
        each
        for each in sources
        if each.table_name == name and each.step.startswith(f"check.{NIGHT}") == at_night
    ]


class Undeclared(LookupError):
    """A step has read a table that it did not ask for."""


class Step:
    """Only the tables that the step declared can be read, so its fingerprint misses none."""

    def __init__(
        self,
        name: str,
        run: RunRecord,
        lake: Lake,
        engine: Engine,
        readable: Mapping[str, Sequence[Source]],
        inputs: Sequence[RunInput],
    ) -> None:
        self.name = name
        self.run = run
        self.engine = engine
        self._lake = lake
        self._readable = readable
        self._inputs = inputs
        self._read: dict[str, pa.Table] = {}
        self._rows: dict[str, list[pa.Table]] = defaultdict(list)
        self._parts: dict[str, list[Part]] = defaultdict(list)

    def blocks(self, table: str) -> list[Block]:
        return [block for each in self._sources(table) for block in source_blocks(self._lake, each)]

    def read(self, table: str) -> pa.Table:
        """The whole of a table. Policies and claims are read by `blocks` instead."""
        if table not in self._read:
            self._read[table] = read_sources(self._lake, table, self._sources(table))
        return self._read[table]

    def _sources(self, table: str) -> Sequence[Source]:
        if table not in self._readable:
            raise Undeclared(table)
        return self._readable[table]

    def records(self, table: str, record: type[Record]) -> list[Record]:
        return from_table(self.read(table), record)

    def file(self, table: str) -> str:
        """The name under which the user knows an input table."""
        names = [each.source for each in self._inputs if (each.kind, each.name) == ("file", table)]
        return listed(names, 3) or table

    def at_night(self) -> "Step":
        """For reading the market of the valuation date, which for a close is that of the books."""
        if self.run.basis != NIGHTLY:
            return self
        own = {
            name[len(NIGHT) :]: x for name, x in self._readable.items() if name.startswith(NIGHT)
        }
        files = [replace(each, kind="file") for each in self._inputs if each.kind == "night"]
        run = replace(self.run, data_date=self.run.valuation_date)
        return Step(
            self.name,
            run,
            self._lake,
            self.engine,
            {**self._readable, **own},
            [*files, *(e for e in self._inputs if e.name not in own)],
        )

    def add(self, table: str, rows: Rows | pa.Table) -> None:
        added = rows if isinstance(rows, pa.Table) else to_table(rows, contract(table))
        if len(added):
            self._rows[table].append(added)

    def note(self, *notes: Note, about: str | None = None) -> None:
        self.add("notes", [note.about(about) if about else note for note in notes])

    def writer(self, table: str) -> PartWriter:
        """For tasks that write their own detail; hand what they wrote to `attach`."""
        partition = {"run_id": self.run.run_id, "step": self.name}
        common = [column.name for column in contract(table).common]
        labels = {name: value for name, value in vars(self.run).items() if name in common}
        return PartWriter(table, self._lake.table_folder(table), partition, labels)

    def attach(self, table: str, parts: Iterable[Part]) -> None:
        if listed_parts := list(parts):
            self._parts[table] += listed_parts

    def commit(self) -> dict[str, int]:
        """Land the results, and return the number of rows in each table."""
        for table, rows in self._rows.items():
            self.attach(table, [self.writer(table).write(rows)])
        for table, parts in self._parts.items():
            commit_parts(self._lake, self.writer(table), parts)
        return {table: sum(part.rows for part in parts) for table, parts in self._parts.items()}
