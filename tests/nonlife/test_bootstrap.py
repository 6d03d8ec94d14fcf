import numpy as np
import pytest
from pytest import approx

from solvencia import InputRefused, chain_ladder
from solvencia.nonlife.bootstrap import fit_poisson, judge_redraws, simulate
from tests.support.triangles import TAYLOR_ASHE, triangle


def fit(rows):
    return fit_poisson(chain_ladder(triangle(rows)))


def test_the_taylor_ashe_scale_and_pool_are_england_and_verralls():
    fitted = fit(TAYLOR_ASHE)
    assert fitted.scale == approx(52_601.36, abs=0.01)
    assert len(fitted.residuals) == 55
    assert (fitted.residuals**2).mean() == approx(fitted.scale)


def test_taylor_ashe_matches_r_chainladder():
    """BootChainLadder 0.2.21 with 100,000 replicates and gamma process error."""
    totals = simulate(fit(TAYLOR_ASHE), key=1, first=0, count=200_000).by_origin.sum(axis=1)
    assert totals.mean() == approx(18_874_642, rel=0.003)
    assert totals.std() == approx(3_002_103, rel=0.015)
    assert np.quantile(totals, 0.995) == approx(28_057_964, rel=0.015)


def test_origins_and_calendar_years_add_up_to_the_same_total():
    drawn = simulate(fit(TAYLOR_ASHE), key=1, first=0, count=1000)
    assert drawn.by_origin.sum(axis=1) == approx(drawn.by_year.sum(axis=1), rel=1e-12)
    # Only the newest origin is still paying in the ninth year: 86,555 by chain ladder.
    assert drawn.by_year[:, 8].mean() == approx(86_555, rel=0.15)


def test_the_split_into_blocks_changes_no_bit():
    fitted = fit(TAYLOR_ASHE)
    parts = [simulate(fitted, 7, 0, 33).by_year, simulate(fitted, 7, 33, 67).by_year]
    np.testing.assert_array_equal(np.vstack(parts), simulate(fitted, 7, 0, 100).by_year)


def test_a_triangle_with_no_noise_gives_the_chain_ladder_every_time():
    drawn = simulate(fit([[1, 2, 4], [2, 4], [4]]), key=1, first=0, count=50)
    assert drawn.by_origin == approx(np.tile([0, 4, 12], (50, 1)))


def test_finished_development_stays_finished():
    rows = [[100, 150, 150, 150], [110, 176, 176], [120, 168], [130]]
    drawn = simulate(fit(rows), key=1, first=0, count=20_000)
    assert not drawn.by_origin[:, :3].any()
    assert drawn.by_origin[:, 3].mean() == approx(130 * 164 / 330, rel=0.01)


def test_an_unstable_triangle_is_refused_with_the_share_of_bad_resamples():
    drawn = simulate(fit([[2, 150, 180, 189], [40, 100, 190], [1, 168], [10]]), 1, 0, 20_000)
    with pytest.raises(InputRefused, match=r"unstable: 1[89]\.\d% of the resampled"):
        judge_redraws(drawn.redrawn, 20_000)


def test_a_few_redraws_are_reported():
    assert "3 resampled triangles" in judge_redraws(3, 10_000)[0].text


def test_too_few_cells_are_refused():
    with pytest.raises(InputRefused, match="more than 3 cells"):
        fit([[100, 150], [110]])
