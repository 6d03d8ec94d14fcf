"""One Delta table of the lake. Rows are appended, and go only by cleaning or purging."""

import json
import time
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import Any, cast
from urllib.parse import unquote

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from deltalake import CommitProperties, DeltaTable, Schema, Transaction
from deltalake.exceptions import CommitFailedError, DeltaError, TableNotFoundError
from deltalake.transaction import AddAction

from solvencia.contracts import Contract
from solvencia.lake.location import Location
from solvencia.lake.parts import Part, PartWriter, no_rows, partition_columns, with_all_columns

_COMMIT_RETRIES = 200
# Opening a table replays the commits since its last checkpoint, and a close opens tables often.
_COMMITS_PER_CHECKPOINT = 16
_STEPS_PER_DELETE = 50
# The log holds the range of these in each file, so that a look-up opens few files.
_INDEXED = ("run_id", "entity", "fingerprint")


class Conflict(Exception):
    """Another writer committed under the same claim since this snapshot was taken."""


class _Table:
    def __init__(self, table: Contract, folder: Location) -> None:
        self.contract = table
        self.folder = folder
        self._delta: DeltaTable | None = None
        self._contents: dict[Location, pa.Table] = {}

    def catch_up(self) -> None:
        """It reads only the commits that are new to it, which on S3 saves many requests."""
        if self._delta is None:
            self._delta = self._load()
        else:
            self._delta.update_incremental()

    def files(self, **equal_to: str) -> list[Location]:
        """The committed files that may hold rows with these values, in the order of their names."""
        if (delta := self._current()) is None:
            return []
        predicate: Any = [(column, "=", value) for column, value in equal_to.items()] or None
        depth = len(partition_columns(self.contract)) + 1
        uris = delta.file_uris(file_pruning_predicate=predicate)
        return sorted(self.folder / "/".join(unquote(uri).split("/")[-depth:]) for uri in uris)

    def files_by_step(self) -> dict[tuple[str, ...], list[Location]]:
        """By run and step. A step with none has an empty list."""
        by_step = defaultdict(list)
        for file in self.files():
            by_step[step_of(file)].append(file)
        return by_step

    def rows(self, **equal_to: str) -> pa.Table:
        """Matching rows of one of the lake's own small tables."""
        files = self.files(**equal_to)
        for file in (each for each in files if each not in self._contents):
            read = pq.ParquetFile(pa.BufferReader(file.read_bytes())).read(use_threads=False)
            self._contents[file] = with_all_columns(read, self.contract.name)
        rows = pa.concat_tables(
            [no_rows(self.contract.name), *(self._contents[each] for each in files)]
        )
        for column, value in equal_to.items():
            rows = rows.filter(pc.equal(rows[column], value))
        return rows

    def claimed(self, claim: str) -> int | None:
        """The number under which a claim has landed."""
        delta = self._current()
        return None if delta is None else delta.transaction_version(claim)

    def _current(self) -> DeltaTable | None:
        return self._delta

    def _load(self, version: int | None = None) -> DeltaTable | None:
        if not (self.folder.on_s3 or (self.folder / "_delta_log").exists()):
            return None
        try:
            return DeltaTable(self.folder.uri, version, self.folder.delta_options)
        except TableNotFoundError:
            return None


class TableReader(_Table):
    """A table as it stands at each call."""

    def _current(self) -> DeltaTable | None:
        self.catch_up()
        return self._delta


class Snapshot(_Table):
    """A table as it stood when it last caught up. A commit is judged against that."""

    has_committed = False

    def append(self, rows: pa.Table, claims: Mapping[str, int]) -> None:
        """Add rows to one of the lake's own tables in one commit."""
        if not len(rows):
            return self._commit([], claims)
        part = PartWriter(self.contract.name, self.folder).write([rows])
        indexed = [n for n in _INDEXED if n in rows.column_names and not rows[n].null_count]
        ranges = {
            "minValues": {name: pc.min(rows[name]).as_py() for name in indexed},
            "maxValues": {name: pc.max(rows[name]).as_py() for name in indexed},
        }
        return self._commit([_action(part, {}, ranges)], claims)

    def commit(self, parts: Sequence[Part], partition: Mapping[str, str], claim: str) -> None:
        """Make files that are already written part of the table."""
        self._commit([_action(part, partition, {}) for part in parts], {claim: 1})

    def remove_steps(self, steps: Collection[tuple[str, ...]]) -> None:
        """Take the rows of these runs' steps out of the table. Their files stay."""
        listed = sorted(steps)
        for first in range(0, len(listed) if self._delta else 0, _STEPS_PER_DELETE):
            conditions = [
                f"(run_id = {_quoted(run_id)} AND step = {_quoted(step)})"
                for run_id, step in listed[first : first + _STEPS_PER_DELETE]
            ]
            cast(DeltaTable, self._delta).delete(" OR ".join(conditions))

    def _commit(self, actions: list[Any], claims: Mapping[str, int]) -> None:
        """A claim is a Delta application transaction: of two writers, only one can land it."""
        delta = self._delta or self._create()
        self._add_new_columns(delta)
        made = [Transaction(*each) for each in claims.items()]
        properties = CommitProperties(max_commit_retries=_COMMIT_RETRIES, app_transactions=made)
        try:
            delta.create_write_transaction(
                actions,
                "append",
                delta.schema(),
                partition_columns(self.contract),
                commit_properties=properties,
            )
        except CommitFailedError as error:
            raise Conflict(str(error)) from error
        self.has_committed = True

    def _create(self) -> DeltaTable:
        try:
            created = DeltaTable.create(
                self.folder.uri,
                self.contract.lake_schema,
                storage_options=self.folder.delta_options,
                partition_by=partition_columns(self.contract),
                description=self.contract.description,
                configuration={"delta.checkpointInterval": str(_COMMITS_PER_CHECKPOINT)},
                commit_properties=CommitProperties(max_commit_retries=0),
            )
        except DeltaError:
            if self._load() is None:
                raise
        else:
            if created.version() == 0:
                return created
        # This snapshot saw no rows, so its commit must be judged against the empty table.
        return cast(DeltaTable, self._load(version=0))

    def _add_new_columns(self, delta: DeltaTable) -> None:
        """A later release may add optional columns to a table that an earlier one created."""
        known = {field.name for field in delta.schema().fields}
        wanted = Schema.from_arrow(self.contract.lake_schema).fields
        if new := [field for field in wanted if field.name not in known]:
            delta.alter.add_columns(new)
            # Altering moved the snapshot forward, past what the caller had seen.
            raise Conflict("the table gained columns")


def _action(part: Part, partition: Mapping[str, str], ranges: Mapping[str, object]) -> AddAction:
    statistics = json.dumps({"numRecords": part.rows, **ranges})
    return AddAction(part.path, part.size, partition, int(time.time() * 1000), True, statistics)


def step_of(file: Location) -> tuple[str, ...]:
    """The run and the step, which name its folders."""
    return tuple(each.partition("=")[2] for each in file.parts[-3:-1])


def _quoted(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"
