"""Writes the sample's tables as CSV."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.csv

from solvencia.contracts import contract
from solvencia.contracts.records import Rows, to_table

Row = dict[str, Any]


def write_batches(folder: Path, table: str, batches: Iterable[pa.Table], mode: str = "wb") -> None:
    """In the mode `ab`, the rows join those that are there."""
    folder.mkdir(parents=True, exist_ok=True)
    names = contract(table).names
    options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
    with (folder / f"{table}.csv").open(mode) as file:
        if not file.tell():
            file.write(",".join(names).encode() + b"\n")
        for batch in batches:
            pyarrow.csv.write_csv(_without_exponents(batch.select(names)), file, options)


def write_rows(folder: Path, table: str, rows: Rows, mode: str = "wb") -> None:
    write_batches(folder, table, [to_table(rows, contract(table))], mode)


def _without_exponents(rows: pa.Table) -> pa.Table:
    """Arrow writes large floats as 1.2e+10, which no insurer's export would."""
    for place, column in enumerate(rows.columns):
        if pa.types.is_floating(column.type) and not column.null_count:
            values = column.to_numpy()
            if (values == values.round()).all():
                rows = rows.set_column(place, rows.column_names[place], column.cast(pa.int64()))
    return rows
