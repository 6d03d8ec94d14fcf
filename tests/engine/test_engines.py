import os
import subprocess
import sys

import pytest

from solvencia.engine import Engine
from tests.support import solvencia_apart

ON_SPARK = """
from solvencia.engine import spark
from solvencia.errors import InputRefused, SolvenciaError, refusal
from solvencia.settings.model import EngineSettings

def refuse(task):
    raise refusal(f"task {task} is wrong", "Mend it")

with spark.SparkEngine(EngineSettings(master="local[1]")) as engine:
    print(engine.map(abs, [-3, -1, -2], "sizes"))
    try:
        engine.map(refuse, [7], "refusing")
    except InputRefused as refused:
        print(refused)
    spark.code_version = lambda: "another"
    try:
        engine.map(abs, [1], "mismatched")
    except SolvenciaError as error:
        print(error)
"""


@pytest.mark.spark
def test_spark_keeps_order_passes_refusals_on_and_refuses_other_code():
    result = subprocess.run(
        [sys.executable, "-c", ON_SPARK], capture_output=True, text=True, timeout=300
    )
    order, refused, mismatch = result.stdout.splitlines()
    assert (order, refused) == ("[3, 1, 2]", "task 7 is wrong. Mend it.")
    assert "and the driver another" in mismatch


@pytest.mark.spark
def test_a_master_that_spark_rejects_is_a_message(group):
    result = solvencia_apart("run", "-w", group.folder, "--entity", "vita", "--master", "local[x]")
    assert result.returncode == 1
    assert "Spark did not start" in result.stderr
    assert "Traceback" not in result.stderr


def test_without_java_the_close_runs_in_process_and_says_so(group, monkeypatch):
    monkeypatch.setenv("PATH", os.devnull)
    monkeypatch.delenv("JAVA_HOME", raising=False)
    assert "Java was not found, so this runs in process" in group.close("--engine", "auto").stderr
    refused = group.command("run", "--engine", "spark")
    assert refused.exit_code == 1
    assert "Spark needs Java" in refused.stderr


@pytest.mark.parametrize(("cores", "waves"), [(2, [40] * 12 + [20]), (100, [400, 100])])
def test_a_wave_keeps_every_core_busy(cores, waves):
    class Counting(Engine):
        def map(self, work, tasks, label):
            sizes.append(len(tasks))
            return [work(each) for each in tasks]

        def cores(self):
            return cores

    sizes = []
    assert list(Counting().stream(abs, range(0, -500, -1), "sizes")) == list(range(500))
    assert sizes == waves
