"""QIS2 on a small composite, worked by hand. Amounts are in millions of euros."""

import math
from dataclasses import replace
from statistics import NormalDist

import numpy as np
import pytest
from pytest import approx

from solvencia import InputRefused
from solvencia.capital.exposures import (
    GENERAL,
    Counterparty,
    OtherItem,
    Provision,
    ScenarioLoss,
    Volume,
)
from solvencia.capital.market import equity_falls
from solvencia.capital.reference_undertaking import RunOff
from solvencia.capital.regimes import qis2
from solvencia.capital.regimes.book import Flow, Recovery, Statistic
from solvencia.capital.regimes.catalogue import shocks_of
from solvencia.capital.regimes.history import UnderwritingYear
from solvencia.markets.curves import Curve
from tests.support.exposures import exposures, holding, volume
from tests.support.regimes import book_of, missing, policies, sheet_of

MILLIONS = {"EUR": 1e-6}
NORMAL = NormalDist()
GIVEN = {
    "correlation": {"low": 0.1, "medium_low": 0.2, "medium": 0.4, "medium_high": 0.7},
    "profit_sharing": 0.6,
    "catastrophe": {"scr": 15, "mcr": 6},
    "lower_tiers_limit": 0.5,
    "tier3_limit": 0.15,
}
VARIATION = {"qis1": {"variation": {"": 0.03, "fire_property": 0.1}}}
SOLVENCY_I = {"solvency1": {"claims_base": 90, "retention": 0.8}}
HEALTH = {
    "health_premium": 50,
    "health_deviation": {"expenses": 0.02, "claims": 0.04},
    "health_result": {"expenses": -0.01, "claims": 0.03},
    "health_market_premium": 1000,
    "health_market_claims": 800,
}
# The line, the segment, and its gross and net best estimate.
BUSINESS = (
    ("other_life", "term", 10, 10),
    ("other_life", "annuity", 300, 300),
    ("with_profit", "savings", 200, 200),
    ("health_slt", "income", 20, 20),
    ("unit_linked", "linked", 150, 150),
    ("motor_liability", "motor", 125, 100),
    ("fire_property", "fire", 40, 40),
)


def root(*amounts, cross=0.0):
    """`cross` is the sum over pairs of their correlation times both amounts."""
    return math.sqrt(sum(each**2 for each in amounts) + 2 * cross)


def tail(deviation, level=0.99):
    shifted = NORMAL.inv_cdf(level) - math.sqrt(math.log(1 + deviation**2))
    return (level - NORMAL.cdf(shifted)) / (1 - level)


def above_the_mean(variation):
    spread = math.sqrt(math.log(1 + variation**2))
    return math.exp(NORMAL.inv_cdf(0.75) * spread) / math.sqrt(1 + variation**2) - 1


def debt(kind, value, step, duration, **given):
    return holding(kind, value, credit_quality_step=step, modified_duration=duration, **given)


def shares(value, equity_type="type1", **given):
    return holding("equity", value, equity_type=equity_type, value_equity_down=0.6 * value, **given)


def loss(scenario, gross, line="other_life"):
    """Bonuses would absorb half of it, which QIS2's modules must ignore."""
    return ScenarioLoss(scenario, line, "any", "EUR", gross, gross / 2)


def years(line, premiums, claims):
    """Expenses are a fifth of the premium."""
    return [
        UnderwritingYear(line, year, premium, own, 0.2 * premium, None, None, None)
        for year, (premium, own) in enumerate(zip(premiums, claims, strict=True), start=2000)
    ]


