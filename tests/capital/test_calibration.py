"""Parameters are found again in histories that were made with them."""

import numpy as np
import pytest
from pytest import approx

from solvencia.capital.model.calibration import Calibration
from solvencia.capital.model.market import Follows, MarketRisk, Pocket
from solvencia.capital.model.portfolio import Portfolio
from solvencia.markets.estimates import deviation_uncertainty
from solvencia.markets.factors import Factors, usual_shape
from solvencia.markets.history import Series, principal_shapes


def walk(steps, months=None):
    months = np.arange(len(steps)) if months is None else months
    return Series(months, np.cumsum(steps, axis=0)[months])


def normals(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


def test_a_months_last_day_stands_for_it():
    days = np.array(["2025-02-03", "2025-01-31", "2025-01-02", "2025-02-27"], "M8[D]")
    assert Series.of(days, np.arange(4.0)).levels.tolist() == [1, 3]


def test_series_of_different_and_uneven_frequencies():
    first, own = normals(2, 12_000) / np.sqrt(12)
    some = np.flatnonzero(np.random.default_rng(1).random(12_000) < 0.3)
    histories = {
        "equity": walk(0.01 + 0.2 * first),
        "property": walk(0.1 * (0.6 * first + 0.8 * own), some),
    }
    found = Calibration(histories)
    assert found.factors.volatilities == approx({"equity": 0.2, "property": 0.1}, rel=0.04)
    assert found.correlations == approx({("equity", "property"): 0.6}, abs=0.04)


def test_smoothed_prices_get_the_volatility_of_their_years():
    steps = normals(60_000)
    for month in range(1, len(steps)):
        steps[month] += 0.7 * steps[month - 1]
    found = Calibration({"property": walk(steps)}).factors.volatilities["property"]
    assert found == approx(steps.reshape(-1, 12).sum(axis=1).std(), rel=0.04)
    assert found > 2 * steps.std() * np.sqrt(12)


def test_inflation_returns_to_its_mean():
    rates = 0.01 * normals(3_000)
    for year in range(1, len(rates)):
        rates[year] += 0.55 * rates[year - 1]
    factors = Calibration({"inflation": walk(np.repeat(rates, 12) / 12)}).factors
    assert (factors.volatilities["inflation"], factors.persistence) == approx(
        (0.01, 0.55), rel=0.06
    )


def test_seasons_are_taken_off_and_years_keep_their_changes():
    noise = 0.001 * normals(1_207)
    seasonal = walk(noise + 0.002 + np.resize([0.01, -0.02, 0.01], len(noise)))
    adjusted = seasonal.without_seasons()
    assert np.diff(adjusted.levels) == approx(noise[1:] + 0.002, abs=0.0004)
    assert adjusted.yearly_changes() == approx(seasonal.yearly_changes())


def test_three_factors_give_back_the_covariance_of_a_curve():
    maturities = np.array([1, 2, 5, 10, 20, 30, 60])
    shapes = np.array([usual_shape(each)[maturities] for each in ("level", "slope", "curvature")])
    curves = walk(normals(300, 3) * [0.002, 0.0012, 0.0008] @ shapes)
    found = principal_shapes(curves, maturities)
    loadings = np.array([shape[maturities] * each.surprises().std(ddof=1) for shape, each in found])
    assert loadings.T @ loadings == approx(np.cov(curves.surprises().T))
    level, slope, curvature = (shape for shape, _ in found)
    assert level.min() > 0
    assert slope[1] < 0 < slope[30]
    assert curvature[5] > max(curvature[1], curvature[30])
    assert len(principal_shapes(walk(normals(50, 1) * shapes[0]), maturities)) == 1


@pytest.mark.parametrize("size", [20, 120])
def test_the_t_interval_of_a_volatility_covers_it(size):
    random = np.random.default_rng(0)
    found = [deviation_uncertainty(each, random) for each in normals(200, size)]
    assert np.mean([each.t_lower < 1 < each.t_upper for each in found]) == approx(0.95, abs=0.045)
    assert np.mean([each.std_error for each in found]) == approx((2 * size) ** -0.5, rel=0.15)


def portfolio(steps):
    pocket = Pocket(100.0, prices={Follows("equity", 1.0): 100.0})
    risk = MarketRisk(Factors({"equity": 0.1}), "EUR", {("", "EUR"): pocket})
    return Portfolio(risk, {"equity": walk(steps)})


def test_the_historical_var_of_normal_months_is_the_lognormal_one():
    found = portfolio(0.01 + 0.1 * normals(20_000) / np.sqrt(12)).historical(
        np.random.default_rng(0)
    )
    assert found["var_995"].amount == approx(100 * -np.expm1(-0.1 * 2.5758), rel=0.04)


def test_the_back_test_accepts_a_steady_market_and_rejects_one_that_grows_wilder():
    steady = 0.01 * normals(300)
    assert [each.rejected for each in portfolio(steady).backtests()] == [False] * 4
    wilder = steady * np.exp(np.arange(300) / 40) / 500
    assert [each.rejected for each in portfolio(wilder).backtests()] == [True] * 4


def test_replays_by_hand():
    steps = np.zeros(60)
    steps[[20, 25, 40]] = np.log([0.8, 0.9, 0.75])
    held = portfolio(steps)
    assert held.replay(19, 20).loss == approx(20)
    assert held.worst_year().loss == approx(28)
    assert held.replay(50, 70) is None
