"""Small companies under Solvency I, US risk-based capital and the UK's ECR, worked by hand."""

import math
from dataclasses import replace

import pytest
from pytest import approx

from solvencia.capital.exposures import OtherItem, Provision, Volume
from solvencia.capital.regimes import solvency1, uk_ecr, us_rbc
from solvencia.capital.regimes.book import Flow, Plan, Recovery
from solvencia.capital.regimes.history import UnderwritingYear
from tests.support.exposures import exposures, holding
from tests.support.regimes import book_of, missing, policies, sheet_of

M = 1e6
FIRE, LIABILITY, CREDIT = "fire_property", "general_liability", "credit_suretyship"
# Capital of 50 - 4 - 1 = 45.
ACCOUNTS = {"equity": 50 * M, "goodwill": 4 * M, "own_shares": 1 * M, "investments": 900 * M}


def volumes(line, segment=None, kept=1.0, **millions):
    return [
        Volume(measure, line, segment or line, None, x * M, kept * x * M)
        for measure, x in millions.items()
    ]


def past(line, *incurred):
    """Gross and net claims incurred, the latest last. Of the net, 2 is the cost of the run-off."""
    return [
        UnderwritingYear(line, year, 0.0, (net - 2) * M, None, 30 * M, 32 * M, gross * M)
        for year, (gross, net) in enumerate(incurred, start=2026 - len(incurred))
    ]


def cover(line, segment, reserve=0, at_risk=0, kept=(1, 1), **given):
    amounts = {"reserve": reserve * M, "net_reserve": kept[0] * reserve * M}
    amounts |= {"at_risk": at_risk * M, "net_at_risk": kept[1] * at_risk * M}
    return policies(line, segment, **amounts | given)


def company(rules, sizes, held=(), items=(), provisions=(), **others):
    owed = tuple(OtherItem(name, "EUR", x * M, "Re") for name, x in dict(items).items())
    exposed = exposures(*held, volumes=sizes, provisions=provisions, other_items=owed)
    return book_of(rules, exposed, **{"statutory": ACCOUNTS} | others)


def assessed(regime, book, others=None, **given):
    sheet = sheet_of(regime.__name__.rpartition(".")[2], others, **given)
    return regime.assess(book, sheet), sheet


def millions(sheet, *parts):
    return [sheet.parts[each] / M for each in parts]


ASSETS = (
    holding("government_bond", 200 * M, single_name="Spain", issuer_country="ES"),
    holding("corporate_bond", 100 * M, single_name="Mill", credit_quality_step=2),
    holding("cash", 10 * M, single_name="Bank"),
    holding("equity", 20 * M, single_name="Shop"),
    holding("equity", 8 * M, single_name="Daughter", treatment="strategic"),
    holding("property", 30 * M, single_name="Office"),
)
OWED = {"receivables": 12, "reinsurance_receivables": 5}


def flows(line, component, amount):
    return Flow(line, line, component, "benefits", 1, amount * M, 0.9 * amount * M)


@pytest.fixture
def general(rules):
    """A quarter of its premium is liability. Claims reserves are 40 - 10 and 70, undiscounted."""
    sizes = volumes(FIRE, kept=0.8, written_last_year=60, earned_last_year=57, earned_prior_year=55)
    sizes += volumes(LIABILITY, written_last_year=20, earned_last_year=19, earned_prior_year=18)
    sizes += volumes(FIRE, technical_provisions=40) + volumes(LIABILITY, technical_provisions=60)
    return company(
        rules,
        sizes,
        ASSETS,
        OWED,
        years=past(FIRE, (90, 10), (30, 21), (36, 27), (39, 24)) + past(LIABILITY, *[(10, 9)] * 3),
        plans=[Plan(FIRE, FIRE, 0.6, 0.3, 25 * M), Plan(LIABILITY, LIABILITY, 0.7, 0.2, 9 * M)],
        flows=[
            flows(FIRE, "claims", 40),
            flows(FIRE, "premium", 15),
            flows(LIABILITY, "claims", 70),
        ],
        recoveries=[
            Recovery(FIRE, "claims", "Re", 9 * M, [6 * M, 4 * M]),
            Recovery(FIRE, "premium", "Re", -2 * M, [-2 * M]),
        ],
    )


