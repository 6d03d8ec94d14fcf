"""QIS3 on a small composite, worked by hand. Amounts are in millions of euros."""

import math
from dataclasses import replace
from statistics import NormalDist

import numpy as np
import pytest
from pytest import approx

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
from solvencia.capital.regimes import qis3
from solvencia.capital.regimes.book import Flow, Plan, Recovery
from solvencia.capital.regimes.catalogue import shocks_of
from solvencia.capital.regimes.history import UnderwritingYear
from solvencia.markets.curves import Curve
from tests.support.exposures import exposures, holding, volume
from tests.support.regimes import book_of, missing, policies, sheet_of

MILLIONS = {"EUR": 1e-6}
NORMAL = NormalDist()
Z = NORMAL.inv_cdf(0.995)
GIVEN = {
    "catastrophe": {"storm": 20, "flood": 12, "hail": 5},
    "market_by_durations": 0,
    "lower_tiers_limit": 0.5,
    "tier3_limit": 0.15,
}
HEALTH = {
    "health_premium": 50,
    "health_years": 7,
    "health_deviation": {"expenses": 0.04, "claims": 0.07},
    "health_market_premium": 1000,
    "health_market_claims": 800,
    "health_persons": 10_000,
    "health_outgo": 45,
}
# The line, the segment, and its gross and net best estimate.
BUSINESS = (
    ("with_profit", "savings", 500, 500),
    ("unit_linked", "linked", 150, 150),
    ("motor_liability", "motor", 125, 100),
    ("fire_property", "fire", 40, 40),
)
# By line and scenario: with bonuses as they are, and after they are cut.
LIFE_LOSSES = {
    ("with_profit", "life.mortality"): (4, 3),
    ("with_profit", "life.longevity"): (18, 12),
    ("with_profit", "life.disability"): (2, 2),
    ("with_profit", "life.expense"): (3, 2),
    ("with_profit", "life.revision"): (1, 1),
    ("with_profit", "life.lapse.up"): (5, 4),
    ("with_profit", "life.lapse.down"): (2, 1),
    ("with_profit", "life.lapse.mass"): (40, 40),
    ("unit_linked", "life.expense"): (1, 1),
    ("unit_linked", "life.lapse.mass"): (4, 4),
}
MARKET_LOSSES = {
    ("with_profit", "market.interest.up"): (-55, -59),
    ("with_profit", "market.interest.down"): (66, 58),
    ("with_profit", "market.equity.type1"): (0, -10),
    ("with_profit", "market.equity.type2"): (0, -3),
    ("with_profit", "market.property"): (0, -5),
    ("with_profit", "market.spread"): (0, -2),
    ("unit_linked", "market.equity.type1"): (-46, -46),
}


def root(*amounts, cross=0.0):
    """`cross` is the sum over pairs of their correlation times both amounts."""
    return math.sqrt(sum(each**2 for each in amounts) + 2 * cross)


def pair(first, second, correlation):
    return root(first, second, cross=correlation * first * second)


def lognormal(size, deviation):
    """Of a volume whose standard deviation is that amount."""
    squared = 1 + (deviation / size) ** 2
    return size * (math.exp(Z * math.sqrt(math.log(squared))) / math.sqrt(squared) - 1)


def vasicek(probability):
    return NORMAL.cdf(math.sqrt(2) * NORMAL.inv_cdf(probability) + Z)


def debt(value, step, duration, name="Bank", kind="corporate_bond", **given):
    terms = {"credit_quality_step": step, "modified_duration": duration, "single_name": name}
    return holding(kind, value, **terms, **given)


def shares(value, fall, equity_type, name, **given):
    terms = {"equity_type": equity_type, "value_equity_down": (1 - fall) * value}
    return holding("equity", value, single_name=name, **terms, **given)