def composite(rules, *more_items):
    held = (
        debt("corporate_bond", 400, 2, 8, value_up=350, value_down=440),
        debt("government_bond", 200, 0, 3, value_up=190, value_down=206),
        holding("cash", 50, credit_quality_step=1),
        shares(100),
        shares(20, "type2", asset_currency="USD"),
        holding("property", 80),
        shares(150, linked=True),
    )
    volumes = [Volume("technical_provisions", *e[:2], None, *e[2:]) for e in BUSINESS]
    volumes += [
        volume("earned_last_year", 60, "with_profit"),
        volume("discretionary_benefits", 30, "with_profit"),
        Volume("claims_provision", "motor_liability", "motor", None, 125, 100),
        Volume("earned_last_year", "motor_liability", "motor", None, 100, 80),
        Volume("earned_next_year", "motor_liability", "motor", None, 101, 81),
        volume("claims_provision", 40, "fire_property"),
        volume("earned_last_year", 10, "fire_property"),
        volume("earned_next_year", 16, "fire_property"),
    ]
    losses = [
        *(loss("market.interest.up", -55), loss("market.interest.down", 66)),
        loss("market.equity.type1", -57, "unit_linked"),
        *(loss("life.mortality", 4), loss("life.longevity", 18), loss("life.expense", 3)),
        *(loss("life.lapse.up", 5), loss("life.lapse.down", 2)),
        loss("health.slt.disability", 6, "health_slt"),
    ]
    amounts = {"receivables": 10, "payables": 5, "subordinated_tier2": 20, "subordinated_tier3": 50}
    exposed = exposures(
        *held,
        losses=losses,
        volumes=volumes,
        provisions=[
            Provision(line, segment, GENERAL, "EUR", "any", gross, gross - net, net)
            for line, segment, gross, net in BUSINESS
        ],
        other_items=(*(OtherItem(name, "EUR", x) for name, x in amounts.items()), *more_items),
        counterparties=(Counterparty("Re", "Re", 0.0, collateral=5, credit_quality_step=3),),
    )
    sums = [
        policies(
            "other_life",
            "term",
            "death",
            policies=10_000,
            exposed=2000,
            expected_claims=8,
            larger_benefit=2010,
            net_best_estimate=10,
            yearly_expenses=2,
            reserve=14,
            at_risk=1996,
            term_years=5,
        ),
        policies(
            "other_life",
            "annuity",
            "survival",
            policies=2500,
            exposed=300,
            expected_claims=6,
            net_best_estimate=300,
            yearly_expenses=1,
            reserve=320,
        ),
        policies("with_profit", "savings", "survival", net_best_estimate=200, reserve=190),
        policies(
            "health_slt",
            "income",
            "disability",
            policies=400,
            exposed=500,
            expected_claims=5,
            yearly_benefit=60,
            net_best_estimate=20,
            reserve=20,
        ),
        policies("unit_linked", "linked", net_best_estimate=150, reserve=160, at_risk=30),
    ]
    flows = [Flow(*e[:2], "guaranteed", "benefits", 11, 1.5 * e[2], e[2]) for e in BUSINESS[:5]]
    flows += [
        Flow("motor_liability", "motor", "claims", "claims", 1, 76, 75),
        Flow("motor_liability", "motor", "claims", "claims", 3, 54, 50),
        Flow("fire_property", "fire", "claims", "claims", 1, 41, 40),
    ]
    simulated = (("mean", None, 125), ("var", 0.75, 132), ("std_error", None, 10))
    return book_of(
        rules,
        exposed,
        "qis2",
        rates=MILLIONS,
        policies=sums,
        flows=flows,
        recoveries=[Recovery("motor_liability", "claims", "Re", 25, [0, 0, 25 * 1.04**2.5])],
        statistics=[Statistic("motor_liability", "discounted", *each) for each in simulated],
        years=years("motor_liability", [50, 60, 70, 70, 80, 80], [99, 40, 50, 55, 60, 65])
        + years("fire_property", [10, 10], [2, 2]),
        run_off=[
            RunOff(year, "technical_provisions", line, segment, None, "EUR", x * left, x * left)
            for line, segment, _, x in BUSINESS
            for year, left in enumerate([1, 0.5, 0.2])
        ],
        deferred_taxes=7,
    )


def alone(rules, *held, book=None, **others):
    return book_of(rules, exposures(*held, **others), "qis2", **{"rates": MILLIONS} | (book or {}))


def assessed(book, without=None, others=VARIATION | SOLVENCY_I, **changed):
    given = {name: each for name, each in (GIVEN | changed).items() if name != without}
    sheet = sheet_of("qis2", others, **given)
    return qis2.assess(book, sheet), sheet


def parts(book, **changed):
    return assessed(book, **changed)[1].parts


def below(found, module):
    return {
        name.partition(".")[2]: each
        for name, each in found.items()
        if name.startswith(f"{module}.")
    }


@pytest.fixture(scope="module")
def book(rules):
    return composite(rules)


def market_of(interest, equity, estate, currency):
    cross = 0.75 * interest * (equity + estate) + equity * estate
    cross += 0.25 * currency * (interest + equity + estate)
    return root(interest, equity, estate, currency, cross=cross)


def life_of(mortality, longevity, disability, lapse, expense):
    cross = 0.25 * mortality * disability + 0.5 * longevity * lapse
    cross += 0.5 * expense * (mortality + longevity + disability + lapse)
    return root(mortality, longevity, disability, lapse, expense, cross=cross)


