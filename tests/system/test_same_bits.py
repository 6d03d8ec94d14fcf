"""The sample in several blocks of each kind of work, on each engine."""

import pytest

from tests.support import solvencia, solvencia_apart
from tests.support.lakes import assert_identical, published_tables


@pytest.mark.spark
def test_one_core_two_cores_and_this_process_land_identical_tables(tmp_path):
    folder = tmp_path / "sample"
    assert solvencia("init", folder, "--sample", "--policies", 70_000).exit_code == 0
    settings = folder / "solvencia.toml"
    settings.write_text(settings.read_text().replace("10_000", "60_000"))

    assert solvencia("run", "-w", folder, "--engine", "local").exit_code == 0
    tables = published_tables(folder / "lake")
    # Several blocks of each kind of work, or the comparison would prove little.
    for entity, table in (
        ("life", "policy_values"),
        ("general", "claims"),
        ("czech", "reserve_simulations"),
    ):
        assert len(tables[entity, "official", table]) > 50_000
    assert len(tables["group", "official", "risk_capital"]) > 30
    for cores in (1, 2):
        lake = tmp_path / f"lake{cores}"
        result = solvencia_apart("run", "-w", folder, "--master", f"local[{cores}]", "--lake", lake)
        assert result.returncode == 0, result.stderr
        assert f"Spark is running on local[{cores}]" in result.stderr
        assert_identical(folder / "lake", lake)

    again = solvencia_apart("run", "-w", folder, "--master", "local[2]", "--lake", lake)
    assert again.returncode == 0
    assert "Spark is running" not in again.stderr
