"""Folders and HTTP addresses as sources. S3 and PostgreSQL are among the system tests."""

import os
import time

import pytest

from tests.support.sources import add_source
from tests.support.workspace import DAY

CHECK = "check", "--entity", "vita"


def printed(group, status):
    result = group.command(*CHECK)
    assert result.exit_code == status, result.output
    return result.stderr


def test_a_folder_is_taken_only_once_it_is_finished(group):
    add_source(
        group, "policies", folder="drop/{entity}/{date:%Y%m}", files="POL_*.csv", marker="OK"
    )
    assert "there is no POL_*.csv in drop/vita/202512" in printed(group, 1)
    (drop := group.folder / "drop/vita/202512").mkdir(parents=True)
    draft = drop / "POL_1.csv.part"
    draft.write_bytes(group.path("vita/policies.csv").read_bytes())
    assert "POL_1.csv.part is still being written" in printed(group, 1)
    file = draft.rename(drop / "POL_1.csv")
    assert "the marker OK is missing" in printed(group, 1)
    (drop / "OK").touch()
    assert "policies has a source, so this file would be left out" in printed(group, 3)
    group.path("vita/policies.csv").unlink()
    group.close("--entity", "vita")
    taken = group.by("run_inputs", "name", "vita")["policies"]
    assert taken["source"] == "drop/vita/202512/POL_1.csv"
    assert (
        group.folder / "lake/personal/received" / taken["sha256"]
    ).read_bytes() == file.read_bytes()
    os.utime(file, (time.time() + 5,) * 2)
    assert "POL_1.csv is newer than the marker OK" in printed(group, 1)


def test_the_workspaces_own_folders_may_have_to_settle(group):
    group.append("solvencia.toml", "[pull]\nsettle_seconds = 600\n")
    assert "changed less than 600 seconds ago" in printed(group, 1)
    for path in (group.folder / "inputs").rglob("*.csv"):
        os.utime(path, (time.time() - 700,) * 2)
    printed(group, 0)


@pytest.fixture
def online(group, web, monkeypatch):
    curves = group.path("market/curves.csv")
    web.files["/20251231/curves.csv"], web.token = curves.read_bytes(), "hush-hush"
    curves.unlink()
    monkeypatch.setenv("KEY", web.token)
    group.append("solvencia.toml", "[pull]\nretries = 1\ntimeout_seconds = 1\n")
    add_source(
        group, "curves", url=f"{web.url}/{{date:%Y%m%d}}/curves.csv?key=hush", token_env="KEY"
    )
    return group


@pytest.mark.parametrize("fault", ["cut", "slow", 503])
def test_a_download_is_tried_again_and_never_taken_in_part(online, web, fault):
    web.faults = [None, fault, fault]
    failure = printed(online, 1)
    assert "curves could not be pulled in 2 tries" in failure
    assert "hush" not in failure
    assert not (online.folder / "lake/tables/runs").exists()
    web.faults = [None, fault]
    assert "is tried again" in online.close("--entity", "vita").stderr
    taken = online.by("run_inputs", "name", "vita")["curves"]
    assert taken["source"] == f"{web.url}/20251231/curves.csv"
    assert (online.folder / "lake/received" / taken["sha256"]).read_bytes() == web.files[
        "/20251231/curves.csv"
    ]


def test_an_address_that_is_not_there_yet_or_refuses(online, web, monkeypatch):
    web.files.clear()
    assert f"vita for {DAY} is not ready: there is nothing at" in printed(online, 1)
    monkeypatch.setenv("KEY", "wrong")
    assert "answered 401. Check the url and the token" in printed(online, 3)
    monkeypatch.delenv("KEY")
    assert "the environment variable KEY is not set" in printed(online, 3)


@pytest.mark.parametrize(
    ("table", "terms", "message"),
    [
        ("polices", {"folder": "x"}, "Write 'policies'"),
        ("policies", {"folder": "x", "s3": "s3://b"}, "exactly one of"),
        ("policies", {"folder": "{date.year}"}, "only {date}"),
        ("policies", {"query": "select 1"}, "needs database_env"),
        ("policies", {"folder": "x", "entity": "vida"}, "Write 'vita'"),
        ("policies", {"url": "https://a:b@127.0.0.1/x"}, "keep credentials out"),
    ],
)
def test_a_mistake_in_a_source_is_named(group, table, terms, message):
    add_source(group, table, **terms)
    assert message in printed(group, 3)