def bscr_of(market, credit, life, non_life, operational, health=0.0):
    cross = 0.7 * market * credit + 0.1 * non_life * (life + health)
    cross += 0.4 * (market * operational + credit * non_life + non_life * operational)
    cross += 0.2 * (market * non_life + credit * operational + life * health)
    cross += 0.2 * (life + health) * (market + credit + operational)
    return root(market, credit, life, non_life, operational, health, cross=cross)


# A rise in rates costs 60 - 55, and a fall 66 - 46.
MARKET = {"interest": 20, "equity": 0.4 * 120, "property": 0.2 * 80, "currency": 0.25 * 20}
CREDIT = 0.0066 * 5 * 400 + 0.00008 * 3 * 200 + 0.00056 * 1 * 50 + 0.01312 * 2.5 / 1.04 * (25 - 5)
LIFE = {
    "mortality": 2.58 * math.sqrt(0.004 * 0.996 / 10_001) * 2000 + 0.002 * 160 + 0.003 * 2010,
    "longevity": 2.58 * math.sqrt(0.02 * 0.98 / 2501) * 300 + 0.005 * 500,
    "disability": 2.58 * math.sqrt(0.01 * 0.99 / 400) * 500 + 0.002 * 20 + 0.005 * 60,
    # Receivables are shared by the provisions that are not linked.
    "lapse": 0.005 * 680 + 0.1 * 10 * 530 / (530 + 165),
    "expense": 0.1 * 3,
}
# Motor is large enough for no size factor. Fire's premium is below 20, and its provision is 40.
PREMIUM = 100 * tail(root(0.125 * 1.05 * 80, 10 / math.sqrt(20) * 0.1 * 16) / 100)
RESERVE = 140 * tail(root(0.15 * 100, 10 / math.sqrt(40) * 0.1 * 40) / 140)
NON_LIFE = root(PREMIUM, RESERVE, 15, cross=0.5 * PREMIUM * RESERVE)
OPERATIONAL = 0.006 * 680 + 0.03 * 165
BSCR = bscr_of(market_of(*MARKET.values()), CREDIT, life_of(*LIFE.values()), NON_LIFE, OPERATIONAL)
MOTOR_MARGIN, FIRE_MARGIN = 0.8 * (132 - 125), 40 * above_the_mean(0.1)
# Motor's last five years. Fire has fewer than three, and so expects no profit on its premium.
PROFIT = 84 * (1 - 270 / 360 - 0.2) + MOTOR_MARGIN * 76 / 130 + FIRE_MARGIN
SCR = BSCR - 0.6 * 30 - PROFIT
PERCENTILE = MOTOR_MARGIN + FIRE_MARGIN + 680 * above_the_mean(0.03)
NET_ASSETS = 1000 + 10 + 25 - 845 - 5 - 70


def test_the_valuation_is_given_the_shocks_of_the_study(rules):
    (shocks,) = shocks_of("qis2", rules)
    curves = shocks.curves(Curve("EUR", np.full(150, 0.04)))
    at = np.array([2, 4, 9, 15, 25]) - 1
    assert curves.up.spot_rates[at] / 0.04 == approx([1.75, 1.5, 1.4, 1.35, 1.3])
    assert curves.down.spot_rates[at] / 0.04 == approx([0.6, 0.65, 0.7, 0.75, 0.8])
    labels = np.array(["type1", "type2", "type1"]), np.array(["", "", "strategic"])
    assert equity_falls(*labels, 0.05, shocks.rules.market.equity) == approx([0.4] * 3)
    life = shocks.rules.life
    assert (life.mortality_rise, life.longevity_fall) == (0.2, 0.2)
    assert (life.first_year_inception_rise, life.later_inception_rise) == approx((0.1 + 0.25, 0.25))
    assert (life.lapse_rise, life.least_lapse_rise, life.lapse_fall) == (0.5, 0.03, 0.5)
    assert (life.expense_rise, life.expense_inflation_rise) == (0.1, 0.015)


def test_market_risk_by_factors_leaves_linked_holdings_out(book):
    found = parts(book)
    assert below(found, "market") == approx(MARKET)
    assert found["market"] == approx(market_of(20, 48, 16, 5))


def test_market_risk_by_scenarios_keeps_what_linked_policies_do_not_bear(book):
    found = parts(book, by_scenarios=1)
    assert below(found, "market") == approx(MARKET | {"equity": 0.4 * 270 - 57})


