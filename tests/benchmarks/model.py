"""The sample group's internal model, from its exposures to the measures and their allocation."""

import pickle
import sys
from dataclasses import replace
from pathlib import Path

from solvencia.capital.model.outcome import Outcome, tail_measures
from solvencia.engine import LocalEngine
from solvencia.engine.tasks import one_blas_thread
from solvencia.stats.draws import scenario_blocks
from tests.benchmarks.timing import report
from tests.support import plain_model


def own(model, scenarios):
    outcome = Outcome.of(LocalEngine().stream(model.simulate, scenario_blocks(scenarios), ""), 0.0)
    list(outcome.by_part())
    return [each.amount for each in tail_measures(outcome.tail).values()]


def plain(model, scenarios):
    with one_blas_thread():
        return list(plain_model.measures(plain_model.losses_by_risk(model, scenarios))[:2])


if __name__ == "__main__":
    program, file, copula, scenarios = sys.argv[1:]
    model = pickle.loads(Path(file).read_bytes())
    if copula == "Gaussian":
        model = replace(model, copula=replace(model.copula, freedom=None))
    report(lambda: {"own": own, "plain": plain}[program](model, int(scenarios)), 0)
