"""García Casas (2017), chapter 5 and the annex. Each case is met in every figure that it has."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from solvencia.capital.new_business import at_its_yield, market_requirement, revalued
from solvencia.capital.spread import table_stress
from solvencia.capital.tree import Charge, Tree
from solvencia.life.profit_test import BackingBond, Endowment, Terms, dependent_rates, risky_prices
from solvencia.markets.alm import LimitUse, gaps, matching_test
from solvencia.markets.curves import Curve, shock_curve
from solvencia.markets.ladders import summed
from tests.support import SHARED
from tests.support.garcia import (
    FILE,
    assert_meets,
    case_of,
    forward,
    policies_of,
    printed_spread,
    yield_of,
)

shared = pytest.mark.shared
BBB = 3


def single(name):
    case, given = case_of(name)
    return case, *policies_of(given)


def total(policies, of):
    return summed(*(np.atleast_1d(of(each)) for each in policies))


def curve_of(given):
    return Curve("EUR", given["risk_free_spot"])


def par_bonds(given):
    spreads = np.array(given["spread"])
    return [BackingBond(1.0, term, curve_of(given), spreads) for term in given["terms"]]


def test_one_year_by_hand():
    """A coupon of 3%, of which 2% is guaranteed: 100 x 1.02 - 1 is shared by 99% who survive."""
    bond = BackingBond(100.0, 1, Curve("EUR", [0.01]), np.array([0.02]))
    policy = Endowment(np.array([0.01]), bond, Terms(0.01, 0.005, 0.0, 1.0, 0.4))
    assert policy.reserves == approx([101 / 0.99])
    assert policy.best_estimate == approx(102.5 / 1.01)
    assert policy.real_world_profits == approx([0.5])
    assert policy.risk_neutral_profits == approx([-1.5])


def test_no_value_leaks():
    bond = BackingBond(1e5, 8, Curve("EUR", np.linspace(-0.002, 0.03, 8)), np.full(8, 0.012))
    policy = Endowment(np.linspace(0.004, 0.02, 8), bond, Terms(0.004, 0.01, 0.07, 0.9, 0.4))
    assert np.sum(policy.exits) + policy.in_force[-1] == approx(1)
    assert policy.reserve_changes.sum() == approx(0, abs=1e-9)
    assert policy.future_profits == approx(1e5 - policy.best_estimate)
    at_the_coupon = (1 + bond.coupon_rate) ** -bond.years
    assert policy.real_world_profits @ at_the_coupon == approx(1e5 - policy.outgo @ at_the_coupon)


@shared
def test_every_case_with_figures_is_tested():
    cases = json.loads((SHARED / "cases" / FILE).read_text())
    named = set(re.findall(r'"([a-z][\w-]+)"', Path(__file__).read_text()))
    left = {each["id"] for each in cases if each["id"].removeprefix("garcia-") not in named}
    # The last is a division by 1.001, which is no method.
    unusable = {each["id"] for each in cases if each["status"] == "not_reproducible"}
    assert left == unusable | {"garcia-annex-market-values"}


@shared
def test_limit_usage():
    case, given = case_of("t4-var-limit-usage")
    uses = map(LimitUse, given["var_current"], given["var_max"])
    assert_meets(case, usage=[each.usage for each in uses])


@shared
def test_forward_curves_and_spreads():
    case, given = case_of("annex-forward-curves")
    curve = Curve("EUR", given["spot"])
    assert_meets(
        case, forward=[[forward(curve, k, j) for j in range(1, 21 - k)] for k in range(11)]
    )

    case, given = case_of("annex-forward-spread")
    curve, spans = curve_of(given), [[(k, j) for j in range(1, 11 - k)] for k in range(9)]
    risky = curve.raised(np.array(given["spread"]))
    assert_meets(
        case,
        forward_spread=[[forward(risky, *e) - forward(curve, *e) for e in row] for row in spans],
        as_published_rule=[[printed_spread(curve, *each) for each in row] for row in spans],
    )


@shared
def test_a_bond_at_the_printed_sovereign_spread_has_the_sovereign_yield():
    case, given = case_of("annex-sovereign-spread")
    bonds = par_bonds(given | case["published"] | {"terms": range(1, 21)})
    tolerance = case["tolerance"]["default"]
    assert [each.coupon_rate for each in bonds] == approx(given["spanish_yield"], abs=tolerance)


@shared
def test_guaranteed_rates():
    case, given = case_of("t7-guaranteed-rates")
    bonds, terms = par_bonds(given), Terms(given["margin"], 0, 0, 1, 0)
    rates = [Endowment(np.zeros(each.term), each, terms).guaranteed_rate for each in bonds]
    assert_meets(case, guaranteed_rate=rates, coupon_9y=bonds[7].coupon_rate)


@shared
def test_pricing():
    case, policy = single("t8-t10-pricing")
    survival, discount = (
        np.cumprod(1 - policy.q),
        (1 + policy.guaranteed_rate) ** -policy.bond.years,
    )
    deaths = policy.premium * -np.diff(survival, prepend=1)
    endowed = survival * discount
    assert_meets(
        case,
        survival=survival,
        discount=discount,
        pure_endowment=endowed,
        expected_death_payment=deaths,
        death_cover_cost=policy.death_cover_cost,
        reserve=policy.reserves,
        maturity_benefit=policy.reserves[-1],
        maturity_benefit_closed_form=(policy.premium - policy.death_cover_cost) / endowed[-1],
        commission=policy.terms.commission * policy.premium,
    )
    assert_meets(case_of("client-gain")[0], gain=policy.reserves[-1] - policy.premium)
    column = np.append((deaths / discount)[:-1], policy.reserves[-1])
    assert_meets(case_of("t10-liability-column")[0], column=column)


@shared
def test_dependent_rates():
    case, given = case_of("t11-dependent-rates")
    deaths, lapses = dependent_rates(np.array(given["qx"]), given["lapse_rate"])
    assert_meets(case, q_dep=deaths, w_dep=lapses)


@shared
def test_the_bond_and_its_later_values():
    case, policy = single("t12-discount-and-bond")
    bond = policy.bond
    assert_meets(
        case,
        df_risk_free=bond.curve.discount_factors(range(1, 11)),
        df_total=risky_prices(bond.curve, bond.spreads),
        bond_cash_flow=bond.flows,
        bond_irr=yield_of(bond.nominal, bond.flows),
        curve_price=bond.flows @ bond.prices,
    )
    case, policy = single("t13-bond-value-as-published")
    values, left = policy.bond.later_values[:-1], -np.diff(policy.in_force, prepend=1)
    with_exits = policy.bond.flows * policy.in_force + left * np.append(values, policy.premium)
    assert_meets(case, bond_value=values, asset_flow_with_exits=with_exits)

    case, policy = single("t13-bond-value-corrected")
    assert_meets(case, bond_value=policy.bond.later_values[:-1], bel=policy.best_estimate)


@shared
def test_the_best_estimate_as_printed_and_with_each_correction():
    case, printed = single("t14-t15-bel-as-published")
    assert_meets(
        case,
        in_force_end=printed.in_force,
        in_force_end_no_lapse=printed.without_lapses.in_force,
        reserve_change=printed.reserve_changes,
        outgo=printed.outgo,
        outgo_no_lapse=printed.without_lapses.outgo,
        bel=printed.best_estimate,
    )
    case, policy = single("t14-decrement-corrected")
    assert_meets(
        case,
        in_force_end=policy.in_force,
        bel=policy.best_estimate,
        total_exit_probability=np.sum(policy.exits) + policy.in_force[-1],
        total_exit_probability_as_published=np.sum(printed.exits) + printed.in_force[-1],
    )
    case, policy = single("t14-final-release-corrected")
    assert_meets(
        case,
        final_reserve_change=policy.reserve_changes[-1],
        sum_of_reserve_changes=policy.reserve_changes.sum(),
        pv_profit_real_world=policy.real_world_value,
        pvfp=policy.future_profits,
    )


@shared
def test_profits_as_printed():
    case, policy = single("t15-real-world-profit")
    value = policy.real_world_value
    assert_meets(
        case,
        investment_income=policy.real_world_income,
        profit=policy.real_world_profits,
        pv_profit=value,
        pv_per_year=value / 9,
        pv_per_year_over_premium=value / 9 / policy.premium,
    )
    market_consistent = policy.premium - policy.best_estimate
    assert_meets(
        case_of("t18-pvfp")[0],
        investment_income=policy.risk_neutral_income,
        profit=policy.risk_neutral_profits,
        pvfp=policy.future_profits,
        assets_minus_bel=market_consistent,
        leakage=policy.future_profits - market_consistent,
    )
    assert_meets(case_of("t19-summary")[0], **yearly([policy]))


def yearly(policies):
    return {
        "outgo_no_lapse": total(policies, lambda each: each.without_lapses.outgo),
        "bond_flow": total(policies, lambda each: each.bond.flows),
        "outgo": total(policies, lambda each: each.outgo),
        "expected_bond_flow": total(policies, lambda each: each.expected_flows),
        "profit_real_world": total(policies, lambda each: each.real_world_profits),
        "profit_risk_neutral": total(policies, lambda each: each.risk_neutral_profits),
    }


@shared
def test_the_bond_after_default():
    case, policy = single("t16-t17-risk-neutral-bond")
    bond, expected = policy.bond, policy.expected_flows
    yields = {
        "irr_expected": yield_of(policy.premium, expected),
        "irr_calibrated": yield_of(policy.premium, policy.calibrated_flows),
    }
    assert_meets(
        case,
        survival=bond.expected_flows(0) / bond.flows,
        default_probability=(bond.expected_flows(1) - bond.expected_flows(0)) / bond.nominal,
        no_default_flow=bond.expected_flows(0),
        recovery_flow=expected - bond.expected_flows(0),
        expected_flow=expected,
        theoretical_price=policy.theoretical_price,
        calibration=policy.premium / policy.theoretical_price,
        calibrated_flow=policy.calibrated_flows,
        book_value=policy.book_values[1:],
        **yields,
    )
    assert_meets(case_of("t17-irr-in-text")[0], **yields)


@shared
def test_the_corrected_policy_and_portfolio():
    case, policy = single("single-policy-corrected")
    figures = {"outgo": policy.outgo, "bel": policy.best_estimate, "pvfp": policy.future_profits}
    assert_meets(case, in_force_end=policy.in_force, **figures)

    case, given = case_of("portfolio-corrected")
    policies = policies_of(given)
    assert {type(each) for each in policies} == {Endowment}
    assert_meets(
        case,
        outgo=total(policies, lambda each: each.outgo),
        bel=sum(each.best_estimate for each in policies),
        pvfp=sum(each.future_profits for each in policies),
    )


@shared
def test_the_portfolio_as_printed():
    case, given = case_of("t20-portfolio")
    policies = policies_of(given)
    assert_meets(
        case,
        premium=sum(each.premium for each in policies),
        bel=sum(each.best_estimate for each in policies),
        pv_profit_real_world=sum(each.real_world_value for each in policies),
        pvfp=sum(each.future_profits for each in policies),
        **yearly(policies),
    )

    def yields(of):
        flows, premium = yearly(of), sum(each.premium for each in of)
        prices = premium, premium, sum(each.best_estimate for each in of), premium
        return list(map(yield_of, prices, flows.values()))

    calibrated = total(policies[:49], lambda each: each.calibrated_flows)
    assert_meets(
        case_of("t20-portfolio-irr")[0],
        irr=yields(policies),
        irr_first_49_policies=yields(policies[:49]),
        irr_calibrated_first_49_policies=yield_of(13_560_000, calibrated),
    )


@shared
@pytest.mark.parametrize("name", ["t21-matching-49", "t21-matching-50"])
def test_matching(name):
    case, given = case_of(name)
    flows = yearly(policies_of(given))
    inflows, outgo = flows["expected_bond_flow"], flows["outgo"]
    each_year, _ = gaps(inflows, flows["outgo_no_lapse"])
    assert_meets(
        case,
        expected_bond_flow=inflows,
        outgo=outgo,
        matching_gap=each_year,
        cumulative_sufficiency=gaps(inflows, outgo)[1],
        sum_positive_gaps=each_year[each_year > 0].sum(),
        sum_negative_gaps=each_year[each_year < 0].sum(),
    )
    result = matching_test(np.append(0, inflows), np.append(0, outgo))
    assert (result.passed, result.year) == (False, 9)


@shared
def test_shocked_curves_and_the_interest_charge(rules):
    case, given = case_of("annex-shocked-curves")
    curves, spreads = shock_curve(curve_of(given), rules.market.interest), np.array(given["spread"])
    _, up, down = curves.discount_factors(range(1, 11))
    assert_meets(
        case,
        rate_up=curves.up.spot_rates,
        rate_down=curves.down.spot_rates,
        df_liability_up=up,
        df_liability_down=down,
        **{
            f"df_asset_{n}": risky_prices(getattr(curves, n), spreads)
            for n in ("base", "up", "down")
        },
    )
    case, given = case_of("t22-revaluation")
    inflows, outgo = np.array(given["asset_flow"]), np.array(given["liability_flow"])
    assets, owed = revalued(inflows, given["asset_market_value"], outgo, spreads, curves)
    base, up, down = assets - owed
    figures = {"assets": assets, "liabilities": owed, "nav_up": up, "nav_down": down}
    figures["calibration"] = assets[0] / (inflows @ risky_prices(curves.base, spreads))
    assert_meets(case, **figures)
    changes = {"nav_base": base, "change_up": up - base, "change_down": down - base}
    assert_meets(case_of("t22-scr-interest")[0], scr_interest=base - down, **figures, **changes)


@shared
def test_durations():
    case, given = case_of("annex-duration")
    bonds = par_bonds(given)
    measures = [at_its_yield(each) for each in bonds]
    assert_meets(
        case,
        duration=[each.modified_duration for each in measures],
        modified=[each.modified_duration for each in measures],
        macaulay=[each.duration for each in measures],
        convexity=[each.convexity for each in measures],
        pv01_per_unit_price=[each.basis_point_value for each in measures],
        as_published_rule=[each.years @ each.expected_flows(given["recovery"]) for each in bonds],
    )


@shared
def test_the_spread_charge_on_the_printed_durations(rules):
    case, given = case_of("t22-scr-spread-as-published")
    stress = table_stress(rules.market.spread.rated, np.full(50, BBB), np.array(given["duration"]))
    assert_meets(case, stress=stress, scr_spread=stress @ given["market_value"])


@shared
def test_the_market_charge(rules):
    case, given = case_of("t22-scr-market-corrected")
    policies, curves = policies_of(given), shock_curve(curve_of(given), rules.market.interest)
    spreads, figures = np.array(given["spread"]), {}
    for suffix, of in (("", policies), ("_first_49", policies[:49])):
        # The source shocks flows after default, and the product contractual ones.
        flows, premium = yearly(of), sum(each.premium for each in of)
        base, _, down = np.subtract(
            *revalued(flows["expected_bond_flow"], premium, flows["outgo"], spreads, curves)
        )
        spread = market_requirement(of, curves, BBB, rules)["market.spread"]
        tree = Tree(
            {"market.spread": spread, "market.interest.down": Charge.of(base - down)}, rules
        )
        figures |= {f"scr_spread{suffix}": spread.gross, f"scr_interest{suffix}": base - down}
        figures[f"scr_market{suffix}"] = tree.charge("market").gross
    contractual = market_requirement(policies, curves, BBB, rules)["market.interest"].gross
    price = sum(each.bond.flows @ each.bond.prices for each in policies)
    assert_meets(
        case,
        scr_interest_contractual_flows=contractual,
        calibration_contractual_flows=14e6 / price,
        **figures,
    )
