"""`make bench`: this product and its peer, one after the other, each in a process on one core."""

import json
import os
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tests.support.triangles import TAYLOR_ASHE, as_csv

PROGRAM = Path(__file__).with_name("bootstrap.py")
# The two adjust their residuals differently, which moves figures by up to about this much.
AGREEMENT = 0.03


@dataclass(frozen=True)
class Measured:
    seconds: float
    figures: list[float]
    megabytes: float


def measure(python, *arguments):
    core = {min(os.sched_getaffinity(0))}
    process = subprocess.Popen(
        [python, PROGRAM, *map(str, arguments)],
        stdout=subprocess.PIPE,
        preexec_fn=lambda: os.sched_setaffinity(0, core),
    )
    printed = process.stdout.read()
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{arguments[0]} failed. The peer needs about 10 GB of memory.")
    return Measured(**json.loads(printed), megabytes=usage.ru_maxrss / 1024)


def long_tailed(size):
    random, pattern = np.random.default_rng(0), 0.88 ** np.arange(size)
    means = 5e6 * pattern / pattern.sum()
    return [np.cumsum(random.gamma(means[: size - i] / 5e3, 5e3)).tolist() for i in range(size)]


def main(peer_python):
    print("England-Verrall bootstrap with process error, against chainladder-python, on one core")
    for rows, replicates in ((TAYLOR_ASHE, 100_000), (long_tailed(40), 10_000)):
        with tempfile.NamedTemporaryFile("w", suffix=".csv") as file:
            print(as_csv(rows), file=file, flush=True)
            # With no replicates it only fills the cache of kernels.
            subprocess.run([sys.executable, PROGRAM, "solvencia", file.name, "0"], check=True)
            own = measure(sys.executable, "solvencia", file.name, replicates)
            peer = measure(peer_python, "chainladder", file.name, replicates)
        print(
            f"{len(rows)} x {len(rows)} x {replicates:,}: "
            f"{peer.seconds / own.seconds:.0f} times as fast "
            f"({own.seconds:.3f} s against {peer.seconds:.1f} s), "
            f"in 1/{peer.megabytes / own.megabytes:.0f} of the memory "
            f"({own.megabytes:,.0f} MB against {peer.megabytes:,.0f} MB)"
        )
        if not np.allclose(own.figures, peer.figures, rtol=AGREEMENT):
            sys.exit(f"The figures differ: {own.figures} against {peer.figures}")


if __name__ == "__main__":
    main(sys.argv[1])
