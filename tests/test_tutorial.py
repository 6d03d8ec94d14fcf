"""The tutorial is followed from top to bottom: its files, its commands, and what they print."""

import re
import shlex
import subprocess
from pathlib import Path

from tests.support import REPOSITORY, solvencia

# A file's block follows a line with its path.
BLOCK = re.compile(r"(?:^`(\S+)`\n\n)?^```(\w*)\n(.*?)^```$", re.S | re.M)


def typed(line, monkeypatch):
    command, _, status = line.partition("  # exits with ")
    program, *arguments = shlex.split(command)
    if program == "solvencia":
        result = solvencia(*arguments)
        assert result.exit_code == int(status or 0), result.output
        return result.output
    if program == "cd":
        monkeypatch.chdir(*arguments)
    else:
        subprocess.run(["sh", "-ec", command], check=True)
    return ""


def test_the_tutorial_runs_and_prints_what_it_says(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    printed = ""
    for path, language, text in BLOCK.findall((REPOSITORY / "docs/tutorial.md").read_text()):
        if language == "csv":
            assert Path(path).is_file(), "init writes every file that is filled in"
            Path(path).write_text(text)
        elif language == "sh":
            printed = "".join(typed(line, monkeypatch) for line in text.splitlines())
        else:
            assert [line for line in text.splitlines() if line not in printed] == [], printed
    assert Path("reports/2025-12-31/report.html").is_file()
    assert Path("reports/2025-12-31/templates/insurer.xlsx").is_file()
