import math

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

from solvencia import Curve, InputRefused
from solvencia.markets.caplets import Caplets, calibrate, lattice_prices, market_prices
from solvencia.markets.credit import jarrow_turnbull_ratios, jarrow_turnbull_survival, merton_spread
from solvencia.markets.lattice import HullWhite, fit_lattice, fit_risky_lattice

CURVE = Curve("EUR", np.linspace(0.02, 0.035, 40))
PRICES = CURVE.discount_factors(np.arange(1, 31))


@pytest.mark.parametrize("reversion", [0.001, 0.03, 0.0962, 0.2029, 2])
def test_a_lattice_returns_its_curve_and_no_chance_that_counts_is_negative(reversion):
    lattice = fit_lattice(HullWhite(reversion, 0.01), PRICES)
    assert lattice.prices[1:] == approx(PRICES, rel=1e-13)
    assert lattice.moves[lattice.state_prices[-2] > 0].min() >= 0


def test_a_correlation_that_is_too_high_for_the_edges_is_cut_there():
    models = HullWhite(0.0986, 0.01103), HullWhite(0.4, 0.005)
    risky = PRICES * 0.99 ** np.arange(1, 31)
    lattice, achieved = fit_risky_lattice(*models, PRICES, risky, -0.6)
    assert lattice.moves.min() > -1e-15
    assert lattice.prices[1:] == approx(risky)
    assert -0.6 < achieved < -0.2
    levels = np.array([(j, s) for j in range(-2, 3) for s in range(-1, 2)])
    assert 3 * lattice.moves[lattice.root] @ levels.prod(axis=1) == approx(-0.6)


def quotes(tenor, expiry, strike, volatility, lognormal=False):
    expiry, strike, volatility = np.broadcast_arrays(np.array(expiry, float), strike, volatility)
    return Caplets(tenor, expiry, strike, volatility, np.full(len(expiry), lognormal))


def test_black_prices_hulls_caplet():
    """Hull, Options, Futures, and Other Derivatives: 8% on 10,000 for three months, in a year."""
    curve = Curve("USD", [(1 + 0.07 / 4) ** 4 - 1] * 2)
    price = market_prices(quotes(0.25, [1], 0.08, 0.2, lognormal=True), curve)
    assert 10_000 * price[0] == approx(5.162, abs=0.001)


def hull_white_caplet(a, sigma, tenor, expiry, strike):
    """The closed form, as a put on a zero-coupon bond. `sigma` is the short rate's."""
    fixed, paid = CURVE.discount_factors([expiry, expiry + tenor])
    deviation = (
        sigma * (1 - math.exp(-a * tenor)) / a * math.sqrt((1 - math.exp(-2 * a * expiry)) / 2 / a)
    )
    upper = math.log(paid * (1 + strike * tenor) / fixed) / deviation + deviation / 2
    return fixed * stats.norm.cdf(deviation - upper) - (1 + strike * tenor) * paid * stats.norm.cdf(
        -upper
    )


def test_calibration_recovers_the_model_that_priced_the_caplets():
    a, sigma, tenor, expiries = 0.06, 0.009, 0.25, [3, 5, 7, 10, 15, 20]
    fixed, paid = (CURVE.discount_factors(np.array(expiries) + each) for each in (0, tenor))
    forwards = (fixed / paid - 1) / tenor
    prices = np.array(
        [hull_white_caplet(a, sigma, tenor, *each) for each in zip(expiries, forwards, strict=True)]
    )
    # At the money, Bachelier's price is in proportion to the volatility.
    volatilities = prices / (tenor * paid * np.sqrt(np.array(expiries) / 2 / math.pi))
    caplets = quotes(tenor, expiries, forwards, volatilities)
    assert lattice_prices(caplets, CURVE, HullWhite(a, sigma)) == approx(prices, rel=0.03)

    fitted = calibrate(caplets, CURVE)
    assert fitted.error < 0.005
    assert fitted.model.mean_reversion == approx(a, abs=0.01)
    assert fitted.model.volatility == approx(sigma * (1 - math.exp(-a)) / a, rel=0.04)


def test_a_lognormal_quote_needs_a_positive_forward():
    with pytest.raises(InputRefused, match="normal volatility"):
        market_prices(quotes(1, [1], 0.01, 0.3, lognormal=True), Curve("EUR", [-0.005] * 3))


def test_mertons_debt_is_the_lesser_of_its_face_and_the_assets():
    cover, volatility, years = 1.3, 0.25, 5
    deviation, forward = volatility * math.sqrt(years), cover / CURVE.discount_factors(years)
    assets = stats.lognorm(deviation, scale=forward * math.exp(-(deviation**2) / 2))
    repaid = integrate.quad(assets.sf, 0, 1)[0]
    assert merton_spread(cover, volatility, years, CURVE) == approx(-math.log(repaid) / years)


def test_jarrow_turnbull_both_ways():
    assert jarrow_turnbull_ratios(np.array([0.95]), 0.75) == approx([0.9875])
    with pytest.raises(InputRefused):
        jarrow_turnbull_survival(np.array([0.98, 0.99]), 0.4)
