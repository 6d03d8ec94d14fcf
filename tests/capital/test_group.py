"""Group solvency on exposures that are typed in, each figure worked by hand."""

import math
from dataclasses import replace
from math import hypot, sqrt

import numpy as np
import pytest
from pytest import approx

from solvencia.capital.catastrophe.risks import Catastrophes, Cover, Risk
from solvencia.capital.exposures import Counterparty, OtherItem, Portfolio, Provision, ScenarioLoss
from solvencia.capital.group.members import Accepted
from solvencia.capital.group.structure import Stake, with_shares
from solvencia.capital.group.transactions import Tolerance, matched
from solvencia.capital.position import RingFence
from solvencia.capital.tree import Charge, Supplied
from tests.support.exposures import consolidated, exposures, holding, member, members_of, volume

METHOD_2 = "deduction_and_aggregation"
FREE = {"treatment": "zero_risk"}


def owned(name, treatment="full", role="insurer", **owners):
    return Stake(name, role, treatment, owners, held_at_top=0.0)


def parent(treatment="full"):
    return Stake("top", treatment=treatment, is_parent=True)


def shares_in(name, value):
    """With no risk of their own, which keeps the owner's solo SCR as it is given."""
    return holding("equity", value, issuer=name, concentration_exempt=True)


def items(party=None, **amounts):
    return tuple(OtherItem(name, "EUR", amount, party) for name, amount in amounts.items())


def insurer(rules, stake, cash, scr, *held, risk="life.expense", items=(), floor=1.0, **others):
    """Its one risk makes its SCR, and equal risks of two members add up."""
    exposed = exposures(
        holding("cash", cash, **FREE),
        *held,
        losses=[ScenarioLoss.of(risk, scr)],
        other_items=items,
        **others,
    )
    return member(rules, exposed, stake, floor)


def funds(consolidation):
    return {each.item: each.amount for each in consolidation.position.fund_items}


def charges(consolidation):
    return {name: each.gross for name, each in consolidation.position.modules.items()}


def eligible(consolidation):
    return consolidation.position.eligible_for_scr.total


def test_shares_multiply_along_chains_and_add_across_them():
    stakes = with_shares(
        [
            owned("low", top=0.1, mid=0.6),
            owned("mid", top=0.8),
            parent(),
            owned("joint", "proportional", mid=0.5),
            owned("associate", "equity_method", joint=0.4),
            owned("apart", METHOD_2, mid=0.5),
        ]
    )
    assert [each.group_share for each in stakes] == approx([0.58, 0.8, 1, 0.4, 0.16, 0.4])
    assert [each.included_share for each in stakes] == approx([1, 1, 1, 0.5, 0.2, 0.4])


def test_opposite_interest_exposures_offset(rules):
    members = [
        member(
            rules,
            exposures(
                losses=[
                    ScenarioLoss.of("market.interest.up", up),
                    ScenarioLoss.of("market.interest.down", down),
                ]
            ),
            name,
        )
        for name, up, down in (("a", 60, -55), ("b", -45, 50))
    ]
    assert charges(consolidated(rules, *members))["market.interest"] == approx(15)


def test_the_lapse_direction_is_decided_anew(rules):
    def writer(name, up, down):
        shocks = {"up": up, "down": down}
        losses = [ScenarioLoss.of(f"life.lapse.{way}", loss) for way, loss in shocks.items()]
        return member(rules, exposures(losses=losses), name)

    members = writer("a", 60, 20), writer("b", 5, 50)
    assert [each.modules["life.lapse"].gross for each in members] == approx([60, 50])
    assert charges(consolidated(rules, *members))["life.lapse"] == approx(20 + 50)


def test_the_minimum_is_a_floor_to_method_1_alone(rules, rules_2027):
    def group(law):
        return consolidated(
            law,
            *(insurer(law, name, 100, 25, floor=40.0) for name in "ab"),
            insurer(law, Stake("c", treatment=METHOD_2), 100, 60, floor=40.0),
        ).position

    position = group(rules)
    assert (position.mcr, position.modules["group_floor"].gross, position.scr) == approx(
        (80, 30, 140)
    )
    assert (position.eligible_for_mcr.total, position.group_mcr) == (approx(200), None)
    assert group(rules_2027).group_mcr == approx(0.45 * 140)


