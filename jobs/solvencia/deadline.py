"""Airflow's callback for a missed deadline. Parsing a DAG imports it, so it is kept light."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

from solvencia.settings.workspace import Workspace


def deadline_missed(workspace: str, basis: str, context: Mapping[str, Any]) -> None:
    from solvencia.scheduled import Scheduled

    scheduled, dag_run = Scheduled(Workspace.open(workspace)), context["dag_run"]
    asked, by_hand = dag_run.get("conf") or {}, dag_run["run_type"] == "manual"
    tick = None if by_hand else datetime.fromisoformat(dag_run["logical_date"])
    day, since = scheduled.day(basis, asked.get("date"), tick), dag_run["queued_at"]
    scheduled.report_deadline(basis, day, asked.get("entity"), datetime.fromisoformat(since))
