"""Cuts files into batches of cells that tasks can fetch, whatever their format."""

import uuid
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import groupby
from typing import Self

import pyarrow as pa

from solvencia.engine import Engine, LocalEngine
from solvencia.intake.sheet import Cells
from solvencia.lake.location import Location
from solvencia.lake.parts import in_blocks

# A validation has a fixed cost. It is a whole number of the lake's blocks.
BATCH_ROWS = 250_000
# Fewer are checked before a cluster would have started.
ROWS_IN_PROCESS = 500_000


def engine_for(rows: int, engine: Engine) -> Engine:
    return engine if rows > ROWS_IN_PROCESS else LocalEngine()


@dataclass(frozen=True)
class Batch:
    place: pa.Table | Location

    def cells(self) -> Cells:
        table = self.place
        if isinstance(table, Location):
            table = pa.ipc.open_stream(table.read_bytes()).read_all()
        numbers, *columns = (each.combine_chunks() for each in table.columns)
        return Cells(columns, numbers.to_numpy())


class Spool:
    """Batches stay in memory while they are few, and otherwise go to a folder of the lake that
    is the step's own. If the run dies, cleaning or purging the lake removes them."""

    def __init__(self, folder: Location) -> None:
        self._folder = folder
        self._written: list[Location] = []
        self.batches: list[Batch] = []
        self.rows = 0

    def add(self, of_a_file: Iterable[Cells]) -> range:
        """Returns the places of its batches."""
        first = len(self.batches)
        for table in _in_batches(of_a_file):
            self.batches.append(Batch(table))
            self.rows += len(table)
            while self.rows > ROWS_IN_PROCESS and len(self._written) < len(self.batches):
                self._write(len(self._written))
        return range(first, len(self.batches))

    def _write(self, place: int) -> None:
        table: pa.Table = self.batches[place].place
        file = self._folder / f"cells-{uuid.uuid4().hex}.arrows"
        options = pa.ipc.IpcWriteOptions(compression="lz4")
        self._written.append(file)
        with file.creating() as out, pa.ipc.new_stream(out, table.schema, options=options) as to:
            to.write_table(table)
        self.batches[place] = Batch(file)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(OSError):
            for each in self._written:
                each.delete()


def _in_batches(of_a_file: Iterable[Cells]) -> Iterator[pa.Table]:
    tables = (
        pa.table([each.rows, *each.columns], [str(at) for at in range(len(each.columns) + 1)])
        for each in of_a_file
    )
    # A workbook's column may be numbers in some rows, and text further down.
    for _, alike in groupby(tables, key=lambda each: each.schema):
        yield from in_blocks(alike, BATCH_ROWS)
