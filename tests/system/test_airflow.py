"""The DAG under real Airflow, with its Spark stages going through spark-submit."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import REPOSITORY
from tests.support.lakes import assert_identical

BIN = Path(sys.executable).parent


@pytest.fixture
def airflow(group, tmp_path):
    environment = os.environ | {
        "PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}",
        "AIRFLOW_HOME": str(tmp_path / "airflow"),
        "AIRFLOW__CORE__DAGS_FOLDER": str(REPOSITORY / "dags"),
        "AIRFLOW__CORE__LOAD_EXAMPLES": "False",
        "SOLVENCIA_WORKSPACE": str(group.folder),
    }

    def run(*arguments):
        result = subprocess.run(
            arguments,
            env=environment,
            cwd=tmp_path,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=1200,
        )
        return result.returncode, result.stdout

    status, log = run("airflow", "db", "migrate")
    assert status == 0, log
    return run


@pytest.mark.spark
def test_the_dag_lands_the_same_figures_as_the_command_line(group, airflow, tmp_path):
    group.edit("solvencia.toml", 'kind = "local"', 'kind = "spark"\nmaster = "local[2]"')
    status, log = airflow("airflow", "dags", "test", "solvencia_quarterly")
    assert status == 0, log[-8000:]
    assert log.count("Spark-Submit cmd: spark-submit --master local[2]") == 2
    assert log.count("Spark is running on local[2]") == 2
    group.close("--engine", "local", "--lake", tmp_path / "by_command")
    assert_identical(group.folder / "lake", tmp_path / "by_command")


def test_refused_data_fails_its_subsidiary_at_once_and_holds_up_only_the_group(group, airflow):
    group.edit("vita/policies.csv", "80000000", "-80000000")
    status, log = airflow(
        "airflow", "dags", "test", "solvencia_quarterly", "--conf", '{"date": "2025-12-31"}'
    )
    assert status == 1
    assert "row 3, column sum_assured: the sum assured is negative" in log
    assert "up_for_retry" not in log.lower()
    assert [row["entity"] for row in group.show("solvency")] == ["danni"]


def test_parsing_the_dag_imports_nothing_heavy(airflow):
    script = (
        f"import runpy, sys; runpy.run_path({str(REPOSITORY / 'dags/solvencia_quarterly.py')!r});"
        "heavy = {'numba', 'deltalake', 'great_expectations', 'solvencia.contracts'};"
        "print('imported:', heavy & set(sys.modules))"
    )
    assert "imported: set()" in airflow("python", "-c", script)[1]