def years(line, premiums, claims):
    """Expenses are a fifth of the premium."""
    return [
        UnderwritingYear(line, year, premium, own, 0.2 * premium, None, None, None)
        for year, (premium, own) in enumerate(zip(premiums, claims, strict=True), start=2000)
    ]


def run_off():
    """Half of everything is left after a year, and nothing after two."""
    today = [("technical_provisions", *each) for each in BUSINESS]
    today += [("claims_provision", *each) for each in BUSINESS[2:]]
    today += [("discretionary_benefits", "with_profit", "savings", 30, 30)]
    today += [("life.catastrophe", "with_profit", "savings", 3, 3)]
    today += [(name, line, "any", *both) for (line, name), both in LIFE_LOSSES.items()]
    return [
        RunOff(year, measure, line, segment, None, "EUR", gross * left, net * left)
        for measure, line, segment, gross, net in today
        for year, left in enumerate([1, 0.5])
    ]


def composite(rules, bonuses=30):
    held = (
        debt(100, 2, 8, value_up=90, value_down=108),
        debt(500, 0, 6, "DE", "government_bond", issuer_country="DE", value_up=450, value_down=538),
        shares(100, 0.32, "type1", "Listed"),
        shares(20, 0.45, "type2", "Private", asset_currency="USD"),
        holding("property", 245, single_name="Tower"),
        shares(150, 0.32, "type1", "Listed", linked=True),
    )
    volumes = [Volume("technical_provisions", *e[:2], None, *e[2:]) for e in BUSINESS]
    volumes += [
        volume("earned_last_year", 60, "with_profit"),
        Volume("discretionary_benefits", "with_profit", "savings", None, bonuses, bonuses),
        Volume("capital_at_risk", "with_profit", "savings", None, 2500, 2000),
        volume("expenses_last_year", 2, "unit_linked"),
        Volume("claims_provision", "motor_liability", "motor", None, 125, 100),
        Volume("written_last_year", "motor_liability", "motor", None, 100, 80),
        Volume("earned_last_year", "motor_liability", "motor", None, 95, 76),
        Volume("earned_next_year", "motor_liability", "motor", None, 101, 81),
        volume("claims_provision", 40, "fire_property"),
        volume("written_last_year", 11, "fire_property"),
        volume("earned_last_year", 10, "fire_property"),
        volume("earned_next_year", 16, "fire_property"),
    ]
    amounts = {"receivables": 10, "payables": 5, "subordinated_tier1": 8}
    amounts |= {"subordinated_tier2": 20, "subordinated_tier3": 40, "ancillary_tier3": 10}
    exposed = exposures(
        *held,
        losses=[
            ScenarioLoss(name, line, "any", "EUR", *both)
            for (line, name), both in (LIFE_LOSSES | MARKET_LOSSES).items()
        ],
        volumes=volumes,
        provisions=[
            Provision(line, segment, GENERAL, "EUR", "any", gross, gross - net, net)
            for line, segment, gross, net in BUSINESS
        ],
        other_items=tuple(OtherItem(name, "EUR", x) for name, x in amounts.items()),
        counterparties=(Counterparty("Re", "Re", 0.0, collateral=5, credit_quality_step=3),),
    )
    savings = {"net_best_estimate": 500, "surrender_value": 494, "exposed": 300}
    return book_of(
        rules,
        exposed,
        "qis3",
        rates=MILLIONS,
        run_off=run_off(),
        policies=[policies("with_profit", "savings", "survival", **savings)],
        flows=[
            Flow("with_profit", "savings", "guaranteed", "benefits", 11, 750, 500),
            Flow("unit_linked", "linked", "linked", "benefits", 11, 225, 150),
            Flow("motor_liability", "motor", "claims", "claims", 3, 138, 125),
            Flow("fire_property", "fire", "claims", "claims", 1, 41, 40),
        ],
        recoveries=[Recovery("motor_liability", "claims", "Re", 25, [0, 0, 25 * 1.04**2.5])],
        plans=[
            Plan("motor_liability", "motor", 0.7, 0.2, 30),
            Plan("fire_property", "fire", 0.5, 0.2, 4),
        ],
        years=years("motor_liability", [76], [68.4]) + years("fire_property", [10], [5]),
        deferred_taxes=7,
    )


