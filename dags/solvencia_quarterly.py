"""Waits for each subsidiary's deliveries, and closes it. `solvencia_group` then consolidates.

By hand, it takes a `date` (by default that of the latest inputs) and one `entity`.
"""

from typing import Any

from airflow.sdk import DAG, task_group

from solvencia.stages.order import stages_of_members
from solvencia_tasks import (
    DAG_OPTIONS,
    DATE,
    ENTITY,
    MEMBER_PUBLISHED,
    REASON,
    SCHEDULE,
    SETTINGS,
    close,
    deadline,
    plan,
    timetable,
)

HOURS = SCHEDULE.quarterly_deadline_hours


@task_group
def subsidiary(job: Any) -> None:
    # A late delivery is reported at the deadline, and still taken for as long again.
    stages = stages_of_members(SETTINGS)
    close(job, stages, wait_hours=2 * HOURS, outlets=[MEMBER_PUBLISHED], sign_off=SCHEDULE.sign_off)


with DAG(
    "solvencia_quarterly",
    schedule=timetable(SCHEDULE.quarterly),
    deadline=deadline(HOURS, "official", SETTINGS.subsidiaries),
    doc_md=__doc__,
    params={"date": DATE, "entity": ENTITY, "reason": REASON},
    **DAG_OPTIONS,
):
    subsidiary.expand(job=plan("official"))
