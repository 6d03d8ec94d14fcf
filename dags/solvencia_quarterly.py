"""The close of the workspace named by SOLVENCIA_WORKSPACE: each subsidiary, then the group.

Trigger it with a `date`, or with none for the latest inputs.
"""

import json
import os
import sys
from datetime import date, timedelta
from typing import Any

from airflow.providers.apache.spark.operators.spark_submit import SparkSubmitOperator
from airflow.sdk import DAG, Param, TaskGroup, task
from airflow.sdk.exceptions import AirflowFailException

from solvencia.errors import InputRefused, UsageError
from solvencia.settings.workspace import Workspace
from solvencia.shipped import shipped
from solvencia.stages.order import PULL, Stage, stages_of

WORKSPACE = Workspace.open(os.environ["SOLVENCIA_WORKSPACE"])
ENGINE = WORKSPACE.settings.engine


def spark_connection() -> str:
    """The user's connection, or one made from the settings: a missing one would mean YARN."""
    if ENGINE.airflow_connection:
        return ENGINE.airflow_connection
    made = {"conn_type": "spark", "host": ENGINE.master}
    os.environ["AIRFLOW_CONN_SOLVENCIA_SPARK"] = json.dumps(made)
    return "solvencia_spark"


@task
def valuation_date(params: Any = None) -> str:
    """Fixed once, so that a delivery arriving in mid-run cannot split the dates."""
    wanted = date.fromisoformat(params["date"]) if params["date"] else None
    try:
        return WORKSPACE.valuation_date(wanted).isoformat()
    except (InputRefused, UsageError) as error:
        raise AirflowFailException(str(error)) from None


@task
def pull(entity: str, day: Any) -> str:
    from solvencia.lake.folder import Lake
    from solvencia.stages import pull

    try:
        lake = Lake.open_or_create(WORKSPACE.lake_uri())
        return pull.pull(WORKSPACE, lake, entity, date.fromisoformat(day), rules=None)
    except (InputRefused, UsageError) as error:
        raise AirflowFailException(str(error)) from None


@task
def in_process(stage: str, run: Any) -> None:
    from solvencia.engine import LocalEngine
    from solvencia.lake.folder import Lake
    from solvencia.stages.context import Run
    from solvencia.stages.runner import run_stage

    try:
        run_stage(Run(Lake.open(WORKSPACE.lake_uri()), run, LocalEngine()), stage)
    except (InputRefused, UsageError) as error:
        raise AirflowFailException(str(error)) from None


def stage_task(stage: Stage, run: Any) -> Any:
    if not stage.on_spark or ENGINE.kind == "local":
        return in_process.override(task_id=stage.name)(stage.name, run)
    conf = {"spark.pyspark.driver.python": sys.executable}
    on_this_machine = ENGINE.master.startswith("local") and not ENGINE.airflow_connection
    return SparkSubmitOperator(
        task_id=stage.name,
        conn_id=spark_connection(),
        name=f"solvencia-{stage.name}",
        application=str(shipped("jobs/submit.py")),
        application_args=[
            "--workspace",
            str(WORKSPACE.folder),
            "--stage",
            stage.name,
            "--run",
            run,
        ],
        conf=conf | ENGINE.spark,
        env_vars={"SPARK_LOCAL_IP": "127.0.0.1"} if on_this_machine else None,
    )


def entity_tasks(entity: str, day: Any) -> TaskGroup:
    with TaskGroup(entity) as group:
        tasks = {PULL: pull(entity, day)}
        for stage in stages_of(WORKSPACE.settings, entity):
            tasks[stage.name] = stage_task(stage, tasks[PULL])
            for earlier in stage.after:
                tasks[earlier] >> tasks[stage.name]
    return group


with DAG(
    "solvencia_quarterly",
    schedule=None,
    doc_md=__doc__,
    params={"date": Param(None, type=["null", "string"], format="date")},
    # Refused data raises AirflowFailException, which is not retried.
    default_args={"retries": 2, "retry_delay": timedelta(minutes=1)},
    tags=["solvencia"],
):
    day = valuation_date()
    subsidiaries = [entity_tasks(entity, day) for entity in WORKSPACE.settings.subsidiaries]
    subsidiaries >> entity_tasks(WORKSPACE.settings.group.id, day)
