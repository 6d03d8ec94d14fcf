"""`history`."""

import json

from tests.support.changes import current


def history(group, *options):
    return json.loads(group.command("history", "--format", "json", *options).stdout)


def test_it_names_the_run_that_a_resubmission_has_superseded(closed):
    first = current(closed)["vita"]["run_id"]
    closed.close("--entity", "vita")
    closed.close("--entity", "vita", "--what-if", "equity=-0.1")
    assert closed.command("diff", first).exit_code == 0
    runs = history(closed, "--entity", "vita")
    assert [(e["basis"], e["revision"], e["current"]) for e in runs] == [
        ("official", 1, False),
        ("official", 2, True),
        ("what_if", 1, True),
    ]
    assert [e["run_id"] for e in runs[:2]] == [first, current(closed)["vita"]["run_id"]]
    assert [e["what_if"] for e in history(closed, "--basis", "working")] == ["diff"]
    assert len(history(closed)) == 5
    assert history(closed, "--date", "2025-09-30") == []
    assert first in closed.command("history").stdout


def test_the_table_of_runs_leaves_their_settings_to_csv_and_json(closed):
    assert "subsidiaries" not in closed.command("show", "runs").stdout
    assert "subsidiaries" in closed.show("runs")[0]["settings"]
