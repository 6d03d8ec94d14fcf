from dataclasses import replace
from math import sqrt

import pytest
from pytest import approx

from solvencia import Curve
from solvencia.capital.deferred_tax import Taxes
from solvencia.capital.exposures import (
    Counterparty,
    OtherItem,
    Portfolio,
    Provision,
    ScenarioLoss,
    Volume,
)
from solvencia.capital.mcr import absolute_floors
from solvencia.capital.operational import operational_charge
from solvencia.capital.own_funds import Tiers, eligible_for_mcr, eligible_for_scr, own_fund_items
from solvencia.capital.ratings import credit_quality_step
from solvencia.capital.reference_undertaking import ReferenceUndertaking, RunOff
from solvencia.capital.risk_margin import MarginCalculation
from solvencia.capital.spread import spread_stress
from solvencia.capital.tree import Charge, Supplied, Tree
from solvencia.errors import InputRefused
from tests.support.exposures import charges, exposures, formula, holding, member, volume


def interest(up, down):
    return [
        ScenarioLoss.of(f"market.interest.{name}", loss)
        for name, loss in (("up", up), ("down", down))
    ]


def lone_name(loss, chance):
    """Art. 200 and 201 for one counterparty, whose variance is that of a single default."""
    deviation = loss * sqrt(chance * (1 - chance))
    return (3 if deviation <= 0.07 * loss else 5) * deviation if deviation <= 0.2 * loss else loss


@pytest.mark.parametrize(("up", "down", "now", "reviewed"), [(60, -50, 0, 0), (-50, 60, 0.5, 0.25)])
def test_the_interest_direction_chooses_the_matrix(rules, rules_2027, up, down, now, reviewed):
    losses = [*interest(up, down), ScenarioLoss.of("market.spread", 25)]
    for law, correlation in ((rules, now), (rules_2027, reviewed)):
        assert charges(law, losses=losses)["market"] == approx(
            sqrt(60**2 + 25**2 + 2 * correlation * 60 * 25)
        )


def test_net_chooses_the_scenario_and_gross_follows(rules):
    leaves = {"life.lapse.up": Charge(90, 10), "life.lapse.down": Charge(30, 20)}
    assert Tree(leaves, rules).charge("life.lapse") == Charge(30, 20)


def test_a_supplied_charge_replaces_its_module_and_marks_its_parents(rules):
    leaves = {"life.mortality": Charge.of(99), "default.type1": Charge.of(10)}
    supplied = Supplied({"life": Charge(40, 30)}, {"default.type1": Charge.of(-25)})
    modules = Tree(leaves, rules, supplied).modules()
    assert modules["life"] == modules["bscr"] == Charge(40, 30, "supplied")
    assert modules["default"] == Charge(0, 0, "supplied")
    assert modules["market"].status == "calculated"
    assert "life.mortality" not in modules


