"""The consolidation of many subsidiaries, which are copies of the sample's three insurers."""

import json
import shutil
import statistics
import sys
import time
from pathlib import Path

import pyarrow as pa

from solvencia import read_table, run_close
from solvencia.intake.packages import Package, write_package
from solvencia.intake.sheet import SourceFile
from solvencia.reports.package import export_package
from solvencia.reports.published import Selection
from solvencia.sample.group import write_sample
from solvencia.settings.workspace import SETTINGS_FILE, Workspace
from solvencia.stages.receive.package import read_tables
from tests.benchmarks.assets import DAY

INSURERS = ("life", "general", "czech")
NAMING_COLUMNS = ("cedant", "reinsurer", "counterparty", "member")
REPEATS = 3


def closed_sample(folder):
    write_sample(folder, 1_000)
    run_close(folder, engine="local")
    return Workspace.open(folder)


def renamed(rows, names):
    for column in set(NAMING_COLUMNS) & set(rows.column_names):
        values = pa.array([names.get(each, each) for each in rows[column].to_pylist()], pa.string())
        rows = rows.set_column(rows.column_names.index(column), column, values)
    return rows


def write_group(folder, sample, count):
    """One life insurer more than whole sets of three, each with its internal quota share."""
    market = Path("inputs", str(DAY), "market")
    shutil.copytree(sample.folder / market, folder / market)
    settings, members = '[group]\ncurrency = "EUR"\n', []
    for place in range(count):
        names = {each: f"{each}{place // 3}" for each in INSURERS}
        source = INSURERS[place % 3]
        path = export_package(sample, Selection(entity=source), None)
        package, own = (
            Package.open(SourceFile(path, path.name)),
            sample.settings.subsidiaries[source],
        )
        tables = {
            without: {table: renamed(rows, names) for table, rows in of_measure.items()}
            for without, of_measure in read_tables(package).items()
        }
        members.append(name := names[source])
        origin = package.origin.model_copy(update={"entity": name})
        write_package(folder / market.with_name(name) / "package.zip", origin, tables)
        settings += (
            f'[subsidiaries.{name}]\nkind = "{own.kind}"\ncurrency = "{own.currency}"\n'
            f'delivers = "package"\nowners.group = {own.owners["holding"]}\n'
        )
    (folder / SETTINGS_FILE).write_text(settings)
    for name in members:
        run_close(folder, entity=name, engine="local")


def timed_consolidation(folder):
    started = time.perf_counter()
    run_close(folder, entity="group", engine="local", force=True)
    return time.perf_counter() - started


if __name__ == "__main__":
    seconds = statistics.median(timed_consolidation(sys.argv[1]) for _ in range(REPEATS))
    figures = read_table("solvency", sys.argv[1], entity="group")["best_estimate"].tolist()
    print(json.dumps({"seconds": seconds, "figures": figures}))
