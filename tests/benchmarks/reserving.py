"""`make bench-scale`: time and peak memory on Spark as the work grows tenfold."""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import pyarrow as pa
import pyarrow.parquet as pq

from tests.benchmarks.intake import write_life_insurer
from tests.support import solvencia_apart
from tests.support.triangles import TAYLOR_ASHE, as_csv
from tests.support.workspace import DAY, SmallGroup

SPARK = ("--master", "local[2]")


def measure(label, *arguments):
    """The total is the driver's and the Python workers'. Java's heap has a fixed limit."""
    started, total, largest, java = time.monotonic(), 0, 0, 0
    command = [sys.executable, "-m", "solvencia", *map(str, arguments)]
    with tempfile.TemporaryFile("w+") as output:
        process = psutil.Popen(command, stdout=output, stderr=subprocess.STDOUT)
        while process.poll() is None:
            with suppress(psutil.Error):
                sizes = {"java": [0], "python": [0]}
                for each in [process, *process.children(recursive=True)]:
                    sizes["java" if each.name() == "java" else "python"].append(
                        each.memory_info().rss
                    )
                total, largest = max(total, sum(sizes["python"])), max(largest, *sizes["python"])
                java = max(java, *sizes["java"])
            time.sleep(0.1)
        if process.returncode:
            output.seek(0)
            sys.exit(output.read())
    print(
        f"{label}: {time.monotonic() - started:.0f} s; Python {total >> 20:,} MB, "
        f"its largest process {largest >> 20:,} MB; Java {java >> 20:,} MB",
        flush=True,
    )


def payments(count, random):
    """Of ten years, with each claim's rows scattered through the file."""
    today, claims = np.datetime64(DAY), count // 4
    for _ in range(count // 500_000):
        claim = random.integers(0, claims, 500_000)
        age = claim * 7919 % 3650
        delay = (random.exponential(500, len(claim)) % (age + 1)).astype(np.int64)
        yield pa.table(
            {
                "claim_id": pa.array(claim).cast(pa.string()),
                "segment": pa.repeat("motor", len(claim)),
                "accident_date": today - age,
                "payment_date": today - age + delay,
                "amount": (random.lognormal(0, 1.3, len(claim)) * 4e8 / count).round(4),
            }
        )


def group_with_payments(folder, count):
    group = SmallGroup.write(folder)
    group.path("danni/claims.csv").unlink()
    batches = payments(count, np.random.default_rng(0))
    first = next(batches)
    with pq.ParquetWriter(group.path("danni/claims.parquet"), first.schema) as writer:
        writer.write_table(first)
        for batch in batches:
            writer.write_table(batch)
    group.edit("segments.csv", "handling_ratio", "handling_ratio,large_loss_threshold")
    group.edit("segments.csv", "0.05", f"0.05,{4e10 / count:.0f}")
    return group


def reserving(folder):
    triangle = folder / "triangle.csv"
    triangle.write_text(as_csv(TAYLOR_ASHE))
    options = ("reserve", triangle, "--method", "bootstrap")
    solvencia_apart(*options, check=True)  # compiles
    for count in (1_000_000, 10_000_000):
        measure(f"{count:,} replicates", *options, "--replicates", count, *SPARK)
    for count in (5_000_000, 50_000_000):
        group = group_with_payments(folder / str(count), count)
        subject = ("-w", group.folder, "--entity", "danni")
        measure(f"{count:,} payments, check", "check", *subject, *SPARK)
        measure(f"{count:,} payments, close with large losses", "run", *subject, *SPARK)


def life(folder):
    for count in (1_000, 1_000_000, 10_000_000):
        write_life_insurer(workspace := folder / str(count), count)
        subject = ("-w", workspace, "--entity", "life")
        if count == 1_000:
            solvencia_apart("run", *subject, "--engine", "local", check=True)  # compiles
            continue
        solvencia_apart("check", *subject, *SPARK, check=True)
        measure(f"{count:,} policies, close", "run", *subject, *SPARK)


if __name__ == "__main__":
    for name in sys.argv[1:] or ("reserving", "life"):
        with tempfile.TemporaryDirectory() as folder:
            {"reserving": reserving, "life": life}[name](Path(folder))
