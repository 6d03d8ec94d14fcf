import pytest

import solvencia
from tests.support.triangles import SMALL, as_csv, triangle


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
    result = solvencia.estimate_reserve(solvencia.read_triangle(tmp_path / "paid.csv"), "mack")
    assert (result.reserve, result.std_error) == pytest.approx((153.3673, 34.4788), abs=5e-5)
    earlier = solvencia.read_triangle(tmp_path / "paid.csv", valuation_date="2023-12-31")
    assert earlier.latest.tolist() == [180, 176, 120]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "mak"}, "Write 'mack'"),
        ({"method": "bf", "premiums": [1, 2]}, "needs 4 premiums"),
        ({"method": "bf", "premiums": [1, 2, 3, 4]}, "no expected loss ratio"),
        ({"tail": "linear"}, "not an option of tail"),
        ({"quantiles": [99.5]}, "between 0 and 1"),
    ],
)
def test_a_notebooks_mistakes_are_explained(options, message):
    with pytest.raises(solvencia.SolvenciaError, match=message):
        solvencia.estimate_reserve(triangle(SMALL), **options)