def test_a_foreign_member_brings_currency_risk_unless_its_currency_is_chosen(rules):
    home = insurer(rules, "a", 400, 25)
    dollars = holding("cash", 1000, asset_currency="USD", **FREE)
    abroad = insurer(rules, "b", 0, 9)
    abroad = replace(abroad, exposures=replace(exposures(dollars), currency="USD"))
    assert charges(consolidated(rules, home, abroad))["market.currency"] == approx(250)
    assert charges(consolidated(rules, home, abroad, home="USD"))["market.currency"] == approx(100)
    home = replace(home, supplied=Supplied({"market.currency": Charge.of(7)}))
    found = consolidated(rules, home, abroad).position.modules["market.currency"]
    assert found == Charge(257, 257, "supplied")


def test_volumes_are_pooled_for_regions_and_the_operational_cap(rules):
    def writing(name, region, loss):
        volumes = [volume("earned_last_year", 1000, region=region)]
        losses = [ScenarioLoss.of("market.property", loss)]
        gross = [replace(volume("technical_provisions", 4000), net=0)] * (not loss)
        return member(rules, exposures(volumes=volumes + gross, losses=losses), name)

    capped = writing("a", 1, 0)
    assert capped.charge("operational").gross == approx(0.3 * 240)
    found = charges(consolidated(rules, capped, writing("b", 2, 500)))
    assert found["non_life.premium_reserve"] == approx(3 * 0.08 * 2000 * (0.75 + 0.25 * 0.5))
    assert found["operational"] == approx(0.03 * 4000)


def test_taxes_absorb_as_in_the_insurers_less_diversification(rules):
    def taxed(stake, risk, loss, *held):
        exposed = exposures(
            *held, losses=[ScenarioLoss.of(risk, loss)], other_items=items(tax_carry_back=99)
        )
        return member(rules, exposed, stake, tax_rate=0.25)

    shares = holding("equity", 500, issuer="a", equity_type="type2", value_equity_down=390.0)
    group = consolidated(
        rules,
        taxed(replace(parent(), role="holding"), "market.property", 0, shares, shares_in("b", 1)),
        taxed(owned("a", top=1), "life.expense", 40),
        taxed(owned("b", top=1), "non_life.lapse", 30),
        add_on=3,
    )
    assert [charges(group)[name] for name in ("lac_dt", "scr")] == approx([-12.5, 40.5])
    risky = taxed(replace(parent(), role="holding"), "market.property", 400, shares)
    group = consolidated(rules, risky, taxed(owned("a", top=1), "life.expense", 40))
    assert charges(group)["lac_dt"] == approx(-10)


def test_funds_that_cannot_leave_a_subsidiary_count_up_to_its_contribution(rules):
    bound = items(subordinated_tier2=15, surplus_funds=20, non_transferable_funds=25)

    def group(*available):
        stake = replace(owned("a", top=1), available=available)
        return consolidated(
            rules,
            insurer(
                rules, parent(), 0, 30, shares_in("a", 185), items=bound, risk="non_life.lapse"
            ),
            insurer(rules, stake, 200, 40, items=bound),
        )

    excess = 1 - 40 * 50 / 70 / 60
    deducted = {name: each for name, each in funds(group()).items() if name.startswith("non_av")}
    assert deducted == approx({f"non_available.{e.item}": -e.amount * excess for e in bound})
    assert group().position.available.tier2 == approx(30 - 15 * excess)
    assert group("surplus_funds").members[1].non_available == approx(40 - 40 * 50 / 70)


