"""Groups under the other regimes, worked by hand."""

import math
from statistics import NormalDist

import pytest
from pytest import approx

from solvencia.capital.exposures import Counterparty, ScenarioLoss
from solvencia.capital.group.structure import Stake
from solvencia.capital.regimes.available import Tiers
from solvencia.capital.regimes.book import Recovery
from solvencia.capital.regimes.group import Contribution, added_up
from solvencia.capital.regimes.qis3.group import Included, diversified
from solvencia.capital.regimes.qis3.risks import Risks
from tests.support.exposures import exposures, holding, volume
from tests.support.regimes import book_of, missing, sheet_of

NORMAL = NormalDist()
Z = NORMAL.inv_cdf(0.995)


def pair(first, second, correlation):
    return math.sqrt(first**2 + second**2 + 2 * correlation * first * second)


def lognormal(deviation):
    squared = 1 + deviation**2
    return math.exp(Z * math.sqrt(math.log(squared))) / math.sqrt(squared) - 1


@pytest.fixture
def member(rules):
    def included(*held, losses=None, country="ES", bonuses=None, given=None, book=None, **others):
        """A life insurer is one with `bonuses`. A loss may be a pair: before and after cuts."""
        rows = [
            ScenarioLoss(name, "with_profit", "any", "EUR", *(x if type(x) is tuple else (x, x)))
            for name, x in (losses or {}).items()
        ]
        if bonuses:
            others["volumes"] = [volume("discretionary_benefits", bonuses, "with_profit")]
        own = book_of(rules, exposures(*held, losses=rows, **others), "qis3", **book or {})
        sheet = sheet_of("qis3", **{"catastrophe": 0} if given is None else given)
        return Included(Risks.of(own, sheet), country, writes_life=bonuses is not None)

    return included


def group_of(*members):
    sheet = sheet_of("qis3")
    return {"scr": diversified(members, sheet)} | sheet.parts


def rates(up, down):
    return {"market.interest.up": up, "market.interest.down": down}


def test_a_line_diversifies_more_between_countries_than_within_one(member):
    members = [
        member(volumes=[volume("claims_provision", size)], country=country)
        for size, country in ((100, "ES"), (200, "ES"), (300, "FR"))
    ]
    squares = 100**2 + 200**2 + 300**2 + 2 * (0.75 * 100 * 200 + 0.5 * 300 * (100 + 200))
    assert group_of(*members)["scr"] == approx(lognormal(0.075) * math.sqrt(squares))


def test_lines_then_combine_by_the_solo_matrix(member):
    motor = [volume("claims_provision", 100), volume("earned_next_year", 100)]
    both = member(volumes=[*motor, volume("claims_provision", 50, "fire_property")])
    fire = member(volumes=[volume("claims_provision", 80, "fire_property")], country="FR")
    of_motor = 200 * lognormal(pair(7.5, 10, 0.5) / 200)
    of_fire = lognormal(0.1) * pair(50, 80, 0.5)
    assert group_of(both, fire)["scr"] == approx(pair(of_motor, of_fire, 0.25))


def test_catastrophes_of_one_name_add_up_before_small_ones_are_left_out(member):
    first = member(given={"catastrophe": {"storm": 30, "flood": 7, "hail": 9}})
    second = member(given={"catastrophe": {"storm": 10, "flood": 7}})
    assert group_of(first, second)["scr"] == approx(math.hypot(40, 14))


def test_one_members_missing_catastrophe_blanks_the_group(member):
    motor = [volume("claims_provision", 100)]
    assert math.isnan(group_of(member(volumes=motor), member(volumes=motor, given={}))["scr"])


def test_non_life_members_offset_each_other(member):
    found = group_of(member(losses=rates(50, -40)), member(losses=rates(-30, 25)))
    assert found["scr"] == approx(50 - 30)


@pytest.mark.parametrize("bonuses", [None, 0])
def test_a_life_insurers_gain_offsets_nobody_and_rates_move_one_way(member, bonuses):
    losing = member(losses=rates(50, -40), bonuses=bonuses)
    assert group_of(losing, member(losses=rates(-30, 25), bonuses=0))["scr"] == approx(50)


