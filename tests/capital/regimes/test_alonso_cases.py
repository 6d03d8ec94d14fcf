"""Every target of `alonso2007_regimes.json`, the worked examples of Alonso and Albarrán (2007).

A calculation takes a case's inputs and returns its figures. Those under `source_only` are
calibrations for which the product has no counterpart: they check how the case is read.
"""

import json
import math
from datetime import date

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from solvencia.capital.exposures import Counterparty
from solvencia.capital.regimes import margins, qis2, solvency1, sst
from solvencia.capital.regimes.book import RATINGS, Recovery
from solvencia.capital.regimes.qis2.non_life import size_factor
from solvencia.capital.regimes.qis3 import risks
from solvencia.capital.regimes.risk_factors import quantile_factor
from solvencia.capital.regimes.shocks import relatively_shocked
from solvencia.capital.regimes.studies import pair
from solvencia.markets.bonds import Payments
from solvencia.markets.curves import Curve
from solvencia.rules import load_rules
from solvencia.rules.regimes import load_regime
from solvencia.rules.regimes.shapes import RateShocks, Steps
from solvencia.stats.correlation import correlated_sum
from solvencia.stats.laws import normal_quantiles
from tests.support import SHARED
from tests.support.exposures import exposures
from tests.support.regimes import book_of

pytestmark = pytest.mark.shared

FILE = SHARED / "cases/alonso2007_regimes.json"
QIS2, QIS3, MCR = qis2.LAW, risks.LAW, risks.LAW.minimum
CALCULATIONS = {}


@pytest.fixture(scope="module")
def cases():
    return {each["id"]: each for each in json.loads(FILE.read_text())}


def case(*ids):
    def register(calculation):
        CALCULATIONS.update(dict.fromkeys(ids, calculation))
        return calculation

    return register


source_only = case


def flat(rate):
    return Curve("EUR", np.full(60, rate))


def fall(deviation, mean=0.0):
    """The worst return at the studies' level, as a loss."""
    return -normal_quantiles(mean, np.array(deviation), np.array(1 - QIS3.level))


def steps(ratings):
    return np.array([RATINGS.index(each.lower()) for each in ratings])


def shocked_rates(shocks, rate, maturity):
    curves = relatively_shocked(shocks, flat(rate))
    return curves.up.spot_rates[maturity - 1], curves.down.spot_rates[maturity - 1]


@case("s1_nonlife_breakpoints")
def breakpoints(**_):
    inputs, law = load_regime("solvency1").inputs, solvency1.LAW
    edges = (inputs[f"{each}_threshold"].default / 1e6 for each in ("premium", "claims"))
    rates = {"premium_index": law.premiums, "claims_index": law.claims}
    return {n: solvency1.banded(x, x, rates[n]) for n, x in zip(rates, edges, strict=True)}


@case("sst_mvm")
def market_value_margin(best_estimate_t0, scr_t0, best_estimate_t1_t3, risk_free, **_):
    left, curve = np.array(best_estimate_t1_t3) / best_estimate_t0, flat(risk_free)
    years = int(load_regime("sst").inputs["years_to_replicate"].default)
    capital = sst.run_off_capital(scr_t0["run_off"], left, scr_t0["market_credit"], years)
    return {
        "scr_t1_t3": capital,
        "pv_scr": margins.capital_cost(capital, curve, 1.0),
        "mvm": margins.capital_cost(capital, curve, sst.LAW.cost_of_capital),
    }


@case("qis3_liability_adequacy_test")
def adequacy(annual_premiums, months_earned, claims_and_expenses):
    earned, outgo = np.dot(annual_premiums, months_earned) / 12, sum(claims_and_expenses)
    unearned = sum(annual_premiums) - earned
    return {
        "earned": earned,
        "unearned": unearned,
        "shortfall": outgo - earned,
        "premium_provision": margins.adequate_premium_provision(unearned, earned, outgo),
    }


@case("cea_duration_risk_margin")
def duration_proxy(duration, risk_free, scr0):
    return {"risk_margin": margins.duration_proxy(scr0, duration, risk_free, cost=risk_free)}


