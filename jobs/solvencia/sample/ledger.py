"""The control totals that the sample's source systems would hand over with their exports."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa
import pyarrow.csv

from solvencia.sample.files import Row, write_rows

# The column that each table is added up by, and the amount.
_TOTALS = {"policies": ("product", "sum_assured"), "claims": ("segment", "amount")}


def write_control_totals(folder: Path) -> None:
    tables = [name for name in _TOTALS if (folder / f"{name}.csv").exists()]
    write_rows(folder, "control_totals", [row for name in tables for row in _totals(folder, name)])


def _totals(folder: Path, table: str) -> Iterator[Row]:
    (group, amount), sums, count = _TOTALS[table], defaultdict[str, float](float), 0
    types = {group: pa.string(), amount: pa.float64()}
    options = pyarrow.csv.ConvertOptions(column_types=types, include_columns=list(types))
    for batch in pyarrow.csv.open_csv(folder / f"{table}.csv", convert_options=options):
        count += len(batch)
        for row in pa.table(batch).group_by(group).aggregate([(amount, "sum")]).to_pylist():
            sums[row[group]] += row[f"{amount}_sum"] or 0.0
    yield {"table_name": table, "column_name": "rows", "total": count}
    for name, total in sorted(sums.items()):
        yield {"table_name": table, "column_name": amount, "group": name, "total": round(total, 2)}
