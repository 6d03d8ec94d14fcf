"""Parquet files of lake tables. Tasks write and read them; only a commit makes one count."""

import uuid
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache, lru_cache
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from solvencia.contracts import Contract, contract
from solvencia.lake.location import Location

# The unit of work. It must not depend on the cluster, because sums are taken block by block.
BLOCK_ROWS = 25_000


@dataclass(frozen=True)
class Part:
    """A written file. `path` is relative to its table's folder."""

    path: str
    size: int
    rows: int


@dataclass(frozen=True)
class Block:
    """One row group of one file: all that a task needs to find its rows."""

    table: str
    file: Location
    row_group: int

    def read(self, columns: list[str] | None = None) -> pa.Table:
        with self.file.open() as opened:
            file = pq.ParquetFile(
                opened,
                metadata=_footer(self.file),
                pre_buffer=self.file.on_s3,
                page_checksum_verification=True,
            )
            rows = file.read_row_group(self.row_group, columns, use_threads=False)
        return with_all_columns(rows, self.table, columns)


def read_footer(file: Location) -> pq.FileMetaData:
    with file.open() as opened:
        return pq.read_metadata(opened)


# A footer grows with its file, so parsing it for every block would take quadratic time.
_footer = lru_cache(maxsize=2)(read_footer)


@dataclass(frozen=True)
class PartWriter:
    """Writes files of one table and partition, adding the `labels` that all its rows share."""

    table: str
    folder: Location
    partition: Mapping[str, str] = field(default_factory=dict)
    labels: Mapping[str, Any] = field(default_factory=dict)

    @property
    def partition_folder(self) -> Location:
        return self.folder / "/".join(self._folders)

    @property
    def _folders(self) -> list[str]:
        return [f"{column}={value}" for column, value in self.partition.items()]

    def write(self, batches: Iterable[pa.Table], order: int = 0) -> Part:
        """Write one file. Files are read by `order`; the name is unique, so a task may rerun."""
        relative = "/".join([*self._folders, f"{order:08d}-{uuid.uuid4().hex}.parquet"])
        schema, rows = _file_schema(self.table), 0
        with (self.folder / relative).creating() as file:
            with pq.ParquetWriter(file, schema, write_page_checksum=True) as writer:
                for block in in_blocks(batches, BLOCK_ROWS):
                    writer.write_table(self._conform(block, schema))
                    rows += block.num_rows
            size = file.tell()
        return Part(relative, size, rows)

    def _conform(self, rows: pa.Table, schema: pa.Schema) -> pa.Table:
        columns = []
        for column in schema:
            if column.name in self.labels:
                values = pa.repeat(pa.scalar(self.labels[column.name], column.type), len(rows))
            else:
                values = rows[column.name].cast(column.type)
            numbers = pc.list_flatten(values) if pa.types.is_list(column.type) else values
            floating = pa.types.is_floating(numbers.type)
            if floating and not pc.all(pc.is_finite(numbers), min_count=0).as_py():
                raise ArithmeticError(f"{self.table}.{column.name} came out as NaN or infinite")
            if values.null_count and not column.nullable:
                raise ValueError(f"{self.table}.{column.name} came out empty")
            columns.append(values)
        return pa.Table.from_arrays(columns, schema=schema)


def in_blocks(batches: Iterable[pa.Table], size: int) -> Iterator[pa.Table]:
    """The same rows in tables of exactly `size` rows, and then the rest."""
    waiting = None
    for batch in batches:
        waiting = batch if waiting is None else pa.concat_tables([waiting, batch])
        while waiting.num_rows >= size:
            yield waiting.slice(0, size)
            waiting = waiting.slice(size)
    if waiting is not None and waiting.num_rows:
        yield waiting


def partition_columns(table: Contract) -> list[str]:
    return [] if table.family == "lake" else ["run_id", "step"]


def with_all_columns(rows: pa.Table, table: str, only: list[str] | None = None) -> pa.Table:
    """A file's rows under today's contract: a column added since it was written is null."""
    schema = _file_schema(table)
    if only:
        schema = pa.schema([each for each in schema if each.name in only])
    if rows.schema.equals(schema, check_metadata=True):
        return rows
    there = set(rows.column_names)
    columns = [
        rows[column.name] if column.name in there else pa.nulls(len(rows), column.type)
        for column in schema
    ]
    return pa.Table.from_arrays(columns, schema=schema)


@cache
def no_rows(table: str) -> pa.Table:
    return _file_schema(table).empty_table()


@cache
def _file_schema(name: str) -> pa.Schema:
    table = contract(name)
    # Delta keeps partition values in its log, not in the files.
    return pa.schema(
        [each for each in table.lake_schema if each.name not in partition_columns(table)]
    )