@case("qis2_equity_calibration_1970", "qis2_equity_calibration_century")
def equity_fall(geometric_mean_pct, sd_pct, **_):
    return {"fall_pct": fall(sd_pct, geometric_mean_pct)}


@case("qis2_fx_by_currency")
def currency_shocks(sd_pct, **_):
    return {"shock_pct": fall(sd_pct)}


@case("qis2_fx_basket_sensitivity")
def basket_shocks(sd_pct, **_):
    return {base: fall(each) for base, each in sd_pct.items()}


@case("qis3_fx_eur", "qis3_fx_gbp", "qis3_fx_gbp_sek")
def currency_returns(sd_pct, **_):
    return {"var_pct": -fall(sd_pct)}


@case("qis3_fx_basket_sensitivity")
def basket_returns(sd_pct, **_):
    return {base: -fall(each) for base, each in sd_pct.items()}


@case("qis3_property_basket", "qis3_fx_eur_basket", "qis3_fx_gbp_basket")
def basket_bounds(weight_pct, var_pct, **_):
    losses, size = np.multiply(weight_pct, var_pct) / 100, len(var_pct)
    return {
        "independent_pct": correlated_sum(losses, np.eye(size)),
        "fully_correlated_pct": correlated_sum(losses, np.ones((size, size))),
    }


@case("qis3_property_var_by_country")
def property_returns(mean_pct, unsmoothed_sd_pct, **_):
    return {"var_pct": mean_pct - QIS3.quantile * np.array(unsmoothed_sd_pct)}


@case("qis3_int_equity_portfolio_var")
def portfolio_loss(geometric_mean_pct, sd_pct, **_):
    return {"loss_pct": QIS3.quantile * sd_pct - geometric_mean_pct}


@case("cp20_mortality_volatility_shock")
def mortality_shock(sd_pct, **_):
    return {"shock_pct": QIS2.quantile * sd_pct}


@case("qis3_rate_shock_2y")
def two_year_shock(sigma, mu, **_):
    move = QIS3.quantile * sigma
    return {"log_shock": move, "up": math.expm1(mu + move), "down": math.expm1(mu - move)}


@case("qis2_health_implied_correlation")
def health_correlation(**_):
    return {"correlation": (pair(3, 5, QIS2.health_correlation) ** 2 - 3**2 - 5**2) / (2 * 3 * 5)}


@case("qis2_size_factor_maximum")
def largest_size_factor(**_):
    return {"max_size_factor": size_factor(0.0)}


@case("cp20_spread_weights", "cp20_spread_weight_ccc")
def spread_weights(rating=("CCC",), **_):
    return {"rw_pct": 100 * max(QIS2.credit_durations) * np.array(QIS2.credit)[steps(rating)]}


def interest_charge(bonds, gap, rate):
    return bonds * gap * (rate - shocked_rates(QIS3.interest, rate, gap)[1])


@case("qis3_int_equity_implied_rho")
def implied_correlation(bonds, equity, duration_gap, rate, equity_shock, target_scr, **_):
    first, second = interest_charge(bonds, duration_gap, rate), equity * equity_shock
    least, most = (pair(first, second, each) ** 2 for each in (0, 1))
    return {"scr_int": first, "scr_equity": second, "rho": (target_scr**2 - least) / (most - least)}


@case("qis3_two_risk_aggregation", "qis3_two_risk_aggregation_rho1")
def two_risks(scr_int, scr_equity, rho):
    return {"scr": np.vectorize(pair)(scr_int, scr_equity, rho)}


@case("qis3_scr_grid_implied_rho", "qis3_scr_grid_zero_rho")
def two_risk_grid(portfolio, duration_gap, equity_pct, rate, equity_shock, rho, **_):
    equity = portfolio * np.array(equity_pct) / 100
    interest = [interest_charge(portfolio - equity, gap, rate) for gap in duration_gap]
    return {"scr": np.vectorize(pair)(interest, equity * equity_shock, rho)}