@pytest.mark.parametrize(
    ("kind", "terms", "step", "duration", "now", "reviewed"),
    [
        ("government_bond", {"issuer_country": "IT"}, 3, 8, 0, None),
        ("government_bond", {"issuer_country": "PL"}, 2, 8, 0.07 + 3 * 0.007, None),
        (
            "government_bond",
            {"issuer_country": "BR", "asset_currency": "BRL"},
            4,
            8,
            0.125 + 3 * 0.015,
            None,
        ),
        ("government_bond", {"issuer_country": "US", "asset_currency": "USD"}, 1, 8, 0, None),
        ("public_bond", {"treatment": "zero_risk"}, 2, 8, 0, None),
        ("public_bond", {"treatment": "regional"}, -1, 12, 0.084 + 2 * 0.005, None),
        ("corporate_bond", {"issuer_country": "IT"}, 3, 8, 0.125 + 3 * 0.015, None),
        ("corporate_bond", {}, -1, 12, 0.235 + 2 * 0.012, None),
        ("deposit", {}, 3, 0.2, 0.025, None),
        ("deposit", {"solvency_ratio": 1.0}, -1, 2, 2 * (0.045 - 0.02 * 5 / 27), None),
        ("corporate_bond", {"solvency_ratio": 2.5}, -1, 2, 0.022, None),
        ("corporate_bond", {"solvency_ratio": 0.0}, -1, 2, 0.15, None),
        ("loan", {"collateral": 120.0}, -1, 4, 0.06, None),
        ("loan", {"collateral": 95.0}, -1, 4, (0.12 + 0.05) / 2, None),
        ("loan", {"collateral": 80.0}, -1, 4, 0.12, None),
        ("loan", {"treatment": "defaulted"}, 6, 2, 0.15, 0),
        ("covered_bond", {}, 1, 30, 0.045 + 25 * 0.005, None),
        ("covered_bond", {}, 2, 4, 0.056, None),
        ("loan", {"treatment": "infrastructure"}, -1, 12, 0.1335 + 2 * 0.0067, None),
        ("loan", {"treatment": "infrastructure"}, 4, 2, 0.09, None),
        (
            "corporate_bond",
            {"treatment": "infrastructure_corporate"},
            1,
            7,
            0.0413 + 2 * 0.0045,
            None,
        ),
        ("securitisation", {"treatment": "senior_sts"}, 0, 6, 0.056, 0.04),
        ("securitisation", {"treatment": "senior_sts"}, -1, 6, 0.255, None),
        ("securitisation", {"treatment": "sts"}, 2, 3, 0.138, 0.12),
        ("securitisation", {"treatment": "sts"}, -1, 2, 0.534, 0.426),
        ("securitisation", {"treatment": "senior_non_sts"}, 0, 4, 0.5, 0.108),
        ("securitisation", {"treatment": "non_sts"}, 3, 6, 1, 1),
        ("securitisation", {"treatment": "non_sts"}, -1, 1, 1, None),
        ("securitisation", {"treatment": "resecuritisation"}, 1, 2, 0.8, None),
        ("mortgage", {}, -1, 9, 0, None),
        ("cash", {}, 3, float("nan"), 0, None),
    ],
)
def test_spread_stress(rules, rules_2027, kind, terms, step, duration, now, reviewed):
    held = holding(kind, credit_quality_step=step, modified_duration=float(duration), **terms)
    assert spread_stress(held, rules)[0] == approx(now)
    assert spread_stress(held, rules_2027)[0] == approx(now if reviewed is None else reviewed)


@pytest.mark.parametrize(
    ("text", "step"),
    [
        ("AAA", 0),
        ("Aa3", 1),
        ("a-", 2),
        ("BBB (high)", 3),
        ("Baa1", 3),
        ("BB+", 4),
        ("B1", 5),
        ("CCC", 6),
        ("AAAsf", 0),
        ("AA/A", 2),
        ("AAA; A; BBB", 2),
        ("NR", -1),
        ("NR/A", 2),
        ("A-1+", None),
        ("good", None),
    ],
)
def test_ratings(rules, text, step):
    assert credit_quality_step(text, rules.classification.ratings) == step


def test_concentration(rules):
    def bond(kind, value, name, step, **terms):
        return holding(
            kind, value, single_name=name, credit_quality_step=step, modified_duration=1.0, **terms
        )

    held = [
        bond("government_bond", 435, "DE", 0, issuer_country="DE"),
        bond("government_bond", 50, "BR", 3, issuer_country="BR", asset_currency="BRL"),
        bond("corporate_bond", 60, "bank", 2),
        bond("corporate_bond", 5, "bank", 3),
        bond("covered_bond", 200, "bank", 0),
        bond("corporate_bond", 30, "insurer", -1, solvency_ratio=1.8),
        holding("equity", 40, single_name="firm"),
        holding("property", 130, single_name="tower"),
        holding("equity", 900, single_name="firm", linked=True),
        holding("cash", 900, single_name="bank", credit_quality_step=2),
    ]
    found = charges(rules, *held, other_items=(OtherItem("other_assets", "EUR", 50),))
    excess = [
        0.21 * (50 - 15),
        0.27 * (65 - 15),
        0.12 * (200 - 150),
        0,
        0.73 * (40 - 15),
        0.12 * 30,
    ]
    assert found["market.concentration"] == approx(sqrt(sum(each**2 for each in excess)))


