"""Simulated prices and options, against Alonso González and Albarrán Lozano (2007), ch. 5 and 7."""

import math

import numpy as np
import pytest
from pytest import approx

from solvencia.markets.prices import EuropeanOption, growth
from solvencia.stats.measures import Tally
from solvencia.stats.variance_reduction import controlled, mean_of
from tests.support.alonso import assert_meets, case_of

DRAWS = 400_000


@pytest.fixture
def normals():
    return np.random.default_rng(0).standard_normal(DRAWS)


def moments(values):
    return {"mean": values.mean(), "sd": values.std()}


def tails(losses, percents):
    """VaR and TVaR at each level."""
    tally = Tally()
    tally.add(losses)
    found = tally.summary((np.array(percents) / 100).tolist())
    return [[each.value for each in measure.values()] for measure in (found.var, found.tvar)]


def option(kind, given):
    rate = math.log1p(given["annual_effective_rate"])
    return EuropeanOption(kind, given["spot"], given["strike"], given["sigma"], rate, 1)


def integrand(x):
    return np.expm1(x) / (math.e - 1)


def four_estimators(first, second):
    hits = (second <= integrand(first)).astype(float)
    by_importance = integrand(np.sqrt(first)) / (2 * np.sqrt(first))
    return hits, integrand(first), by_importance, controlled(integrand(first), first, 0.5, 1)


def bond_price(given, rate, years):
    coupons = sum(given["annual_coupon"] / (1 + rate) ** each for each in range(1, years + 1))
    return coupons + given["face"] / (1 + rate) ** years


@pytest.mark.shared
class TestPublished:
    def test_an_integral_by_four_estimators(self):
        case, given = case_of("mc-integration")
        found = [mean_of(e) for e in four_estimators(*np.random.default_rng(0).random((2, DRAWS)))]
        variances = [each.sampling_error**2 * DRAWS / given["n"] for each in found]
        estimates, exact = [each.value for each in found], (math.e - 2) / (math.e - 1)
        assert_meets(case, exact=exact, estimates=estimates, variances=variances)

        # Midpoints stand for all draws.
        grid = (np.arange(DRAWS) + 0.5) / DRAWS
        of_mean = mean_of(integrand(grid)).sampling_error ** 2 * DRAWS
        assert_meets(case_of("efficiency-ratio")[0], ratio=exact * (1 - exact) / of_mean)

    def test_their_printed_draws(self):
        case, given = case_of("integration-25-draws")
        hits, _, importance, control = four_estimators(given["u1"], given["u2"])
        assert_meets(case, hits=hits, importance_terms=importance, control_terms=control)
        case, given = case_of("importance-first-draw")
        assert_meets(case, g=integrand(math.sqrt(given["u"])), ratio=importance[0])

    @pytest.mark.parametrize(
        ("name", "scale"), [("mc-bond-as-computed", 0.05), ("bond-as-stated", 1)]
    )
    def test_a_bond_after_a_year(self, normals, name, scale):
        today = bond_price(case_of("bond-price")[1], 0.045, 15)
        assert_meets(case_of("bond-price")[0], price=today)
        case, given = case_of(name)
        prices = bond_price(given, 1.045 * growth(0.0, given["sigma"], 1, scale * normals) - 1, 14)
        var, tvar = tails(today - prices, given["confidence_levels"])
        assert_meets(case, **moments(prices), var=var, tvar=tvar)

    @pytest.mark.parametrize("name", ["mc-equity-as-computed", "equity-as-stated"])
    def test_a_share(self, normals, name):
        case, given = case_of(name)
        grown = growth(given["mu"], given["sigma"], 1, normals)
        var, tvar = tails(100 * (1 - grown), given["confidence_levels"])
        assert_meets(case, **moments(given["spot"] * grown), var_percent=var, tvar_percent=tvar)

    def test_paths_with_no_shock(self):
        case, given = case_of("equity-path")
        months = growth(given["mu"], given["sigma"], 1 / 12, np.zeros(12))
        assert_meets(case, path=given["spot"] * months.cumprod())
        case, given = case_of("portfolio-path")
        grown = growth(given["mu"], given["sigma"], 1, np.zeros(5)) @ given["weights"]
        assert_meets(case, return_percent=100 * (grown - 1))

    def test_black_and_scholes(self):
        case, given = case_of("black-scholes")
        prices = {kind: option(kind, given).price() for kind in ("put", "call")}
        assert prices == approx({kind: case["published"][kind] for kind in prices}, abs=5e-5)

    @pytest.mark.parametrize("kind", ["put", "call"])
    def test_an_option_by_simulation(self, normals, kind):
        case, given = case_of(f"mc-{kind}")
        assert_meets(case, **moments(option(kind, given).discounted_payoffs(normals)))

    def test_a_share_with_and_without_a_put(self, normals):
        case, given = case_of("mc-unhedged")
        returns = 100 * (growth(given["mu"], given["sigma"], 1, normals) - 1)
        var, _ = tails(-returns, given["confidence_levels"])
        assert_meets(case, **moments(returns), var_percent=var)

        case, given = case_of("mc-protective-put")
        put = option("put", given)
        prices = put.spot * growth(given["drift"], put.volatility, 1, normals)
        returns = 100 * ((prices + put.payoff(prices)) / (put.spot + put.price()) - 1)
        (var,), (tvar,) = tails(-returns, [99.5])
        chances = [np.mean(returns < -each) for each in (5, 10)]
        assert_meets(case, **moments(returns), floor=-var, prob_loss_over_5_and_10=chances)
        assert tvar == approx(var)

    def test_they_make_a_call(self):
        case, given = case_of("synthetic-call")
        put, prices = option("put", given), given["final_prices"]
        assert_meets(case, pv=put.discount * (prices + put.payoff(prices)) - put.spot - put.price())

    @pytest.mark.parametrize("name", ["mc-portfolio", "portfolio-independent"])
    def test_five_shares(self, name):
        case, given = case_of(name)
        normals = np.random.default_rng(0).multivariate_normal(
            np.zeros(5), given["correlation"], DRAWS
        )
        returns = 100 * (growth(given["mu"], given["sigma"], 1, normals) @ given["weights"] - 1)
        found = {"var_99_5_percent": tails(-returns, [99.5])[0][0]}
        if "var_levels" in given:
            var, tvar = (tails(-returns, given[f"{each}_levels"]) for each in ("var", "tvar"))
            found = {"var_percent": var[0], "tvar_percent": tvar[1]}
        assert_meets(case, **moments(returns), **found)


@pytest.mark.parametrize("kind", ["call", "put"])
@pytest.mark.parametrize("strike", [50, 90, 125, 200])
def test_a_simulated_price_is_right_with_less_error_than_plain_draws_have(normals, kind, strike):
    contract = EuropeanOption(kind, 100, strike, 0.2, 0.03, 2)
    found, plain = contract.simulated_price(normals), mean_of(contract.discounted_payoffs(normals))
    assert found.value == approx(contract.price(), abs=4 * found.sampling_error)
    assert found.sampling_error < 0.6 * plain.sampling_error
