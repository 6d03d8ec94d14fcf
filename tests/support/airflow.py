"""A client of a running Airflow."""

import time
from contextlib import suppress

import psutil
import requests

from infra.servers import USER

QUARTERLY, GROUP, NIGHTLY = (f"solvencia_{name}" for name in ("quarterly", "group", "nightly"))


class Airflow:
    def __init__(self, servers):
        self.servers, self.command_lines, self.session = servers, set(), requests.Session()
        self.url = servers.settings["AIRFLOW__API__BASE_URL"]
        assert self.session.get(f"{self.url}/api/v2/dags").status_code == 401
        login = {"username": USER, "password": servers.password}
        token = self.session.post(f"{self.url}/auth/token", json=login).json()["access_token"]
        self.session.headers["Authorization"] = f"Bearer {token}"
        self.until(lambda: self.call("dags")["total_entries"] == 3)

    def call(self, path, method="GET", **body):
        response = self.session.request(method, f"{self.url}/api/v2/{path}", json=body or None)
        log = self.servers.folder / "airflow-api-server.log"
        assert response.ok, f"{response.text}\n{log.read_text()[-6000:]}"
        return response.json()

    def trigger(self, dag, **conf):
        run = self.call(f"dags/{dag}/dagRuns", "POST", logical_date=None, conf=conf)
        return f"dags/{dag}/dagRuns/{run['dag_run_id']}"

    def tasks(self, run, name):
        found = self.call(f"{run}/taskInstances?task_id={name}")["task_instances"]
        return sorted(found, key=lambda each: each["map_index"])

    def states(self, run, name):
        return [each["state"] for each in self.tasks(run, name)]

    def until(self, holds, seconds=900, pause=2):
        latest = time.monotonic() + seconds
        while not holds():
            assert time.monotonic() < latest, self.logs()[-6000:]
            for each in self.servers.processes():
                with suppress(psutil.Error):
                    self.command_lines.add(" ".join(each.cmdline()))
            time.sleep(pause)

    def logs(self):
        files = sorted(self.servers.folder.rglob("*"), key=lambda each: each.stat().st_mtime)
        kept = (
            each for each in files if each.suffix == ".log" or each.name in ("stdout", "stderr")
        )
        return "\n".join(e.read_text(errors="replace") for e in kept if "s3" not in e.parts)
