"""Parquet files. Rows are numbered from 1."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from solvencia.errors import refusal
from solvencia.intake.sheet import Cells, Sheet, SourceFile


def open_parquet(source: SourceFile) -> Sheet:
    with _opened(source) as file:
        headers = file.schema_arrow.names

    def batches() -> Iterator[Cells]:
        with _opened(source) as file:
            next_row = 1
            for batch in file.iter_batches(batch_size=100_000):
                rows = np.arange(next_row, next_row + len(batch))
                yield Cells([_plain(column) for column in batch.columns], rows)
                next_row += len(batch)

    return Sheet(source.name, headers, None, batches)


@contextmanager
def _opened(source: SourceFile) -> Iterator[pq.ParquetFile]:
    try:
        # Reading ahead would keep every row group in memory until the file is closed.
        with pq.ParquetFile(source.path, pre_buffer=False) as file:
            yield file
    except (pa.ArrowException, OSError) as error:
        raise refusal(
            f"this is not a readable Parquet file ({error})", "Export it again", source.name
        ) from None


def _plain(column: pa.Array) -> pa.Array:
    """Text, whole numbers, floats or dates."""
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    kind = column.type
    if pa.types.is_decimal(kind) or pa.types.is_float32(kind):
        # Through text, so that 0.1 stays the 0.1 of a CSV file.
        column = column.cast(pa.string()).cast(pa.float64())
    if pa.types.is_floating(column.type):
        return pc.if_else(pc.is_nan(column), None, column)  # pandas' mark for a blank
    if pa.types.is_temporal(kind) and not pa.types.is_time(kind):
        return column.cast(pa.date32(), safe=False)
    if pa.types.is_nested(kind) or pa.types.is_binary(kind):
        return pa.array(
            [None if cell is None else repr(cell) for cell in column.to_pylist()], "str"
        )
    return column if pa.types.is_integer(kind) else column.cast(pa.string())