@pytest.fixture
def life(rules):
    """It keeps 1,060 of reserves of 1,160, and 2,700 of 3,600 at risk."""
    sizes = volumes("with_profit", "savings", earned_last_year=70, technical_provisions=650)
    sizes += volumes("other_life", "term", earned_last_year=10, technical_provisions=-5)
    sizes += volumes("health_slt", "income", earned_last_year=4, technical_provisions=55)
    sizes += volumes("unit_linked", "units", earned_last_year=16, expenses_last_year=2)
    rows = [
        cover("with_profit", "savings", 800, 400, kept=(7 / 8, 1)),
        cover("other_life", "term", 0, 1000, kept=(1, 0.1), term_years=3),
        cover("other_life", "term", 0, 600, term_years=4),
        cover("other_life", "term", 0, 1400, term_years=5),
        cover("health_slt", "income", 60, cover="disability"),
        cover("unit_linked", "units", 100, 0, guaranteed=True),
        cover("unit_linked", "units", 200, 200, term_years=2, policies=3.0),
    ]
    held = [*ASSETS, holding("equity", 300 * M, single_name="Units", linked=True)]
    ceded = [Recovery("with_profit", "guaranteed", "Re", 95 * M, [99 * M])]
    return company(rules, sizes, held, OWED, policies=rows, recoveries=ceded)


def joined(life, general):
    sizes = life.exposures.volumes + general.exposures.volumes
    return replace(
        general,
        exposures=replace(life.exposures, volumes=sizes),
        policies=life.policies,
        recoveries=[*life.recoveries, *general.recoveries],
    )


# Solvency I. The last three years cost 135 gross and 99 net, so the claims base is 45.
RETENTION, UPLIFT = 99 / 135, 1 + 0.5 * 20 / 80
PREMIUM_INDEX = UPLIFT * RETENTION * (0.18 * 50 + 0.16 * 30)
ON_RESERVES = (0.04 * (800 + 60 + 100) + 0.01 * 200) * 1060 / 1160
ON_RISK = (0.003 * 400 + 0.001 * (1000 + 200) + 0.0015 * (600 + 1400)) * 2700 / 3600
LIFE_MARGIN = ON_RESERVES + ON_RISK


def test_a_non_life_margin_is_the_larger_of_two_indices(general):
    found, sheet = assessed(solvency1, general)
    claims_index = UPLIFT * RETENTION * (0.26 * 35 + 0.23 * 10)
    indices = millions(sheet, "non_life.premium_index", "non_life.claims_index")
    assert indices == approx([PREMIUM_INDEX, claims_index])
    assert found.requirement == approx(PREMIUM_INDEX * M)
    assert found.minimum == approx(PREMIUM_INDEX / 3 * M)
    assert found.available == approx(45 * M)
    assert not missing(sheet)


def test_the_directive_lifts_the_bases_before_the_bands(general):
    _, sheet = assessed(solvency1, general, as_the_directive=1)
    premiums, claims = 0.18 * 50 + 0.16 * (90 - 50), 0.26 * 35 + 0.23 * (45 * UPLIFT - 35)
    indices = millions(sheet, "non_life.premium_index", "non_life.claims_index")
    assert indices == approx([RETENTION * premiums, RETENTION * claims])


@pytest.mark.parametrize(("as_the_directive", "retention"), [(0, 210 / 250), (1, 54 / 90)])
def test_credit_claims_are_of_seven_years_and_under_the_directive_retention_of_three(
    rules, as_the_directive, retention
):
    years = past(CREDIT, (500, 5), *[(40, 39)] * 4, *[(30, 18)] * 3)
    book = company(rules, volumes(CREDIT, written_last_year=30), years=years)
    found, _ = assessed(solvency1, book, as_the_directive=as_the_directive)
    assert found.requirement == approx(retention * (0.26 * 35 + 0.23 * (250 / 7 - 35)) * M)


