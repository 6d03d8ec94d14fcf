"""The tasks that the three DAGs share, for the workspace named by SOLVENCIA_WORKSPACE."""

import json
import logging
import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import TYPE_CHECKING, Any, cast

from airflow.providers.apache.spark.operators.spark_submit import SparkSubmitOperator
from airflow.providers.standard.operators.hitl import HITLOperator
from airflow.sdk import (
    Asset,
    BaseHook,
    Param,
    PokeReturnValue,
    TriggerRule,
    get_current_context,
    task,
)
from airflow.sdk.definitions.callback import SyncCallback
from airflow.sdk.definitions.deadline import DeadlineAlert, DeadlineReference
from airflow.sdk.exceptions import (
    AirflowException,
    AirflowFailException,
    AirflowNotFoundException,
    AirflowSkipException,
)
from airflow.timetables.trigger import CronTriggerTimetable

from solvencia.errors import SolvenciaError
from solvencia.settings.workspace import Workspace
from solvencia.shipped import shipped
from solvencia.stages.order import PULL, Stage, stages_of

if TYPE_CHECKING:
    from solvencia.scheduled import Job, Scheduled

WORKSPACE = Workspace.open(os.environ["SOLVENCIA_WORKSPACE"])
SETTINGS = WORKSPACE.settings
ENGINE, SCHEDULE = SETTINGS.engine, SETTINGS.schedule

MEMBER_PUBLISHED = Asset(f"solvencia_{SETTINGS.group.id}_member_published")
DATE = Param(None, type=["null", "string"], format="date", description="The valuation date")
ENTITY = Param(
    None, enum=[None, *SETTINGS.subsidiaries], type=["null", "string"], description="Only this one"
)
REASON = Param(None, type=["null", "string"], description="Why a filed run is replaced")

_APPROVE, _FILED = "Approve", "Mark as filed"
_CAUSE = "cause"
_UNEXPLAINED = "The task was killed, or ended without saying why. See its log, and its memory."


def timetable(cron: str) -> CronTriggerTimetable | None:
    """A DAG that is deployed in mid-quarter starts with the quarter that has ended."""
    if not cron:
        return None
    return CronTriggerTimetable(cron, timezone=SCHEDULE.timezone, run_immediately=True)


def deadline(hours: float, basis: str, entities: Iterable[str]) -> DeadlineAlert:
    given = {"workspace": str(WORKSPACE.folder), "basis": basis, "entities": list(entities)}
    return DeadlineAlert(
        reference=DeadlineReference.DAGRUN_QUEUED_AT,
        interval=timedelta(hours=hours),
        callback=SyncCallback("solvencia.deadline.deadline_missed", kwargs=given),
    )


DAG_OPTIONS: dict[str, Any] = {
    "default_args": {
        "retries": SCHEDULE.retries,
        "retry_delay": timedelta(seconds=SCHEDULE.retry_seconds),
    },
    "tags": ["solvencia"],
    "catchup": False,
}


def report_unplanned(context: Any) -> None:
    """For a run that fails before it has a job for anyone."""
    from solvencia.scheduled import Job, Scheduled

    scheduled, basis = Scheduled(WORKSPACE), context["task"].op_args[0]
    try:
        day = asked_day(scheduled, basis, context)
    except SolvenciaError:
        day = datetime.now(UTC).date()
    error = context.get("error") or SolvenciaError(_UNEXPLAINED)
    scheduled.report_failure(Job(SETTINGS.group.id, str(day), basis), context["ti"].task_id, error)


def asked_day(scheduled: "Scheduled", basis: str, context: Any) -> Any:
    is_tick = context["dag_run"].run_type in ("scheduled", "backfill")
    return scheduled.day(
        basis, context["params"]["date"], context["logical_date"] if is_tick else None
    )


@contextmanager
def working() -> Iterator["Scheduled"]:
    """A fault is tried again, and a refusal is not. Either way the log ends with what to mend."""
    from solvencia.scheduled import Scheduled

    _take_connections()
    try:
        yield Scheduled(WORKSPACE)
    except SolvenciaError as error:
        get_current_context()["error"] = error  # type: ignore[typeddict-unknown-key]
        _leave_cause(error)
        for line in error.for_logs.splitlines():
            logging.getLogger("airflow.task").error("%s", line)
        is_final = error.kind == "refused"
        raise (AirflowFailException if is_final else AirflowException)(error.for_logs) from None


