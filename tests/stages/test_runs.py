"""Reuse, publication and crashes, through whole closes."""

import hashlib
import os
import subprocess
import sys
from datetime import date

import pytest
from deltalake import DeltaTable

from solvencia.engine import LocalEngine
from solvencia.errors import SolvenciaError
from solvencia.lake.folder import Lake
from solvencia.lake.publications import Subject
from solvencia.settings.workspace import Workspace
from solvencia.stages import context, publish
from solvencia.stages.context import Run
from solvencia.stages.pull import pull
from solvencia.stages.runner import run_stage
from tests.support import solvencia_apart
from tests.support.lakes import assert_identical

ENTITIES = ("vita", "danni", "group")


def test_a_second_identical_run_recalculates_nothing(closed):
    before, files = closed.show("solvency"), set(closed.folder.glob("lake/**/step=*/*"))
    closed.close()
    assert [closed.calculated(entity) for entity in ENTITIES] == [set()] * 3
    assert set(closed.folder.glob("lake/**/step=*/*")) == files
    for old, new in zip(before, closed.show("solvency"), strict=True):
        assert new["run_id"] != old["run_id"]
        assert new | {"run_id": old["run_id"]} == old
    assert closed.show("solvency", "--run", before[0]["run_id"]) == before[:1]


def test_force_reuses_nothing(closed):
    closed.close("--force", "--entity", "danni")
    assert closed.calculated("danni") == {
        row["step"] for row in closed.show("steps", "--entity", "danni")
    }


CAPITAL = {"capital.alm", "capital.margin", "capital"}
ALL_OF_CAPITAL = {"capital.supplied", "capital.catastrophes", *CAPITAL}
AFTER_THE_DRAWS = {
    "reserve.bootstrap",
    "reserve.development",
    "reserve.distribution",
    "reserve",
    *CAPITAL,
}
CHANGES = {
    "curve": (
        "market/curves.csv",
        "0.04",
        "0.041",
        "danni",
        {
            "check.curves",
            "check.across",
            "check",
            "market",
            "value.items",
            "value",
            "reserve.distribution",
            "reserve",
        }
        | ALL_OF_CAPITAL,
    ),
    "seed": (
        "solvencia.toml",
        "replicates = 500",
        "replicates = 500\nseed = 1",
        "danni",
        AFTER_THE_DRAWS,
    ),
    "loss ratio": (
        "segments.csv",
        "0.7,",
        "0.75,",
        "danni",
        {
            "check.segments",
            "check.across",
            "check",
            "reserve.experience",
            *AFTER_THE_DRAWS,
            *ALL_OF_CAPITAL,
        },
    ),
    "lapses": (
        "lapses.csv",
        "0.05",
        "0.06",
        "vita",
        {
            "check.lapses",
            "check.across",
            "check",
            "project.funds",
            "project.policies",
            "project",
            *CAPITAL,
        },
    ),
    "assets": (
        "vita/assets.csv",
        "5000000",
        "6000000",
        "vita",
        {"check.assets", "check.across", "check", "value.counterparties", "value", *CAPITAL},
    ),
    "floor": (
        "solvencia.toml",
        'kind = "life"',
        'kind = "life"\nmcr_floor = 5e6',
        "vita",
        {"check.across", "check", "capital"},
    ),
}


@pytest.mark.parametrize("change", CHANGES)
def test_only_what_a_change_touches_is_recalculated_and_it_equals_a_fresh_close(closed, change):
    name, old, new, entity, steps = CHANGES[change]
    closed.edit(name, old, new)
    closed.close("--entity", entity)
    assert closed.calculated(entity) == steps
    closed.close()
    closed.close("--lake", closed.folder / "fresh")
    assert_identical(closed.folder / "lake", closed.folder / "fresh")


def test_other_code_reuses_nothing_and_cannot_continue_a_run(closed, monkeypatch):
    run_id = closed.show("solvency")[0]["run_id"]
    monkeypatch.setattr(context, "code_version", lambda: "next")
    monkeypatch.setattr("solvencia.stages.pull.code_version", lambda: "next")
    with pytest.raises(SolvenciaError, match="Start a new run"):
        Run(Lake.open(closed.folder / "lake"), run_id, LocalEngine())
    closed.close("--entity", "vita")
    assert closed.calculated("vita") == {
        row["step"] for row in closed.show("steps", "--entity", "vita")
    }