def test_reinsurance_relieves_half_at_most_and_earned_premium_counts_if_larger(rules):
    sizes = volumes(FIRE, written_last_year=30, earned_last_year=40)
    found, _ = assessed(solvency1, company(rules, sizes, years=past(FIRE, (20, 4))))
    assert found.requirement == approx(0.5 * 0.18 * 40 * M)


@pytest.mark.parametrize(("line", "fund"), [(FIRE, 2), ("motor_liability", 3), (CREDIT, 3)])
def test_a_small_insurer_must_hold_the_guarantee_fund(rules, line, fund):
    book = company(rules, volumes(line, written_last_year=5), years=past(line, (3, 3)))
    found, sheet = assessed(solvency1, book)
    assert sheet.parts["non_life"] == approx(0.18 * 5 * M)
    assert (found.requirement, found.minimum) == approx((fund * M, fund * M))


def test_amounts_in_euros_are_indexed_by_the_user_and_translated(general):
    dearer = replace(general, rates={"EUR": 1.2})
    found, _ = assessed(solvency1, dearer, premium_threshold=55 * M, guarantee_floor=3.5 * M)
    assert found.requirement == approx(UPLIFT * RETENTION * (0.18 * 66 + 0.16 * 14) * M)
    assert found.minimum == approx(1.2 * 3.5 * M)


@pytest.mark.parametrize(
    ("line", "margin"),
    [(FIRE, 0.26 * 20), (LIABILITY, 1.5 * 0.26 * 20), (CREDIT, 0.26 * (4 * 27 + 3 * 20) / 7)],
)
def test_a_line_in_run_off_keeps_its_uplift_and_its_period(rules, line, margin):
    years = past(line, *[(27, 27)] * 4, *[(20, 20)] * 3)
    sizes = volumes(line, claims_provision=100, technical_provisions=100)
    found, _ = assessed(solvency1, company(rules, sizes, years=years))
    assert found.requirement == approx(margin * M)


def test_a_line_with_no_history_needs_the_claims_base_and_the_retention(general):
    book = replace(general, years=[each for each in general.years if each.line == FIRE])
    for given in ({}, {"claims_base": 70 * M}, {"retention": 0.9}):
        found, sheet = assessed(solvency1, book, **given)
        assert math.isnan(found.requirement)
        assert math.isnan(found.minimum)
        assert missing(sheet) == {("underwriting_history", "")}
    found, _ = assessed(solvency1, book, claims_base=70 * M, retention=0.9)
    assert found.requirement == approx(UPLIFT * 0.9 * (0.26 * 35 + 0.23 * 35) * M)


def test_a_life_margin_is_on_reserves_and_on_capital_at_risk_by_term(life):
    found, sheet = assessed(solvency1, life)
    parts = millions(sheet, "life.reserves", "life.capital_at_risk")
    assert parts == approx([ON_RESERVES, ON_RISK])
    assert (found.requirement, found.minimum) == approx((LIFE_MARGIN * M, LIFE_MARGIN / 3 * M))
    assert not missing(sheet)


@pytest.mark.parametrize(
    ("given", "change"),
    [
        ({"flat_linked_cover": 1}, (0.003 - 0.001) * 200 * 2700 / 3600),
        # Three of the product's four policies have no guarantee, and bear that share of expenses.
        ({"linked_charges_fixed": {"units": 0}}, 0.25 * 2 * 3 / 4 - 0.01 * 200 * 1060 / 1160),
        ({"tontine_assets": 50 * M}, 0.01 * 50),
    ],
)
def test_linked_cover_loadings_and_tontines_change_the_life_margin(life, given, change):
    found, _ = assessed(solvency1, life, **given)
    assert found.requirement == approx((LIFE_MARGIN + change) * M)


def test_life_reinsurance_relieves_15_percent_of_reserves_and_half_the_risk_at_most(life):
    rows = [cover("with_profit", "savings", 100, 1000, kept=(0.2, 0.2))]
    found, _ = assessed(solvency1, replace(life, policies=rows))
    assert found.requirement == approx((0.04 * 100 * 0.85 + 0.003 * 1000 * 0.5) * M)
    assert found.minimum == approx(3 * M)