def alone(rules, *held, book=None, **others):
    return book_of(rules, exposures(*held, **others), "qis3", **{"rates": MILLIONS} | (book or {}))


def assessed(book, without=None, **changed):
    given = {name: each for name, each in (GIVEN | changed).items() if name != without}
    sheet = sheet_of("qis3", **given)
    return qis3.assess(book, sheet), sheet


def parts(book, **changed):
    return assessed(book, **changed)[1].parts


def below(found, module):
    return {
        name.partition(".")[2]: each
        for name, each in found.items()
        if name.startswith(f"{module}.")
    }


def reinsured(rules, **owing):
    """Each reinsurer's recoverable and credit quality step."""
    return alone(
        rules,
        counterparties=tuple(
            Counterparty(name, name, 0.0, credit_quality_step=step)
            for name, (_, step) in owing.items()
        ),
        book={
            "recoveries": [
                Recovery("other_motor", "claims", name, x, [x]) for name, (x, _) in owing.items()
            ]
        },
    )


@pytest.fixture(scope="module")
def book(rules):
    return composite(rules)


def market_of(interest, equity, estate, spread, currency=0.0, concentration=0.0):
    cross = 0.5 * interest * estate + 0.75 * equity * estate
    cross += 0.25 * (spread + currency) * (interest + equity + estate) + 0.25 * spread * currency
    return root(interest, equity, estate, spread, currency, concentration, cross=cross)


def life_of(mortality, longevity, disability, lapse, expense, revision=0.0, catastrophe=0.0):
    cross = 0.5 * (mortality * disability + expense * (disability + lapse))
    cross += 0.25 * (expense * (mortality + longevity + revision) + longevity * (lapse + revision))
    charges = mortality, longevity, disability, lapse, expense, revision, catastrophe
    return root(*charges, cross=cross)


def bscr_of(market, default, life, non_life, health=0.0):
    cross = 0.25 * market * (default + life + health + non_life) + 0.5 * default * non_life
    cross += 0.25 * (default * (life + health) + life * health)
    return root(market, default, life, non_life, health, cross=cross)


def mcr_of(market, non_life, life, health=0.0, with_health=0.0):
    cross = 0.25 * (market * (non_life + life + health) + health * with_health)
    return root(market, non_life, life, health, cross=cross)


MARKET = {
    # A rise in rates costs 60 - 55, and a fall 66 - 46.
    "interest": 20,
    "equity": pair(0.32 * 250 - 46, 0.45 * 20, 0.5),
    "property": 0.2 * 245,
    "spread": 100 * 8 * 0.0103,
    "currency": 0.2 * 20,
    # The assets that are not linked are 1000, of which two names have a tenth each.
    "concentration": 1000 * root(0.05 * (0.2684 - 0.0163 * 0.05), 0.07 * (0.9227 - 0.4314 * 0.07)),
}
DEFAULT = 0.24 * (25 - 5)
LIFE = {
    "mortality": 4,
    "longevity": 18,
    "disability": 2,
    "lapse": 5 + 2,
    "expense": 3 + 1,
    "revision": 1,
    # Only linked policies lapse in the catastrophe.
    "catastrophe": root(0.0015 * 2000, 4),
}
# Motor's premium volume is 1.05 x 80, and fire's is next year's 16.
MOTOR, FIRE = (0.1 * 84, 0.125 * 100), (0.1 * 16, 0.1 * 40)
WITHIN = 0.5 * (MOTOR[0] * MOTOR[1] + FIRE[0] * FIRE[1])
BETWEEN = 0.25 * (MOTOR[0] * FIRE[0] + MOTOR[1] * FIRE[1])
BETWEEN += 0.125 * (MOTOR[0] * FIRE[1] + MOTOR[1] * FIRE[0])
PREMIUM_RESERVE = lognormal(240, root(*MOTOR, *FIRE, cross=WITHIN + BETWEEN))
NON_LIFE = root(PREMIUM_RESERVE, 20, 12)
MODULES = market_of(*MARKET.values()), DEFAULT, life_of(*LIFE.values()), NON_LIFE
LIFE_CUT = life_of(1, 6, 0, 1 + 1, 1)
CUT = pair(market_of(66 - 58, pair(10, 3, 0.5), 5, 2), LIFE_CUT, 0.25)
OPERATIONAL = 0.003 * 650 + 0.02 * 165
SCR = bscr_of(*MODULES) - CUT + OPERATIONAL

