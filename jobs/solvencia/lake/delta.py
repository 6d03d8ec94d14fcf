"""One Delta table of the lake. Tables are only ever appended to."""

import json
import time
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from deltalake import CommitProperties, DeltaTable, Schema, Transaction
from deltalake.exceptions import CommitFailedError, DeltaError, TableNotFoundError
from deltalake.transaction import AddAction

from solvencia.contracts import contract
from solvencia.lake.folder import Lake
from solvencia.lake.parts import Part, PartWriter, no_rows, partition_columns, with_all_columns

_COMMIT_RETRIES = 200
# Opening a table replays the commits since its last checkpoint, and a close opens tables often.
_COMMITS_PER_CHECKPOINT = 16
# The log holds the range of these in each file, so that a look-up opens few files.
_INDEXED = ("run_id", "entity", "fingerprint")


class Conflict(Exception):
    """Another writer committed under the same claim since this snapshot was taken."""


class Snapshot:
    """A table as it stood when this object was made."""

    def __init__(self, lake: Lake, table: str) -> None:
        self.contract = contract(table)
        self.folder = lake.table_folder(table)
        self._delta = self._load()

    def files(self, **equal_to: str) -> list[Path]:
        """The committed files that may hold rows with these values, in the order of their names."""
        if self._delta is None:
            return []
        predicate: Any = [(column, "=", value) for column, value in equal_to.items()] or None
        depth = len(partition_columns(self.contract)) + 1
        uris = self._delta.file_uris(file_pruning_predicate=predicate)
        return sorted(self.folder.joinpath(*unquote(uri).split("/")[-depth:]) for uri in uris)

    def files_by_step(self) -> dict[tuple[str, ...], list[Path]]:
        """By run and step, which name their folders. A step with none has an empty list."""
        by_step = defaultdict(list)
        for path in self.files():
            by_step[tuple(each.partition("=")[2] for each in path.parts[-3:-1])].append(path)
        return by_step

    def rows(self, **equal_to: str) -> pa.Table:
        """Matching rows of one of the lake's own small tables."""
        tables = [no_rows(self.contract)]
        for path in self.files(**equal_to):
            with pq.ParquetFile(path) as file:
                tables.append(with_all_columns(file.read(), self.contract))
        rows = pa.concat_tables(tables)
        for column, value in equal_to.items():
            rows = rows.filter(pc.equal(rows[column], value))
        return rows

    def has_claim(self, claim: str) -> bool:
        return self._delta is not None and self._delta.transaction_version(claim) is not None

    def append(self, rows: pa.Table, claim: str, revision: int = 1) -> None:
        """Add rows to one of the lake's own tables in one commit."""
        part = PartWriter(self.contract.name, self.folder).write([rows])
        indexed = [name for name in _INDEXED if name in rows.column_names]
        ranges = {
            "minValues": {name: pc.min(rows[name]).as_py() for name in indexed},
            "maxValues": {name: pc.max(rows[name]).as_py() for name in indexed},
        }
        self._commit([_action(part, {}, ranges)], claim, revision)

    def commit(self, parts: Sequence[Part], partition: Mapping[str, str], claim: str) -> None:
        """Make files that are already written part of the table."""
        self._commit([_action(part, partition, {}) for part in parts], claim, 1)

    def _commit(self, actions: list[Any], claim: str, revision: int) -> None:
        """A claim is a Delta application transaction: of two writers, only one can land it."""
        delta = self._delta or self._create()
        self._add_new_columns(delta)
        claims = [Transaction(claim, revision)]
        properties = CommitProperties(max_commit_retries=_COMMIT_RETRIES, app_transactions=claims)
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

    def _load(self) -> DeltaTable | None:
        if not (self.folder / "_delta_log").is_dir():
            return None
        try:
            return DeltaTable(self.folder)
        except TableNotFoundError:
            return None

    def _create(self) -> DeltaTable:
        try:
            DeltaTable.create(
                self.folder,
                self.contract.lake_schema,
                partition_by=partition_columns(self.contract),
                description=self.contract.description,
                configuration={"delta.checkpointInterval": str(_COMMITS_PER_CHECKPOINT)},
                commit_properties=CommitProperties(max_commit_retries=0),
            )
        except DeltaError:
            if self._load() is None:
                raise
        # This snapshot saw no rows, so its commit must be judged against the empty table.
        return DeltaTable(self.folder, version=0)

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
