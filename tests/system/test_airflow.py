"""The DAGs under a real scheduler, with real sources, a Spark cluster and the lake on S3."""

import os
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import psycopg
import pytest

from infra.servers import DAGS, USER, free_port
from solvencia.lake.location import Location
from solvencia.lake.s3 import bucket_and_key
from tests.support.airflow import GROUP, NIGHTLY, QUARTERLY, Airflow
from tests.support.internal_model import switch_on
from tests.support.lakes import assert_identical
from tests.support.sources import POLICY_QUERY, add_source, policies_into
from tests.support.workspace import DAY

SETTINGS = """
[lake]
uri = "{s3}/lake"
[schedule]
quarterly = ""
nightly = ""
quarterly_deadline_hours = 0.06
poll_seconds = 20
retry_seconds = 1
sign_off = true
[monitoring]
webhook_env = "HOOK"
"""


@pytest.fixture
def airflow(cluster, servers, group, s3, postgresql, airflow_database, web, monkeypatch):
    spark = 'spark = { "spark.driver.host" = "127.0.0.1", "spark.ui.enabled" = "false" }'
    group.edit("solvencia.toml", 'kind = "local"', f'kind = "spark"\nmaster = "{cluster}"\n{spark}')
    group.append("solvencia.toml", SETTINGS.format(s3=s3))
    switch_on(group, scenarios=20_000)
    policies_into(postgresql, group)
    add_source(group, "policies", query=POLICY_QUERY, database_env="POLICY_DB")
    add_source(group, "claims", s3=f"{s3}/{{entity}}/{{date}}")
    add_source(group, "curves", url=f"{web.url}/{{date}}/curves.csv")
    for folder in (group.path("market/x").parent, group.add_night("2026-01-14", rate=0.03)):
        web.files[f"/{folder.parent.name}/curves.csv"] = (folder / "curves.csv").read_bytes()
        (folder / "curves.csv").unlink()
    group.path("danni/claims.csv").rename(group.folder / "claims.csv")

    # Airflow has the database as a connection, and the command line as a variable.
    monkeypatch.setenv("AIRFLOW_CONN_POLICY_DB", postgresql)
    monkeypatch.setenv("HOOK", f"{web.url}/hooks/hook-hush-hush")
    try:
        servers.start_airflow(group.folder, free_port(), airflow_database)
        monkeypatch.setenv("POLICY_DB", postgresql)
        yield Airflow(servers)
    finally:
        servers.stop("airflow-*")


