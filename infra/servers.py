"""An S3 server, a Spark cluster and Airflow as local processes, on loopback only."""

import json
import os
import secrets
import shlex
import shutil
import signal
import socket
import subprocess
import sys
import time
import urllib.request
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import boto3
import psutil
from botocore.exceptions import BotoCoreError, ClientError

HOST, BUCKET, USER = "127.0.0.1", "solvencia", "admin"
BIN = Path(sys.executable).parent
DAGS = Path(__file__).resolve().parent.parent / "dags"

_START_SECONDS = 240
# Airflow's scheduler and triggerer would otherwise serve their logs on every interface.
_AIRFLOW = {
    "dag-processor": (),
    "scheduler": ("--skip-serve-logs",),
    "triggerer": ("--skip-serve-logs",),
}


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind((HOST, 0))
        return int(probe.getsockname()[1])


def weed() -> str | None:
    """SeaweedFS: where `make setup-servers` puts it, or else on the PATH."""
    return shutil.which("weed", path=BIN.parent / "servers" / "bin") or shutil.which("weed")


@dataclass(frozen=True)
class Servers:
    """`folder` holds their data, logs and process ids, and the environment that reaches them."""

    folder: Path

    @property
    def settings(self) -> dict[str, str]:
        file = self.folder / "environment.json"
        return dict(json.loads(file.read_text())) if file.exists() else {}

    @property
    def environment(self) -> dict[str, str]:
        path = {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}
        return {**os.environ, **path, **self.settings}

    def set(self, **variables: str) -> None:
        self._write_private("environment.json", json.dumps(self.settings | variables))
        lines = [f"export {name}={shlex.quote(value)}\n" for name, value in self.settings.items()]
        self._write_private("environment.sh", "".join(lines))

    def start_s3(self) -> None:
        """Again, it has the same address, keys and data."""
        if "AWS_ENDPOINT_URL" not in self.settings:
            self.set(
                AWS_ENDPOINT_URL=f"http://{HOST}:{free_port()}",
                AWS_ACCESS_KEY_ID=secrets.token_hex(10),
                AWS_SECRET_ACCESS_KEY=secrets.token_hex(20),
                AWS_REGION="us-east-1",
                AWS_EC2_METADATA_DISABLED="true",
            )
            ports = {each: free_port() for each in ("master", "volume", "filer")}
            ports |= {f"{each}-grpc": free_port() for each in (*ports, "s3")}
            self._write_private("ports.json", json.dumps(ports))
        own, ports = self.settings, json.loads((self.folder / "ports.json").read_text())
        ports["s3"] = own["AWS_ENDPOINT_URL"].rpartition(":")[2]
        keys = {"accessKey": own["AWS_ACCESS_KEY_ID"], "secretKey": own["AWS_SECRET_ACCESS_KEY"]}
        user = {"name": USER, "credentials": [keys], "actions": ["Admin", "Read", "List", "Write"]}
        self._write_private("keys.json", json.dumps({"identities": [user]}))
        (data := self.folder / "s3").mkdir(exist_ok=True)
        options = [f"-dir={data}", f"-ip={HOST}", f"-ip.bind={HOST}", "-filer", "-s3"]
        for name in ("master", "volume", "filer", "s3"):
            options += [f"-{name}.port={ports[name]}", f"-{name}.port.grpc={ports[f'{name}-grpc']}"]
        options += [f"-s3.config={self.folder / 'keys.json'}", "-s3.port.iceberg=0"]
        options += ["-master.telemetry=false", "-master.volumeSizeLimitMB=256", "-volume.max=40"]
        self.start("s3", [weed() or "weed", "server", *options])
        client = self.s3_client()

        def takes_writes() -> object:
            if BUCKET not in [each["Name"] for each in client.list_buckets()["Buckets"]]:
                client.create_bucket(Bucket=BUCKET)
            return client.put_object(Bucket=BUCKET, Key="started", Body=b"yes" * 1000)

        self.wait_for("s3", takes_writes)

    def s3_client(self) -> Any:
        own = self.settings
        return boto3.client(
            "s3",
            endpoint_url=own["AWS_ENDPOINT_URL"],
            aws_access_key_id=own["AWS_ACCESS_KEY_ID"],
            aws_secret_access_key=own["AWS_SECRET_ACCESS_KEY"],
            region_name=own["AWS_REGION"],
        )

    def start_spark(self) -> None:
        """A master and two workers of one core. They hand their environment on to the tasks."""
        port, pages = free_port(), free_port()
        self.set(
            SPARK_MASTER=f"spark://{HOST}:{port}",
            SPARK_PAGES=f"http://{HOST}:{pages}",
            SPARK_LOCAL_IP=HOST,
            SPARK_MASTER_OPTS="-Dspark.master.rest.enabled=false",
            PYSPARK_PYTHON=sys.executable,
        )
        master = ["spark-class", "org.apache.spark.deploy.master.Master", "--host", HOST]
        self.start("spark-master", [*master, "--port", str(port), "--webui-port", str(pages)])
        for name in ("spark-worker-1", "spark-worker-2"):
            self.start_worker(name)

    def start_worker(self, name: str) -> None:
        before = self._workers() if name != "spark-worker-1" else []
        worker = ["spark-class", "org.apache.spark.deploy.worker.Worker", "--host", HOST]
        options = ["--webui-port", str(free_port()), "-c", "1", "-m", "1g", "-d", name]
        self.start(name, [*worker, *options, self.settings["SPARK_MASTER"]])
        self.wait_for(name, lambda: set(self._workers()) - set(before))

    def start_airflow(self, workspace: Path, port: int, database: str | None = None) -> None:
        """`database` is a PostgreSQL address. On SQLite, a request that writes while a task starts
        locks the API server out of its own transaction, and fails."""
        url, passwords = f"http://{HOST}:{port}", self.folder / "passwords.json"
        if database:
            address = database.partition("://")[2]
            self.set(
                AIRFLOW__DATABASE__SQL_ALCHEMY_CONN=f"postgresql+psycopg://{address}",
                AIRFLOW__DATABASE__SQL_ALCHEMY_CONN_ASYNC=f"postgresql+psycopg_async://{address}",
            )
        if not passwords.exists():
            self._write_private(passwords.name, json.dumps({USER: secrets.token_hex(8)}))
        self.set(
            SOLVENCIA_WORKSPACE=str(workspace),
            AIRFLOW_HOME=str(self.folder / "airflow"),
            AIRFLOW__API__HOST=HOST,
            AIRFLOW__API__PORT=str(port),
            AIRFLOW__API__BASE_URL=url,
            AIRFLOW__API_AUTH__JWT_SECRET=secrets.token_hex(32),
            AIRFLOW__CORE__EXECUTION_API_SERVER_URL=f"{url}/execution/",
            AIRFLOW__CORE__DAGS_FOLDER=str(DAGS),
            AIRFLOW__CORE__DAGS_ARE_PAUSED_AT_CREATION="False",
            AIRFLOW__CORE__LOAD_EXAMPLES="False",
            AIRFLOW__CORE__PARALLELISM="2",
            AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_USERS=f"{USER}:admin",
            AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_PASSWORDS_FILE=str(passwords),
        )
        with (self.folder / "airflow-migrate.log").open("w") as log:
            migrate = ["airflow", "db", "migrate"]
            subprocess.run(migrate, env=self.environment, stdout=log, stderr=log, check=True)
        # A task that is due at once would fail if nothing answered it yet.
        health = f"{url}/api/v2/monitor/health"
        self.start("airflow-api-server", ["airflow", "api-server"])
        self.wait_for("airflow-api-server", lambda: _json(health))
        for part, options in _AIRFLOW.items():
            self.start(f"airflow-{part}", ["airflow", part, *options])
        self.wait_for(
            "airflow-scheduler", lambda: _json(health)["scheduler"]["status"] == "healthy"
        )

    @property
    def password(self) -> str:
        return str(json.loads((self.folder / "passwords.json").read_text())[USER])

    def start(self, name: str, command: Sequence[str], user: str | None = None) -> None:
        with (self.folder / f"{name}.log").open("a") as log:
            process = subprocess.Popen(
                command,
                env=self.environment,
                cwd=self.folder,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
                user=user,
            )
        started = psutil.Process(process.pid).create_time()
        (self.folder / f"{name}.pid").write_text(json.dumps([process.pid, started]))

    def processes(self, name: str = "*") -> list[psutil.Process]:
        """With their children. An id that another process has taken since is left alone."""
        found = []
        for file in self.folder.glob(f"{name}.pid"):
            pid, started = json.loads(file.read_text())
            with suppress(psutil.NoSuchProcess):
                process = psutil.Process(pid)
                if abs(process.create_time() - started) < 2 and process.status() != "zombie":
                    found += [process, *process.children(recursive=True)]
        return found

    def stop(self, name: str = "*", how: signal.Signals = signal.SIGTERM) -> None:
        processes = self.processes(name)
        for sent in (how, signal.SIGKILL):
            for each in processes:
                with suppress(psutil.NoSuchProcess):
                    each.send_signal(sent)
            _, processes = psutil.wait_procs(processes, timeout=20)
        for file in self.folder.glob(f"{name}.pid"):
            file.unlink()

    def wait_for(self, name: str, is_up: Callable[[], object]) -> None:
        latest = time.monotonic() + _START_SECONDS
        while time.monotonic() < latest and self.processes(name):
            with suppress(OSError, BotoCoreError, ClientError):
                if is_up():
                    return
            time.sleep(0.5)
        raise RuntimeError(f"{name} did not start. See {self.folder / name}.log.")

    def _workers(self) -> list[str]:
        workers = _json(f"{self.settings['SPARK_PAGES']}/json/")["workers"]
        return [each["id"] for each in workers if each["state"] == "ALIVE"]

    def _write_private(self, name: str, text: str) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        (self.folder / name).touch(mode=0o600)
        (self.folder / name).write_text(text)


def _json(url: str) -> Any:
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(url, timeout=10) as response:
        return json.load(response)
