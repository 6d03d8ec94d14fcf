"""`solvencia lake`."""

import json
import shutil
from datetime import date

import pytest

from solvencia.engine import LocalEngine
from solvencia.errors import SolvenciaError
from solvencia.lake.folder import Lake
from solvencia.lake.publications import Subject
from solvencia.lake.upkeep.purge import load_purges
from solvencia.settings.workspace import Workspace
from solvencia.stages.context import Run
from solvencia.stages.pull import pull
from solvencia.stages.runner import run_stage
from tests.support.lakes import published_tables

VITA = Subject("vita", date(2025, 12, 31), "2019", "official", "")
STAGES = ("check", "market", "value", "project", "capital")


def unfinished(group, stages=STAGES):
    lake = Lake.open(group.folder / "lake")
    run = Run(lake, pull(Workspace.open(group.folder), lake, VITA), LocalEngine())
    for stage in stages:
        run_stage(run, stage)
    return run


def lake(group, *arguments):
    result = group.command("lake", *arguments)
    assert result.exit_code == 0, result.output
    return result.stdout


def files_of(group, run_id):
    return [each for each in (group.folder / "lake").rglob("*.parquet") if run_id in str(each)]


@pytest.mark.parametrize(
    ("pattern", "message"),
    [("tables/scr/run*/*/*.parquet", "scr has 0 sound rows"), ("received/*", "The received file")],
)
def test_a_changed_or_lost_file_is_found(closed, pattern, message):
    assert lake(closed) == "The lake is whole.\n"
    file = next((closed.folder / "lake").glob(pattern))
    content = bytearray(file.read_bytes())
    content[20:200] = bytes(180)
    for damage in (lambda: file.write_bytes(content), file.unlink):
        damage()
        result = closed.command("lake", "check")
        assert (result.exit_code, message in result.stdout) == (1, True)


def test_a_dead_run_is_abandoned_and_only_what_nothing_uses_goes(closed):
    closed.edit("vita/policies.csv", "80000000", "81000000")
    dead = unfinished(closed)
    run_id, whole = dead.record.run_id, len(files_of(closed, dead.record.run_id))
    closed.edit("vita/assets.csv", "cash,EUR,5000000", "cash,EUR,6000000")
    closed.close()
    before = published_tables(closed.folder / "lake")
    stray = files_of(closed, closed.show("solvency")[0]["run_id"])[0].with_name("twice.parquet")
    stray.write_bytes(b"of a task that ran twice")

    assert lake(closed, "clean") == "1 files of 24 bytes removed\n"
    assert f"{run_id}: would be abandoned" in lake(
        closed, "clean", "--silent-for", "0", "--dry-run"
    )
    assert len(files_of(closed, run_id)) == whole
    assert f"{run_id}: abandoned" in lake(closed, "clean", "--silent-for", "0")
    left = {each.parent.name for each in files_of(closed, run_id)}
    assert ("step=project.policies" in left, "step=capital" in left) == (True, False)
    assert published_tables(closed.folder / "lake") == before
    assert lake(closed) == "The lake is whole.\n"
    with pytest.raises(SolvenciaError, match="was abandoned, and cannot publish"):
        run_stage(dead, "publish")
    closed.edit("vita/assets.csv", "cash,EUR,6000000", "cash,EUR,5000000")
    closed.close()


def test_a_purge_leaves_hashes_totals_and_figures_and_no_policy(closed):
    closed.edit("vita/policies.csv", "001,", "POLICY-XYZ,")
    closed.close()
    solvency, options = closed.show("solvency"), ("purge", "--by", "Privacy officer", "--before")
    assert lake(closed, *options, "2025-12-31").startswith("0 files")
    assert "would be purged" in lake(closed, *options, "2026-01-01", "--dry-run")
    assert len(closed.show("policy_values")) == 3
    lake(closed, *options, "2026-01-01")

    kept = [each for each in (closed.folder / "lake").rglob("*") if each.is_file()]
    assert [each for each in kept if b"POLICY-XYZ" in each.read_bytes()] == []
    assert [e for e in kept if "personal" in e.parts and "_delta_log" not in e.parts] == []
    assert closed.show("solvency") == solvency
    assert "purged" in closed.command("show", "policy_values").stderr
    assert lake(closed) == "The lake is whole.\n"
    purges = load_purges(Lake.open(closed.folder / "lake"))
    (claims,) = (each for each in purges if each.table_name == "claims" and each.step)
    assert (claims.row_count, json.loads(claims.totals)["amount"]) == (10, 685e6)
    taken = {row["sha256"] for row in closed.show("run_inputs") if row["name"] == "policies"}
    assert taken < {each.sha256 for each in purges}
    closed.close()
    assert len(closed.show("policy_values")) == 3


@pytest.mark.parametrize("table", ["scr", "publications"])
def test_a_lake_that_has_lost_a_log_is_not_cleaned(closed, table):
    shutil.rmtree(closed.folder / "lake/tables" / table / "_delta_log")
    before = files_of(closed, "")
    assert "nothing was cleaned" in closed.command("lake", "clean", "--silent-for", "0").stderr
    assert files_of(closed, "") == before