PRICES = 0.12 * 120 + 0.08 * 245
BY_VOLUMES = root(PRICES, 600 * (0.054 * 500 + 0.027 * 165) / 665)
GAP = 0.04 * (100 * 8 + 500 * 6 - (500 * 10.5 + 100 * 2.5 + 40 * 0.5) / 1.04)
BY_DURATIONS = root(PRICES, 0.025 * 100, -0.2 * GAP)
LEAST_NON_LIFE = root(76, 10) / 86 * 0.13 * 86 + root(100, 40) / 140 * (0.165 * 100 + 0.13 * 40)
LEAST_LIFE = root(0.001 * 300, 0.00025 * 2000) + 0.12 * 2

WEIGHTS = {
    "with_profit": life_of(4, 18, 2, 7, 3, 1),
    "unit_linked": 1,
    "motor_liability": lognormal(184, pair(*MOTOR, 0.5)),
    "fire_property": lognormal(56, pair(*FIRE, 0.5)),
}
# After one year: underwriting and default risk, less what bonuses absorb, and operational risk.
LATER = {
    "with_profit": (life_of(4, 18, 2, 7, 3, 1, 3) - LIFE_CUT + 0.003 * 500) / 2,
    "unit_linked": (root(1, 4) + 0.003 * 150) / 2,
    "motor_liability": (pair(lognormal(100, 12.5), DEFAULT, 0.5) + 0.02 * 125) / 2,
    "fire_property": (lognormal(40, 4) + 0.02 * 40) / 2,
}
MARGINS = {
    line: 0.06 * (SCR * weight / sum(WEIGHTS.values()) / 1.04 + LATER[line] / 1.04**2)
    for line, weight in WEIGHTS.items()
}


def test_the_valuation_is_given_the_shocks_of_the_study(rules):
    (shocks,) = shocks_of("qis3", rules)
    curves = shocks.curves(Curve("EUR", np.full(150, 0.01)))
    up = [94, 77, 69, 62, 56, 52, 49, 46, 44, *[42] * 6, 41, 40, 39, 38, *[37] * 3, *[36] * 128]
    down = [51, 47, 44, 42, 40, 38, 37, 35, *[34] * 8, 33, 32, *[31] * 132]
    assert curves.up.spot_rates == approx(0.01 * (1 + np.array(up) / 100))
    assert curves.down.spot_rates == approx(0.01 * (1 - np.array(down) / 100))
    labels = np.array(["type1", "type2", "type2"]), np.array(["", "", "strategic"])
    assert equity_falls(*labels, 0.05, shocks.rules.market.equity) == approx([0.32, 0.45, 0.45])
    life = shocks.rules.life
    assert (life.mortality_rise, life.longevity_fall, life.revision) == (0.1, 0.25, 0.03)
    assert (life.first_year_inception_rise, life.later_inception_rise) == (0.35, 0.25)
    assert (life.lapse_rise, life.least_lapse_rise, life.lapse_fall) == (0.5, 0.03, 0.5)
    assert (life.expense_rise, life.expense_inflation_rise, life.mass_lapse) == (0.1, 0.01, 0.75)


