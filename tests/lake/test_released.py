"""What an earlier release stored opens, whole, and can be built on."""

import json

import pytest

from tests.support.released import RELEASED, ROWS, published, unpacked

ARCHIVES = sorted(RELEASED.glob("*.tar.xz"))


def test_a_release_has_been_stored():
    assert ARCHIVES


@pytest.fixture(params=ARCHIVES, ids=lambda archive: archive.name)
def released(request, tmp_path):
    return unpacked(request.param, tmp_path / "workspace")


def assert_as_stored(folder):
    """Tables may have gained columns since."""
    stored, read = json.loads((folder / ROWS).read_text()), published(folder)
    assert len(stored) > 300
    for name, rows in stored.items():
        assert [{column: row[column] for column in rows[0]} for row in read[name]] == rows, name


def test_every_published_row_is_read_as_it_was(released):
    assert_as_stored(released.folder)
    assert released.command("lake", "check").exit_code == 0


def test_its_closes_are_reported_explained_and_exported(released):
    assert len(released.show("solvency", "--basis", "nightly")) == 3
    assert {each["sign_off"] for each in released.status().values()} == {"filed"}
    for command in (["report"], ["export"], ["explain", "scr", "--entity", "vita"]):
        result = released.command(*command)
        assert result.exit_code == 0, result.output


def test_this_release_closes_on_top_of_it(released):
    earlier = {row["run_id"] for row in released.show("solvency")}
    assert "is filed" in released.command("run").stderr
    released.close("--reason", "A new release")
    assert len({row["run_id"] for row in released.show("solvency")} - earlier) == 3
    assert_as_stored(released.folder)