def test_currencies_add_up_plainly_and_a_peg_lowers_the_shock(rules):
    held = [holding("cash", asset_currency=each) for each in ("EUR", "USD", "GBP", "DKK")]
    assert charges(rules, *held)["market.currency"] == approx(50.39)


@pytest.mark.parametrize(
    ("treatment", "loss", "chance"),
    [
        ("", 0.9 * (4 + 12.5) - 0.9 * 2, 0.0024),
        ("margined", 0.9 * (4 + 6.25) - 0.45 * 2, 0.0024),
        ("cleared", 0.18 * (4 + 6.25) - 0.09 * 2, 0.00002),
        ("cleared_unprotected", 0.16 * (4 + 6.25) - 0.08 * 2, 0.0001),
    ],
)
def test_a_hedge_lowers_market_risk_and_adds_default_risk(rules, treatment, loss, chance):
    terms = {
        "single_name": "bank",
        "credit_quality_step": 3,
        "treatment": treatment,
        "hedge_share": 0.5,
    }
    found = charges(
        rules,
        holding("cash", asset_currency="USD", treatment="zero_risk"),
        holding("currency_forward", 104, booked_value=4.0, collateral=2.0, **terms),
        holding("currency_forward", -100, booked_value=0.0, asset_currency="USD", **terms),
    )
    assert found["market.currency"] == approx(12.5)
    assert found["default.type1"] == approx(lone_name(loss, chance))


@pytest.mark.parametrize(
    ("pledged", "share", "now", "reviewed"), [(False, 0.5, 0.5, 0.5), (True, 0.9, 0.18, 0.9)]
)
def test_a_reinsurer_with_collateral(rules, rules_2027, pledged, share, now, reviewed):
    measures = ("claims_provision", "technical_provisions")
    volumes = [volume(each, 1000) for each in measures]
    volumes += [Volume(each, "other_motor", "a", None, 0, -400, "Re") for each in measures]
    others = {
        "other_items": (OtherItem("reinsurance_receivables", "EUR", 50, "Re"),),
        "counterparties": (Counterparty("Re", "Re", 0.012, 100, pledged),),
    }
    for law, factor in ((rules, now), (rules_2027, reviewed)):
        loss = share * (400 + 50 + 0.5 * 3 * 0.08 * 400) - factor * 100
        assert charges(law, volumes=volumes, **others)["default.type1"] == approx(
            lone_name(loss, 0.012)
        )


def test_a_group_of_counterparties_is_one_name(rules):
    bank = holding("cash", 300, single_name="Group", credit_quality_step=2)
    others = {
        "other_items": (OtherItem("guarantees_given", "EUR", 100, "Sister"),),
        "counterparties": (Counterparty("Sister", "Group", 0.042),),
    }
    chance = (300 * 0.0005 + 100 * 0.042) / 400
    assert charges(rules, bank, **others)["default.type1"] == approx(lone_name(400, chance))


@pytest.mark.parametrize(("cedants", "type2"), [(15, 0), (16, 0.15 * 160)])
def test_deposits_with_many_cedants_are_of_type_2(rules, cedants, type2):
    names = [str(each) for each in range(cedants)]
    found = charges(
        rules,
        other_items=tuple(OtherItem("deposits_with_cedants", "EUR", 10, name) for name in names),
        counterparties=tuple(Counterparty(name, name, 0.0005) for name in names),
    )
    assert (found["default.type2"], found["default.type1"] > 0) == (approx(type2), not type2)