def test_minorities_under_both_rule_sets(rules, rules_2027):
    """The group's SCR of 120 is above the solo sum of 100, as currency risk can make it."""

    def deduction(law):
        lent = holding("cash", 10, issuer="a", **FREE)
        top = insurer(law, parent(), 100, 60, shares_in("a", 150), lent, risk="market.property")
        own = (*items("top", subordinated_tier2=10), *items(ancillary_tier2=5))
        sub = insurer(law, owned("a", top=0.75), 210, 40, items=own, risk="market.property")
        more = replace(sub.exposures, losses=(ScenarioLoss.of("market.property", 60),))
        return consolidated(law, top, replace(sub, exposures=more)).members[1].minority_deduction

    assert deduction(rules) == approx(0.25 * (215 - 48))
    assert deduction(rules_2027) == approx(0.25 * (200 - 40))


def test_minorities_down_a_chain_count_once_and_take_their_dividends(rules):
    dividends = items(foreseeable_dividends=10)
    group = consolidated(
        rules,
        insurer(rules, parent(), 100, 10, shares_in("mid", 160)),
        insurer(rules, owned("mid", top=0.8), 150, 20, shares_in("low", 50)),
        insurer(rules, owned("low", mid=0.5), 100, 30, items=dividends),
    )
    assert [each.minority_deduction for each in group.members] == approx(
        [0, 0.2 * (150 - 20 + 0.5 * (60 + 10)), 0.5 * 60]
    )
    assert funds(group)["reconciliation_reserve.foreseeable_dividends"] == approx(-5)
    # The group's share of each one's surplus, as if there were no dividend, and all contributions.
    assert eligible(group) == approx(90 + 0.8 * 130 + 0.4 * 70 + 60)


def test_minorities_share_the_debt_of_an_intermediate_company(rules):
    group = consolidated(
        rules,
        insurer(rules, parent(), 0, 10, shares_in("mid", 80)),
        insurer(
            rules, owned("mid", top=0.8), 0, 5, shares_in("low", 1), items=items(borrowings=900)
        ),
        insurer(rules, owned("low", mid=1), 1000, 45),
    )
    assert eligible(group) == approx(100 - 0.2 * (100 - 50))


@pytest.mark.parametrize("booked", [10, 600])
@pytest.mark.parametrize("treatment", ["equity_method", "other_financial"])
def test_the_value_that_an_owner_gives_a_member_changes_nothing(rules, treatment, booked):
    group = consolidated(
        rules,
        insurer(rules, parent(), 0, 10, shares_in("mid", 80)),
        insurer(rules, owned("mid", top=0.6), 100, 20, shares_in("low", booked)),
        insurer(rules, owned("low", treatment, mid=0.3), 1000, 45),
    )
    assert eligible(group) == approx(400 - 0.4 * (400 - 20))


def test_debt_that_is_not_eligible_does_not_lower_the_minority_deduction(rules):
    group = consolidated(
        rules,
        insurer(rules, parent(), 0, 10, shares_in("a", 80)),
        insurer(rules, owned("a", top=0.75), 420, 40, items=items(subordinated_tier2=220)),
    )
    assert group.members[1].minority_deduction == approx(0.25 * (220 - 40))


def test_minorities_in_a_service_company_or_a_ring_fence_never_count(rules):
    fenced = exposures(
        holding("cash", 500, portfolio="f", **FREE),
        losses=[ScenarioLoss("life.expense", "other_life", "a", "EUR", 90, 90, portfolio="f")],
        provisions=[Provision("other_life", "a", "f", "EUR", "guaranteed", 400, 0, 400)],
        portfolios=(Portfolio("f", ring_fenced=True),),
    )
    group = consolidated(
        rules,
        insurer(rules, parent(), 100, 10, shares_in("a", 1), shares_in("b", 1)),
        insurer(rules, owned("a", role="ancillary", top=0.9), 50, 5),
        member(rules, fenced, owned("b", top=0.7)),
    )
    assert [each.minority_deduction for each in group.members] == approx([0, 5, 27])

    diversified = consolidated(
        rules,
        insurer(rules, parent(), 100, 120, shares_in("b", 1), risk="non_life.lapse"),
        member(rules, fenced, owned("b", top=1)),
        member(rules, fenced, Stake("c", treatment="equity_method", held_at_top=0.4)),
    )
    assert funds(diversified)["non_available.associates"] == approx(-0.4 * 10)