def _leave_cause(error: SolvenciaError) -> None:
    """For the task `alert`. Airflow clears it before another try."""
    get_current_context()["ti"].xcom_push(_CAUSE, [error.kind, error.for_logs, error.run_id])


def _take_connections() -> None:
    """A source's variable that is not set is taken from the connection of that name."""
    for source in SETTINGS.sources:
        if (name := source.database_env or source.token_env) and name not in os.environ:
            try:
                connection = BaseHook.get_connection(name.lower())
            except AirflowNotFoundException:
                continue
            os.environ[name] = connection.get_uri() if source.query else connection.password or ""


def taken_up(plain: Any, stage: str | None = None) -> "Job":
    """Names the task after its entity and date, and skips a stage that the entity does not need."""
    from solvencia.scheduled import Job

    job = Job(**plain)
    get_current_context()["job"] = job  # type: ignore[typeddict-unknown-key]
    if stage and stage not in [each.name for each in stages_of(SETTINGS, job.entity)]:
        raise AirflowSkipException(f"{job.entity} has no stage {stage}.")
    return job


@task(on_failure_callback=report_unplanned)
def plan(basis: str) -> list[dict[str, Any]]:
    """The date is fixed once, so that a delivery in mid-run cannot split it."""
    from solvencia.scheduled import as_plain

    context = get_current_context()
    with working() as scheduled:
        day, asked = asked_day(scheduled, basis, context), context["params"]
        jobs = scheduled.jobs(basis, day, asked.get("entity"), asked.get("reason"))
        is_tick = context["dag_run"].run_type == "scheduled"
        return as_plain(scheduled.unsigned(jobs) if is_tick else jobs)


_LABEL = "{{ job.entity }} {{ job.day }}"
# Stages that an entity does not need are skipped.
_UNLESS_FAILED = TriggerRule.NONE_FAILED


@task.sensor(mode="reschedule", poke_interval=SCHEDULE.poll_seconds, map_index_template=_LABEL)
def wait(plain: Any) -> PokeReturnValue:
    job = taken_up(plain)
    with working() as scheduled:
        awaited = scheduled.awaited(job)
    if awaited:
        print(message := f"Waiting, since {'; '.join(awaited)}.")
        _leave_cause(SolvenciaError(f"The delivery did not come in time. {message}"))
    return PokeReturnValue(is_done=not awaited)


@task(task_id=PULL, multiple_outputs=False, map_index_template=_LABEL)
def pull(plain: Any) -> dict[str, Any]:
    job = taken_up(plain)
    with working() as scheduled:
        return vars(scheduled.pull(job))


@task(map_index_template=_LABEL, trigger_rule=_UNLESS_FAILED)
def in_process(stage: str, plain: Any) -> None:
    job = taken_up(plain, stage)
    with working() as scheduled:
        scheduled.run_stage(job, stage)


class OnSpark(SparkSubmitOperator):
    template_fields = (*SparkSubmitOperator.template_fields, "plain")

    def __init__(self, *, stage: str, plain: Any, **options: Any) -> None:
        super().__init__(**options)
        self.stage, self.plain = stage, plain

    def execute(self, context: Any) -> None:
        job = taken_up(self.plain, self.stage)
        self.application_args = ["--workspace", str(WORKSPACE.folder), "--stage", self.stage]
        self.application_args += ["--run", job.run_id]
        if not ENGINE.airflow_connection:
            # A missing connection would mean YARN.
            made = {"conn_type": "spark", "host": ENGINE.master}
            os.environ["AIRFLOW_CONN_SOLVENCIA_SPARK"] = json.dumps(made)
        with working() as scheduled:
            try:
                super().execute(context)
            except AirflowException:
                if error := scheduled.why_it_stopped(job, self.stage):
                    raise error from None
                raise


def _stage_task(stage: Stage, plain: Any) -> Any:
    if not stage.on_spark or ENGINE.kind == "local":
        return in_process.override(task_id=stage.name)(stage.name, plain)
    on_this_machine = ENGINE.master.startswith("local") and not ENGINE.airflow_connection
    return OnSpark(
        task_id=stage.name,
        stage=stage.name,
        plain=plain,
        conn_id=ENGINE.airflow_connection or "solvencia_spark",
        name=f"solvencia-{stage.name}",
        application=str(shipped("jobs/submit.py")),
        conf={"spark.pyspark.driver.python": sys.executable} | ENGINE.spark,
        env_vars={"SPARK_LOCAL_IP": "127.0.0.1"} if on_this_machine else None,
        map_index_template=_LABEL,
        trigger_rule=_UNLESS_FAILED,
    )