def test_mortgages_and_defaulted_loans(rules, rules_2027):
    held = [holding("mortgage", collateral=each, modified_duration=9.0) for each in (100.0, 200.0)]
    held += [
        holding("loan", treatment="defaulted", collateral=each, modified_duration=1.0)
        for each in (20.0, 90.0)
    ]
    assert charges(rules, *held)["default.type2"] == approx(0.15 * 20)
    assert charges(rules_2027, *held)["default.type2"] == approx(0.15 * (20 + 5) + 80 + 36)


@pytest.mark.parametrize(
    ("line", "regions", "factor"),
    [
        ("other_motor", (1, 2), 0.875),
        ("other_motor", (1, None), 1),
        ("credit_suretyship", (1, 2), 1),
    ],
)
def test_geographical_diversification(rules, line, regions, factor):
    volumes = [volume("claims_provision", 500, line, region) for region in regions]
    deviation = {"other_motor": 0.08, "credit_suretyship": 0.172}[line]
    assert charges(rules, volumes=volumes)["non_life.premium_reserve"] == approx(
        3 * deviation * 1000 * factor
    )


def test_workers_compensation_is_health(rules):
    found = charges(rules, volumes=[volume("claims_provision", 1000, "workers_compensation")])
    assert (found["health"], found["non_life"]) == approx((330, 0))


def test_operational_risk_is_capped(rules):
    volumes = [volume("technical_provisions", 1000)]
    assert [operational_charge(volumes, bscr, rules) for bscr in (50, 500)] == approx([15, 30])


def test_a_ring_fenced_fund_does_not_diversify_and_keeps_its_surplus(rules):
    """The whole loses on a fall in rates, so the fund's loss on a rise does not count."""
    fenced = {"portfolio": "fund"}
    losses = [
        ScenarioLoss("life.longevity", "other_life", "a", "EUR", 30, 30, **fenced),
        ScenarioLoss("market.interest.up", "other_life", "a", "EUR", 7, 7, **fenced),
        ScenarioLoss.of("market.interest.down", 40),
    ]
    solo = member(
        rules,
        exposures(
            holding("cash", 500, treatment="zero_risk", **fenced),
            losses=losses,
            provisions=[Provision("other_life", "a", "fund", "EUR", "guaranteed", 400, 0, 400)],
            portfolios=(Portfolio("fund", ring_fenced=True, shareholder_transfers=10),),
        ),
    )
    together = sqrt(30**2 + 40**2 + 0.5 * 30 * 40)
    assert (solo.modules["scr"].gross, solo.modules["ring_fencing"].gross) == approx(
        (70, 70 - together)
    )
    assert Tiers.of(solo.own_funds).total == approx(10 + 30)


def test_the_matching_adjustment_takes_part_of_the_spread_shock(rules):
    bond = holding(
        "corporate_bond", 500, credit_quality_step=2, modified_duration=5.0, portfolio="m"
    )
    found = charges(
        rules,
        bond,
        provisions=[Provision("other_life", "a", "m", "EUR", "guaranteed", 400, 0, 400)],
        portfolios=(Portfolio("m", ring_fenced=False, matching_adjustment=0.004),),
    )
    assert found["market.spread"] == approx(35 - 0.4 * 0.07 * 400)


@pytest.mark.parametrize(
    ("liability", "recoverable", "absorbed"),
    [(40, 0, -25), (10, 0, -10), (10, 8, -18), (-5, 8, -3), (-9, 8, 0)],
)
def test_the_loss_absorbency_of_deferred_taxes(liability, recoverable, absorbed):
    assert Taxes(0.25, recoverable).absorbed(100, liability) == absorbed


@pytest.mark.parametrize(("profit", "asset"), [(0, 0), (40, 10), (400, 25)])
def test_a_deferred_tax_asset_needs_future_profits(rules, profit, asset):
    exposed = exposures(
        holding(value=500), other_items=(OtherItem("future_taxable_profit", "EUR", profit),)
    )
    solo = member(rules, exposed, tax_rate=0.25, statutory={"investments": 600, "equity": 600})
    assert Tiers.of(solo.own_funds) == Tiers(500, 0, 0, asset)


