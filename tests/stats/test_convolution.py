"""Shortfalls on the grid, against closed forms and Panjer's recursion."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, optimize, stats

from solvencia.stats.convolution import LargeClaims, Lognormal, Normal, Scenario, expected_shortfall

# The normal density at the 99% quantile, over 1%.
NORMAL_99 = 2.665214220


def lognormal_shortfall(mean, deviation, level=0.99):
    sigma = math.sqrt(math.log(1 + (deviation / mean) ** 2))
    return mean * stats.norm.sf(stats.norm.ppf(level) - sigma) / (1 - level) - mean


def worst_of(values, masses, level=0.99):
    """Takes mass from the top of rising values until there is enough."""
    wanted, above = 1 - level, np.cumsum(masses[::-1])[::-1] - masses
    return np.clip(wanted - above, 0, masses) @ values / wanted


def with_a_normal(values, masses, deviation, level=0.99):
    """Of a discrete loss plus a normal one: the mean beyond the quantile."""

    def beyond(x):
        return masses @ stats.norm.sf(x, values, deviation) - (1 - level)

    ends = values.min() - 9 * deviation, values.max() + 9 * deviation
    z = (optimize.brentq(beyond, *ends) - values) / deviation
    return masses @ (values * stats.norm.sf(z) + deviation * stats.norm.pdf(z)) / (1 - level)


def panjer(frequency, threshold, shape, limit, step=0.004, points=12_000):
    """The yearly total less its mean, with each claim rounded to the nearest step."""
    edges = (np.arange(points) + 0.5) * step
    survival = np.minimum(threshold / edges, 1) ** shape * (edges < limit)
    sizes, claim = np.arange(points), -np.diff(survival, prepend=1.0)
    weights, masses = frequency * sizes * claim, np.zeros(points)
    masses[0] = math.exp(-frequency)
    for n in range(1, points):
        masses[n] = weights[1 : n + 1] @ masses[n - 1 :: -1] / n
    assert masses.sum() == approx(1, abs=1e-9)
    return (sizes - weights.sum()) * step, masses


@pytest.mark.parametrize("level", [0.5, 0.9, 0.99, 0.999])
def test_a_normal_shortfall_is_its_density_over_the_tail(level):
    expected = 7 * stats.norm.pdf(stats.norm.ppf(level)) / (1 - level)
    assert expected_shortfall([Normal(7)], level) == approx(expected, rel=1e-7)


def test_the_variances_of_normal_losses_add():
    assert expected_shortfall([Normal(3), Normal(4)], 0.99) == approx(5 * NORMAL_99, rel=1e-7)


@pytest.mark.parametrize("variation", [0.001, 0.05, 0.3, 1, 2])
def test_a_lognormal_shortfall_is_measured_from_its_mean(variation):
    found = expected_shortfall([Lognormal(100, 100 * variation)], 0.99)
    assert found == approx(lognormal_shortfall(100, 100 * variation), rel=1e-5)


def test_a_lognormal_plus_a_normal_agrees_with_quadrature():
    nodes, weights = np.polynomial.hermite_e.hermegauss(150)
    sigma = math.sqrt(math.log(1 + 0.2**2))
    values = 100 * np.exp(sigma * nodes - sigma**2 / 2) - 100
    expected = with_a_normal(values, weights / weights.sum(), 15)
    assert expected_shortfall([Lognormal(100, 20), Normal(15)], 0.99) == approx(expected, rel=1e-6)


@pytest.mark.parametrize("shape", [0.5, 1, 2.5])
def test_the_mean_of_large_claims_is_of_capped_claims(shape):
    above, _ = integrate.quad(lambda x: (2 / x) ** shape, 2, 30)
    assert LargeClaims(3, 2, shape, 30).mean == approx(3 * (2 + above))


@pytest.mark.parametrize("terms", [(0.05, 1, 2.5, 6), (1.5, 1, 1, 3), (4, 0.5, 0.7, 2)])
def test_large_claims_agree_with_panjers_recursion(terms):
    expected = worst_of(*panjer(*terms))
    assert expected_shortfall([LargeClaims(*terms)], 0.99) == approx(expected, rel=1e-4)


def test_large_claims_a_normal_loss_and_a_scenario_agree_with_panjers_recursion():
    values, masses = panjer(1.5, 1, 1.8, 4)
    expected = with_a_normal(np.r_[values, values + 9], np.r_[0.98 * masses, 0.02 * masses], 2)
    losses = [Normal(2), LargeClaims(1.5, 1, 1.8, 4)]
    assert expected_shortfall(losses, 0.99, [Scenario(0.02, 9)]) == approx(expected, rel=1e-5)


@pytest.mark.parametrize("frequency", [0.005, 2, 1000])
def test_claims_of_one_size_are_a_poisson_count_whose_atom_is_split(frequency):
    counts = np.arange(2000)
    expected = worst_of(10 * (counts - frequency), stats.poisson.pmf(counts, frequency))
    found = expected_shortfall([LargeClaims(frequency, 10, 2, 10)], 0.99)
    assert found == approx(expected, rel=1e-4)


@pytest.mark.parametrize("lines", [2, 3, 4, 6])
def test_like_lines_of_large_claims_are_one_line_with_all_their_claims(lines):
    # Most years have no claim at all, which is an atom at the very bottom of the grid.
    expected = worst_of(*panjer(0.1 * lines, 1, 2.5, 10, step=0.005))
    found = expected_shortfall([LargeClaims(0.1, 1, 2.5, 10)] * lines, 0.99)
    assert found == approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("scenarios", "expected"),
    [
        ([], 0),
        ([(0.004, 100)], 0.4 * 100),
        ([(0.01, 100)], 100),
        ([(0.3, 100)], 100),
        ([(0.02, 50), (0.004, 100)], 0.4 * 100 + 0.6 * 50),
        ([(0.004, 100), (0.5, -30)], 0.4 * 100),
        ([(0.497, -30), (0.499, -10)], 0.6 * -10),
    ],
)
def test_scenarios_alone_fill_the_tail_from_the_worst_down(scenarios, expected):
    found = expected_shortfall([], 0.99, [Scenario(*each) for each in scenarios])
    assert found == approx(expected, abs=1e-9)


@pytest.mark.parametrize("loss", [-40, 0, 5, 40, 1e7])
def test_scenarios_are_mixed_with_a_normal_loss_and_not_added(loss):
    expected = with_a_normal(np.array([0, loss, 25]), np.array([0.974, 0.006, 0.02]), 10)
    found = expected_shortfall([Normal(10)], 0.99, [Scenario(0.006, loss), Scenario(0.02, 25)])
    assert found == approx(expected, rel=1e-7)


@pytest.mark.parametrize("unit", [1e-6, 1e12])
def test_the_unit_of_money_makes_no_difference(unit):
    def shortfall(x):
        losses = [Normal(3 * x), Lognormal(50 * x, 6 * x), LargeClaims(2, x, 1.8, 8 * x)]
        return expected_shortfall(losses, 0.99, [Scenario(0.01, 20 * x)])

    assert shortfall(unit) / unit == approx(shortfall(1), rel=1e-9)


@pytest.mark.parametrize("tiny", [Lognormal(1e-3, 1e-4), LargeClaims(2, 1e-4, 2, 1e-3)])
def test_a_tiny_loss_leaves_a_large_normal_one_as_it_is(tiny):
    assert expected_shortfall([Normal(1e6), tiny], 0.99) == approx(1e6 * NORMAL_99, rel=1e-7)


def test_a_tiny_normal_loss_leaves_a_large_lognormal_one_as_it_is():
    found = expected_shortfall([Normal(1e-3), Lognormal(1e9, 1e8)], 0.99)
    assert found == approx(lognormal_shortfall(1e9, 1e8), rel=1e-6)


@pytest.mark.parametrize("deviation", [1e-9, 1e-4, 1e-3])
def test_a_normal_loss_finer_than_the_grid_leaves_large_claims_as_they_are(deviation):
    expected = worst_of(*panjer(0.4, 1, 2.5, 10, step=0.005))
    found = expected_shortfall([Normal(deviation), LargeClaims(0.4, 1, 2.5, 10)], 0.99)
    assert found == approx(expected, rel=1e-4)


@pytest.mark.parametrize("limit", [1e3, 1e4, 1e5, 1e6, 1e9])
def test_a_limit_that_is_out_of_reach_adds_only_the_mean_claims_up_to_it(limit):
    # A claim above 100 is in the tail whatever its size, so what it costs beyond that counts in
    # full: its mean over 1%, less the same mean, from which the loss is measured.
    def shortfall(most):
        losses = [Normal(5), Lognormal(100, 8), LargeClaims(2, 1, 2.5, most)]
        return expected_shortfall(losses, 0.99)

    beyond = 2 * (100**-1.5 - limit**-1.5) / 1.5
    assert shortfall(limit) == approx(shortfall(100) + beyond / 0.01 - beyond, rel=1e-4)
