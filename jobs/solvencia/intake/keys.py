"""Finds rows that repeat a table's key."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from solvencia.errors import Problem
from solvencia.intake.findings import EXAMPLES, Findings


def rows_that_may_repeat(file: Path | pa.NativeFile, key: tuple[str, ...]) -> pa.Table:
    """The keys and row numbers of a Parquet file's rows whose key's hash is not unique.

    The hashes take eight bytes a row, where grouping the keys themselves would take 150.
    """
    from pandas.util import hash_pandas_object

    def hashed() -> Iterator[tuple[pa.Table, np.ndarray]]:
        for group in range(parquet.num_row_groups):
            rows = parquet.read_row_group(group, [*key, "source_row"])
            # As text, since a blank would turn only its own block's whole numbers into floats.
            texts = pa.table([rows[name].cast(pa.string()).fill_null("") for name in key], key)
            yield (
                rows,
                hash_pandas_object(texts.to_pandas(), index=False, categorize=False).to_numpy(),
            )

    with pq.ParquetFile(file, pre_buffer=False) as parquet:
        hashes, filled = np.empty(parquet.metadata.num_rows, dtype=np.uint64), 0
        for _, of_group in hashed():
            hashes[filled : filled + len(of_group)] = of_group
            filled += len(of_group)
        hashes.sort()
        repeated = np.unique(hashes[1:][hashes[1:] == hashes[:-1]])
        suspects = [parquet.schema_arrow.empty_table().select([*key, "source_row"])]
        for rows, of_group in hashed() if len(repeated) else ():
            nearest = repeated.take(repeated.searchsorted(of_group), mode="clip")
            suspects.append(rows.filter(nearest == of_group))
    return pa.concat_tables(suspects)


def flag_repeated_keys(rows: pa.Table, key: tuple[str, ...], findings: Findings) -> None:
    """A suite sees one batch at a time, so keys are checked apart, over the whole table."""
    for name in (name for name in key if rows[name].null_count):  # a join matches no blank
        filled = rows[name].cast(pa.string()).fill_null("blank")
        rows = rows.set_column(rows.column_names.index(name), name, filled)
    first = rows.group_by(key).aggregate([("source_row", "min")])
    if len(first) == len(rows):
        return
    joined = rows.join(first, list(key))
    repeats = joined.filter(pc.not_equal(joined["source_row"], joined["source_row_min"]))
    problems = [
        Problem(
            f"an earlier row has the same {', '.join(key)}",
            f"Keep either this row or row {row['source_row_min']}",
            row=row["source_row"],
            column=key[-1],
            value=", ".join(str(row[name]) for name in key),
        )
        for row in repeats.sort_by("source_row").slice(0, EXAMPLES).to_pylist()
    ]
    # Two columns of a grid under one header repeat a key within a single row.
    header = Problem("two columns have the same header", "Keep one", column=key[0])
    findings.add(problems or [header], len(rows) - len(first))
