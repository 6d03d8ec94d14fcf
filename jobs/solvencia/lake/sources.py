"""Reads the rows that steps landed, checking that they are all still there."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache

import pyarrow as pa

from solvencia.contracts import contract
from solvencia.errors import SolvenciaError
from solvencia.lake.folder import Lake
from solvencia.lake.location import Location
from solvencia.lake.parts import Block, no_rows, read_footer

_DAMAGED = "The lake is damaged: restore it, or run the close again."
_PURGED = "They have been purged, or else the lake is damaged: `solvencia lake check` says which."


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
    if source not in lake.found_blocks:
        files = lake.table(source.table_name).files(run_id=source.source_run_id, step=source.step)
        lake.found_blocks[source] = _blocks(source, files)
    return lake.found_blocks[source]


def _blocks(source: Source, files: Iterable[Location]) -> list[Block]:
    table = source.table_name
    blocks, found = [], 0
    for file in files:
        with suppress(FileNotFoundError, pa.ArrowInvalid):
            footer = read_footer(file)
            found += footer.num_rows
            blocks += [Block(table, file, group) for group in range(footer.num_row_groups)]
    if found != source.row_count:
        raise RowsLost(
            f"Run {source.source_run_id} landed {source.row_count} rows in {table}, and {found} "
            f"are there. {_PURGED if contract(table).personal else _DAMAGED}"
        )
    return blocks


def read_sources(lake: Lake, table: str, sources: Sequence[Source]) -> pa.Table:
    """The rows of those sources that are of this table."""
    of_table = [source for source in sources if source.table_name == table]
    blocks = [block.read() for source in of_table for block in source_blocks(lake, source)]
    return pa.concat_tables([no_rows(table), *blocks])


class SourceReader:
    """`read_sources` for many finished runs: it lists each table once, and keeps what it reads."""

    def __init__(self, lake: Lake) -> None:
        self._files = cache(lambda table: lake.table(table).files_by_step())
        self._rows: dict[tuple[str, tuple[Source, ...]], pa.Table] = {}

    def read(self, table: str, sources: Sequence[Source]) -> pa.Table:
        of_table = tuple(source for source in sources if source.table_name == table)
        if (table, of_table) not in self._rows:
            blocks = [
                block.read()
                for each in of_table
                for block in _blocks(each, self._files(table)[each.source_run_id, each.step])
            ]
            self._rows[table, of_table] = pa.concat_tables([no_rows(table), *blocks])
        return self._rows[table, of_table]