def test_restricted_funds_count_with_the_other_non_available_items(rules):
    fence = RingFence("f", notional_scr=30, restricted_own_funds=30, deduction=0)
    sub = insurer(rules, owned("a", top=1), 200, 40, items=items(subordinated_tier2=15))
    top = insurer(rules, parent(), 0, 10, shares_in("a", 80))
    group = consolidated(rules, top, replace(sub, ring_fences=[fence]))
    assert group.members[1].non_available == approx(30 + 15 - 40)


def test_a_joint_venture_enters_pro_rata_and_half_a_loan_to_it_stays(rules):
    loan = holding("loan", 40, issuer="joint", **FREE)
    group = consolidated(
        rules,
        insurer(rules, parent(), 100, 10, shares_in("joint", 30), loan),
        insurer(
            rules,
            owned("joint", "proportional", top=0.5),
            100,
            20,
            items=items("top", borrowings=40),
        ),
    )
    sheet = {each.item: each.amount for each in group.position.balance_sheet}
    assert sheet == approx({"cash": 150, "loan": 20, "excess_of_assets_over_liabilities": 170})
    assert (group.position.scr, group.position.mcr) == approx((20, 2.5 + 0.5 * 5))


def test_a_share_of_a_motor_book_has_that_share_of_the_vehicles(rules):
    vehicles = Risk("motor", "joint", "motor_liability", "motor", count=80_000, limit=30e6)
    exposed = exposures(catastrophes=Catastrophes((vehicles,)))
    stake = Stake("joint", treatment="proportional", held_at_top=0.5)
    found = charges(consolidated(rules, member(rules, exposed, stake)))
    assert found["non_life.catastrophe.man_made.motor"] == approx(50_000 * 200)


def test_an_associate_and_a_bank_are_added_with_no_diversification(rules):
    bank = insurer(rules, owned("bank", "other_financial", "financial", top=0.6), 80, 30)
    top = insurer(
        rules,
        parent(),
        100,
        40,
        shares_in("associate", 99),
        shares_in("bank", 70),
        items=items(subordinated_tier2=60),
    )
    associate = insurer(rules, owned("associate", "equity_method", top=0.3), 200, 100)
    position = (group := consolidated(rules, top, associate, bank)).position
    assert (charges(group)["other_undertakings"], position.scr) == approx((30 + 18, 88))
    assert position.balance_sheet[-1].amount == approx(100 + 60 + 70 - 60)
    # Tier 2 is limited by the SCR without the bank, whose own funds come after the limits.
    assert eligible(group) == approx(100 + 0.5 * 70 + 0.6 * 80)
    assert (position.mcr, position.eligible_for_mcr.total) == approx((17.5, 100 + 0.2 * 17.5))


@pytest.mark.parametrize(
    ("limited", "share", "surplus"), [(False, 0.6, -20), (True, 0.6, -12), (False, 0.5, -10)]
)
def test_a_subsidiarys_deficit_counts_in_full(rules, limited, share, surplus):
    stake = replace(owned("a", METHOD_2, top=share), limited_liability=limited)
    group = consolidated(
        rules,
        insurer(rules, parent(METHOD_2), 100, 10, shares_in("a", 18)),
        insurer(rules, stake, 30, 50),
    )
    assert eligible(group) - group.position.scr == approx(100 - 10 + surplus)


def test_the_deficit_of_an_associates_subsidiary_counts_pro_rata(rules):
    group = consolidated(
        rules,
        insurer(rules, parent(METHOD_2), 100, 10, shares_in("a", 1)),
        insurer(rules, owned("a", METHOD_2, top=0.3), 10, 10, shares_in("b", 30)),
        insurer(rules, owned("b", METHOD_2, a=1), 30, 130),
        add_on=15,
    )
    assert eligible(group) == approx(100 + 0.3 * (10 + 30))
    assert sum(each.allocated for each in group.allocations()) == approx(10 + 0.3 * 140 + 15)