def test_market_risk_is_with_bonuses_as_they_are(book):
    found = parts(book)
    assert below(found, "market") == approx(MARKET)
    assert found["market"] == approx(MODULES[0])


def test_the_two_kinds_of_equity_may_take_the_later_correlation(book):
    assert parts(book, equity_correlation=0.75)["market.equity"] == approx(pair(34, 9, 0.75))


def test_all_currencies_move_together(rules):
    owed = (OtherItem("payables", "GBP", 100),)
    hedged = alone(rules, holding("property", 70, asset_currency="USD"), other_items=owed)
    assert parts(hedged)["market.currency"] == approx(0.2 * 30)


@pytest.mark.parametrize(
    ("step", "percent", "capped"),
    [
        *((0, 0.25, 20), (1, 0.25, 20), (2, 1.03, 20), (3, 1.25, 20)),
        *((4, 3.39, 8), (5, 5.6, 6), (6, 11.2, 4), (-1, 2, 8)),
    ],
)
def test_spread_risk_caps_the_duration_of_weak_debt_and_has_no_floor(rules, step, percent, capped):
    bonds = alone(rules, debt(100, step, 20), debt(100, step, 0.5))
    assert parts(bonds)["market.spread"] == approx(percent * (capped + 0.5))


@pytest.mark.parametrize(
    ("country", "currency", "is_exempt"),
    [("DE", "EUR", True), ("US", "USD", True), ("US", "EUR", False), ("BR", "BRL", False)],
)
def test_an_oecd_government_is_exempt_in_its_own_currency(rules, country, currency, is_exempt):
    bond = debt(100, 2, 5, kind="government_bond", issuer_country=country, asset_currency=currency)
    found = parts(alone(rules, bond))
    charged = 100 * 5 * 0.0103, 95 * (0.2684 - 0.0163 * 0.95)
    assert (found["market.spread"], found["market.concentration"]) == approx(
        (0, 0) if is_exempt else charged
    )


@pytest.mark.parametrize(
    ("step", "excess", "intercept", "slope"),
    [
        *((step, 0.15, 0.184, 0.0401) for step in (0, 1)),
        (2, 0.15, 0.2684, -0.0163),
        (3, 0.17, 0.3862, -0.0416),
        *((step, 0.17, 0.9227, -0.4314) for step in (4, 5, 6, -1)),
    ],
)
def test_concentration_adds_up_a_names_holdings(rules, step, excess, intercept, slope):
    held = debt(120, step, 1), debt(80, step, 3), holding("property", 800)
    assert parts(alone(rules, *held))["market.concentration"] == approx(
        1000 * excess * (intercept + slope * excess)
    )


@pytest.mark.parametrize(
    ("step", "lost"), [(0, 0.2), (1, 1), (2, 5), (3, 24), (4, 100), (6, 100), (None, 100)]
)
def test_a_sole_reinsurer_costs_a_hundred_times_its_probability(rules, step, lost):
    assert parts(reinsured(rules, only=(100, step)))["default"] == approx(lost)


def test_several_reinsurers_come_closer_to_vasiceks_loss(rules):
    index = 0.5**2 + 0.3**2 + 0.15**2 + 0.05**2
    spread = 50 * vasicek(0.012) + 30 * vasicek(0.0604) + (15 + 5) * vasicek(0.3041)
    panel = reinsured(rules, a=(50, 4), b=(30, 5), c=(15, 6), d=(5, None))
    assert parts(panel)["default"] == approx((1 - index) * spread + index * 100)


def test_an_unrated_reinsurer_takes_the_probability_and_the_load_that_are_given(rules):
    found = parts(
        reinsured(rules, only=(100, None)), unrated_probability=0.0024, replacement_cost=0.1
    )
    assert found["default"] == approx(0.24 * 110)


