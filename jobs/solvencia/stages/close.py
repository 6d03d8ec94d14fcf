"""The whole close in one process: each subsidiary, then the group."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from solvencia.engine import Engine, LocalEngine, engine_settings, open_engine
from solvencia.errors import SolvenciaError, UsageError
from solvencia.lake.folder import Lake
from solvencia.rules import choose_rules
from solvencia.settings.model import EngineKind
from solvencia.settings.workspace import Workspace
from solvencia.stages.context import Run
from solvencia.stages.order import stages_of
from solvencia.stages.pull import OFFICIAL, WHAT_IF, WORKING, pull
from solvencia.stages.runner import run_stage

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class CloseRequest:
    """What to close. Whatever is None comes from the workspace."""

    valuation_date: date | None = None
    entity: str | None = None
    rules: str | None = None
    engine: EngineKind | None = None
    master: str | None = None
    lake: str | Path | None = None
    force: bool = False
    what_if: str | None = None


@dataclass(frozen=True)
class Outcome:
    """The run of each entity that got through, and the error of each that did not."""

    run_ids: dict[str, str]
    errors: dict[str, SolvenciaError]

    @property
    def worst_error(self) -> SolvenciaError:
        """A failure, which may be worth a retry, comes before refused input, which is not."""
        return min(self.errors.values(), key=lambda error: error.exit_status)


def close(workspace: Workspace, request: CloseRequest) -> Outcome:
    """One subsidiary's failure does not hold up the others, but it does stop the group."""
    workspace = workspace.with_what_if(request.what_if) if request.what_if else workspace
    settings = workspace.settings
    entities = [request.entity] if request.entity else settings.entities
    with open_engine(engine_settings(settings.engine, request.engine, request.master)) as engine:
        outcome = run_entities(workspace, request, entities, engine)
    if request.entity in settings.subsidiaries and outcome.run_ids:
        log.info("To bring the group up to date, run again with --entity %s", settings.group.id)
    return outcome


def check(workspace: Workspace, request: CloseRequest) -> Outcome:
    """Pull and validate only. A later close reuses the checked tables."""
    if request.entity == workspace.settings.group.id:
        raise UsageError("The group delivers nothing of its own. Name a subsidiary, or none.")
    entities = [request.entity] if request.entity else list(workspace.settings.subsidiaries)
    return run_entities(workspace, request, entities, LocalEngine(), last_stage="check")


def run_entities(
    workspace: Workspace,
    request: CloseRequest,
    entities: Sequence[str],
    engine: Engine,
    last_stage: str = "publish",
    working_rules: str | None = None,
) -> Outcome:
    """`working_rules`, which may be a blend, make the runs working ones."""
    for entity in entities:
        workspace.require_entity(entity)
    day = workspace.valuation_date(request.valuation_date)
    rules = working_rules or choose_rules(day, request.rules).name
    basis = WORKING if working_rules else WHAT_IF if request.what_if else OFFICIAL
    lake = Lake.open_or_create(workspace.lake_uri(request.lake))
    _warn_of_unknown_folders(workspace, day)

    outcome = Outcome({}, {})
    for entity in entities:
        if entity == workspace.settings.group.id and outcome.errors:
            log.warning(
                "%s: not consolidated, because %s stopped", entity, ", ".join(outcome.errors)
            )
            continue
        try:
            run_id = pull(workspace, lake, entity, day, rules, basis, request.what_if or "")
            run = Run(lake, run_id, engine, force=request.force)
            for stage in stages_of(workspace.settings, entity):
                run_stage(run, stage.name)
                if stage.name == last_stage:
                    break
            outcome.run_ids[entity] = run.record.run_id
        except SolvenciaError as error:
            outcome.errors[entity] = error
    return outcome


def _warn_of_unknown_folders(workspace: Workspace, day: date) -> None:
    for folder in sorted(workspace.inputs(day).glob("[!.]*/")):
        if folder.name not in ("market", *workspace.settings.subsidiaries):
            log.warning(
                "inputs/%s/%s is not a subsidiary's folder, and is left out", day, folder.name
            )
