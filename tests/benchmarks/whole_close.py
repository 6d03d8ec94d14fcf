"""The sample group's whole close on two Spark cores as it grows, its rerun, and start-up."""

import itertools
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np
import pyarrow.csv
import pyarrow.parquet as pq

from solvencia.contracts import contract
from solvencia.lake.events import load_events
from solvencia.lake.folder import Lake
from solvencia.sample.group import write_sample
from solvencia.sample.market import DATES
from tests.benchmarks.processes import SPARK, watch

SIZES = (100_000, 1_000_000, 10_000_000)
RERUN_AT = 1_000_000
HEAVY = ("pyspark", "numba", "great_expectations")


def write_group(folder, policies):
    write_sample(folder, policies, DATES[-1:])


def to_parquet(folder):
    for table in ("policies", "claims"):
        schema = contract(table).schema
        options = pyarrow.csv.ConvertOptions(column_types=schema, strings_can_be_null=True)
        for file in folder.glob(f"inputs/*/*/{table}.csv"):
            batches = pyarrow.csv.open_csv(
                file, pyarrow.csv.ReadOptions(block_size=16 << 20), convert_options=options
            )
            with pq.ParquetWriter(file.with_suffix(".parquet"), batches.schema) as writer:
                for batch in batches:
                    writer.write_batch(batch)
            file.unlink()


def heavy_imports(*arguments):
    log = watch(*arguments, python_options=("-X", "importtime")).log
    return ", ".join(each for each in HEAVY if re.search(rf"\| +{each}$", log, re.M)) or "none"


def by_stage(folder):
    seconds = Counter()
    for event in load_events(Lake.open(folder / "lake"), event="finished"):
        seconds[event.stage] += event.seconds
    return ", ".join(f"{stage} {each:.0f}" for stage, each in seconds.items())


def scr_of(log):
    return float(re.search(r"^group,.*", log, re.M)[0].split(",")[6])


def close(sizes=SIZES):
    print("The sample group's close, with five payments for each policy, on two Spark cores")
    runs = {"CSV": {}, "Parquet": {}}
    for size in (1_000, *sizes):
        with tempfile.TemporaryDirectory() as name:
            write_group(folder := Path(name), size)
            command = ("run", "-w", folder, "--format", "csv")
            if size not in sizes:
                watch(*command, *SPARK)  # compiles
                continue
            for kind, by_size in runs.items():
                if kind == "Parquet":
                    shutil.rmtree(folder / "lake")
                    to_parquet(folder)
                by_size[size] = run = watch(*command, *SPARK)
                print(f"{size:,} from {kind}: {run}\n  {by_stage(folder)}", flush=True)
                if (kind, size) == ("CSV", RERUN_AT):
                    rerun(run, *command, *SPARK)
            figures = [scr_of(by_size[size].log) for by_size in runs.values()]
            if not np.isclose(*figures, rtol=1e-10):
                sys.exit(f"The group's SCR differs by the format: {figures}")
    for kind, by_size in runs.items():
        for small, large in itertools.pairwise(by_size):
            ratio = by_size[large].seconds / by_size[small].seconds
            print(f"From {kind}, {large:,} take {ratio:.1f} times as long as {small:,}")


def rerun(first, *command):
    again = watch(*command)
    print(
        f"  Unchanged, it reruns in 1/{first.seconds / again.seconds:.1f} of that time "
        f"({again.seconds:.1f} s). Of {', '.join(HEAVY)} it imports {heavy_imports(*command)}",
        flush=True,
    )


def start():
    print("Start-up")
    commands = [sys.executable, "-c", "pass"], [Path(sys.executable).with_name("solvencia"), "-h"]
    bare, own = map(
        statistics.median, zip(*(map(seconds, commands) for _ in range(31)), strict=True)
    )
    print(
        f"--help takes {own / bare:.1f} times a bare interpreter's start "
        f"({1000 * own:.0f} against {1000 * bare:.0f} ms)"
    )
    with tempfile.TemporaryDirectory() as folder:
        write_group(Path(folder), 1_000)
        watch("run", "-w", folder, "--engine", "local")
        print(f"Of {', '.join(HEAVY)}, show imports {heavy_imports('show', 'scr', '-w', folder)}")


def seconds(command):
    started = time.perf_counter()
    subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
    return time.perf_counter() - started
