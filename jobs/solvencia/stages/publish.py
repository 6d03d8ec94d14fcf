"""Holds a finished run's figures against their limits, and makes it current in one commit."""

from collections.abc import Mapping
from functools import partial

from solvencia.lake.publications import publish
from solvencia.lake.runs import WORKING
from solvencia.stages.alm import LIMIT_TABLES, land_limits
from solvencia.stages.context import Run
from solvencia.stages.step import Step


def run(run: Run) -> None:
    limits = run.settings.limits.of(run.record.entity)
    if limits and run.record.basis != WORKING:
        run.step("publish.limits", partial(_land_limit_checks, limits), ["solvency"], limits)
    if (of_alm := run.settings.alm.limits.get(run.record.entity)) and run.record.basis != WORKING:
        run.step("publish.alm", partial(land_limits, of_alm), LIMIT_TABLES, of_alm.model_dump())
    run.record_steps()
    publish(run.lake, run.record, run.sources())


def _land_limit_checks(limits: Mapping[str, float], step: Step) -> None:
    (ratios,) = step.read("solvency").to_pylist()
    rows = [
        {"ratio": name, "value": ratios[name], "limit": limit, "breached": ratios[name] < limit}
        for name, limit in limits.items()
        if ratios[name] is not None
    ]
    step.add("limit_checks", rows)
