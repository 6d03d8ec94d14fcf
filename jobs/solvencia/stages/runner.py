"""Runs one stage of a run, for the command line and for Airflow alike."""

import importlib
import logging
import time

from solvencia.errors import SolvenciaError, UsageError
from solvencia.stages.context import Run
from solvencia.stages.observed import observed
from solvencia.stages.order import PULL, stages_of

log = logging.getLogger(__name__)


def run_stage(run: Run, name: str) -> None:
    entity = run.record.entity
    stages = stages_of(run.settings, entity, run.record.purpose)
    stage = next((each for each in stages if each.name == name), None)
    if stage is None:
        raise UsageError(f"{entity} has no stage {name!r}.")
    if waiting := [each for each in stage.after if each != PULL and each not in run.steps]:
        raise SolvenciaError(f"The stage {name} of {entity} must wait for {', '.join(waiting)}.")

    started, before = time.monotonic(), set(run.steps)
    with observed(run.lake, run.record, name, run.inputs), run.recording_together():
        importlib.import_module(f"solvencia.stages.{name}").run(run)
        steps = [step for each, step in run.steps.items() if each not in before]
        reused = sum(step.reused for step in steps)
        if steps and reused == len(steps):
            log.info("%s: %s reused", entity, name)
        else:
            partly = f" ({reused} of {len(steps)} steps reused)" if reused else ""
            log.info("%s: %s done in %.1f s%s", entity, name, time.monotonic() - started, partly)
