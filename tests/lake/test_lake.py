import json
import multiprocessing
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import pyarrow as pa
import pytest
from deltalake import DeltaTable

from solvencia.contracts import contract
from solvencia.contracts.records import to_table
from solvencia.errors import SolvenciaError
from solvencia.lake import publications
from solvencia.lake.folder import Lake
from solvencia.lake.parts import PartWriter
from solvencia.lake.publications import current_publications, publish
from solvencia.lake.runs import RunRecord, commit_parts
from solvencia.lake.sources import Source, read_sources

NOON = datetime(2026, 1, 5, 12, tzinfo=UTC)
LABELS = {
    "valuation_date": date(2025, 12, 31),
    "data_date": date(2025, 12, 31),
    "entity": "e",
    "currency": "EUR",
    "rules": "2019",
    "basis": "official",
}


@pytest.fixture
def lake(tmp_path):
    return Lake.open_or_create(tmp_path / "a lake")


def run(number):
    pulled_at = NOON + timedelta(seconds=number)
    return RunRecord(
        run_id=f"run{number}",
        what_if="",
        pulled_at=pulled_at,
        code_version="",
        libraries="",
        settings="",
        **LABELS,
    )


def publish_run(lake, number):
    return publish(lake, run(number), [Source("scr", "capital", f"run{number}", 1)])


def land_margin(lake, amount):
    partition = {"run_id": "run1", "step": "capital"}
    writer = PartWriter("risk_margin", lake.table_folder("risk_margin"), partition, LABELS)
    rows = pa.table(
        {
            "line": ["other_life"],
            "amount": [amount],
            "status": ["calculated"],
            "percentile_margin": [None],
        }
    )
    commit_parts(lake, writer, [writer.write([rows])])


def test_a_later_run_supersedes_and_an_earlier_one_cannot(lake):
    assert [publish_run(lake, number).revision for number in (1, 3, 3)] == [1, 2, 2]
    with pytest.raises(SolvenciaError, match="run3 took its inputs later"):
        publish_run(lake, 2)
    assert [each.run_id for each in current_publications(lake).values()] == ["run3"]


@pytest.mark.parametrize("table_exists", [False, True])
def test_a_publication_that_lands_in_the_meantime_is_seen(lake, monkeypatch, table_exists):
    if table_exists:
        publish_run(lake, 1)

    def overtaken(*arguments):
        monkeypatch.undo()
        publish_run(lake, 3)
        return to_table(*arguments)

    monkeypatch.setattr(publications, "to_table", overtaken)
    with pytest.raises(SolvenciaError, match="run3 took its inputs later"):
        publish_run(lake, 2)


def _race(root, number, barrier):
    barrier.wait()
    lake = Lake.open_or_create(root)
    publish(lake, replace(run(number), pulled_at=NOON), [Source("scr", "capital", "run", 1)])


def test_racing_processes_get_one_revision_each(tmp_path):
    context = multiprocessing.get_context("spawn")
    barrier = context.Barrier(4)
    racers = [context.Process(target=_race, args=(tmp_path, n, barrier)) for n in range(4)]
    for racer in racers:
        racer.start()
    for racer in racers:
        racer.join(120)
    assert [racer.exitcode for racer in racers] == [0] * 4
    revisions = Lake.open(tmp_path).table("publications").rows()["revision"]
    assert sorted(revisions.to_pylist()) == [1, 2, 3, 4]


def test_a_step_that_is_tried_twice_lands_its_rows_once(lake):
    land_margin(lake, 5.0)
    land_margin(lake, 5.0)
    rows = DeltaTable(lake.table_folder("risk_margin").uri).to_pyarrow_dataset().to_table()
    assert rows.select(["run_id", "step", "amount"]).to_pylist() == [
        {"run_id": "run1", "step": "capital", "amount": 5.0}
    ]


def test_a_figure_that_is_not_finite_never_lands(lake):
    with pytest.raises(ArithmeticError, match=r"risk_margin\.amount"):
        land_margin(lake, float("nan"))
    assert not list(Path(lake.root.uri).rglob("*.parquet"))


def test_lost_rows_are_an_error_and_not_an_empty_table(lake):
    land_margin(lake, 5.0)
    next(Path(lake.root.uri).rglob("*.parquet")).unlink()
    with pytest.raises(SolvenciaError, match="landed 1 rows in risk_margin, and 0 are there"):
        read_sources(lake, "risk_margin", [Source("risk_margin", "capital", "run1", 1)])


def test_a_table_gains_a_column_that_its_contract_has_gained(lake):
    gained = contract("solvency").lake_schema
    older = gained.remove(gained.get_field_index("linear_mcr"))
    DeltaTable.create(lake.table_folder("solvency").uri, older, partition_by=["run_id", "step"])
    writer = PartWriter(
        "solvency", lake.table_folder("solvency"), {"run_id": "r", "step": "s"}, LABELS
    )
    row = dict.fromkeys(contract("solvency").names, 1.0) | {"status": "calculated"}
    commit_parts(lake, writer, [writer.write([pa.Table.from_pylist([row])])])
    rows = DeltaTable(lake.table_folder("solvency").uri).to_pyarrow_dataset().to_table()
    assert rows["linear_mcr"].to_pylist() == [1.0]


def test_a_lake_of_a_newer_format_is_refused(lake):
    assert json.loads(Path(lake.root.uri, "lake.json").read_text()) == {"format_version": 1}
    Path(lake.root.uri, "lake.json").write_text('{"format_version": 2}')
    with pytest.raises(SolvenciaError, match="has format 2"):
        Lake.open_or_create(lake.root.uri)


def test_a_folder_with_other_things_in_it_is_not_made_a_lake(tmp_path):
    (tmp_path / "thesis.txt").touch()
    with pytest.raises(SolvenciaError, match="neither empty nor a lake"):
        Lake.open_or_create(tmp_path)
