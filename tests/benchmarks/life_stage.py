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
        small, workspace = (checked(Path(folder, str(n)), n) for n in (policies // 20, policies))
        _, alone, paired = (apart(small, cores) for cores in "112")  # the first compiles
        bare = apart(workspace, str(CORES))
        two, one = (apart(workspace, f"local[{cores}]") for cores in (CORES, 1))
    print(
        f"On two cores it takes {two['seconds'] / bare['all']:.2f} times the time in its kernels "
        f"({two['seconds']:.0f} s against {bare['all']:.0f} s), and "
        f"{two['seconds'] / bare['stress']:.1f} times that in the sweeps of the shocks alone\n"
        f"Two Spark cores are {one['seconds'] / two['seconds']:.2f} times as fast as one. "
        f"Two plain processes run the kernels {alone['all'] / paired['all']:.2f} times as fast"
    )
    if not np.all(np.equal([one["total"], two["total"]], bare["total"])):
        sys.exit("The best estimates differ.")


def checked(workspace, policies):
    write_life_insurer(workspace, policies, measures=False)
    watch("check", "-w", workspace, "--entity", "life", *SPARK)
    return workspace


def apart(workspace, engine):
    """`engine` is Spark's master, or a number of plain processes."""
    command = [sys.executable, "-m", __name__, workspace, engine]
    result = subprocess.run(command, capture_output=True, text=True)
    return sys.exit(result.stderr) if result.returncode else json.loads(result.stdout)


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

    def __init__(self, cores):
        self.seconds = Counter()
        self._pool = multiprocessing.get_context("spawn").Pool(cores, _clock_kernels)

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
    if sys.argv[2].isdigit():
        with KernelClock(cores := int(sys.argv[2])) as clock:
            found = timed_stage(sys.argv[1], clock)
        found |= {"all": clock.seconds.total() / cores, "stress": clock.seconds["stress"] / cores}
    else:
        with SparkEngine(EngineSettings(master=sys.argv[2])) as spark:
            spark.map(abs, range(CORES), "starting")
            found = timed_stage(sys.argv[1], spark)
    print(json.dumps(found))
