import numpy as np
import pytest
from pytest import approx
from scipy.stats import norm

from solvencia.markets.curves import Curve
from solvencia.markets.lattice import HullWhite
from solvencia.markets.risk_neutral import Paths, RiskNeutral, fitted_to_deviations

CURVE = Curve("EUR", np.linspace(-0.003, 0.035, 60))
MODEL = RiskNeutral(CURVE, HullWhite(0.1, 0.012), 0.2)


@pytest.fixture(scope="module")
def paths():
    return MODEL.paths(100_000, 20, np.random.default_rng(0))


def test_deflated_assets_are_martingales(paths):
    tests = list(MODEL.martingale_tests(paths))
    assert len(tests) == 60
    assert all(each.passed for each in tests)


def test_the_tests_see_a_drift_of_ten_basis_points(paths):
    drifting = Paths(paths.factor, paths.deflator * np.exp(-0.001 * np.arange(21)), paths.equity)
    failed = {each.asset for each in MODEL.martingale_tests(drifting) if not each.passed}
    assert failed == {"cash", "bond", "equity"}


def test_a_bond_option_has_its_closed_form_price(paths):
    """Jamshidian (1989): a call in 5 years on a bond that then has 10 to run."""
    short, long = CURVE.discount_factors([5, 15])
    deviation = 0.012 * np.sqrt((1 - np.exp(-1)) / 0.2) * (1 - np.exp(-1)) / 0.1
    payoffs = paths.deflator[:, 5] * np.maximum(
        MODEL.bond_prices(paths, 10)[:, 5] - long / short, 0
    )
    exact = long * (2 * norm.cdf(deviation / 2) - 1)
    assert payoffs.mean() == approx(exact, abs=4 * payoffs.std() / np.sqrt(len(payoffs)))


def test_with_no_volatility_rates_are_the_forward_ones():
    certain = RiskNeutral(CURVE, HullWhite(0.1, 0.0), 0.0)
    drawn = certain.paths(3, 10, np.random.default_rng(0))
    assert drawn.deflator[1] == approx(CURVE.discount_factors(range(11)))
    assert all(each.passed for each in certain.martingale_tests(drawn))


def test_a_model_is_found_again_from_its_simulated_moves(paths):
    yields = [np.log(MODEL.bond_prices(paths, term)[:, 1]) / term for term in range(1, 31)]
    found = fitted_to_deviations(np.append(0.0, np.std(yields, axis=1)))
    assert (found.mean_reversion, found.volatility) == approx((0.1, 0.012), rel=0.01)