def test_derivatives_are_a_class_of_their_own(rules):
    swap = holding("interest_swap", 30, single_name="Bank", credit_quality_step=2, collateral=10)
    book = reinsured(rules, only=(100, 3))
    both = replace(book, exposures=replace(book.exposures, holdings=swap))
    assert parts(both)["default"] == approx(0.24 * 100 + 0.05 * 20)


def test_life_risk_adds_both_directions_of_lapses(book):
    found = parts(book)
    assert below(found, "life") == approx(LIFE)
    assert found["life"] == approx(MODULES[2])


@pytest.mark.parametrize(("count", "own"), [(3, 0), (6, 0), (7, 0.25), (10, 1), (14, 1)])
def test_health_risk_moves_to_its_own_deviations_between_years_six_and_ten(book, count, own):
    expenses = 2.58 * 50 * ((1 - own) * 0.02 + own * 0.04)
    claims = 2.58 * 50 * ((1 - own) * 0.03 + own * 0.07)
    health = root(pair(expenses, claims, 0.5), 0.065 * 800 * 50 / 1000)
    found = parts(book, **HEALTH | {"health_years": count})
    assert found["health"] == approx(health)
    assert found["bscr"] == approx(bscr_of(*MODULES, health) - CUT)


def test_non_life_risk_leaves_out_catastrophes_of_a_quarter_of_the_worst(book):
    found = parts(book)
    assert below(found, "non_life") == approx(
        {"premium_reserve": PREMIUM_RESERVE, "catastrophe": root(20, 12)}
    )
    assert found["non_life"] == approx(NON_LIFE)


@pytest.mark.parametrize(
    ("claims", "weight", "squares"),
    [
        ([60, 80] * 3, 0, 0),
        ([70, *[60, 80] * 3], 7 / 11, 6 * 100 * 0.1**2 / 6),
        ([500, 70, *[60, 80] * 7], 15 / 19, 14 * 100 * 0.1**2 / 14),
    ],
)
def test_own_loss_ratios_count_from_seven_years_up_to_fifteen(rules, claims, weight, squares):
    history = years("other_motor", [100] * len(claims), claims)
    motor = alone(rules, volumes=[volume("earned_next_year", 200)], book={"years": history})
    deviation = math.sqrt(weight * squares / 200 + (1 - weight) * 0.1**2)
    assert parts(motor)["non_life.premium_reserve"] == approx(lognormal(200, 200 * deviation))


@pytest.mark.parametrize(
    ("accepted", "direct", "deviation", "printed", "later"),
    [
        ("non_proportional_casualty", "general_liability", 15, 0.25, 0.5),
        ("non_proportional_casualty", "assistance", 10, 0.5, 0.25),
        ("non_proportional_marine_aviation_transport", "assistance", 10, 0.5, 0.25),
        ("non_proportional_marine_aviation_transport", "miscellaneous", 15, 0.25, 0.5),
    ],
)
def test_the_doubted_correlations_are_as_printed_unless_chosen(
    rules, accepted, direct, deviation, printed, later
):
    book = alone(rules, volumes=[volume("claims_provision", 100, e) for e in (accepted, direct)])
    for choice, correlation in (({}, printed), ({"later_line_correlations": 1}, later)):
        assert parts(book, **choice)["non_life.premium_reserve"] == approx(
            lognormal(200, pair(20, deviation, correlation))
        )


def test_the_scr_deducts_the_aggregate_of_what_bonus_cuts_save(book):
    found, sheet = assessed(book)
    assert sheet.parts["profit_sharing"] == approx(-CUT)
    assert sheet.parts["operational"] == approx(OPERATIONAL)
    assert found.requirement == approx(SCR)
    assert not missing(sheet)


def test_no_more_is_deducted_than_the_future_bonuses(rules):
    assert parts(composite(rules, bonuses=9))["bscr"] == approx(bscr_of(*MODULES) - 9)


