"""`make bench`: this product and its peers, each in a process on one core; and then on Spark."""

import json
import os
import pickle
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from solvencia.sample.group import write_sample
from tests.benchmarks.assets import DAY, ENTITY, split_assets
from tests.benchmarks.group import closed_sample, write_group
from tests.benchmarks.intake import write_life_insurer
from tests.benchmarks.life import CONTRACTS, TABLES
from tests.benchmarks.life_stage import life_stage
from tests.benchmarks.reserving import reserving
from tests.benchmarks.whole_close import close, start
from tests.support.plain_model import published_model
from tests.support.term_benchmark import term_workspace
from tests.support.triangles import TAYLOR_ASHE, as_csv

# The two adjust their residuals differently, which moves figures by up to about this much.
AGREEMENT = 0.03
# The two trees end at different levels.
LATTICE_AGREEMENT = 0.003
# About four sampling errors of the difference.
MODEL_AGREEMENT = 0.02


@dataclass(frozen=True)
class Measured:
    seconds: float
    figures: list[float]
    megabytes: float


def command(python, module, *arguments):
    return [python, "-m", f"tests.benchmarks.{module}", *map(str, arguments)]


def measure(*program):
    core = {min(os.sched_getaffinity(0))}
    process = subprocess.Popen(
        command(*program),
        stdout=subprocess.PIPE,
        preexec_fn=lambda: os.sched_setaffinity(0, core),
    )
    printed = process.stdout.read()
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{program[2]} failed. chainladder needs about 10 GB of memory.")
    return Measured(**json.loads(printed), megabytes=usage.ru_maxrss / 1024)


def long_tailed(size):
    random, pattern = np.random.default_rng(0), 0.88 ** np.arange(size)
    means = 5e6 * pattern / pattern.sum()
    return [np.cumsum(random.gamma(means[: size - i] / 5e3, 5e3)).tolist() for i in range(size)]


def bootstrap(peer_python):
    print("England-Verrall bootstrap with process error, against chainladder-python, on one core")
    for rows, replicates in ((TAYLOR_ASHE, 100_000), (long_tailed(40), 10_000)):
        with tempfile.NamedTemporaryFile("w", suffix=".csv") as file:
            print(as_csv(rows), file=file, flush=True)
            # With no replicates it only fills the cache of kernels.
            subprocess.run(
                command(sys.executable, "bootstrap", "solvencia", file.name, 0), check=True
            )
            own = measure(sys.executable, "bootstrap", "solvencia", file.name, replicates)
            peer = measure(peer_python, "bootstrap", "chainladder", file.name, replicates)
        print(
            f"{len(rows)} x {len(rows)} x {replicates:,}: "
            f"{peer.seconds / own.seconds:.0f} times as fast "
            f"({own.seconds:.3f} s against {peer.seconds:.1f} s), "
            f"in 1/{peer.megabytes / own.megabytes:.0f} of the memory "
            f"({own.megabytes:,.0f} MB against {peer.megabytes:,.0f} MB)"
        )
        require_agreement(own, peer, AGREEMENT)


def life(peer_python):
    print("Life valuation, against lifelib and QuantLib, on one core")
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(command(peer_python, "life", "export", folder), check=True)
        tables = [pd.read_csv(Path(folder, f"{name}.csv")) for name in TABLES]
        term_workspace(Path(folder, "workspace"), *tables)
        base = measure(sys.executable, "life", "base_projection", folder)
        peer = measure(peer_python, "life", "with_lifelib", folder)
        shocks = measure(sys.executable, "life", "all_shocks", folder)
        surrender = measure(sys.executable, "life", "rational_surrender", folder)
        bond = measure(peer_python, "life", "with_quantlib", folder)
    print(
        f"BasicTerm_ME: {peer.seconds / base.seconds:.0f} times as fast "
        f"({1000 * base.seconds:.2f} ms against {1000 * peer.seconds:.0f} ms)\n"
        f"All shocks with their run-off: {shocks.seconds / base.seconds:.1f} times that time\n"
        f"Rational surrender: {bond.seconds / surrender.seconds:.0f} times as fast as a puttable "
        f"bond ({1e6 * surrender.seconds / CONTRACTS:.2f} against "
        f"{1e6 * bond.seconds / CONTRACTS:.0f} microseconds)"
    )
    for own in (base, shocks):
        require_agreement(own, peer, 1e-10)
    require_agreement(surrender, bond, LATTICE_AGREEMENT)


