"""The group's members, and how far each has come with a close."""

from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Literal

from solvencia.errors import UsageError
from solvencia.lake.folder import Lake
from solvencia.lake.publications import Publication, current_publications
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
    settings, close = workspace.settings, (day, choose_rules(day, rules).name, OFFICIAL)
    current: dict[str, Publication] = {}
    try:
        lake = Lake.open(workspace.lake_uri(lake_folder))
    except UsageError:
        pass  # nothing has been run yet
    else:
        current = {
            subject.entity: each
            for subject, each in current_publications(lake).items()
            if (subject.valuation_date, subject.rules, subject.basis) == close
        }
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
