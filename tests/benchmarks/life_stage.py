"""The life stage on checked policies, with Spark started, beside the time in its kernels alone."""

import json
import multiprocessing
import subprocess
import sys
import tempfile
import time
from collections import Counter
from functools import partial
from pathlib import Path

import numpy as np

from solvencia.engine import Engine, LocalEngine
from solvencia.engine.spark import SparkEngine
from solvencia.engine.tasks import one_blas_thread
from solvencia.lake.folder import Lake
from solvencia.lake.publications import Subject
from solvencia.settings.model import EngineSettings
from solvencia.settings.workspace import Workspace
from solvencia.stages.context import Run
from solvencia.stages.pull import pull
from solvencia.stages.runner import run_stage
from tests.benchmarks.intake import DAY, write_life_insurer
from tests.benchmarks.processes import SPARK, watch

CORES = 2
_in_kernels = Counter()


def life_stage(policies=10_000_000):
    print(f"The life stage on {policies:,} checked policies, with all shocks and no measure")
    with tempfile.TemporaryDirectory() as folder:
        for size in (1_000, policies):  # the first compiles
            write_life_insurer(workspace := Path(folder, str(size)), size, measures=False)
            watch("check", "-w", workspace, "--entity", "life", *SPARK)
            bare = apart(workspace, "kernels")
        two, one = (apart(workspace, f"local[{cores}]") for cores in (CORES, 1))
    print(
        f"On two cores it takes {two['seconds'] / bare['all']:.2f} times the time in its kernels "
        f"({two['seconds']:.0f} s against {bare['all']:.0f} s), and "
        f"{two['seconds'] / bare['stress']:.1f} times that in the sweeps of the shocks alone\n"
        f"Two Spark cores are {one['seconds'] / two['seconds']:.2f} times as fast as one"
    )
    if not np.all(np.equal([one["total"], two["total"]], bare["total"])):
        sys.exit("The best estimates differ.")


def apart(workspace, engine):
    command = [sys.executable, "-m", __name__, workspace, engine]
    return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)


def timed_stage(folder, engine):
    workspace = Workspace.open(folder)
    lake = Lake.open(workspace.lake_uri())
    run_id = pull(workspace, lake, Subject("life", DAY, "2019", "official", ""))
    for stage in ("check", "market", "value"):
        run_stage(Run(lake, run_id, LocalEngine()), stage)
    run, started = Run(lake, run_id, engine, force=True), time.perf_counter()
    run_stage(run, "project")
    seconds = time.perf_counter() - started
    return {"seconds": seconds, "total": sum(run.read("life_totals")["best_estimate"].to_pylist())}


class KernelClock(Engine):
    """Runs tasks on the same cores, and counts only the time inside the compiled sweeps."""

    def __init__(self):
        self.seconds = Counter()
        self._pool = multiprocessing.get_context("spawn").Pool(CORES, _clock_kernels)

    def map(self, work, tasks, label):
        outcomes = self._pool.map(partial(_clocked_task, work), tasks, chunksize=1)
        for _, seconds in outcomes:
            self.seconds += seconds
        return [result for result, _ in outcomes]

    def close(self):
        self._pool.terminate()


def _clock_kernels():
    from solvencia.life.kernels import backward, forward, several_states

    def clocked(name, kernel, *arguments):
        started = time.perf_counter()
        kernel(*arguments)
        _in_kernels[name] += time.perf_counter() - started

    for name, homes in (("expect", forward), ("stress", backward)):
        for home in (homes, several_states):
            setattr(home, name, partial(clocked, name, getattr(home, name)))


def _clocked_task(work, task):
    _in_kernels.clear()
    with one_blas_thread():
        return work(task), _in_kernels.copy()


if __name__ == "__main__":
    if sys.argv[2] == "kernels":
        with KernelClock() as clock:
            found = timed_stage(sys.argv[1], clock)
        found |= {"all": clock.seconds.total() / CORES, "stress": clock.seconds["stress"] / CORES}
    else:
        with SparkEngine(EngineSettings(master=sys.argv[2])) as spark:
            spark.map(abs, range(CORES), "starting")
            found = timed_stage(sys.argv[1], spark)
    print(json.dumps(found))