def test_a_supplied_reduction_goes_with_the_participation_that_it_is_on(rules):
    def equity(value, issuer):
        fall = {"equity_type": "type2", "value_equity_down": 0.51 * value}
        return holding("equity", value, issuer=issuer, **fall)

    top = insurer(rules, parent(), 10, 1, equity(1000, "a"))
    top = replace(top, supplied=Supplied({"market.equity.type2": Charge.of(220)}))
    group = consolidated(rules, top, insurer(rules, owned("a", top=1), 10, 1, equity(500, "Acme")))
    assert charges(group)["market.equity"] == approx(245)


def test_retrocession_of_an_internal_layer_is_not_set_against_outside_business(rules):
    outside = volume("earned_last_year", 1000, "non_proportional_property")
    inward = replace(outside, segment="inward")
    ceded = replace(inward, gross=0, net=-800, counterparty="Re")
    exposed = exposures(
        volumes=[outside, inward, ceded], counterparties=(Counterparty("Re", "Re", 0),)
    )
    acceptor = replace(
        member(rules, exposed, "b"), accepted=[Accepted(inward.line, "inward", "a", 0)]
    )
    found = charges(consolidated(rules, insurer(rules, "a", 10, 1), acceptor))
    assert found["non_life.premium_reserve"] == approx(3 * 0.17 * 1000)


def test_a_supplied_reduction_does_not_grow_when_internal_reinsurance_goes(rules):
    gross = ScenarioLoss("life.mortality", "other_life", "term", "EUR", 100, 100)
    ceded = replace(gross, gross=-90, net=-90, counterparty="b")
    exposed = exposures(losses=[gross, ceded], counterparties=(Counterparty("b", "b", 0),))
    cedant = replace(member(rules, exposed), supplied=Supplied({"life.mortality": Charge.of(5)}))
    assert charges(consolidated(rules, cedant, insurer(rules, "b", 1, 1)))["life.mortality"] == 95


@pytest.mark.parametrize(("paid", "lent"), [(0, 0), (60, 0), (0, 50)])
def test_what_moves_along_a_chain_changes_no_minority(rules, paid, lent):
    loan = holding("loan", lent, issuer="low", **FREE)
    debt = items("mid", subordinated_tier2=lent)
    group = consolidated(
        rules,
        insurer(rules, parent(), 100, 10, shares_in("mid", 1)),
        insurer(rules, owned("mid", top=0.6), 200 + paid - lent, 20, shares_in("low", 1), loan),
        insurer(rules, owned("low", mid=1), 100 - paid + lent, 100, items=debt),
    )
    assert eligible(group) == approx(400 - 0.4 * (300 - 120))


def test_restricted_funds_that_are_deducted_are_not_the_minorities_again(rules):
    fence = RingFence("f", notional_scr=90, restricted_own_funds=90, deduction=0)
    sub = replace(insurer(rules, owned("a", top=0.6), 90, 40), ring_fences=[fence])
    group = consolidated(rules, insurer(rules, parent(), 100, 10, shares_in("a", 1)), sub)
    assert eligible(group) == approx(100 + 0.6 * 40)


def test_the_two_methods_combined(rules):
    lent = holding("loan", 10, issuer="b", **FREE)
    capital = (*items("top", subordinated_tier2=10), *items(surplus_funds=35))
    group = consolidated(
        rules,
        insurer(rules, parent(), 100, 30, shares_in("a", 90), shares_in("b", 55), lent),
        insurer(rules, owned("a", top=1), 90, 40, risk="non_life.lapse"),
        insurer(rules, owned("b", METHOD_2, top=0.8), 80, 20, items=capital),
    )
    assert group.position.scr == approx(hypot(30, 40) + 0.8 * 20)
    assert eligible(group) == approx(100 + 90 + 10 + 0.8 * (70 - (35 - 20)))


