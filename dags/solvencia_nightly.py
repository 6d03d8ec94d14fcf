"""Revalues the last close on a day's market data. Its figures are indicative.

By hand, it takes the `date` of that market data, by default the latest.
"""

from typing import Any

from airflow.sdk import DAG, task, task_group

from solvencia.stages.order import stages_of, stages_of_members
from solvencia_tasks import DAG_OPTIONS, DATE, SCHEDULE, SETTINGS, close, deadline, plan, timetable

HOURS = SCHEDULE.nightly_deadline_hours


@task_group
def subsidiary(job: Any) -> None:
    close(job, stages_of_members(SETTINGS), wait_hours=2 * HOURS)


@task(multiple_outputs=False)
def of_the_group(jobs: Any) -> dict[str, Any]:
    return {**jobs[0], "entity": SETTINGS.group.id}


@task_group
def group(job: Any) -> None:
    close(job, stages_of(SETTINGS, SETTINGS.group.id))


with DAG(
    "solvencia_nightly",
    schedule=timetable(SCHEDULE.nightly),
    deadline=deadline(HOURS, "nightly", SETTINGS.entities),
    doc_md=__doc__,
    params={"date": DATE},
    max_active_runs=1,
    **DAG_OPTIONS,
):
    planned = plan("nightly")
    subsidiary.expand(job=planned) >> (whole := of_the_group(planned))
    group(whole)