def test_life_business_with_no_policies_needs_its_own_charge(life):
    supplied = Provision("other_life", "old", "general", "EUR", "guaranteed", M, 0, M, "supplied")
    book = replace(life, exposures=replace(life.exposures, provisions=(supplied,)))
    assert math.isnan(assessed(solvency1, book)[0].requirement)
    found, _ = assessed(solvency1, book, other_life_business=2 * M)
    assert found.requirement == approx((LIFE_MARGIN + 2) * M)


def test_a_composite_holds_both_margins(life, general):
    found, _ = assessed(solvency1, joined(life, general))
    both = (LIFE_MARGIN + PREMIUM_INDEX) * M
    assert (found.requirement, found.minimum) == approx((both, both / 3))


def test_capital_needs_the_statutory_accounts_or_the_users_figure(general):
    assert assessed(solvency1, general, other_capital=6 * M)[0].available == approx(51 * M)
    unknown = replace(general, statutory={})
    assert math.isnan(assessed(solvency1, unknown, other_capital=6 * M)[0].available)
    assert assessed(solvency1, unknown, available=7 * M)[0].available == 7 * M


# US risk-based capital.
CASUALTY_FACTORS = {
    "affiliates": 0.25,
    "bonds": {"sovereign": 0, "a": 0.01, "cash": 0.003},
    "receivables": 0.05,
    "reserves": {FIRE: 0.2, LIABILITY: 0.3},
    "worst_loss_ratio": {FIRE: 0.95, LIABILITY: 0.9},
    "discount": {FIRE: 0.96, LIABILITY: 0.8},
}
LIFE_FACTORS = {
    "affiliates": 0.25,
    "life_bonds": {"sovereign": 0, "a": 0.004, "cash": 0.003},
    "life_assets": {"shares": 0.3, "property": 0.1, "reinsurance": 0.005},
    "death_cover": 0.0015,
    "permanent_health": 0.25,
    "interest": {"savings": 0.015, "income": 0.0075},
}
CASUALTY = {
    "r0": 0.25 * 8,
    "r1": 2 * 0.01 * 100 + 0.003 * 10,
    "r2": 2 * 0.15 * 20 + 2 * 0.10 * 30,
    "r3a": 0.10 * (9 + 5),
    "r3b": 0.05 * 12,
    "r4": 0.2 * 30 + 0.3 * 70,
    # Liability makes a profit even in its worst year: 0.9 x 0.8 + 0.2 is below 1.
    "r5": 0.8 * 60 * (0.95 * 0.96 + 0.3 - 1),
}
LIFE = {
    "c0": 0.25 * 8,
    "c1cs": 0.3 * 20,
    "c1o": 0.004 * 100 + 0.003 * 10 + 0.1 * 30 + 0.005 * (95 + 5),
    "c2": 0.0015 * 2700 + 0.25 * 4,
    "c3a": 0.015 * 700 + 0.0075 * 60,
    "c4a": 0.02 * (70 + 10 + 4 + 16),
}


def charges(sheet, business, names):
    return {name: sheet.parts[f"{business}.{name}"] / M for name in names}


def test_the_casualty_formula_shares_reinsurance_between_credit_and_reserves(general):
    found, sheet = assessed(us_rbc, general, **CASUALTY_FACTORS)
    assert charges(sheet, "property_casualty", CASUALTY) == approx(CASUALTY)
    root = math.sqrt(2.03**2 + 12**2 + (0.7 + 0.6) ** 2 + (0.7 + 27) ** 2 + 10.176**2)
    assert found.requirement == approx((2 + root) * M)
    assert (found.available, found.action_level) == (45 * M, "none")


def test_the_life_formula_adds_interest_to_other_assets_under_the_root(life):
    found, sheet = assessed(us_rbc, life, charge={"c3b": 1 * M, "c4b": 3 * M}, **LIFE_FACTORS)
    assert charges(sheet, "life", LIFE) == approx(LIFE)
    root = math.sqrt((3.93 + 10.95) ** 2 + 6**2 + 5.05**2 + 1**2 + 3**2)
    assert found.requirement == approx((2 + 2 + root) * M)