def test_the_benefit_is_shared_by_risk_and_then_by_stand_alone_charge(rules):
    group = consolidated(
        rules,
        insurer(rules, "a", 100, 10),
        insurer(rules, "b", 100, 20),
        insurer(rules, "c", 100, 40, risk="market.property"),
    )
    whole = sqrt(30**2 + 40**2 + 0.5 * 30 * 40)
    life, market = 30 * (30 + 10) / whole, 40 * (40 + 7.5) / whole
    rows = group.allocations()
    assert [(each.member, each.risk) for each in rows] == [
        ("a", "life"),
        ("b", "life"),
        ("c", "market"),
    ]
    assert [each.allocated for each in rows] == approx([life / 3, 2 * life / 3, market])
    assert sum(each.benefit for each in rows) == approx(70 - whole)


@pytest.mark.parametrize("seed", range(12))
def test_the_allocation_adds_up(rules, seed):
    random = np.random.default_rng(seed)
    risks = ("market.interest.up", "market.interest.down", "life.lapse.up", "non_life.lapse")
    members = []
    for name in "abcd":
        losses = [ScenarioLoss.of(each, random.uniform(-30, 90)) for each in risks]
        exposed = exposures(
            holding(value=random.uniform(50, 900), single_name=str(random.integers(2))),
            losses=losses,
            volumes=[volume("earned_last_year", random.uniform(0, 400))],
            other_items=items(tax_carry_back=20, intangible_assets=3),
        )
        treatment = str(random.choice(["full", "proportional", "equity_method", METHOD_2]))
        stake = Stake(name, treatment=treatment, held_at_top=random.uniform(0.3, 1))
        members.append(member(rules, exposed, stake, random.uniform(1, 400), tax_rate=0.2))
    group = consolidated(rules, *members, add_on=seed % 2)
    rows = group.allocations()
    assert math.fsum(each.allocated for each in rows) == approx(group.position.scr)
    solo = sum(each.included_share * each.solo_scr for each in group.members)
    assert math.fsum(each.solo for each in rows) == approx(solo)
    for each in rows:
        assert each.solo + each.consolidation - each.benefit == approx(each.allocated, abs=1e-9)


def fire_charge(rules, *covers, supplied=None):
    """On a loss of 1,000 at `a`, of which `b` shows an accepted part."""

    def writing(name, line, segment, loss):
        risk = Risk("fire", name, line, segment, risk="Mill", sum_insured=loss)
        own = Catastrophes((risk,), tuple(each for each in covers if each.cedant == name))
        parties = tuple(Counterparty(each.reinsurer, "", 0) for each in own.covers)
        return member(rules, exposures(holding(), catastrophes=own, counterparties=parties), name)

    accepted = Accepted("proportional_fire_property", "inward", "a", 0)
    acceptor = replace(writing("b", accepted.line, "inward", 400), accepted=[accepted])
    cedant = writing("a", "fire_property", "homes", 1000)
    if supplied:
        cedant = replace(cedant, supplied=Supplied({FIRE: Charge.of(supplied)}))
    last = replace(
        writing("c", accepted.line, "inward", 0), accepted=[replace(accepted, cedant="b")]
    )
    return charges(consolidated(rules, cedant, acceptor, last))[FIRE]


FIRE = "non_life.catastrophe.man_made.fire"
HOMES = {"line": "fire_property", "segment": "homes"}
SHARE = Cover("a", "T", "b", "quota_share", 0.4, **HOMES)
LAYER = Cover("a", "T", "b", "per_risk", 1, **HOMES, retention=100, limit=400)
EVENT = Cover(
    "a",
    "T",
    "b",
    "per_event",
    1,
    scenario="fire",
    retention=100,
    limit=400,
    reinstatements=1,
    reinstatement_premium=50,
)
RETROCESSION = Cover(
    "b", "R", "Re", "per_event", 1, segment="inward", scenario="fire", retention=150
)


@pytest.mark.parametrize("internal", [SHARE, LAYER, EVENT])
def test_an_internal_cover_passes_a_catastrophe_on_to_the_acceptors_own_covers(rules, internal):
    assert fire_charge(rules, internal) == approx(1000)
    assert fire_charge(rules, internal, RETROCESSION) == approx(600 + 150)