@task(map_index_template=_LABEL)
def announce(plain: Any) -> str:
    job = taken_up(plain)
    with working() as scheduled:
        print(headline := scheduled.after_publication(job))
    if (context := get_current_context())["task"].outlets:
        context["outlet_events"][MEMBER_PUBLISHED].extra = {"date": job.day, "run_id": job.run_id}
    return headline


@task(map_index_template=_LABEL)
def record_sign_off(plain: Any, answer: Any) -> None:
    job, (chosen,) = taken_up(plain), answer["chosen_options"]
    if chosen not in (_APPROVE, _FILED):
        raise AirflowSkipException("It stays a draft.")
    with working() as scheduled:
        scheduled.approve(job, answer["responded_by_user"]["name"], filed=chosen == _FILED)


@task(task_id="report", map_index_template=_LABEL)
def write_report(plain: Any) -> str:
    job = taken_up(plain)
    with working() as scheduled:
        return str(scheduled.write_report(job))


@task(map_index_template=_LABEL, trigger_rule=TriggerRule.ALL_DONE, retries=0)
def alert(plain: Any, task_ids: Sequence[str]) -> None:
    """Tells of those that have failed. A callback would not: one that is killed runs none."""
    from solvencia.scheduled import ERRORS, Scheduled

    ti: Any = get_current_context()["ti"]
    own = ti.map_index if ti.map_index >= 0 else None
    found = ti.get_task_states(ti.dag_id, own, list(task_ids), run_ids=[ti.run_id])[ti.run_id]
    states = {name.removesuffix(f"_{own}"): state for name, state in found.items()}
    if plain is not None:
        job = taken_up(ti.xcom_pull(task_ids[0], map_indexes=own) or plain)
        for name in (each for each in task_ids if states[each] == "failed"):
            cause = ti.xcom_pull(name, key=_CAUSE, map_indexes=own)
            kind, text, run_id = cause or ("failed", _UNEXPLAINED, None)
            print(f"{name}: {text}")
            failed = replace(job, run_id=run_id or job.run_id)
            Scheduled(WORKSPACE).report_failure(failed, name.rpartition(".")[2], ERRORS[kind](text))
    # As the last task, it decides the state of the DAG's run.
    if {"failed", "upstream_failed"} & set(states.values()):
        raise AirflowFailException("An earlier task has failed.")


def close(
    plain: Any,
    stages: Sequence[Stage],
    *,
    wait_hours: float | None = None,
    outlets: Sequence[Asset] = (),
    sign_off: bool = False,
    report: bool = False,
) -> None:
    """One entity's tasks, from waiting for its deliveries to its signature."""
    tasks = {PULL: (pulled := pull(plain))}
    if wait_hours:
        tasks["wait"] = wait.override(timeout=wait_hours * 3600)(plain)
        tasks["wait"] >> pulled
    for stage in stages:
        tasks[stage.name] = _stage_task(stage, pulled)
        for earlier in stage.after:
            tasks[earlier] >> tasks[stage.name]
    tasks["announce"] = headline = announce.override(outlets=list(outlets))(pulled)
    tasks["publish"] >> headline
    if sign_off:
        options = [_APPROVE, _FILED, "Leave as a draft"]
        asking = HITLOperator(task_id="sign_off", subject=cast(str, headline), options=options)
        tasks["record_sign_off"] = record_sign_off(pulled, asking.output)
    if report:
        # The signature does not wait for it: the figures stand without their report.
        tasks["report"] = write_report(pulled)
        tasks["announce"] >> tasks["report"]
    if report and sign_off:
        # The first is marked as a draft.
        tasks["report_signed"] = write_report.override(task_id="report_signed")(pulled)
        tasks["report"] >> tasks["report_signed"]
        tasks["record_sign_off"] >> tasks["report_signed"]
    watched: list[Any] = [getattr(each, "operator", each) for each in tasks.values()]
    watched >> alert(plain, [each.task_id for each in watched])