def test_a_short_currency_position_is_charged_like_a_long_one(rules):
    owed = (OtherItem("payables", "USD", 100),)
    short = alone(rules, holding("cash", 20, asset_currency="USD"), other_items=owed)
    assert parts(short)["market.currency"] == approx(0.25 * 80)


def test_credit_risk_is_on_debt_cash_and_what_reinsurers_owe(book):
    assert parts(book)["credit"] == approx(CREDIT)


@pytest.mark.parametrize(
    ("step", "percent"),
    [(0, 0.008), (1, 0.056), (2, 0.66), (3, 1.312), (4, 2.032), (5, 4.446), (6, 6.95), (-1, 1.6)],
)
def test_credit_risk_counts_between_one_and_five_years(rules, step, percent):
    held = [debt("corporate_bond", 100, step, duration) for duration in (0.2, 3, 9)]
    assert parts(alone(rules, *held))["credit"] == approx(percent * (1 + 3 + 5))


def test_an_unrated_reinsurer_counts_as_b_or_under_the_directive_as_bbb(rules):
    owed = alone(
        rules,
        other_items=(OtherItem("reinsurance_receivables", "EUR", 100, "Re"),),
        counterparties=(Counterparty("Re", "Re", 0.0),),
    )
    assert parts(owed)["credit"] == approx(4.446)
    assert parts(owed, unrated_reinsurer_step=3)["credit"] == approx(1.312)


def test_life_risk_by_factors(book):
    found = parts(book)
    assert below(found, "life") == approx(LIFE)
    assert found["life"] == approx(life_of(*LIFE.values()))


def test_life_risk_by_scenarios_adds_the_one_year_shock_and_the_catastrophe(book):
    found = parts(book, by_scenarios=1)
    expected = {
        "mortality": 0.1 * 8 + 4 + 0.003 * 2010,
        "longevity": 0.1 * 6 + 18,
        "disability": 6 + 0.005 * 60,
        "lapse": 5,
        "expense": 3,
    }
    assert below(found, "life") == approx(expected)
    assert found["life"] == approx(life_of(*expected.values()))


def test_only_what_policyholders_and_agents_owe_bears_lapse_risk(rules):
    with_a_tax_refund = composite(rules, OtherItem("other_receivables", "EUR", 100))
    assert parts(with_a_tax_refund)["life.lapse"] == approx(LIFE["lapse"])


def test_a_negative_best_estimate_earns_no_credit(rules):
    young = alone(
        rules,
        volumes=[volume("technical_provisions", -50, "other_life")],
        book={"policies": [policies(net_best_estimate=-50, larger_benefit=1000)]},
    )
    found = parts(young)
    assert (found["life"], found["operational"]) == approx((0.003 * 1000, 0))


def test_health_risk_is_after_the_expected_result(book):
    expenses, claims = 2.58 * 0.02 * 50, 2.58 * 0.04 * 50
    health = root(expenses, claims, cross=0.5 * expenses * claims)
    health += 0.01 * 800 * 50 / 1000 - (0.03 - 0.01) * 50
    found = parts(book, **HEALTH)
    assert found["health"] == approx(health)
    assert found["mcr.health"] == approx(health / 2)
    modules = market_of(*MARKET.values()), CREDIT, life_of(*LIFE.values()), NON_LIFE
    assert found["bscr"] == approx(bscr_of(*modules, OPERATIONAL, health))


def test_health_risk_is_never_negative(book):
    assert parts(book, **HEALTH | {"health_result": 0.3})["health"] == 0


def test_non_life_risk_charges_small_lines_more(book):
    found = parts(book)
    expected = {"premium": PREMIUM, "reserve": RESERVE, "catastrophe": 15}
    assert below(found, "non_life") == approx(expected)
    assert found["non_life"] == approx(NON_LIFE)


def test_accident_lines_count_as_one_and_so_does_all_reinsurance(rules):
    lines = ("medical_expense", "income_protection", "general_liability")
    lines += ("proportional_other_motor", "non_proportional_property")
    run_off = alone(rules, volumes=[volume("claims_provision", 100, line) for line in lines])
    accident, liability, accepted = 0.15 * 200, 0.2 * 100, 0.2 * 200
    cross = 0.25 * accident * liability + 0.5 * liability * accepted
    found = parts(run_off)
    assert found["non_life.premium"] == 0
    assert found["non_life.reserve"] == approx(
        500 * tail(root(accident, liability, accepted, cross=cross) / 500)
    )


