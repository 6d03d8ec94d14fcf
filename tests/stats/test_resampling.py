"""The general bootstrap, against Alonso González and Albarrán Lozano (2007), ch. 6."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from solvencia.stats.resampling import (
    Bootstrap,
    Jackknife,
    autoregression,
    autoregression_samples,
    drawn_blocks,
    drawn_rows,
    error_of_error,
    regression_samples,
    student_interval,
)
from tests.support.alonso import assert_meets, case_of

# The cases' tolerances are for the source's own sampling error, so ours must be small beside it.
REPLICATES = 40_000


@pytest.fixture
def random():
    return np.random.default_rng(0)


def resampled(statistic, sample, random):
    return Bootstrap.of(statistic, sample, sample[drawn_rows(len(sample), REPLICATES, random)])


def moments(bootstrap):
    return {"mean": bootstrap.replicates.mean(), "sd": bootstrap.standard_error}


def loss_ratio(rows):
    return rows[:, 1].sum() / rows[:, 0].sum()


def insurers(given):
    return np.column_stack([given["premiums"], given["claims"]]).astype(float)


@pytest.mark.shared
class TestPublished:
    def test_an_empirical_distribution(self):
        case, given = case_of("ecdf")
        sample = np.repeat(given["claims"], given["policies"])
        assert_meets(case, cdf=stats.ecdf(sample).cdf.probabilities)

    def test_classical_errors_and_intervals(self):
        case, given = case_of("two-groups")
        groups = given["group1"], given["group2"]
        first, second = (Jackknife.of(np.mean, each) for each in groups)
        of_second = second.estimate, second.standard_error, 0.95
        assert_meets(
            case,
            means=[first.estimate, second.estimate],
            standard_errors=[first.standard_error, second.standard_error],
            se_difference=math.hypot(first.standard_error, second.standard_error),
            medians=[np.median(each) for each in groups],
            normal_95_group2=student_interval(*of_second, math.inf),
            student_95_group2=student_interval(*of_second, len(groups[1]) - 1),
        )

    def test_the_error_of_a_mean(self, random):
        case, given = case_of("bootstrap-se-table")
        assert_meets(case, **moments(resampled(np.mean, given["sample"], random)))

    def test_two_samples(self, random):
        case, given = case_of("mc-two-sample")
        first, second = (resampled(np.mean, given[each], random) for each in ("group1", "group2"))
        assert_meets(case, **moments(Bootstrap(0, first.replicates - second.replicates)))

    def test_how_many_replicates_an_error_needs(self):
        case, given = case_of("cv-of-se")
        ideals, normal = given["cv_ideal"], given["normal_mean"]
        kurtoses = given["excess_kurtosis_at_200_replications"]
        assert_meets(
            case,
            by_replications=[[error_of_error(e, b) for b in given["replications"]] for e in ideals],
            by_kurtosis=[[error_of_error(each, 200, k) for k in kurtoses] for each in ideals],
            normal_mean=[
                [error_of_error((2 * n) ** -0.5, b) for n in normal["n"]]
                for b in normal["replications"]
            ],
        )

    def test_an_autoregression(self):
        case, given = case_of("ar1-ols")
        beta, error = autoregression(given["series"])
        assert_meets(case, beta=beta, se=error)

    @pytest.mark.parametrize("name", ["ar1-residual", "blocks-disjoint", "blocks-overlapping"])
    def test_a_series(self, random, name):
        case, given = case_of(f"mc-{name}")
        series = given["series"]
        if length := given.get("block_length"):
            overlapping = name.endswith("overlapping")
            others = series[drawn_blocks(48, REPLICATES, random, length, overlapping=overlapping)]
        else:
            others = autoregression_samples(series, REPLICATES, random)
        found = Bootstrap.of(lambda each: autoregression(each)[0], series, others)
        assert_meets(case, **moments(found))

    def test_the_bias_of_a_ratio(self, random):
        case, given = case_of("mc-ratio-bias")
        found = resampled(loss_ratio, insurers(given), random)
        assert_meets(case, **moments(found), bias=found.bias, bias_corrected=found.corrected)

    def test_the_improved_bias(self):
        case, given = case_of("improved-bias")
        weighted = loss_ratio(insurers(given) * given["mean_resampling_vector"][:, None])
        found = Bootstrap(weighted, np.array([given["bootstrap_mean"]]))
        assert_meets(case, T=weighted, bias=found.bias)

    def test_the_jackknife(self):
        case, given = case_of("jackknife")
        found = Jackknife.of(loss_ratio, insurers(given))
        figures = {"mean": found.replicates.mean(), "se": found.standard_error, "bias": found.bias}
        assert_meets(case, **vars(found), **figures)

    def test_t_intervals(self, random):
        case, given = case_of("mc-bootstrap-t")
        sample = given["sample"]
        others = sample[drawn_rows(len(sample), REPLICATES, random)]
        means = Bootstrap.of(np.mean, sample, others)
        errors = Bootstrap.of(lambda each: each.std() / 3, sample, others)
        intervals = [means.t_interval(each / 100, errors) for each in given["confidence_levels"]]
        percentiles = np.percentile(means.studentised(errors), given["percentile_levels"])
        lower, upper = zip(*intervals, strict=True)
        assert_meets(case, percentiles=percentiles, lower=lower, upper=upper)

    def test_percentile_intervals(self, random):
        case, given = case_of("mc-percentile-interval")
        found = resampled(np.mean, given["sample"], random)
        assert_meets(case, sd=found.standard_error, percentiles=percentiles_of(found, given))

    def test_they_follow_a_transformation(self, random):
        case, given = case_of("mc-exp-mean")
        logs = resampled(np.mean, given["sample"], random)
        found = Bootstrap(math.exp(logs.estimate), np.exp(logs.replicates))
        of_logs = {f"log_{name}": each for name, each in moments(logs).items()}
        assert_meets(case, **moments(found), **of_logs, percentiles=percentiles_of(found, given))
        case, given = case_of("exp-back-transform")
        assert_meets(case, estimate=found.estimate, interval=np.exp(given["log_interval"]))

    def test_the_jackknife_after_a_bootstrap(self):
        case, given = case_of("jab-components")
        sample, others = given["ratios_percent"], given["bootstrap_samples"]
        rows = (others[..., None] == sample).argmax(axis=-1)
        bootstrap = Bootstrap.of(np.mean, sample, others)
        found, absent = Jackknife.after(bootstrap, rows), (11 / 12) ** 12
        chances = {"p_absent": absent, "p_in_all": (1 - absent) ** len(others)}
        assert_meets(case, **moments(bootstrap), sd_without_point=found.replicates, **chances)
        assert_meets(case_of("jab-se")[0], se=found.standard_error)


def percentiles_of(bootstrap, given):
    levels = given["percentile_levels"] / 100
    return [bootstrap.percentile_interval(abs(1 - 2 * each))[int(each > 0.5)] for each in levels]


def test_resampled_residuals_give_the_least_squares_variance_without_its_correction(random):
    design = np.column_stack([np.ones(20), np.arange(20.0)])
    response = design @ [3, 0.5] + random.standard_normal(20)
    slopes = np.linalg.lstsq(design, regression_samples(design, response, REPLICATES, random).T)[0][
        1
    ]
    classical = stats.linregress(design[:, 1], response)
    assert slopes.mean() == approx(classical.slope, abs=4 * classical.stderr / 200)
    assert slopes.std() == approx(classical.stderr * math.sqrt(18 / 20), rel=0.02)


def test_a_parametric_bootstrap_of_a_normal_mean_is_normal(random):
    sample = random.normal(10, 2, 25)
    others = random.normal(sample.mean(), sample.std(), (REPLICATES, 25))
    expected = stats.norm.interval(0.9, sample.mean(), sample.std() / 5)
    assert Bootstrap.of(np.mean, sample, others).percentile_interval(0.9) == approx(
        expected, abs=0.02
    )


def test_blocks_are_runs_of_the_sample_cut_to_the_wanted_length(random):
    rows = drawn_blocks(10, 200, random, 4, rows=6)
    assert rows.shape == (200, 6)
    assert (np.diff(rows)[:, [0, 1, 2, 4]] == 1).all()
    assert set(rows[:, 0]) == set(range(7))