def test_only_the_ten_largest_issuers_are_doubled_and_bonds_have_no_cap(general):
    # Issuer 1 has two holdings, which make it the largest. Issuers 2 and 3 are then the smallest.
    sizes = [(1, 20), *((n, n) for n in range(1, 13))]
    held = [
        holding(kind, x * M, single_name=f"{kind} {n}", credit_quality_step=6)
        for kind in ("corporate_bond", "equity")
        for n, x in sizes
    ]
    fire = volumes(FIRE, technical_provisions=1)
    book = replace(general, exposures=exposures(*ASSETS[:1], *held, volumes=fire))
    _, sheet = assessed(us_rbc, book, bonds={"sovereign": 0, "ccc": 0.3})
    found = millions(sheet, "property_casualty.r1", "property_casualty.r2")
    assert found == approx([0.6 * 93 + 0.3 * 5, 0.3 * 93 + 0.15 * 5])


def test_growth_above_a_tenth_is_surcharged_after_the_credit_for_spread(general):
    sizes = (*general.exposures.volumes, *volumes(FIRE, earned_last_year=5))  # 81 against 73
    book = replace(general, exposures=replace(general.exposures, volumes=sizes))
    assert math.isnan(assessed(us_rbc, book, **CASUALTY_FACTORS)[0].requirement)
    growth = {"reserves": 0.02, "premiums": 0.01}
    _, sheet = assessed(us_rbc, book, concentration=0.8, growth=growth, **CASUALTY_FACTORS)
    found = millions(sheet, "property_casualty.r4", "property_casualty.r5")
    assert found == approx([0.8 * 27 + 0.02 * 100, 0.8 * 10.176 + 0.01 * (48 + 20)])


def test_a_composite_charges_each_asset_once_by_its_unlinked_provisions(life, general):
    _, sheet = assessed(us_rbc, joined(life, general), **CASUALTY_FACTORS | LIFE_FACTORS)
    # Provisions are 700 in life and 100 in non-life.
    expected = {"r0": 2 / 8, "r1": 2.03 / 8, "r2": 12 / 8, "r3a": 0.1 * (9 + 5 / 8), "r4": 27}
    assert charges(sheet, "property_casualty", expected) == approx(expected)
    expected = {"c0": 2 * 7 / 8, "c1cs": 6 * 7 / 8, "c1o": (3.43 + 0.025) * 7 / 8 + 0.005 * 95}
    assert charges(sheet, "life", expected) == approx(expected)


def test_a_linked_office_with_no_assets_of_its_own_needs_no_factor(rules):
    sizes = volumes("unit_linked", earned_last_year=16, technical_provisions=-3)
    held = [holding("equity", 300 * M, linked=True)]
    book = company(rules, sizes, held, policies=[cover("unit_linked", "units", 300)])
    assert assessed(us_rbc, book)[0].requirement == approx(0.02 * 16 * M)


@pytest.mark.parametrize(
    ("available", "level"),
    [
        (100, "none"),
        (99.9, "company_action"),
        (75, "company_action"),
        (74.9, "regulatory_action"),
        (50, "regulatory_action"),
        (49.9, "authorized_control"),
        (35, "authorized_control"),
        (34.9, "mandatory_control"),
        (-10, "mandatory_control"),
    ],
)
def test_the_action_level_follows_capital_over_the_whole_formula(general, available, level):
    whole = dict.fromkeys(CASUALTY, 0.0) | {"r0": 50.0, "r1": 30.0, "r5": 40.0}
    found, _ = assessed(us_rbc, general, charge=whole, available=available)
    assert (found.requirement, found.action_level) == (100, level)


