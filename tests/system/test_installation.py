"""What a newcomer does, on the committed state of the repository and with no `../shared`."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import REPOSITORY

UV = Path(sys.executable).parent / "uv"


def run(*arguments, cwd, **environment):
    inherited = {
        k: v for k, v in os.environ.items() if k not in ("PYTHONPATH", "MAKEFLAGS", "VENV")
    }
    result = subprocess.run(
        [str(each) for each in arguments],
        cwd=cwd,
        env=inherited | environment,
        capture_output=True,
        text=True,
        timeout=1800,
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return result


def assert_prints_the_group(result):
    rows = re.findall(r"^(\w+) +2025-12-31 +[A-Z]{3}(?: +[\d,]+){4} +(\d+)% ", result.stdout, re.M)
    assert [entity for entity, _ in rows] == ["holding", "life", "general", "czech", "group"]
    assert all(130 <= int(ratio) <= 300 for _, ratio in rows[1:])


def assert_prints_what_the_readme_shows(result):
    """To the last digit, so only with the pinned libraries."""
    columns, *expected = table_in((REPOSITORY / "README.md").read_text())
    header, *rows = table_in(result.stdout)
    assert [[row[header.index(name)] for name in columns] for row in rows] == expected


def table_in(text):
    lines = re.search(r"^entity .*?^group .*?$", text, re.S | re.M)[0].splitlines()
    return [line.split() for line in lines]


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    folder = tmp_path_factory.mktemp("newcomer")
    run("git", "clone", "--quiet", REPOSITORY, "solvencia", cwd=folder)
    return folder / "solvencia"


@pytest.fixture
def environment(tmp_path):
    """An empty environment's `bin`. It is large, so it does not outlive its test."""
    run(sys.executable, "-m", "venv", "environment", cwd=tmp_path)
    yield tmp_path / "environment/bin"
    run("rm", "-rf", "environment", cwd=tmp_path)


@pytest.mark.spark
def test_make_demo_in_a_fresh_clone_runs_on_spark(clone):
    result = run("make", "demo", cwd=clone)
    assert_prints_the_group(result)
    assert_prints_what_the_readme_shows(result)
    assert "Spark is running" in result.stderr
    assert run("git", "status", "--porcelain", cwd=clone).stdout == ""
    run("make", "clean", cwd=clone)


def test_the_wheel_runs_the_demo_without_java(clone, environment, tmp_path):
    run(sys.executable, "-m", "build", "--outdir", tmp_path / "dist", clone, cwd=tmp_path)
    (wheel,) = tmp_path.glob("dist/*.whl")
    python = environment / "python"
    run(
        UV,
        "pip",
        "install",
        "--python",
        python,
        "-c",
        clone / "constraints.txt",
        wheel,
        cwd=tmp_path,
    )

    result = run(
        environment / "solvencia", "demo", cwd=tmp_path, PATH=str(environment), JAVA_HOME=""
    )
    assert_prints_the_group(result)
    assert_prints_what_the_readme_shows(result)
    assert "Java was not found, so this runs in process" in result.stderr
    script = (
        "from solvencia.shipped import shipped;"
        "print(shipped('jobs/submit.py').is_file(), len(list(shipped('dags').glob('*.py'))))"
    )
    assert run(python, "-c", script, cwd=tmp_path).stdout == "True 4\n"


def test_pip_installs_from_git_and_runs_the_demo(clone, environment, tmp_path):
    run(environment / "pip", "install", f"git+{clone.as_uri()}", cwd=tmp_path)
    assert_prints_the_group(run(environment / "solvencia", "demo", cwd=tmp_path))