def assets():
    print("Valuing and shocking holdings, up to the SCR, on one core")
    with tempfile.TemporaryDirectory() as folder:
        write_sample(Path(folder), 1_000)
        file = Path(folder, "inputs", str(DAY), ENTITY, "assets.csv")
        whole, runs = file.rename(Path(folder, "whole.csv")), {}
        for count in (1_000, 10_000, 100_000):
            split_assets(whole, file, count)
            runs[count] = measure(sys.executable, "assets", folder)
            print(f"{count:,}: {runs[count].seconds:.2f} s, {runs[count].megabytes:,.0f} MB")
    least, small, large = runs.values()
    further = (large.seconds - least.seconds) / 99_000, (small.seconds - least.seconds) / 9_000
    print(
        f"100,000 take {large.seconds / small.seconds:.1f} times as long as 10,000. After "
        f"1,000, a holding costs {1e6 * further[0]:.0f} microseconds against {1e6 * further[1]:.0f}"
    )
    require_agreement(large, least, 1e-10)


def group():
    print("Consolidating published subsidiaries, from the pull to publication, on one core")
    with tempfile.TemporaryDirectory() as folder:
        sample, runs = closed_sample(Path(folder, "sample")), {}
        for count in (10, 100):
            write_group(Path(folder, str(count)), sample, count)
            runs[count] = measure(sys.executable, "group", Path(folder, str(count)))
            print(f"{count}: {runs[count].seconds:.1f} s, {runs[count].megabytes:,.0f} MB")
    print(f"100 take {runs[100].seconds / runs[10].seconds:.1f} times as long as 10")


def intake():
    print("Taking in and checking policies from CSV, from the pull to the lake, on one core")
    runs = {}
    for count in (1_000_000, 10_000_000):
        with tempfile.TemporaryDirectory() as folder:
            write_life_insurer(Path(folder), count)
            own = runs[count] = measure(sys.executable, "intake", "own", folder)
            print(f"{count:,}: {own.seconds:.0f} s, {own.megabytes:,.0f} MB", flush=True)
            if len(runs) == 1:
                peer = measure(sys.executable, "intake", "peer", folder)
                print(
                    f"That is {own.seconds / peer.seconds:.1f} times as long as only reading and "
                    f"validating them in one pandas frame, in {own.megabytes / peer.megabytes:.2f} "
                    "times the memory"
                )
                require_agreement(own, peer, 1e-10)
    small, large = runs.values()
    print(
        f"Ten million take {large.seconds / small.seconds:.1f} times as long, in "
        f"{large.megabytes / small.megabytes:.2f} times the memory"
    )


def model():
    print("The sample group's internal model, against plain NumPy, on one core")
    with tempfile.TemporaryDirectory() as folder:
        sample, file = closed_sample(Path(folder, "sample")), Path(folder, "model.pickle")
        file.write_bytes(pickle.dumps(published_model(sample.folder, "group")))
        for copula in ("Student", "Gaussian"):
            own, peer = (
                measure(sys.executable, "model", each, file, copula, 1_000_000)
                for each in ("own", "plain")
            )
            print(
                f"A million scenarios, {copula} copula: {peer.seconds / own.seconds:.1f} times as "
                f"fast ({own.seconds:.1f} s against {peer.seconds:.0f} s), "
                f"in {own.megabytes:,.0f} MB against {peer.megabytes:,.0f} MB",
                flush=True,
            )
            require_agreement(own, peer, MODEL_AGREEMENT)
        fewer = measure(sys.executable, "model", "own", file, copula, 100_000)
        print(f"That is {own.megabytes / fewer.megabytes:.2f} times the memory of 100,000")


def require_agreement(own, peer, tolerance):
    if not np.allclose(own.figures, peer.figures, rtol=tolerance):
        sys.exit(f"The figures differ: {own.figures} against {peer.figures}")


if __name__ == "__main__":
    parts = {
        "bootstrap": partial(bootstrap, sys.argv[1]),
        "life": partial(life, sys.argv[1]),
        "assets": assets,
        "group": group,
        "intake": intake,
        "model": model,
        "start": start,
        "reserving": reserving,
        "life-stage": life_stage,
        "close": close,
    }
    for name in sys.argv[2:] or parts:
        parts[name]()