def test_currencies_move_one_way_for_the_whole_group(member):
    long, short = (
        member(holding("cash", x, asset_currency="USD"), bonuses=0) for x in (100.0, -60.0)
    )
    assert group_of(long, short)["market.currency"] == approx(0.2 * 100)


def test_life_charges_add_up_by_risk_and_then_diversify(member):
    first = member(losses={"life.mortality": 3, "life.expense": 2}, bonuses=0)
    second = member(losses={"life.mortality": 5, "life.expense": 4}, bonuses=0)
    assert group_of(first, second)["scr"] == approx(pair(8, 6, 0.25))


def test_health_charges_add_up_by_risk(member):
    market = {"health_years": 0, "health_market_premium": 1000, "health_market_claims": 800}
    members = [member(given={"health_premium": x, **market}) for x in (30, 70)]
    expected = math.hypot(2.58 * pair(2, 3, 0.5), 0.065 * 80)
    assert group_of(*members)["health"] == approx(expected)


def test_a_members_bonuses_absorb_only_its_own_loss(member):
    poor = member(losses={"market.property": (100, 40)}, bonuses=10)
    rich = member(losses={"market.property": (20, 5)}, bonuses=1000)
    assert group_of(poor, rich)["scr"] == approx(120 - 10 - 15)


def test_bonuses_are_also_a_limit_where_the_group_turns_a_members_direction(member):
    # Alone it would fear a rise in rates, and cut about 20. Under a fall it would cut 40.
    turned = member(losses=rates((100, 99), (90, 60)) | {"life.longevity": (30, 10)}, bonuses=30)
    deciding = member(losses=rates(0, 200), bonuses=1000)
    assert group_of(turned, deciding)["profit_sharing"] == approx(-30)


def test_bonuses_absorb_in_the_groups_direction_if_they_would_not_in_the_members_own(member):
    turned = member(losses=rates(100, (90, 60)), bonuses=50)
    assert group_of(turned, member(losses=rates(0, 200), bonuses=0))["scr"] == approx(290 - 30)


def test_concentration_is_on_the_pooled_assets(member):
    def holder(bond, estate):
        terms = {"single_name": "Bank", "credit_quality_step": 2, "modified_duration": 4}
        return member(holding("corporate_bond", bond, **terms), holding("property", estate))

    found = group_of(holder(60, 140), holder(20, 780))
    assert found["market.concentration"] == approx(1000 * 0.03 * (0.2684 - 0.0163 * 0.03))
    assert found["market.spread"] == approx(80 * 4 * 0.0103)


@pytest.fixture
def cedant(member):
    def ceding(reinsurer, ceded, collateral=0):
        party = Counterparty(reinsurer, reinsurer, 0.0, collateral, credit_quality_step=3)
        owed = [Recovery("other_motor", "claims", reinsurer, ceded, [ceded])]
        return member(counterparties=(party,), book={"recoveries": owed})

    return ceding


def test_one_members_spare_collateral_does_not_secure_another(cedant):
    found = group_of(cedant("Re", 100, 150), cedant("Re", 80, 30), cedant("Re", 20))
    assert found["scr"] == approx(0.24 * (0 + 50 + 20))


def test_different_reinsurers_diversify_in_the_group(cedant):
    spread = NORMAL.cdf(math.sqrt(2) * NORMAL.inv_cdf(0.0024) + Z)
    found = group_of(cedant("One", 100), cedant("Other", 100))
    assert found["scr"] == approx(200 * (0.5 * spread + 0.5 * 0.24))


def test_operational_risk_is_the_sum_of_the_solo_charges_each_with_its_cap(member):
    provisions = [volume("technical_provisions", 1000)]
    capped = member(holding("property", 50), volumes=provisions)
    free = member(holding("property", 5000), volumes=provisions)
    assert group_of(capped, free)["scr"] == approx(0.2 * 5050 + 0.3 * 10 + 0.02 * 1000)


def test_a_share_of_a_member_brings_that_share_of_every_risk(member):
    whole = member(
        holding("equity", 100, equity_type="type1", value_equity_down=68),
        losses={"life.longevity": (30, 10)},
        bonuses=15,
        given={"catastrophe": 20},
    )
    part = Included(whole.risks.translated(0.6), "ES", writes_life=True)
    market = math.hypot(32, 97 * (0.9227 - 0.4314 * 0.97))
    basic = math.sqrt(market**2 + 30**2 + 20**2 + 2 * 0.25 * market * (30 + 20))
    assert group_of(part)["scr"] == approx(0.6 * (basic - 15))