def margins(rules, run_off, *method, supplied=None):
    today = [ScenarioLoss.of(each.measure, each.net) for each in run_off if each.year == 0]
    undertaking = ReferenceUndertaking(
        exposures(losses=today), run_off, formula(rules, supplied or Supplied())
    )
    found = MarginCalculation(undertaking, Curve("EUR", [0.02, 0.03]), *method).risk_margin()
    return {each.line: each.amount for each in found.by_line}


def run_off(measure, line, *amounts):
    return [
        RunOff(year, measure, line, "a", None, "EUR", each, each)
        for year, each in enumerate(amounts)
    ]


def test_a_composites_two_margins_do_not_diversify(rules):
    rows = run_off("life.mortality", "other_life", 100, 50)
    rows += run_off("claims_provision", "other_motor", 1000) + run_off(
        "claims_provision", "fire_property", 1000
    )
    non_life = 0.06 * 3 * (80**2 + 100**2 + 2 * 0.25 * 80 * 100) ** 0.5 / 1.02
    expected = {
        "other_life": 0.06 * (100 / 1.02 + 50 / 1.03**2),
        "other_motor": non_life * 80 / 180,
        "fire_property": non_life * 100 / 180,
    }
    assert margins(rules, rows) == approx(expected)


LIFE = run_off("life.mortality", "other_life", 100, 10) + run_off(
    "technical_provisions", "other_life", 1000, 400
)


def test_the_simplified_risk_margins(rules, rules_2027):
    today, left = 100 + 4.5, 400 / 1.02
    in_step = 0.06 * today * (1 / 1.02 + 0.4 / 1.03**2)
    later_rate = (1.02**0.5 * 1.03) ** (1 / 1.5)
    duration = ((1000 - left) * 0.5 / 1.02 + left * 1.5 / later_rate) / 1000
    for method, expected in (
        (("full",), 0.06 * (today / 1.02 + 11.8 / 1.03**2)),
        (("by_line",), in_step),
        (("proportional",), in_step),
        (("duration",), 0.06 * duration * today / 1.02),
        (("percentage", {"other_life": 0.03}), 30),
    ):
        assert margins(rules, LIFE, *method) == approx({"other_life": expected}), method
    decayed = 0.0475 * today * (1 / 1.02 + 0.96 * 0.4 / 1.03**2)
    assert margins(rules_2027, LIFE, "proportional") == approx({"other_life": decayed})


def test_a_simplification_refuses_a_negative_best_estimate(rules):
    rows = run_off("life.mortality", "other_life", 100, 10) + run_off(
        "technical_provisions", "other_life", 50, -5
    )
    with pytest.raises(InputRefused, match="needs positive net best estimates"):
        margins(rules, rows, "proportional")


def test_a_supplied_charge_runs_off_in_the_risk_margin(rules):
    supplied = Supplied({"life": Charge.of(200), "market": Charge.of(999)})
    expected = 0.06 * (204.5 / 1.02 + (10 + 40 + 1.8) / 1.03**2)
    assert margins(rules, LIFE, supplied=supplied) == approx({"other_life": expected})
    halved = 0.06 * (54.5 / 1.02 + (5 + 1.5) / 1.03**2)
    assert margins(rules, LIFE, supplied=Supplied({"life": Charge.of(50)})) == approx(
        {"other_life": halved}
    )


def test_tiers_and_their_limits(rules):
    amounts = {"net_deferred_tax_assets": 40, "subordinated_tier1": 45, "preference_shares": 15}
    amounts |= {"foreseeable_dividends": 10, "ancillary_tier2": 50, "ancillary_tier3": 9}
    available = Tiers.of(own_fund_items(165, "calculated", amounts))
    assert available == Tiers(100, 60, 0, 40, 50, 9)
    assert vars(eligible_for_scr(available, 200, rules.own_funds)) == approx(
        vars(Tiers(100, 25, 35, 15, 50, 0))
    )
    assert eligible_for_mcr(available, 50, rules.own_funds).total == approx(135)


