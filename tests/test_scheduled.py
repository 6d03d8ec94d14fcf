from datetime import UTC, datetime

import pytest

from solvencia.errors import SolvenciaError
from solvencia.scheduled import Job, Scheduled
from solvencia.settings.workspace import Workspace
from tests.support.sources import add_source
from tests.support.workspace import DAY


@pytest.mark.parametrize(
    ("basis", "tick", "day"),
    [
        ("official", (2026, 1, 1, 6), "2025-12-31"),
        ("official", (2026, 5, 20, 6), "2026-03-31"),
        ("official", (2026, 6, 30, 23), "2026-06-30"),
        ("nightly", (2026, 3, 2, 23), "2026-03-02"),
    ],
)
def test_a_tick_stands_for_what_has_just_ended_in_the_groups_time_zone(group, basis, tick, day):
    group.append("solvencia.toml", '[schedule]\ntimezone = "Europe/Warsaw"\n')
    scheduled = Scheduled(Workspace.open(group.folder))
    assert str(scheduled.day(basis, None, datetime(*tick, tzinfo=UTC))) == day


def test_a_night_waits_for_the_market_data_that_the_books_have(group):
    night, scheduled = group.add_night("2026-01-14"), Scheduled(Workspace.open(group.folder))
    job = Job("vita", "2026-01-14", "nightly", DAY)
    (night / "indices.csv").unlink()
    assert scheduled.awaited(job) == []
    (night / "exchange_rates.csv").unlink()
    assert scheduled.awaited(job) == ["the table exchange_rates is missing"]


def test_a_source_may_serve_the_closes_alone(group):
    group.add_night("2026-01-14")
    add_source(group, "curves", folder="monthly/{date}", cycle="quarterly")
    scheduled = Scheduled(Workspace.open(group.folder))
    assert scheduled.awaited(Job("vita", "2026-01-14", "nightly", DAY)) == []
    assert scheduled.awaited(Job("vita", DAY)) == [f"there is no curves.* in monthly/{DAY}"]


def test_a_signed_close_is_left_alone_by_a_tick_and_by_a_mistaken_request(closed):
    closed.command("approve", "--entity", "vita", "--filed", "--by", "Board")
    scheduled, jobs = (
        Scheduled(Workspace.open(closed.folder)),
        [Job("vita", DAY), Job("danni", DAY)],
    )
    assert scheduled.unsigned(jobs) == jobs[1:]
    for job in (jobs[0], Job("group", "2026-01-13")):
        with pytest.raises(SolvenciaError) as raised:
            scheduled.pull(job)
        scheduled.report_failure(job, "pull", raised.value)
    assert {each["state"] for each in closed.status().values()} == {"published"}


def test_only_the_last_member_to_publish_makes_the_group_due(closed):
    for entity in ("danni", "vita"):
        closed.close("--entity", entity)
    last, first, _ = (row["run_id"] for row in closed.show("solvency"))
    scheduled = Scheduled(Workspace.open(closed.folder))
    assert scheduled.due_consolidations([first]) == []
    assert scheduled.due_consolidations([last]) == [Job("group", DAY)]


def test_the_report_is_of_the_current_close_even_for_a_run_that_was_replaced(closed):
    (replaced,) = closed.show("solvency", "--entity", "group")
    closed.close()
    (current,) = closed.show("solvency", "--entity", "group")
    scheduled = Scheduled(Workspace.open(closed.folder))
    path = scheduled.write_report(Job("group", DAY, run_id=replaced["run_id"]))
    assert path == closed.folder / "reports" / DAY / "report.html"
    assert current["run_id"] != replaced["run_id"]
    assert current["run_id"] in path.read_text("utf-8")


def test_a_report_that_cannot_be_written_leaves_the_close_published(closed):
    (closed.folder / "reports").write_text("in the folder's way")
    (row,) = closed.show("solvency", "--entity", "group")
    scheduled = Scheduled(Workspace.open(closed.folder))
    job = Job("group", DAY, run_id=row["run_id"])
    with pytest.raises(SolvenciaError, match="report could not be written") as raised:
        scheduled.write_report(job)
    scheduled.report_failure(job, "report", raised.value)
    assert closed.status()["group"]["state"] == "published"
