import numpy as np
import pytest
from pytest import approx
from scipy import stats

from solvencia import InputRefused
from solvencia.stats.copula import correlated_ranks, normal_loadings, reordered
from solvencia.stats.laws import LAWS, distances, fit_laws
from solvencia.stats.measures import Moments, Tally
from solvencia.stats.scores import LEVELS, score


def summarise(sample, levels):
    tally = Tally()
    tally.add(sample)
    return tally.summary(levels)


def test_var_is_an_order_statistic_and_tvar_the_mean_beyond_it():
    summary = summarise(np.arange(10_000, 0, -1.0), [0.07, 0.995])
    assert (summary.var[0.07].value, summary.var[0.995].value) == (700, 9950)
    assert summary.tvar[0.995].value == approx(np.mean(range(9951, 10_001)))


def test_sampling_errors_are_the_spread_from_seed_to_seed():
    random = np.random.default_rng(0)
    summaries = [summarise(random.gamma(4, size=5000), [0.99]) for _ in range(1500)]
    for pick in (
        lambda s: s.mean,
        lambda s: s.deviation,
        lambda s: s.var[0.99],
        lambda s: s.tvar[0.99],
    ):
        stated = np.mean([pick(each).sampling_error for each in summaries])
        assert stated == approx(np.std([pick(each).value for each in summaries]), rel=0.08)


def test_a_long_run_is_counted_on_a_grid_finer_than_its_sampling_error():
    values, found = np.random.default_rng(1).gamma(4, size=2_500_000), []
    for blocks in (100, 7):
        tally = Tally()
        for block in np.array_split(values, blocks):
            tally.add(block)
        found.append(tally.summary([0.5, 0.995]))
    assert found[0] == found[1]
    assert found[0].mean.value == approx(values.mean(), rel=1e-7)
    for level, each in found[0].var.items():
        exact = np.quantile(values, level, method="inverted_cdf")
        assert each.value == approx(exact, abs=each.sampling_error / 5)


def test_moments_add_up_without_losing_digits():
    series = 1e12 + np.random.default_rng(2).normal(size=(2, 1000))
    added = Moments.of(series[:, :300]) + Moments.of(series[:, 300:])
    assert added.deviations == approx((series - 1e12).std(axis=1, ddof=1), rel=1e-4)


def test_reordering_gives_the_rank_correlation_and_keeps_each_series():
    wanted = np.array([[1, 0.6, -0.2], [0.6, 1, 0.1], [-0.2, 0.1, 1]])
    series = np.random.default_rng(3).lognormal(0, 2, (3, 200_000))
    joined = reordered(series, correlated_ranks(normal_loadings(wanted), 1, 0, 200_000))
    assert stats.spearmanr(joined.T).statistic == approx(wanted, abs=0.006)
    np.testing.assert_array_equal(np.sort(joined), np.sort(series))


def test_correlations_that_cannot_all_hold_are_refused():
    with pytest.raises(InputRefused, match="contradict"):
        normal_loadings(np.where(np.eye(3), 1, -0.9))


def test_the_statistics_and_p_values_are_scipys():
    sample = np.random.default_rng(4).gamma(60, size=400)
    normal = fit_laws(sample, key=0)[0]
    for name, statistic, value in (
        ("ks", normal.ks, normal.ks_p_value),
        ("ad", normal.ad, normal.ad_p_value),
    ):
        expected = stats.goodness_of_fit(stats.norm, sample, statistic=name, rng=0)
        assert statistic == approx(expected.statistic)
        assert value == approx(expected.pvalue, abs=0.07)
    assert normal.ks_p_value < normal.ks_p_value_unfitted


@pytest.mark.parametrize("name", LAWS)
def test_each_law_is_scipys(name):
    sample = np.random.default_rng(5).gamma(9, size=500)
    first, second, *ends = LAWS[name].fit(sample)
    law = {
        "normal": lambda: stats.norm(first, second),
        "lognormal": lambda: stats.lognorm(second, scale=np.exp(first)),
        "gamma": lambda: stats.gamma(first, scale=second),
        "beta": lambda: stats.beta(first, second, ends[0], ends[1] - ends[0]),
    }[name]()
    assert (law.mean(), law.std()) == approx(
        (sample.mean(), sample.std(ddof=1)), rel=0.08 if name == "lognormal" else 1e-9
    )
    assert distances(LAWS[name], sample)[0] == approx(stats.kstest(sample, law.cdf).statistic)
    drawn = LAWS[name].draw(np.random.default_rng(6), 20_000, first, second, *ends)
    assert stats.kstest(drawn, law.cdf).pvalue > 0.01


def test_a_sample_with_negative_amounts_gets_no_positive_law():
    assert [each.law for each in fit_laws(np.random.default_rng(7).normal(size=100), 0)] == [
        "normal",
        "beta",
    ]


def test_a_true_forecast_scores_as_theory_says():
    outcomes = stats.norm.ppf((np.arange(2000) + 0.5) / 2000)
    found = score(np.tile(stats.norm.ppf(LEVELS), (2000, 1)), outcomes, np.full(2000, 2.0))
    assert (found.inside_90, found.inside_50, found.above_995) == approx((0.9, 0.5, 0.005))
    assert found.ks < 0.006
    assert (found.crps, found.width) == approx((0.5 / np.pi**0.5, 1.645), rel=0.012)