@pytest.mark.parametrize(
    ("life", "non_life", "floor"),
    [
        (1, {}, 4e6),
        (None, {"fire_property": 1}, 2.7e6),
        (None, {"motor_liability": 1}, 4e6),
        (50, {"assistance": 50}, 6.7e6),
        (10, {"assistance": 90}, 2.7e6),
        (90, {"medical_expense": 10}, 4e6),
        (90, {"assistance": 10}, 6.7e6),
    ],
)
def test_absolute_floors(rules, life, non_life, floor):
    volumes = [volume("written_last_year", each, line) for line, each in non_life.items()]
    volumes += [volume("earned_last_year", life, "other_life")] if life else []
    assert absolute_floors(volumes, rules).whole == floor


def test_a_supplied_charge_does_not_diversify_against_a_ring_fenced_fund(rules):
    exposed = exposures(
        losses=[ScenarioLoss("market.property", "other_life", "a", "EUR", 100, 100, portfolio="f")],
        portfolios=(Portfolio("f", ring_fenced=True),),
    )
    supplied = Supplied({"life.mortality": Charge.of(100)})
    assert formula(rules, supplied).requirement(exposed).modules["scr"].gross == approx(200)


def test_a_ring_fenced_fund_takes_the_whole_insurers_currency_move(rules):
    dollars = {"asset_currency": "USD", "treatment": "zero_risk"}
    found = charges(
        rules,
        holding("cash", 100, portfolio="f", **dollars),
        other_items=(OtherItem("payables", "USD", 200),),
        portfolios=(Portfolio("f", ring_fenced=True),),
    )
    assert (found["market.currency"], found["scr"]) == approx((25, 50))


def test_annuities_from_claims_do_not_make_a_composite(rules):
    volumes = [
        volume("technical_provisions", 1, each)
        for each in ("motor_liability", "other_claims_annuities")
    ]
    assert absolute_floors(volumes, rules).by_business == {"non_life": 4e6}


def test_a_manual_adjustment_leaves_geographical_diversification(rules):
    volumes = [volume("claims_provision", 500, region=each) for each in (1, 2)]
    volumes += [replace(volume("claims_provision", 10), segment="manual_adjustment")]
    assert charges(rules, volumes=volumes)["non_life"] == approx(3 * 0.08 * 1010 * 0.875)


def test_a_short_forwards_legs_are_netted_before_it_counts_pro_rata(rules):
    terms = {"single_name": "bank", "hedge_share": 0.5}
    legs = [
        holding("currency_forward", 100, value_up=99.0, **terms),
        holding("currency_forward", -100, value_up=-99.4, **terms),
    ]
    assert charges(rules, *legs)["market.interest.up"] == approx(0.4)


def test_a_lower_supplied_charge_reaches_a_ring_fenced_fund(rules):
    exposed = exposures(
        losses=[
            ScenarioLoss("market.property", "other_life", "a", "EUR", 100, 100, portfolio="f"),
            ScenarioLoss.of("life.expense", 30),
        ],
        portfolios=(Portfolio("f", ring_fenced=True),),
    )
    supplied = Supplied({"market.property": Charge.of(40)})
    assert formula(rules, supplied).requirement(exposed).modules["scr"].gross == approx(70)


def test_a_supplied_charge_does_not_grow_with_a_young_books_provision(rules):
    rows = run_off("technical_provisions", "other_life", 1, 1000)
    expected = 0.06 * (100.0045 / 1.02 + 104.5 / 1.03**2)
    assert margins(rules, rows, supplied=Supplied({"life": Charge.of(100)})) == approx(
        {"other_life": expected}
    )
