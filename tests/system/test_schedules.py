"""Ticks, backfills, killed tasks and the group's deadline, under a real scheduler."""

from datetime import date, datetime

import psutil
import pytest

from infra.servers import Servers, free_port
from tests.support.airflow import GROUP, NIGHTLY, QUARTERLY, Airflow
from tests.support.workspace import DAY

SETTINGS = """
[schedule]
quarterly = "0 6 1 1,7 *"
nightly = ""
group_deadline_hours = 0.0001
poll_seconds = 3600
retries = 0
[monitoring]
webhook_env = "HOOK"
"""


@pytest.fixture
def airflow(group, web, airflow_database, monkeypatch, tmp_path):
    group.append("solvencia.toml", SETTINGS)
    monkeypatch.setenv("HOOK", f"{web.url}/hook")
    servers = Servers(tmp_path / "servers")
    try:
        servers.start_airflow(group.folder, free_port(), airflow_database)
        yield Airflow(servers)
    finally:
        servers.stop()


def test_a_tick_a_backfill_and_a_task_that_is_killed(airflow, group, web):
    def runs(dag, kind):
        found = airflow.call(f"dags/{dag}/dagRuns?run_type={kind}")["dag_runs"]
        return {f"dags/{dag}/dagRuns/{each['dag_run_id']}": each for each in found}

    def alerts(event):
        return [each for each in web.posted if each["event"] == event]

    airflow.trigger(NIGHTLY, date="2026-01-14")
    airflow.until(lambda: alerts("refused"))
    assert "A nightly run revalues a close" in alerts("refused")[0]["message"]

    # The latest tick waits for the quarter before it, for which nothing is delivered.
    airflow.until(lambda: runs(QUARTERLY, "scheduled"))
    ((run, tick),) = runs(QUARTERLY, "scheduled").items()
    airflow.until(lambda: airflow.states(run, "subsidiary.wait") == ["up_for_reschedule"] * 2)
    fired = datetime.fromisoformat(tick["logical_date"])
    day = date(fired.year, 6, 30) if fired.month == 7 else date(fired.year - 1, 12, 31)
    planned = airflow.call(f"{run}/taskInstances/plan/xcomEntries/return_value")["value"]
    assert str(day) in str(planned)

    period = {"from_date": "2026-01-01T00:00:00Z", "to_date": "2026-01-02T00:00:00Z"}
    airflow.call("backfills", "POST", dag_id=QUARTERLY, **period)
    airflow.until(lambda: runs(QUARTERLY, "backfill"))
    (run,) = runs(QUARTERLY, "backfill")
    airflow.until(lambda: airflow.states(run, "subsidiary.check")[0] == "running", pause=0.2)
    pid = airflow.tasks(run, "subsidiary.check")[0]["pid"]
    assert pid in [each.pid for each in airflow.servers.processes()]
    psutil.Process(pid).kill()
    airflow.until(lambda: airflow.call(run)["state"] == "failed")
    (killed,) = alerts("failed")
    assert (killed["entity"], killed["valuation_date"], killed["stage"]) == ("vita", DAY, "check")
    assert "was killed" in killed["message"]
    assert [each["state"] for each in group.status().values()][:2] == ["failed", "published"]

    # No run of the group can keep its deadline.
    airflow.until(lambda: alerts("deadline_missed"))
    assert runs(GROUP, "asset_triggered")
    assert {(each["entity"], each["valuation_date"]) for each in alerts("deadline_missed")} == {
        ("group", DAY)
    }