def test_a_catastrophe_follows_a_chain_of_internal_covers(rules):
    onward = Cover("b", "T", "c", "per_event", 1, scenario="fire")
    outside = replace(RETROCESSION, cedant="c")
    assert fire_charge(rules, onward, EVENT, outside) == approx(600 + 150)
    back = Cover("c", "M", "a", "quota_share", 0.1, "motor_liability", "motor")
    assert fire_charge(rules, onward, EVENT, outside, back) == approx(600 + 150)
    assert fire_charge(rules, replace(onward, reinsurer="a"), EVENT) == approx(1000)


def test_a_cedants_supplied_charge_leaves_the_accepted_part_in(rules):
    assert fire_charge(rules, SHARE, supplied=650) == approx(650 + 400)


def test_an_outside_cover_of_the_cedant_takes_what_the_internal_one_leaves(rules):
    outside = Cover("a", "R", "Re", "per_event", 1, scenario="fire", retention=50)
    assert fire_charge(rules, SHARE, outside) == approx(50 + 400)


@pytest.mark.parametrize("internal", [SHARE, LAYER])
def test_an_internal_treaty_that_applies_last_leaves_outside_recoveries_alone(rules, internal):
    by_event = Cover("a", "R", "Re", "per_event", 1, scenario="fire", retention=50, limit=600)
    outside = by_event, Cover("a", "Q", "Re", "quota_share", 0.2, **HOMES)
    last = replace(internal, applies_last=True)
    assert fire_charge(rules, last, *outside) == approx(800 - 600)
    # Of that quarter of the 800, the quota share has 400 / 4 and the layer 0.8 * 400 / 4.
    passed_on = 100 if internal is SHARE else 80
    retrocession = replace(RETROCESSION, retention=0)
    assert fire_charge(rules, last, retrocession, *outside) == approx(200 - passed_on)
    assert fire_charge(rules, replace(last, reinsurer="Re"), *outside) == approx(200 - passed_on)


def gaps(rules, lender, borrower, held=(), owed=(), **tolerance):
    members = members_of(
        insurer(rules, "a", 100, 10, *held, items=lender),
        insurer(rules, Stake("b", other_name="B Insurance"), 100, 10, *owed, items=borrower),
    )
    return [each.reason for each in matched(members, Tolerance(**tolerance))[1]]


def test_each_kind_is_matched_within_the_tolerance(rules):
    owed, owing = items("b insurance", receivables=100), items("A", payables=97)
    assert gaps(rules, owed, owing, share=0.03) == gaps(rules, owed, owing, amount=3) == []
    assert "a has 100 in balance_items, as receivables, and b has 97" in gaps(rules, owed, owing)[0]
    assert gaps(rules, owed, owing, both_sides=True) == []
    assert "b has nothing" in gaps(rules, owed, (), both_sides=True)[0]

    def swap(value, party):
        return [holding("interest_swap", value, issuer=party, single_name=party)]

    assert gaps(rules, (), (), swap(-7, "b"), swap(7, "a")) == []
    assert "derivative are 14 apart" in gaps(rules, (), (), swap(7, "b"), swap(7, "a"))[0]
    assert "guarantee are 5 apart" in gaps(rules, (), items("a", ancillary_tier2=5))[0]


def test_a_fund_or_a_linked_holding_is_no_claim_on_a_member(rules):
    held = [holding("fund", issuer="b"), holding("loan", issuer="b", linked=True, **FREE)]
    assert gaps(rules, (), (), held) == []


def test_an_internal_cover_by_event_needs_its_other_side(rules):
    cedant = insurer(rules, "a", 100, 10, catastrophes=Catastrophes(covers=(EVENT,)))
    (problem,) = matched(members_of(cedant, insurer(rules, "b", 100, 10)), Tolerance())[1]
    assert "b has nothing in the segments with that cedant" in problem.reason
