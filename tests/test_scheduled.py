from datetime import UTC, datetime

import pytest

from solvencia.scheduled import Job, Scheduled
from solvencia.settings.workspace import Workspace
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
