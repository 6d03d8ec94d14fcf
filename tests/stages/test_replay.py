"""`replay`: from the lake alone, and after something in it has been altered."""

import json
import shutil

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from solvencia.lake.folder import Lake
from solvencia.lake.publications import find_publication
from solvencia.lake.runs import load_inputs
from solvencia.lake.sources import source_blocks
from solvencia.stages import context, replay
from tests.support import solvencia
from tests.support.internal_model import switch_on
from tests.support.workspace import DAY


def run_of(group, entity, *options):
    return group.show("solvency", "--entity", entity, *options)[0]["run_id"]


def replayed(group, run_id):
    result = group.command("replay", run_id, "--format", "json")
    return result.exit_code, json.loads(result.stdout), result.stderr


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def stored_file(group, run_id, table):
    lake = Lake.open(group.folder / "lake")
    source = next(e for e in find_publication(lake, run_id).sources if e.table_name == table)
    return source_blocks(lake, source)[0].file.uri


def alter(group, run_id, table, column, change):
    """As someone would who knows Parquet: the file is sound, and has its checksums."""
    path = stored_file(group, run_id, table)
    rows = pq.ParquetFile(path).read()
    values, field = rows[column].to_pylist(), rows.schema.field(column)
    changed = pa.array([change(values[0]), *values[1:]], field.type)
    rows = rows.set_column(rows.schema.get_field_index(column), field, changed)
    pq.write_table(rows, path, write_page_checksum=True)


def test_a_group_replays_with_the_workspace_gone_and_the_lake_is_only_read(group, tmp_path):
    """The later close reuses steps, has an earlier one to look back on, and simulates."""
    switch_on(group)
    group.edit("danni/claims.csv", "-09-01", "-03-15")
    later = group.deliver_again("2026-03-31")
    with (later / "danni/claims.csv").open("a") as file:
        file.write("K4,motor,2026-02-01,2026-03-01,10000000\n")
    group.close("--date", DAY)
    group.close()
    group.close()
    run_id, lake = run_of(group, "group"), shutil.move(group.folder / "lake", tmp_path / "kept")
    shutil.rmtree(group.folder)
    before = contents(lake)
    result = solvencia("replay", run_id, "--lake", lake)
    assert (result.exit_code, result.stdout) == (0, ""), result.output
    verdicts = [line for line in result.stderr.splitlines() if "values are identical" in line]
    assert [line.split(",")[0] for line in verdicts] == ["vita", "danni", "group"]
    assert contents(lake) == before


@pytest.mark.parametrize("options", [("--what-if", "equity=-0.2"), ("--cycle", "nightly")])
def test_a_what_if_and_a_night_replay(closed, options):
    closed.add_night("2026-01-14", rate=0.03)
    closed.close(*options, "--entity", "vita")
    basis = "nightly" if "nightly" in options else "what_if"
    assert replayed(closed, run_of(closed, "vita", "--basis", basis))[:2] == (0, [])


def test_an_altered_received_file_is_found(closed):
    run_id, lake = run_of(closed, "vita"), Lake.open(closed.folder / "lake")
    (kept,) = (each for each in load_inputs(lake, run_id) if each.name == "lapses")
    path = lake.received("lapses", kept.sha256)
    path.write_text(path.read_text().replace("0.05", "0.06"))
    status, (found,), _ = replayed(closed, run_id)
    assert (status, found["key"], found["stored"]) == (1, "assumptions/lapses.csv", kept.sha256)
    path.unlink()
    assert replayed(closed, run_id)[1][0]["finding"] == "the received file is gone"


@pytest.mark.parametrize(
    ("table", "column", "change"),
    [
        ("solvency", "scr_ratio", lambda x: x * (1 + 1e-8)),
        ("assets", "market_value", lambda x: x + 1),
        ("scr", "currency", lambda _: "USD"),
        ("scr", "status", lambda _: "supplied"),
        ("notes", "text", lambda _: "All is well."),
        ("asset_cash_flows", "amounts", lambda x: [x[0] + 1, *x[1:]]),
        ("solvency", "mcr_ratio", lambda _: None),
    ],
)
def test_an_altered_stored_value_is_named(closed, table, column, change):
    run_id = run_of(closed, "vita")
    alter(closed, run_id, table, column, change)
    status, (found,), said = replayed(closed, run_id)
    assert (status, found["table"], found["column"], found["row"]) == (1, table, column, 1)
    assert found["stored"] == change(found["replayed"])
    assert "1 values or files differ" in said


def test_a_members_altered_policy_is_found_from_the_group_and_not_quoted(closed):
    alter(closed, run_of(closed, "vita"), "policies", "sum_assured", lambda _: 87654321.0)
    result = closed.command("replay", run_of(closed, "group"))
    assert result.exit_code == 1
    assert "sum_assured" in result.stdout
    assert "87654321" not in result.output


def test_lost_rows_are_a_difference(closed):
    run_id = run_of(closed, "vita")
    path = stored_file(closed, run_id, "scr")
    pq.write_table(pq.ParquetFile(path).read().slice(1), path)
    status, (found,), _ = replayed(closed, run_id)
    assert (status, found["table"]) == (1, "scr")
    assert "cannot be read" in found["finding"]


def test_rounding_and_another_release_are_said_and_pass(closed, monkeypatch):
    run_id = run_of(closed, "vita")
    alter(closed, run_id, "solvency", "scr", lambda x: x * (1 + 1e-13))
    for module in (replay, context):
        monkeypatch.setattr(module, "code_version", lambda: "another")
    status, found, said = replayed(closed, run_id)
    assert (status, found) == (0, [])
    assert "1 of " in said
    assert "by rounding only. Since the run, the code" in said


def test_a_purged_or_unknown_run_is_a_usage_error(closed):
    run_id = run_of(closed, "vita")
    assert closed.command("replay", "nothing").exit_code == 2
    assert closed.command("lake", "purge", "--before", "2026-01-01", "--by", "Me").exit_code == 0
    result = closed.command("replay", run_id)
    assert result.exit_code == 2
    assert "have been purged" in result.stderr