def test_operational_risk_is_on_premiums_where_that_is_more(book):
    found = parts(book, **HEALTH | {"health_premium": 200})
    assert found["operational"] == approx(0.03 * 60 + 0.02 * 105 + 0.02 * 200)


def test_operational_risk_is_capped_on_the_basic_scr_after_bonus_cuts(rules):
    large = alone(
        rules,
        losses=[ScenarioLoss("life.expense", "with_profit", "savings", "EUR", 10, 6)],
        volumes=[
            volume("technical_provisions", 10_000, "with_profit"),
            volume("discretionary_benefits", 500, "with_profit"),
        ],
    )
    assert assessed(large, without="catastrophe")[0].requirement == approx(1.3 * 6)


@pytest.mark.parametrize(("choice", "market"), [(0, BY_VOLUMES), (1, BY_DURATIONS)])
def test_the_mcr_takes_the_chosen_market_charge(book, choice, market):
    found, sheet = assessed(book, market_by_durations=choice)
    assert below(sheet.parts, "mcr") == approx(
        {
            "market.by_volumes": BY_VOLUMES,
            "market.by_durations": BY_DURATIONS,
            "market": market,
            "non_life": LEAST_NON_LIFE,
            "life": LEAST_LIFE,
            "health": 0,
            "profit_sharing": -(500 - 494),
        }
    )
    assert found.minimum == approx(mcr_of(market, LEAST_NON_LIFE, LEAST_LIFE) - 6)


def test_the_mcr_charges_assets_that_are_too_long_for_a_rise_in_rates(rules):
    bond = debt(100, 0, 10, kind="government_bond", issuer_country="DE")
    assert parts(alone(rules, bond))["mcr.market.by_durations"] == approx(0.18 * 0.04 * 1000)


def test_the_mcr_deducts_no_more_than_the_future_bonuses(rules):
    assert parts(composite(rules, bonuses=4))["mcr.profit_sharing"] == approx(-4)


def test_the_mcr_credits_a_spread_over_lines_with_at_most_35_percent(rules):
    lines = ("other_motor", "legal_expenses", "assistance", "miscellaneous")
    spread = alone(rules, volumes=[volume("earned_last_year", 100, line) for line in lines])
    assert parts(spread)["mcr.non_life"] == approx(0.65 * (13 + 6.5 + 10 + 16.5))


@pytest.mark.parametrize(
    ("choice", "partner"), [({}, LEAST_NON_LIFE), ({"health_with_life": 1}, LEAST_LIFE)]
)
def test_health_goes_with_non_life_in_the_mcr_unless_chosen(book, choice, partner):
    health = 1.28 * 5 / 100 * 45
    assert assessed(book, **HEALTH, **choice)[0].minimum == approx(
        mcr_of(BY_VOLUMES, LEAST_NON_LIFE, LEAST_LIFE, health, partner) - 6
    )


def test_the_mcr_has_a_floor_in_euros(rules):
    small = alone(rules, holding("property", 5))
    assert assessed(small)[0].minimum == approx(1)
    assert assessed(small, minimum_floor=3_000_000)[0].minimum == approx(3)


def test_the_margin_costs_the_whole_scr_for_a_year_and_then_the_run_off(book):
    found = parts(book)
    assert below(found, "margin") == approx(MARGINS)
    assert found["margin"] == approx(sum(MARGINS.values()))


def test_the_proxies_of_non_life_provisions(book):
    found = parts(book)
    assert found["proxy.non_life_margin"] == approx(0.1 * 100 + 0.1 * 40)
    # Motor's combined ratio was 110%, and fire's 70%.
    assert found["proxy.premium_provision"] == approx(30 * 1.1 + 4)


