"""The group's members, and how far each has come with a close."""

from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Literal

from solvencia.lake.folder import Lake, NoLakeYet
from solvencia.lake.publications import Subject, current_publications, of_the_close
from solvencia.lake.runs import OFFICIAL
from solvencia.reports.published import consolidated_runs, staleness
from solvencia.rules import choose_rules
from solvencia.settings.workspace import Workspace
from solvencia.stages.stakes import stakes_of

State = Literal["missing", "published", "republished", "consolidated", "stale", "current"]


@dataclass(frozen=True)
class Progress:
    """Of the group itself, `state` is `missing`, `stale` or `current`."""

    entity: str
    treatment: str | None
    delivers: str | None
    group_share: float | None
    state: State
    run_id: str | None
    consolidated_run_id: str | None


def progress_of_close(
    workspace: Workspace, day: date, rules: str | None, lake_folder: str | Path | None
) -> list[Progress]:
    settings = workspace.settings
    like = Subject(settings.group.id, day, choose_rules(day, rules).name, OFFICIAL, "")
    try:
        lake = Lake.open(workspace.lake_uri(lake_folder))
        current = of_the_close(current_publications(lake), like)
    except NoLakeYet:
        current = {}
    group = current.get(settings.group.id)
    taken, rows = consolidated_runs(lake, group) if group else {}, []
    for name, stake in stakes_of(settings).items():
        run_id = current[name].run_id if name in current else None
        rows.append(
            Progress(
                name,
                stake.treatment,
                settings.subsidiaries[name].delivers,
                stake.group_share,
                _state(run_id, taken.get(name)),
                run_id,
                taken.get(name),
            )
        )
    whole = Progress(settings.group.id, None, None, None, "missing", None, None)
    if group:
        is_stale = any(staleness(lake, group, current, settings))
        whole = replace(whole, state="stale" if is_stale else "current", run_id=group.run_id)
    return [*rows, whole]


def _state(published: str | None, taken: str | None) -> State:
    if published is None:
        return "missing"
    if taken is None:
        return "published"
    return "consolidated" if published == taken else "republished"
