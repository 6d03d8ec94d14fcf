"""Kernels compile once, and never beside the installed code."""

import os
import pickle
import subprocess
import sys

import pytest

from solvencia.nonlife.bootstrap import kernel
from solvencia.nonlife.bootstrap.replicates import simulate
from solvencia.nonlife.bootstrap.variants import set_up
from solvencia.nonlife.chain_ladder import chain_ladder
from solvencia.nonlife.development import Selection
from tests.support.triangles import TAYLOR_ASHE, triangle

MODULE = """
from solvencia.compiled import kernel

@kernel
def double(value):
    return 2 * value

print(double(21), sum(double.stats.cache_hits.values()))
"""


@pytest.fixture
def cache_hits(tmp_path):
    """Of a new process, with this as its cache folder."""
    (installed := tmp_path / "installed").mkdir()
    (installed / "module.py").write_text(MODULE)

    def run(cache):
        environment = os.environ | {"SOLVENCIA_CACHE_DIR": str(cache), "TMPDIR": str(tmp_path)}
        printed = subprocess.check_output(
            [sys.executable, installed / "module.py"], env=environment
        )
        assert printed.split()[0] == b"42"
        assert [each.name for each in installed.iterdir()] == ["module.py"]
        return int(printed.split()[1])

    return run


def test_a_second_process_compiles_nothing(cache_hits, tmp_path):
    assert [cache_hits(tmp_path / "cache") for _ in range(2)] == [0, 1]


def test_with_no_home_a_temporary_folder_serves_while_it_is_private(cache_hits, tmp_path):
    nowhere = f"{os.devnull}/cache"
    assert [cache_hits(nowhere) for _ in range(2)] == [0, 1]
    (tmp_path / f"solvencia-cache-{os.getuid()}").chmod(0o777)
    assert cache_hits(nowhere) == 0


@pytest.mark.parametrize("variant", ["england_verrall", "alonso", "lopez_standardised"])
def test_one_bootstrap_kernel_serves_the_driver_and_its_workers(variant):
    simulation = set_up(variant, chain_ladder(triangle(TAYLOR_ASHE), Selection()))
    for each in (simulation, pickle.loads(pickle.dumps(simulation))):
        simulate(each, 1, range(10))
    assert len(kernel.resample.signatures) == 1