@case("qis3_spread_bond_table")
def bond_table(face, annual_coupon, risk_free, spread, term_years, rating, **_):
    bond = np.repeat(np.arange(len(term_years)), term_years)
    years = np.concatenate([np.arange(1.0, term + 1) for term in term_years])
    amounts = face * (annual_coupon + (years == np.array(term_years)[bond]))
    payments, curve = Payments(bond, years - 1, years, amounts, 0 * years), flat(risk_free)
    # The product's spreads are compounded continuously.
    spreads = np.full(len(term_years), math.log1p(spread / (1 + risk_free)))
    prices = payments.values(curve, spreads)
    factors = risks.spread_factor(steps(rating), payments.modified_duration(curve, prices)[:, None])
    return {"price": prices, "charge": prices[:, None] * factors}


@case("qis3_spread_unit_grid")
def spread_grid(rating, modified_duration, **_):
    return {"charge": 100 * risks.spread_factor(steps(rating)[:, None], modified_duration)}


@case("qis3_pd_table")
def default_probabilities(rating, **_):
    return {"pd_pct": 100 * np.array(QIS3.default_probability)[steps(rating)]}


@case("qis3_credibility_range")
def credibility(n, **_):
    return {"c": [risks.credibility(each) for each in n]}


@case("qis3_mcr_bond_rate_change")
def rate_change(rate, **_):
    return {"rate_change": rate * MCR.rate_fall}


@case("qis3_mcr_bond_factor_life")
def life_bond_factor(rate, duration, **_):
    return {"duration_as_modified": duration * rate * MCR.rate_fall, "prescribed": MCR.life_bonds}


@case("qis3_mcr_spread_factor")
def minimum_spread(z90, duration, **_):
    (whole,) = risks.spread_factor(steps(["A"]), duration) * z90 / QIS3.quantile
    return {"F90_pct": 100 * whole / duration, "factor": whole}


@case("qis3_mcr_rate_shock_average")
def flat_shocks(**_):
    return {"up": MCR.rate_rise, "down": -MCR.rate_fall}


@case("qis3_mcr_shocked_rate")
def minimum_rates(rate_pct, **_):
    up, down = (Steps(up_to=(), values=(each,)) for each in (MCR.rate_rise, -MCR.rate_fall))
    higher, lower = shocked_rates(RateShocks(up=up, down=down), rate_pct / 100, 1)
    return {"up_pct": 100 * higher, "down_pct": 100 * lower}


@case("qis3_mcr_alpha_line1")
def first_premium_factor(z, **_):
    return {"alpha_pct": 100 * z * QIS3.lines["workers_compensation"].premium}


@case("qis3_mcr_beta_line1")
def first_reserve_factor(z, **_):
    return {"beta_pct": 100 * z * QIS3.lines["workers_compensation"].reserve}


@case("qis3_mcr_alpha_beta_table")
def minimum_factors(confidence, round_to_pct, **_):
    def rounded(deviation):
        return round(100 * quantile_factor(deviation, confidence) / round_to_pct) * round_to_pct

    return {
        "alpha_pct": [rounded(each.premium) for each in QIS3.lines.values()],
        "beta_pct": [rounded(each.reserve) for each in QIS3.lines.values()],
    }


@case("qis3_mcr_health_rho")
def health_factor(**_):
    return {"rho": MCR.health / 1.28}


@case("qis3_group_replacement_cost")
def replacement_cost(ceded_provisions, collateral, **_):
    def cost(ceded, posted):
        exposed = exposures(counterparties=(Counterparty("Re", "Re", 0.001, posted),))
        owed = [Recovery("fire_property", "claims", "Re", ceded, [ceded])]
        book = book_of(load_rules("2019", date(2025, 12, 31)), exposed, recoveries=owed)
        return sum(book.replacement_costs().values())

    return {
        "pooled": cost(sum(ceded_provisions), sum(collateral)),
        "by_entity": sum(map(cost, ceded_provisions, collateral)),
    }


@case("var_normal_one_week")
def weekly_var(value, annual_vol, days, days_per_year, **_):
    deviation = value * annual_vol * math.sqrt(days / days_per_year)
    return {"var": normal_quantiles(0.0, deviation, np.array(0.99))}


