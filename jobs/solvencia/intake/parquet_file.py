"""Parquet files. Rows are numbered from 1."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from solvencia.errors import refusal
from solvencia.intake.archives import refuse_bombs
from solvencia.intake.sheet import Cells, Sheet, SourceFile

# Of the years 1 and 9999, in days from 1970.
_FIRST_DAY, _LAST_DAY = -719_162, 2_932_896


def open_parquet(source: SourceFile) -> Sheet:
    with _opened(source) as file:
        headers = file.schema_arrow.names
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        refuse_bombs(source, sum(each.total_byte_size for each in groups))

    def batches() -> Iterator[Cells]:
        with _opened(source) as file:
            next_row = 1
            for batch in file.iter_batches(batch_size=100_000):
                batch.validate(full=True)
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
    except (pa.ArrowException, OSError, ValueError) as error:
        raise refusal(
            f"this is not a readable Parquet file ({error})", "Export it again", source.name
        ) from None


def _plain(column: pa.Array) -> pa.Array:
    """Text, whole numbers, floats or dates."""
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    kind = column.type
    if pa.types.is_float32(kind) or (pa.types.is_decimal(kind) and kind.scale):
        # Through text, so that 0.1 stays the 0.1 of a CSV file.
        column = column.cast(pa.string()).cast(pa.float64())
    if pa.types.is_floating(column.type):
        return pc.if_else(pc.is_nan(column), None, column)  # pandas' mark for a blank
    if pa.types.is_date(kind) or pa.types.is_timestamp(kind):
        return _days(column)
    try:
        return column if pa.types.is_integer(kind) else column.cast(pa.string())
    except pa.ArrowException:  # which matters only if the column is wanted
        return pc.if_else(column.is_valid(), f"#{kind}", None)


def _days(column: pa.Array) -> pa.Array:
    """What is not surely a day comes as text, and so is refused if the column is wanted."""
    days = column.cast(pa.date32(), safe=False)
    numbers = days.cast(pa.int32())
    if pc.any(pc.or_(pc.less(numbers, _FIRST_DAY), pc.greater(numbers, _LAST_DAY))).as_py():
        return pc.if_else(column.is_valid(), "#beyond the calendar", None)
    if getattr(column.type, "tz", None) in ("UTC", "+00:00"):
        on_the_hour = pc.equal(pc.floor_temporal(column, unit="hour"), column)
        if pc.all(pc.and_(on_the_hour, pc.greater_equal(pc.hour(column), 21))).as_py():
            return pc.if_else(column.is_valid(), "#a local midnight, stored in UTC", None)
    return days
