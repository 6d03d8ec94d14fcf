import json
import re
import subprocess
import sys
from pathlib import Path

from click.testing import CliRunner

from solvencia.cli.main import main

REPOSITORY = Path(__file__).parents[2]
SHARED = REPOSITORY.parent / "shared"


def published_cases(file, topic):
    cases = [
        case for case in json.loads((SHARED / "cases" / file).read_text()) if case["topic"] == topic
    ]
    assert cases, f"{file} has no case on {topic}"
    return cases


def published_case(file, name):
    (case,) = (
        each for each in json.loads((SHARED / "cases" / file).read_text()) if each["id"] == name
    )
    return case


def solvencia(*arguments):
    """Run the command in this process; a traceback fails the test."""
    return CliRunner().invoke(main, [str(each) for each in arguments], catch_exceptions=False)


def solvencia_apart(*arguments, **options):
    """Run the command in a process of its own, as a Spark driver must be."""
    command = [sys.executable, "-m", "solvencia", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=900, **options)


def examples(page, language):
    found = re.findall(rf"^```{language}\n(.*?)^```$", (REPOSITORY / page).read_text(), re.S | re.M)
    assert found
    return found
