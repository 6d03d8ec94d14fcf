"""Time and peak memory of reserving on Spark, as the work grows tenfold."""

import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from tests.benchmarks.processes import SPARK, watch
from tests.support.triangles import TAYLOR_ASHE, as_csv
from tests.support.workspace import DAY, SmallGroup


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


def reserving():
    print("Reserving on two Spark cores")
    with tempfile.TemporaryDirectory() as folder:
        triangle = Path(folder, "triangle.csv")
        triangle.write_text(as_csv(TAYLOR_ASHE))
        options = ("reserve", triangle, "--method", "bootstrap")
        watch(*options)  # compiles
        for count in (1_000_000, 10_000_000):
            print(f"{count:,} replicates:", watch(*options, "--replicates", count, *SPARK))
        for count in (5_000_000, 50_000_000):
            group = group_with_payments(Path(folder, str(count)), count)
            subject = ("-w", group.folder, "--entity", "danni", *SPARK)
            print(f"{count:,} payments, check:", watch("check", *subject))
            print(f"{count:,} payments, close with large losses:", watch("run", *subject))