PARENT = Contribution(Stake("parent", is_parent=True), 1000, 1500, Tiers(1500, 0, 0), 0)


def held(available, tiers=None, non_transferable=0, **stake):
    """A member with a requirement of 100."""
    outside = Tiers(*tiers or (available, 0, 0))
    return Contribution(Stake("held", **stake), 100, available, outside, non_transferable)


def added_to_the_parent(other, requirement=None, lower_tiers_limit=1, tier3_limit=1):
    sheet = sheet_of("qis3", lower_tiers_limit=lower_tiers_limit, tier3_limit=tier3_limit)
    return added_up([PARENT, other], sheet, requirement).available - 1500


def test_a_group_has_its_share_of_requirement_and_of_capital():
    sheet = sheet_of("solvency1")
    found = added_up([PARENT, held(180, group_share=0.6)], sheet)
    assert (found.requirement, found.available) == approx((1000 + 60, 1500 + 108))
    assert sheet.parts["members.held"] == approx(60)
    assert not missing(sheet)


def test_a_subsidiarys_deficit_counts_in_full():
    found = added_up([PARENT, held(40, group_share=0.6)], sheet_of("solvency1"))
    assert found.available - found.requirement == approx(500 - 60)


def test_a_deficit_is_shared_where_liability_is_limited():
    assert added_to_the_parent(held(40, group_share=0.6, limited_liability=True)) == approx(24)


def test_the_deficit_of_a_participation_without_control_is_shared():
    participation = held(40, treatment="equity_method", held_at_top=0.3, group_share=0.3)
    assert added_to_the_parent(participation) == approx(0.3 * 40)


@pytest.mark.parametrize(
    ("lower", "counted"), [((30, 20), 50), ((70, 60), 100), ((150, 60), 100), ((0, 150), 100)]
)
def test_a_subsidiarys_lower_tiers_count_up_to_its_requirement(lower, counted):
    subsidiary = held(250, (200, *lower), group_share=0.8)
    assert added_to_the_parent(subsidiary) == approx(0.8 * (200 + counted))


def test_the_parents_lower_tiers_count_beyond_its_requirement():
    assert added_to_the_parent(held(250, (200, 150, 60), is_parent=True)) == approx(410)


def test_tier_limits_are_on_the_groups_own_requirement():
    issuer = held(250, (200, 150, 60), is_parent=True)
    assert added_to_the_parent(issuer, 800, tier3_limit=0.05) == approx(200 + 150 + 40)
    assert added_to_the_parent(issuer, 800, lower_tiers_limit=0.1) == approx(200 + 80)


@pytest.mark.parametrize(
    ("available", "bound", "counted"), [(180, 30, 150), (180, 120, 100), (90, 30, 90)]
)
def test_what_is_not_transferable_still_covers_its_own_requirement(available, bound, counted):
    assert added_to_the_parent(held(available, non_transferable=bound)) == approx(counted)


def test_a_member_that_can_transfer_nothing_counts_no_more_than_its_requirement():
    # Only 50 of its tier 2 are eligible for itself.
    assert added_to_the_parent(held(200, (150, 100, 0), non_transferable=250)) == approx(100)


def test_a_members_unknown_figure_blanks_the_groups():
    sheet = sheet_of("solvency1")
    unknown = Contribution(Stake("held", group_share=0.6), math.nan, 50, Tiers(50, 0, 0), 0)
    found = added_up([PARENT, unknown], sheet)
    assert math.isnan(found.requirement)
    assert math.isnan(found.available)
    found = added_up([PARENT, held(math.nan)], sheet)
    assert found.requirement == 1100
    assert math.isnan(found.available)


def test_a_subsidiarys_hybrid_capital_shares_that_limit():
    issuer = Contribution(Stake("held"), 100, 550, Tiers(500, 50, 0), 0, hybrid=300)
    assert added_to_the_parent(issuer) == approx(200 + 100)