@source_only("qis3_mcr_equity_factor", "qis3_mcr_property_factor")
def return_at_ninety(mean_pct, sd_pct, z):
    return {"var_pct": mean_pct - z * sd_pct}


@source_only("qis3_mcr_rate_shock_10y")
def ten_year_shock(sigma, mu, z):
    up, down = mu + z * sigma, mu - z * sigma
    return {"log_up": up, "log_down": down, "ratio_up": math.exp(up), "ratio_down": math.exp(down)}


@source_only("qis3_fx_reweight_gbp50", "qis3_fx_reweight_gbp0")
def reweighted(usd_pct, gbp_old_pct, gbp_new_pct):
    return {"usd_pct": usd_pct * (100 - gbp_new_pct) / (100 - gbp_old_pct)}


@source_only("qis3_spread_widening_bonds_1_3_4", "qis3_spread_widening_bond_2")
def widened(risk_free_pct, spread_bp, widening):
    change = widening * np.array(spread_bp)
    new = change + spread_bp
    return {"change_bp": change, "new_spread_bp": new, "new_yield_pct": risk_free_pct + new / 100}


@source_only("qis3_pd_average")
def mean_default_rates(sp_bp, moodys_bp, **_):
    return {"mean_bp": np.add(sp_bp, moodys_bp) / 2}


def default_fits(regressor, sp_bp, moodys_bp, **_):
    """Without the best rating, which never defaulted."""
    series = {"sp_bp": sp_bp, "moodys_bp": moodys_bp} | mean_default_rates(sp_bp, moodys_bp)
    return {name: stats.linregress(regressor[1:], np.log(x[1:])) for name, x in series.items()}


@source_only("qis3_pd_regression_coefficients")
def default_coefficients(**inputs):
    alpha, beta, r = np.array(
        [(e.intercept, e.slope, e.rvalue) for e in default_fits(**inputs).values()]
    ).T
    return {"alpha": alpha, "beta": beta, "r2": r**2}


@source_only("qis3_pd_regression_fitted")
def fitted_default_rates(**inputs):
    grades = np.array(inputs["regressor"])
    return {n: np.exp(e.intercept + e.slope * grades) for n, e in default_fits(**inputs).items()}


@pytest.mark.parametrize("name", CALCULATIONS)
def test_a_worked_example_comes_out(cases, name):
    own = cases[name]
    expected = own["recomputed" if own["status"] == "misprint" else "published"]
    found = CALCULATIONS[name](**own["inputs"])
    assert set(found) == set(expected)
    for figure, amounts in expected.items():
        assert np.atleast_1d(found[figure]) == approx(np.atleast_1d(amounts), abs=own["tolerance"])


def test_every_target_has_a_calculation(cases):
    targets = {name for name, each in cases.items() if each["status"] != "not_reproducible"}
    assert set(CALCULATIONS) == targets


def test_the_minimums_factors_by_line_are_the_published_ones(cases):
    published = cases["qis3_mcr_alpha_beta_table"]["published"]
    for factors, column in ((MCR.premiums, "alpha_pct"), (MCR.provisions, "beta_pct")):
        assert [100 * factors[line] for line in QIS3.lines] == approx(published[column])


@pytest.mark.parametrize("name", ["equity", "property"])
def test_the_minimums_price_factors_are_their_calibrations_in_whole_percents(cases, name):
    calibrated = cases[f"qis3_mcr_{name}_factor"]["recomputed"]["var_pct"]
    assert 100 * getattr(MCR, name) == approx(round(-calibrated))


def test_the_rate_shocks_are_the_published_table_which_cannot_be_derived(cases):
    published = cases["qis3_rate_shock_table"]["published"]
    found = [shocked_rates(QIS3.interest, 0.04, maturity) for maturity in range(1, 31)]
    shocks = np.transpose([published["up_1_to_30y"], published["down_1_to_30y"]])
    assert np.array(found) == approx(0.04 * (1 + shocks))
