"""One timed England-Verrall bootstrap with process error. Takes PROGRAM FILE REPLICATES.

Each side starts from a triangle in memory, and ends with the mean, the deviation and the 99.5th
percentile of the total reserve. The peer runs this file in its own environment.
"""

import sys
import warnings

from tests.benchmarks.timing import report

LEAST_SECONDS = 30


def with_solvencia(path):
    import solvencia

    triangle = solvencia.read_triangle(path)

    def run(replicates):
        found = solvencia.estimate_reserve(triangle, "bootstrap", replicates=replicates)
        return found.reserve, found.std_error, found.quantiles["0.995"]

    return run


def with_chainladder(path):
    import chainladder
    import numpy as np
    import pandas as pd

    warnings.simplefilter("ignore")
    cells = pd.read_csv(path)
    cells["development"] += cells["origin"] - 1
    triangle = chainladder.Triangle(cells, "origin", "development", "cumulative", cumulative=True)

    def run(replicates):
        sampler = chainladder.BootstrapODPSample(n_sims=replicates, random_state=1)
        fitted = chainladder.Chainladder().fit(sampler.fit_transform(triangle))
        totals = fitted.ibnr_.sum("origin").values.ravel()
        return float(totals.mean()), float(totals.std()), float(np.quantile(totals, 0.995))

    return run


def main(program, path, replicates):
    run = {"solvencia": with_solvencia, "chainladder": with_chainladder}[program](path)
    run(100)  # both sides load or compile their kernels here
    if int(replicates):
        report(lambda: run(int(replicates)), LEAST_SECONDS)


if __name__ == "__main__":
    main(*sys.argv[1:])