@pytest.mark.parametrize(("choice", "cost"), [({}, 0.04), ({"proxy_at_cost_of_capital": 1}, 0.06)])
def test_the_duration_proxy_charges_the_risk_free_rate_unless_chosen(book, choice, cost):
    duration = (650 * 10.5 + 100 * 2.5 + 40 * 0.5) / 1.04 / 790
    today = 2 * sum(LATER.values())
    assert parts(book, **choice)["proxy.duration_margin"] == approx(
        duration * cost / 1.04**duration * today
    )


@pytest.mark.parametrize(
    ("tier3", "both", "counted"), [(1, 1, 70), (0.15, 1, 20 + 0.15 * SCR), (1, 0.1, 0.1 * SCR)]
)
def test_lower_tiers_count_within_their_limits(book, tier3, both, counted):
    excess = 1115 + 10 + 25 - 815 - 5 - 68 - sum(MARGINS.values()) - 7
    found, sheet = assessed(book, tier3_limit=tier3, lower_tiers_limit=both)
    assert below(sheet.parts, "capital") == approx({"tier1": excess + 8, "tier2": 20, "tier3": 50})
    assert found.available == approx(excess + 8 + counted)


@pytest.mark.parametrize(
    ("lacking", "blank"),
    [
        ("catastrophe", {"requirement", "available"}),
        ("health_years", {"requirement", "available"}),
        ("health_deviation", {"requirement", "available"}),
        ("health_market_premium", {"requirement", "available"}),
        ("health_persons", {"minimum"}),
        ("health_outgo", {"minimum"}),
        ("market_by_durations", {"minimum"}),
        ("tier3_limit", {"available"}),
        ("lower_tiers_limit", {"available"}),
    ],
)
def test_a_missing_input_blanks_just_what_rests_on_it(book, lacking, blank):
    found, sheet = assessed(book, without=lacking, **HEALTH)
    names = ("requirement", "available", "minimum")
    assert {name for name in names if math.isnan(getattr(found, name))} == blank
    assert {name for name, _ in missing(sheet)} == {lacking}


def test_a_supplied_life_book_needs_its_charge_and_its_solvency_ii_losses_do_not_count(rules):
    supplied = alone(
        rules,
        losses=[ScenarioLoss("life.longevity", "other_life", "old", "EUR", 50, 50)],
        volumes=[volume("technical_provisions", 100, "other_life")],
        provisions=[Provision("other_life", "old", GENERAL, "EUR", "any", 100, 0, 100, "supplied")],
    )
    found, _ = assessed(supplied, without="catastrophe")
    assert np.isnan([found.requirement, found.available, found.minimum]).all()
    found, _ = assessed(
        supplied, without="catastrophe", other_life_business=7, other_life_minimum=2
    )
    assert found.requirement == approx(7 + 0.003 * 100)
    assert found.minimum == approx(2)


def test_a_company_with_no_insurance_has_no_margin(rules):
    found, _ = assessed(alone(rules, holding("property", 100)), without="catastrophe")
    assert (found.requirement, found.available, found.minimum) == approx((20, 100, 8))


def test_a_pool_of_mortgages_is_no_concentration(rules):
    pool = holding("mortgage", 300, single_name="Homeowners", modified_duration=1.0)
    assert parts(alone(rules, pool, holding("property", 700)))["market.concentration"] == 0


def test_premiums_keep_operational_risk_in_the_margin_of_a_book_with_no_provision(rules):
    labels = "other_life", "cover", None, "EUR"
    run_off = [
        RunOff(year, measure, *labels, amount, amount)
        for year in (0, 1)
        for measure, amount in (("life.mortality", 20), ("earned_last_year", 100))
    ]
    loss = ScenarioLoss("life.mortality", "other_life", "cover", "EUR", 20, 20)
    premium = volume("earned_last_year", 100, "other_life")
    book = alone(rules, losses=[loss], volumes=[premium], book={"run_off": run_off})
    assert parts(book, without="catastrophe")["margin"] == approx(
        0.06 * 23 * (1 / 1.04 + 1 / 1.04**2)
    )
