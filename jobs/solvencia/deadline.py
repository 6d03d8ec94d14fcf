"""Airflow's callback for a missed deadline. Parsing a DAG imports it, so it is kept light."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

from solvencia.settings.workspace import Workspace


def deadline_missed(
    workspace: str, basis: str, entities: Sequence[str], context: Mapping[str, Any]
) -> None:
    from solvencia.scheduled import Scheduled

    scheduled, dag_run = Scheduled(Workspace.open(workspace)), context["dag_run"]
    asked, started_by = dag_run.get("conf") or {}, dag_run["run_type"]
    if started_by == "asset_triggered":
        day = scheduled.last_published()
    else:
        tick = None if started_by == "manual" else datetime.fromisoformat(dag_run["logical_date"])
        day = scheduled.day(basis, asked.get("date"), tick)
    late = [asked["entity"]] if asked.get("entity") else entities
    scheduled.report_deadline(basis, day, late, datetime.fromisoformat(dag_run["queued_at"]))