@pytest.mark.parametrize(("count", "weight"), [(10, 0), (12, 0.4), (14, 0.8)])
def test_own_experience_counts_from_the_eleventh_year(rules, count, weight):
    history = years("other_motor", [100] * count, [60, 80] * (count // 2))
    motor = alone(rules, volumes=[volume("earned_next_year", 200)], book={"years": history})
    own = count * 100 * 0.1**2 / ((count - 1) * 200)
    deviation = math.sqrt(weight * own + (1 - weight) * 0.075**2)
    assert parts(motor, own_experience=1)["non_life.premium"] == approx(200 * tail(deviation))
    assert parts(motor)["non_life.premium"] == approx(200 * tail(0.075))


@pytest.mark.parametrize(("market_loss", "kept"), [(100, 4), (500, 10), (1000, 10 + 40 - 30)])
def test_a_share_of_the_markets_catastrophe_is_kept_below_and_above_the_cover(
    book, market_loss, kept
):
    terms = {"market_share": 0.05, "retained_share": 0.8, "cover_from": 10, "cover_to": 30}
    found = parts(book, without="catastrophe", market_loss=market_loss, **terms)
    assert found["non_life.catastrophe"] == approx(kept)


def test_operational_risk_is_the_larger_of_that_on_premiums_and_that_on_provisions(book):
    assert parts(book)["operational"] == approx(OPERATIONAL)
    found = parts(book, **HEALTH | {"health_premium": 200})
    assert found["operational"] == approx(0.06 * 60 + 0.03 * 110 + 0.03 * 200)


def test_the_scr_is_after_profit_sharing_and_expected_profit(book):
    found, sheet = assessed(book)
    modules = market_of(*MARKET.values()), CREDIT, life_of(*LIFE.values()), NON_LIFE, OPERATIONAL
    expected = {
        "bscr": BSCR,
        "bscr.independent": root(*modules),
        "bscr.summed": sum(modules),
        "profit_sharing": -18,
        "expected_profit": -PROFIT,
    }
    assert {name: sheet.parts[name] for name in expected} == approx(expected)
    assert found.requirement == approx(SCR)
    assert not missing(sheet)


def test_an_expected_loss_raises_the_scr(rules):
    history = years("other_motor", [100] * 3, [90] * 3)
    motor = alone(rules, volumes=[volume("earned_next_year", 200)], book={"years": history})
    found, sheet = assessed(motor)
    assert found.requirement - sheet.parts["bscr"] == approx(200 * (0.9 + 0.2 - 1))


def test_the_mcr_takes_half_the_factors_and_milder_shocks(book):
    # Bonds have a duration of 6.3 and provisions one of 8.1, both between 6 and 12.
    provisions = (530 * 10.5 + 115 * 0.5 + (50 - 25) * 2.5) / 1.04
    interest = 0.04 * 0.15 * (provisions - (400 * 8 + 200 * 3))
    market, credit, life = market_of(interest, 24, 8, 2.5), CREDIT / 2, life_of(*LIFE.values()) / 2
    premium = 90 * tail(root(0.125 * 80, 10 / math.sqrt(20) * 0.1 * 10) / 90, 0.9)
    reserve = 140 * tail(root(0.15 * 100, 10 / math.sqrt(40) * 0.1 * 40) / 140, 0.9)
    non_life = root(premium, reserve, 6, cross=0.5 * premium * reserve)
    cross = 0.75 * market * credit + 0.25 * market * (life + non_life)
    cross += 0.25 * credit * life + 0.5 * credit * non_life
    modules = {"market": market, "credit": credit, "life": life, "health": 0, "non_life": non_life}
    for by_scenarios in (0, 1):
        found, sheet = assessed(book, by_scenarios=by_scenarios)
        assert below(sheet.parts, "mcr") == approx(
            modules | {"independent": root(*modules.values()), "summed": sum(modules.values())}
        )
        assert found.minimum == approx(root(*modules.values(), cross=cross))


@pytest.mark.parametrize(("duration", "rise"), [(2, 0.3), (4, 0.25), (9, 0.2), (20, 0.15)])
def test_the_mcr_shocks_bonds_by_their_duration(rules, duration, rise):
    found = parts(alone(rules, debt("government_bond", 100, 0, duration)))
    assert found["mcr.market"] == approx(0.04 * rise * duration * 100)


def test_the_transitional_mcr_is_half_of_solvency_i_on_the_best_estimate(book):
    non_life = 0.8 * max(0.18 * 50 + 0.16 * 60, 0.26 * 35 + 0.23 * 55)
    unlinked = 0.04 * 530 + (1 + (544 - 530) / 1996) * 0.0015 * 1996
    linked = 150 / 160 * 0.01 * 160 + 0.003 * (30 + 160 - 150)
    assert parts(book)["transitional_mcr"] == approx((non_life + unlinked + linked) / 2)


def test_the_percentile_margin_is_net_of_reinsurance(book):
    found = parts(book)
    assert found["margin.percentile"] == approx(PERCENTILE)
    assert found["margin.half_deviation"] == approx((0.8 * 10 + 0.1 * 40 + 0.03 * 680) / 2)


def test_the_cost_of_capital_keeps_market_and_credit_risk_for_one_year(book):
    # With no future bonuses, so that profit sharing plays no part.
    volumes = tuple(e for e in book.exposures.volumes if e.measure != "discretionary_benefits")
    book = replace(book, exposures=replace(book.exposures, volumes=volumes))
    staying = life_of(*LIFE.values()), RESERVE, OPERATIONAL
    run_off = bscr_of(0, 0, *staying)
    of_assets = bscr_of(market_of(*MARKET.values()), CREDIT, *staying) - run_off
    margin = 0.06 * ((0.5 * run_off + of_assets) / 1.04 + 0.2 * run_off / 1.04**2)
    sheet = assessed(book, margin_by_cost_of_capital=1)[1]
    assert sheet.parts["margin.cost_of_capital"] == approx(margin)
    assert sheet.parts["capital.tier1"] == approx(NET_ASSETS - margin - 7)


@pytest.mark.parametrize(
    ("tier3", "both", "counted"), [(1, 1, 70), (0.15, 1, 20 + 0.15 * SCR), (1, 0.1, 0.1 * SCR)]
)
def test_lower_tiers_count_within_their_limits(book, tier3, both, counted):
    found, _ = assessed(book, tier3_limit=tier3, lower_tiers_limit=both)
    assert found.available == approx(NET_ASSETS - PERCENTILE - 7 + counted)


@pytest.mark.parametrize(
    ("lacking", "blank"),
    [
        ("correlation", {"requirement", "available"}),
        ("profit_sharing", {"requirement", "available"}),
        ("catastrophe", {"requirement", "available", "minimum"}),
        ("health_deviation", {"requirement", "available", "minimum"}),
        ("health_result", {"requirement", "available", "minimum"}),
        ("health_market_claims", {"requirement", "available", "minimum"}),
        ("tier3_limit", {"available"}),
        ("lower_tiers_limit", {"available"}),
    ],
)
def test_a_missing_input_blanks_just_what_rests_on_it(book, lacking, blank):
    found, sheet = assessed(book, without=lacking, **HEALTH)
    names = ("requirement", "available", "minimum")
    assert {name for name in names if math.isnan(getattr(found, name))} == blank
    assert missing(sheet)


def test_with_no_variation_there_is_no_margin_and_so_no_expected_profit(book):
    found, sheet = assessed(book, others=SOLVENCY_I)
    assert np.isnan([found.requirement, found.available, sheet.parts["margin.percentile"]]).all()
    assert sheet.parts["bscr"] == approx(BSCR)


def test_with_no_euro_rate_there_is_no_size_factor(book):
    found, sheet = assessed(replace(book, rates={}))
    assert np.isnan([found.requirement, found.minimum, sheet.parts["transitional_mcr"]]).all()


def test_a_company_with_one_risk_needs_no_input(rules):
    sheet = sheet_of("qis2")
    found = qis2.assess(alone(rules, holding("property", 100)), sheet)
    assert (found.requirement, found.available, found.minimum) == approx((20, 100, 10))
    assert not missing(sheet)


def test_profit_sharing_lowers_the_capital_that_the_margin_pays_for(book):
    without, shared = (parts(book, profit_sharing=each) for each in (0, 0.1))
    saved = -0.06 * shared["profit_sharing"] * (0.5 / 1.04 + 0.2 / 1.04**2)
    assert saved > 0
    assert without["margin.cost_of_capital"] - shared["margin.cost_of_capital"] == approx(saved)


def test_a_covers_width_in_place_of_its_top_is_refused(book):
    terms = {"market_loss": 100, "market_share": 0.1, "cover_from": 30, "cover_to": 20}
    with pytest.raises(InputRefused, match="cover_to is below cover_from"):
        parts(book, without="catastrophe", **terms)
