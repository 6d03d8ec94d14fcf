import pytest

import solvencia
from tests.support.triangles import SMALL, as_csv


def test_every_public_name_exists_and_is_documented():
    assert len(solvencia.__all__) <= 15
    for name in solvencia.__all__:
        assert getattr(solvencia, name).__doc__, name
    assert not hasattr(solvencia, "pull")


def test_a_notebook_closes_and_reads_a_table(closed):
    run_ids = solvencia.run_close(closed.folder, valuation_date="2025-12-31")
    frame = solvencia.read_table("solvency", closed.folder)
    assert dict(zip(frame["entity"], frame["run_id"], strict=True)) == run_ids
    assert frame["scr"].tolist() == [row["scr"] for row in closed.show("solvency")]
    assert solvencia.read_table("policy_values", closed.folder, entity="danni").empty


def test_refused_input_raises_with_its_problems(closed):
    closed.edit("vita/policies.csv", "80000000", "-1")
    with pytest.raises(solvencia.InputRefused) as refused:
        solvencia.run_close(closed.folder)
    (problem,) = refused.value.problems
    assert (problem.row, problem.column, problem.value) == (3, "sum_assured", "-1")


def test_a_notebook_reserves_a_triangle(tmp_path):
    (tmp_path / "paid.csv").write_text(as_csv(SMALL))
    result = solvencia.chain_ladder(solvencia.read_triangle(tmp_path / "paid.csv"))
    assert result.reserve == pytest.approx(153.3673, abs=5e-5)
