"""Reads the rows that steps landed, checking that they are all still there."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, partial

import pyarrow as pa
import pyarrow.parquet as pq

from solvencia.contracts import contract
from solvencia.errors import SolvenciaError
from solvencia.lake.delta import Snapshot
from solvencia.lake.folder import Lake
from solvencia.lake.parts import Block, no_rows


class RowsLost(SolvenciaError):
    """The lake no longer holds all the rows that a step recorded."""


@dataclass(frozen=True)
class Source:
    """The rows that one step of one run landed in one table."""

    table_name: str
    step: str
    source_run_id: str
    row_count: int


def source_blocks(lake: Lake, source: Source) -> list[Block]:
    return _blocks(Snapshot(lake, source.table_name), source)


def _blocks(snapshot: Snapshot, source: Source) -> list[Block]:
    table = source.table_name
    blocks, found = [], 0
    for file in snapshot.files(run_id=source.source_run_id, step=source.step):
        with suppress(FileNotFoundError, pa.ArrowInvalid):
            footer = pq.read_metadata(file)
            found += footer.num_rows
            blocks += [Block(table, file, group) for group in range(footer.num_row_groups)]
    if found != source.row_count:
        raise RowsLost(
            f"The lake is damaged: run {source.source_run_id} landed {source.row_count} rows in "
            f"{table}, and {found} are there. Restore the lake, or run the close again."
        )
    return blocks


class SourceReader:
    """For steps that finished before it was made: it opens each table once, and keeps its rows."""

    def __init__(self, lake: Lake) -> None:
        self._snapshot = cache(partial(Snapshot, lake))
        self._rows: dict[Source, list[pa.Table]] = {}

    def read(self, table: str, sources: Sequence[Source]) -> pa.Table:
        """The rows of those sources that are of this table."""
        of_table = [source for source in sources if source.table_name == table]
        for source in (each for each in of_table if each not in self._rows):
            self._rows[source] = [block.read() for block in _blocks(self._snapshot(table), source)]
        blocks = [rows for source in of_table for rows in self._rows[source]]
        return pa.concat_tables([no_rows(contract(table)), *blocks])


def read_sources(lake: Lake, table: str, sources: Sequence[Source]) -> pa.Table:
    return SourceReader(lake).read(table, sources)
