"""Real servers, started once for all system tests."""

import os
import pwd
import shutil
import subprocess
import tempfile
import uuid
from pathlib import Path

import psycopg
import pytest

from infra.servers import BUCKET, HOST, Servers, free_port, weed

PASSWORD = "pg-hush-hush"


@pytest.fixture(scope="session")
def servers(tmp_path_factory):
    if not weed():
        pytest.skip("there is no S3 server; `make setup-servers` installs one")
    started = Servers(tmp_path_factory.mktemp("servers"))
    try:
        started.start_s3()
        yield started
    finally:
        started.stop()


@pytest.fixture(scope="session")
def cluster(servers):
    servers.start_spark()
    return servers.settings["SPARK_MASTER"]


@pytest.fixture
def s3(servers, monkeypatch):
    """An empty prefix, which this process and its children can reach."""
    for name, value in servers.settings.items():
        monkeypatch.setenv(name, value)
    return f"s3://{BUCKET}/{uuid.uuid4().hex}"


@pytest.fixture(scope="session")
def postgresql():
    """Its address. It will not run as root, nor in a folder that only root can enter."""
    initdb = max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=shutil.which("initdb"))
    if initdb is None:
        pytest.skip("PostgreSQL is not installed")
    user, port = "nobody" if os.geteuid() == 0 else None, free_port()
    address = f"postgresql://reader:{PASSWORD}@{HOST}:{port}/postgres"
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "password").write_text(PASSWORD)
        if user:
            os.chown(folder, pwd.getpwnam(user).pw_uid, -1)
        options = ["-D", "data", "-U", "reader", "--pwfile=password", "-A", "scram-sha-256"]
        subprocess.run([initdb, *options], cwd=folder, user=user, check=True, capture_output=True)
        server = Servers(Path(folder))
        try:
            program = str(Path(initdb).with_name("postgres"))
            server.start(
                "postgresql", [program, "-D", "data", "-h", HOST, "-p", str(port), "-k", ""], user
            )
            server.wait_for("postgresql", lambda: _answers(address))
            yield address
        finally:
            server.stop()


@pytest.fixture
def airflow_database(postgresql):
    """An empty one, under a login of its own."""
    name = f"airflow_{uuid.uuid4().hex[:8]}"
    with psycopg.connect(postgresql, autocommit=True) as connection:
        connection.execute(f"create role {name} login password '{name}_login'")
        connection.execute(
            f"create database {name} owner {name} encoding 'UTF8' template template0"
        )
    place = postgresql.partition("@")[2].removesuffix("postgres")
    return f"postgresql://{name}:{name}_login@{place}{name}"


def _answers(address):
    try:
        psycopg.connect(address).close()
    except psycopg.OperationalError:
        return False
    return True