@pytest.mark.spark
def test_a_quarter_from_late_and_bad_data_to_a_signature(
    airflow, servers, group, s3, postgresql, web, tmp_path
):
    def set_sum_assured(amount):
        with psycopg.connect(postgresql) as connection:
            connection.execute(
                "update policies set sum_assured = %s where policy_id = '002'", [amount]
            )

    def alerts(event):
        return {each["entity"]: each["message"] for each in web.posted if each["event"] == event}

    def group_is_current():
        return "group,,,,current" in group.command("members", "--format", "csv").stdout

    # One subsidiary's data is bad, and the other's is late.
    set_sum_assured(-87654321)
    run = airflow.trigger(QUARTERLY, date=DAY)
    airflow.until(lambda: "danni" in alerts("deadline_missed"))
    assert airflow.states(run, "subsidiary.pull") == ["success", None]
    bucket, key = bucket_and_key(f"{s3}/danni/{DAY}/claims.csv")
    servers.s3_client().upload_file(group.folder / "claims.csv", bucket, key)
    airflow.until(
        lambda: (
            airflow.states(run, "subsidiary.sign_off")[1] in ("awaiting_input", "upstream_failed")
        )
    )
    refused = airflow.tasks(run, "subsidiary.check")[0]
    assert (refused["state"], refused["try_number"]) == ("failed", 1)
    assert refused["rendered_map_index"] == f"vita {DAY}"
    found, cause = group.status(), "row 2, column sum_assured: the sum assured is negative"
    assert [each["state"] for each in found.values()] == ["refused", "published", "missing"]
    for text in (found["vita"]["last_error"], alerts("refused")["vita"], airflow.logs()):
        assert cause in text

    # An answer that comes before the scheduler has seen the task pause is lost, and asked again.
    time.sleep(30)
    answer = {"chosen_options": ["Approve"], "params_input": {}}
    airflow.call(f"{run}/taskInstances/subsidiary.sign_off/1/hitlDetails", "PATCH", **answer)
    airflow.until(
        lambda: airflow.states(run, "subsidiary.record_sign_off")[1] in ("success", "failed")
    )
    assert [(row["state"], row["signed_by"]) for row in group.show("sign_offs")] == [
        ("approved", USER)
    ]

    # The group is consolidated once the last member is in, and again on a resubmission.
    for amount in (70_000_000, 80_000_000):
        set_sum_assured(amount)
        run = airflow.trigger(QUARTERLY, date=DAY, entity="vita")
        airflow.until(lambda run=run: airflow.states(run, "subsidiary.announce") == ["success"])
        airflow.until(group_is_current)
    (latest,) = group.show("solvency", "--entity", "group")
    report = group.folder / "reports" / DAY / "report.html"
    airflow.until(lambda: report.exists() and latest["run_id"] in report.read_text("utf-8"))
    group.close("--engine", "local", "--lake", tmp_path / "in_process")
    assert_identical(f"{s3}/lake", tmp_path / "in_process")
    assert len(group.show("economic_capital", "--entity", "group")) > 1
    assert f"Spark is running on {servers.settings['SPARK_MASTER']}" in airflow.logs()

    run = airflow.trigger(NIGHTLY)
    airflow.until(lambda: airflow.call(run)["state"] in ("success", "failed"))
    assert "reserve.bootstrap" not in group.calculated("danni", "--basis", "nightly")
    group.close(
        "--engine", "local", "--lake", tmp_path / "in_process", "--cycle", "nightly", "--force"
    )
    assert_identical(f"{s3}/lake", tmp_path / "in_process")

    said = "\n".join([airflow.logs(), str(web.posted), *airflow.command_lines])
    assert any("submit.py" in each for each in airflow.command_lines)
    stored = b"".join(each.location.read_bytes() for each in Location(f"{s3}/lake").files())
    for secret in ("hush-hush", servers.settings["AWS_SECRET_ACCESS_KEY"]):
        assert (secret in said, secret.encode() in stored) == (False, False)
    assert [each for each in ("87654321", "1975-07-01") if each in said] == []
    listening = set()
    for process in servers.processes():
        with suppress(psutil.NoSuchProcess):  # Airflow's short-lived children come and go
            connections = process.net_connections()
            listening |= {e.laddr.ip for e in connections if e.status == psutil.CONN_LISTEN}
    assert listening
    assert listening <= {"127.0.0.1", "::ffff:127.0.0.1"}


def test_parsing_the_dags_imports_nothing_heavy_and_opens_no_socket(group, tmp_path):
    script = (
        "import sys, airflow.sdk\n"
        "sys.addaudithook(lambda name, _: name == 'socket.connect' and print('connected'))\n"
        f"import {QUARTERLY}, {GROUP}, {NIGHTLY}\n"
        "heavy = {'numba', 'deltalake', 'great_expectations', 'boto3', 'solvencia.contracts'}\n"
        "print('imported:', heavy & set(sys.modules))"
    )
    own = {"SOLVENCIA_WORKSPACE": group.folder, "AIRFLOW_HOME": tmp_path, "PYTHONPATH": DAGS}
    result = subprocess.run(
        [sys.executable, "-c", script], env=os.environ | own, capture_output=True, text=True
    )
    assert ("imported: set()" in result.stdout, "connected" in result.stdout) == (True, False), (
        result.stderr
    )