# The UK's enhanced capital requirement.
ASSET_FACTORS = {"government_bond": 0.035, "corporate_bond": 0.035, "cash": 0, "equity": 0.16}
UK_FACTORS = {
    "assets": ASSET_FACTORS | {"property": 0.075, "receivables": 0.045, "reinsurance": 0.025},
    "premiums": {FIRE: 0.1, LIABILITY: 0.14},
    "provisions": {FIRE: 0.1, LIABILITY: 0.14},
}
UK_LIFE = {"resilience": 43 * M, "realistic_peak": 800 * M}
ON_ASSETS = 0.035 * 300 + 0.16 * 28 + 0.075 * 30 + 0.045 * (12 + 5) + 0.025 * 9
ON_BUSINESS = 0.1 * (48 + 30 + 0.8 * 25) + 0.14 * (20 + 70 + 9)
# Net reserves, their Solvency I margin, and 800 / 860 of the resilience requirement.
REGULATORY_PEAK = 700 + 0.04 * 800 * 1060 / 1160 + 0.003 * 400 * 2700 / 3600 + 40


@pytest.mark.parametrize(
    ("equalisation", "expected"), [(3, ON_ASSETS + ON_BUSINESS - 3), (35, PREMIUM_INDEX)]
)
def test_the_non_life_ecr_is_its_charges_less_equalisation_and_at_least_solvency_one(
    general, equalisation, expected
):
    found, sheet = assessed(uk_ecr, general, equalisation=equalisation * M, **UK_FACTORS)
    parts = millions(sheet, "non_life.assets", "non_life.insurance")
    assert parts == approx([ON_ASSETS, ON_BUSINESS])
    assert (found.requirement, found.available) == approx((expected * M, 45 * M))


def test_the_ecr_takes_the_choices_made_for_solvency_one(general):
    _, sheet = assessed(uk_ecr, general, {"solvency1": {"retention": 1.0}}, **UK_FACTORS)
    assert sheet.parts["non_life.solvency1"] == approx(PREMIUM_INDEX / RETENTION * M)


@pytest.mark.parametrize(("realistic", "gap"), [(800, 800 - REGULATORY_PEAK), (760, 0)])
def test_the_life_ecr_adds_what_the_realistic_peak_exceeds_the_regulatory_by(life, realistic, gap):
    found, sheet = assessed(uk_ecr, life, resilience=43 * M, realistic_peak=realistic * M)
    assert sheet.parts["life.twin_peaks"] == approx(gap * M)
    assert found.requirement == approx((LIFE_MARGIN + 43 + gap) * M)


def test_twin_peaks_start_above_500_million_pounds(life):
    found, _ = assessed(uk_ecr, replace(life, rates={"GBP": 800 / 500}), **UK_LIFE)
    assert found.requirement == approx((LIFE_MARGIN + 43) * M)
    found, sheet = assessed(uk_ecr, replace(life, rates={}), **UK_LIFE)
    assert math.isnan(found.requirement)
    assert missing(sheet) == {("exchange_rates", "GBP")}


def test_a_large_with_profit_book_that_is_supplied_still_needs_its_realistic_peak(rules):
    amounts = 2000 * M, 0, 2000 * M, "supplied"
    supplied = Provision("with_profit", "old", "general", "EUR", "guaranteed", *amounts)
    sizes = volumes("with_profit", "old", technical_provisions=2000)
    book = company(rules, sizes, provisions=[supplied])
    found, _ = assessed(uk_ecr, book, {"solvency1": {"other_life_business": 80 * M}}, resilience=M)
    assert math.isnan(found.requirement)


@pytest.mark.parametrize(
    ("regime", "business", "given", "name"),
    [
        (regime, business, given, name)
        for regime, business, given in (
            (us_rbc, "general", CASUALTY_FACTORS),
            (us_rbc, "life", LIFE_FACTORS),
            (uk_ecr, "general", UK_FACTORS),
            (uk_ecr, "life", UK_LIFE),
        )
        for name in given
    ],
)
def test_a_missing_figure_leaves_no_requirement(request, regime, business, given, name):
    rest = {each: value for each, value in given.items() if each != name}
    found, sheet = assessed(regime, request.getfixturevalue(business), **rest)
    assert math.isnan(found.requirement)
    assert found.action_level is None
    assert {each for each, _ in missing(sheet)} == {name}
