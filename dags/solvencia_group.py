"""Consolidates a date once all members have published for it, and again on a resubmission.

It then writes the report. By hand, it takes a `date`, by default that of the latest inputs.
"""

from typing import Any

from airflow.sdk import DAG, get_current_context, task, task_group

from solvencia.stages.order import stages_of
from solvencia_tasks import (
    DAG_OPTIONS,
    DATE,
    MEMBER_PUBLISHED,
    REASON,
    SCHEDULE,
    SETTINGS,
    asked_day,
    close,
    deadline,
    report_unplanned,
    working,
)


@task(on_failure_callback=report_unplanned)
def due(basis: str) -> list[dict[str, Any]]:
    from solvencia.scheduled import Job, as_plain

    context = get_current_context()
    published = [
        str(each.extra["run_id"])
        for own in context["triggering_asset_events"].values()
        for each in own
    ]
    with working() as scheduled:
        if published:
            return as_plain(scheduled.due_consolidations(published))
        day = str(asked_day(scheduled, basis, context))
        return as_plain([Job(SETTINGS.group.id, day, reason=context["params"]["reason"])])


@task_group
def group(job: Any) -> None:
    stages = stages_of(SETTINGS, SETTINGS.group.id)
    close(job, stages, sign_off=SCHEDULE.sign_off, report=SCHEDULE.report)


with DAG(
    "solvencia_group",
    schedule=[MEMBER_PUBLISHED],
    deadline=deadline(SCHEDULE.group_deadline_hours, "official", [SETTINGS.group.id]),
    doc_md=__doc__,
    params={"date": DATE, "reason": REASON},
    # One that waits for a signature must not hold up the next. Otherwise they take turns.
    max_active_runs=16 if SCHEDULE.sign_off else 1,
    **DAG_OPTIONS,
):
    group.expand(job=due("official"))