def test_rows_that_were_lost_are_calculated_again(closed):
    next(closed.folder.glob("lake/personal/tables/policy_values/*/*/*.parquet")).unlink()
    assert "the lake is damaged" in closed.command("show", "policy_values").stderr
    closed.close()
    assert closed.calculated("vita") == {"project.policies"}
    assert len(closed.show("policy_values")) == 3


def test_a_crash_before_publication_changes_nothing_and_the_rerun_resumes(closed, monkeypatch):
    before = closed.show("solvency")
    closed.edit("vita/assets.csv", "5000000", "6000000")
    with monkeypatch.context() as patch:
        patch.setattr(publish, "publish", lambda *_: 1 / 0)
        result = closed.command("run")
    assert (result.exit_code, "ZeroDivisionError" in result.stderr) == (1, True)
    assert closed.show("solvency") == before
    closed.close()
    assert closed.calculated("vita") == set()
    gained = (
        closed.show("solvency")[0]["eligible_own_funds_scr"] - before[0]["eligible_own_funds_scr"]
    )
    assert gained == pytest.approx(1_000_000)


def test_a_stage_cannot_run_before_those_that_it_needs(closed):
    lake = Lake.open(closed.folder / "lake")
    run_id = pull(
        Workspace.open(closed.folder),
        lake,
        Subject("vita", date(2025, 12, 31), "2019", "official", ""),
    )
    for stage in ("check", "market", "value"):
        run_stage(Run(lake, run_id, LocalEngine()), stage)
    for stage, needed in (("capital", "project"), ("publish", "capital")):
        with pytest.raises(SolvenciaError, match=f"must wait for {needed}"):
            run_stage(Run(lake, run_id, LocalEngine()), stage)


def test_the_group_records_its_members_runs_and_goes_stale_when_one_republishes(closed):
    members = {
        row["name"]: row["source"]
        for row in closed.show("run_inputs", "--entity", "group")
        if row["kind"] == "member"
    }
    assert members == {row["entity"]: row["run_id"] for row in closed.show("solvency")[:2]}
    closed.edit("market/curves.csv", "0.04", "0.041")
    closed.close("--entity", "danni")
    assert "group is stale: danni" in closed.command("show", "solvency").stderr
    assert "took different files for curves" in closed.close("--entity", "group").stderr
    assert "stale" not in closed.command("show", "solvency").stderr


def test_inputs_are_kept_as_received_and_personal_data_apart(closed):
    delivered = closed.path("vita/policies.csv").read_bytes()
    digest = closed.by("run_inputs", "name", "vita")["policies"]["sha256"]
    assert digest == hashlib.sha256(delivered).hexdigest()
    assert (closed.folder / "lake/personal/received" / digest).read_bytes() == delivered
    personal = {path.name for path in closed.folder.glob("lake/personal/tables/*")}
    assert personal == {"policies", "claims", "policy_values"}


def test_any_delta_reader_sees_the_tables(closed):
    for folder in closed.folder.glob("lake/**/tables/*"):
        assert DeltaTable(folder).to_pyarrow_dataset().to_table().num_rows, folder.name


def test_an_unchanged_rerun_imports_no_numba_spark_or_great_expectations(closed):
    script = (
        "import sys, solvencia; solvencia.run_close(sys.argv[1], engine='auto');"
        "print({'numba', 'pyspark', 'great_expectations'} & set(sys.modules))"
    )
    result = subprocess.run(
        [sys.executable, "-c", script, closed.folder], capture_output=True, text=True
    )
    assert result.stdout == "set()\n", result.stderr


def test_show_imports_none_of_them_either(closed):
    environment = os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}
    result = solvencia_apart("show", "scr", "-w", closed.folder, env=environment)
    imported = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "bscr" in result.stdout
    assert imported & {"deltalake", "numba", "pyspark", "great_expectations"} == {"deltalake"}


def test_an_unchanged_stage_is_recorded_in_one_commit(closed):
    steps = closed.folder / "lake/tables/steps"
    before = DeltaTable(steps).version()
    closed.close("--entity", "vita")
    assert len(closed.show("steps", "--entity", "vita")) > 20
    assert DeltaTable(steps).version() - before == 5  # check, market, value, project, capital
