"""The whole close in one process: each subsidiary, then the group."""

import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from pathlib import Path

from solvencia.engine import Engine, engine_settings, open_engine
from solvencia.errors import SolvenciaError, UsageError
from solvencia.lake.folder import Lake, reaching
from solvencia.lake.publications import Subject, current_publications, find_publication
from solvencia.lake.runs import NIGHTLY, OFFICIAL, WHAT_IF, WORKING
from solvencia.months import is_month_end
from solvencia.rules import choose_rules
from solvencia.settings.model import EngineKind
from solvencia.settings.operations import Cycle, Monitoring
from solvencia.settings.workspace import Workspace
from solvencia.stages.alerts import alert_breaches, alert_failure
from solvencia.stages.check import write_papers_of_a_clean_check
from solvencia.stages.context import Run
from solvencia.stages.order import stages_of
from solvencia.stages.pull import awaited, pull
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
    cycle: Cycle = "quarterly"
    reason: str | None = None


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
    chosen = engine_settings(workspace.settings.engine, request.engine, request.master)
    with open_engine(chosen) as engine:
        return run_entities(workspace, request, entities, engine, last_stage="check")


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
    nightly = request.cycle == "nightly"
    if nightly and request.what_if:
        raise UsageError("A what-if is made on a close, and not on a nightly run.")
    day = workspace.valuation_date(request.valuation_date, nightly=nightly)
    rules = working_rules or choose_rules(day, request.rules).name
    basis = (
        WORKING
        if working_rules
        else WHAT_IF
        if request.what_if
        else NIGHTLY
        if nightly
        else OFFICIAL
    )
    whole = Subject(workspace.settings.group.id, day, rules, basis, request.what_if or "")
    # Someone is watching a check.
    monitoring = workspace.settings.monitoring if last_stage == "publish" else Monitoring()
    try:
        lake = Lake.open_or_create(workspace.lake_uri(request.lake))
        with reaching(lake.root):
            data_date = books_date(workspace, lake, day) if nightly else day
    except SolvenciaError as error:
        alert_failure(monitoring, whole, error)
        raise
    _warn_of_unknown_folders(workspace, data_date)

    outcome = Outcome({}, {})
    for entity in entities:
        if entity == whole.entity and outcome.errors:
            log.warning(
                "%s: not consolidated, because %s stopped", entity, ", ".join(outcome.errors)
            )
            continue
        subject = replace(whole, entity=entity)
        try:
            with reaching(lake.root):
                run_id = pull(
                    workspace,
                    lake,
                    subject,
                    data_date,
                    request.reason,
                    to_publish=last_stage == "publish",
                )
                run = Run(lake, run_id, engine, force=request.force)
                for stage in stages_of(workspace.settings, entity, run.record.purpose):
                    run_stage(run, stage.name)
                    if stage.name == last_stage:
                        break
                if last_stage == "check":
                    write_papers_of_a_clean_check(run)
                if publication := find_publication(lake, run_id):
                    alert_breaches(monitoring, lake, publication)
            outcome.run_ids[entity] = run_id
        except SolvenciaError as error:
            outcome.errors[entity] = error
            alert_failure(monitoring, subject, error)
    return outcome


def books_date(workspace: Workspace, lake: Lake, day: date) -> date:
    """For a nightly run: the last close, or a later month's end for which all have delivered."""
    members = workspace.settings.subsidiaries
    closes = Counter(
        each.valuation_date
        for each in {replace(x, rules="") for x in current_publications(lake)}
        if each.entity in members and each.basis == OFFICIAL and each.valuation_date <= day
    )
    last = max((each for each, count in closes.items() if count == len(members)), default=None)
    if last is None:
        raise UsageError(f"A nightly run revalues a close, and none up to {day} has every member.")
    later = day if is_month_end(day) else day.replace(day=1) - timedelta(days=1)
    while later > last:
        if not any(awaited(workspace, each, later) for each in members):
            return later
        later = later.replace(day=1) - timedelta(days=1)
    return last


def _warn_of_unknown_folders(workspace: Workspace, day: date) -> None:
    for folder in sorted(workspace.inputs(day).glob("[!.]*/")):
        if folder.name not in ("market", *workspace.settings.entities):
            log.warning(
                "inputs/%s/%s is not a subsidiary's folder, and is left out", day, folder.name
            )
