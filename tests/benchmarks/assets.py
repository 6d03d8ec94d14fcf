"""The stages `value` and `capital` on the sample's assets, repeated to a given number."""

import json
import statistics
import sys
import time
from datetime import date

import numpy as np
import pandas as pd

from solvencia.engine import LocalEngine
from solvencia.lake.folder import Lake
from solvencia.lake.publications import Subject
from solvencia.settings.workspace import Workspace
from solvencia.stages.context import Run
from solvencia.stages.pull import pull
from solvencia.stages.runner import run_stage

ENTITY, DAY = "general", date(2025, 12, 31)
AMOUNTS = ["market_value", "nominal", "collateral", "underlying_value", "sold_amount"]
REPEATS = 3


def split_assets(source, target, count):
    """Each holding in as many equal parts as it takes, so that the SCR stays as it is."""
    rows = pd.read_csv(source)
    copies = np.bincount(np.arange(count) % len(rows))
    rows[AMOUNTS] = rows[AMOUNTS].div(copies, axis=0)
    rows = rows.loc[rows.index.repeat(copies)].assign(asset_id=range(count))
    rows.to_csv(target, index=False)


def timed_close(workspace):
    lake = Lake.open_or_create(workspace.lake_uri())
    run_id, seconds = pull(workspace, lake, Subject(ENTITY, DAY, "2019", "official", "")), 0.0
    for stage in ("check", "market", "reserve", "value", "capital"):
        timed = stage in ("value", "capital")
        run = Run(lake, run_id, LocalEngine(), force=timed)
        started = time.perf_counter()
        run_stage(run, stage)
        seconds += timed * (time.perf_counter() - started)
    return seconds, run.read("solvency")["scr"].to_pylist()


if __name__ == "__main__":
    closes = [timed_close(Workspace.open(sys.argv[1])) for _ in range(REPEATS)]
    print(
        json.dumps(
            {"seconds": statistics.median(each for each, _ in closes), "figures": closes[0][1]}
        )
    )
