from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from solvencia import Curve
from solvencia.capital.exposures import UNRATED, Exposures, Holdings, ScenarioLoss, Volume
from solvencia.capital.group import Member, group_position, pool
from solvencia.capital.mcr import absolute_floor
from solvencia.capital.operational import operational_charge
from solvencia.capital.own_funds import Tiers, available_own_funds, eligible_for_scr
from solvencia.capital.risk_margin import RunOff, risk_margin
from solvencia.capital.spread import spread_stress
from solvencia.capital.standard_formula import solvency_capital
from solvencia.capital.tree import NOT_CALCULATED, Charge, aggregate


def holding(
    kind="property", value=100.0, currency="EUR", country="", step=UNRATED, duration=np.nan
):
    fields = (kind, "", country, currency, step, duration, value)
    return Holdings(*(np.array([field]) for field in fields))


def exposures(holdings=None, losses=(), volumes=()):
    return Exposures("EUR", (), tuple(losses), tuple(volumes), holdings or holding(), ())


def interest(up, down):
    return [
        ScenarioLoss(f"market.interest.{name}", None, "bonds", "EUR", loss, loss)
        for name, loss in (("up", up), ("down", down))
    ]


def volume(measure, amount, line="other_motor", region=None):
    return Volume(measure, line, line, region, amount, amount)


def test_what_is_not_built_is_null_and_makes_its_parents_incomplete(rules):
    modules = solvency_capital(exposures(), None, rules)
    for name in ("default", "health", "non_life", "market.concentration", "intangible", "lac_dt"):
        assert modules[name] == NOT_CALCULATED, name
    assert modules["market.property"] == Charge(25, 25, "calculated")
    for name in ("market", "bscr", "scr"):
        assert modules[name] == Charge(25, 25, "incomplete"), name


@pytest.mark.parametrize(("up", "down", "correlation"), [(60, -50, 0), (-50, 60, 0.5)])
def test_the_interest_direction_chooses_the_matrix(rules, up, down, correlation):
    modules = solvency_capital(exposures(losses=interest(up, down)), None, rules)
    assert modules["market"].gross == approx((60**2 + 25**2 + 2 * correlation * 60 * 25) ** 0.5)


def test_net_chooses_the_scenario_and_gross_follows(rules):
    leaves = {
        "market": Charge.of(0),
        "life.lapse.up": Charge(90, 10),
        "life.lapse.down": Charge(30, 20),
        "life.lapse.mass": Charge(0, 0),
    }
    assert aggregate(leaves, rules)["life.lapse"] == Charge(30, 20)


@pytest.mark.parametrize(
    ("kind", "country", "currency", "step", "duration", "stress"),
    [
        ("government_bond", "IT", "EUR", 3, 8, 0),
        ("government_bond", "PL", "EUR", 2, 8, 0.07 + 3 * 0.007),
        ("government_bond", "BR", "BRL", 4, 8, 0.125 + 3 * 0.015),
        ("government_bond", "US", "USD", 1, 8, 0),
        ("corporate_bond", "IT", "EUR", 3, 8, 0.125 + 3 * 0.015),
        ("corporate_bond", "", "EUR", UNRATED, 12, 0.235 + 2 * 0.012),
        ("corporate_bond", "", "EUR", 3, 0.2, 0.025),
        ("cash", "", "EUR", 3, np.nan, 0),
    ],
)
def test_spread_stress(rules, kind, country, currency, step, duration, stress):
    held = holding(kind, 100.0, currency, country, step, duration)
    assert spread_stress(held, rules.market)[0] == approx(stress)


def test_currencies_add_up_plainly_and_a_peg_lowers_the_shock(rules):
    held = Holdings.joined([holding("cash", 100.0, each) for each in ("EUR", "USD", "GBP", "DKK")])
    assert solvency_capital(exposures(held), None, rules)["market.currency"].gross == approx(50.39)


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
    charge = solvency_capital(exposures(volumes=volumes), None, rules)["non_life.premium_reserve"]
    deviation = {"other_motor": 0.08, "credit_suretyship": 0.172}[line]
    assert charge.gross == approx(3 * deviation * 1000 * factor)


def test_workers_compensation_is_health(rules):
    volumes = [volume("claims_provision", 1000, "workers_compensation")]
    modules = solvency_capital(exposures(volumes=volumes), None, rules)
    assert modules["health"] == Charge(approx(330), approx(330), "incomplete")
    assert modules["non_life.premium_reserve"].gross == 0


def test_operational_risk_is_incomplete_only_where_the_cap_binds(rules):
    volumes, bscr = [volume("technical_provisions", 1000)], Charge(50, 50, "incomplete")
    assert operational_charge(volumes, bscr, rules) == Charge(15, 15, "incomplete")
    assert operational_charge(volumes, replace(bscr, gross=500), rules) == Charge(30, 30)


def test_a_composites_two_margins_do_not_diversify(rules):
    run_off = [
        RunOff(0, "life.mortality", "other_life", "term", None, "EUR", 100, 100),
        RunOff(1, "life.mortality", "other_life", "term", None, "EUR", 50, 50),
        RunOff(0, "claims_provision", "other_motor", "a", None, "EUR", 1000, 1000),
        RunOff(0, "claims_provision", "fire_property", "b", None, "EUR", 1000, 1000),
    ]
    margins = risk_margin(run_off, Curve("EUR", [0.02, 0.03]), rules).by_line
    non_life = 0.06 * 3 * (80**2 + 100**2 + 2 * 0.25 * 80 * 100) ** 0.5 / 1.02
    expected = {
        "other_life": 0.06 * (100 / 1.02 + 50 / 1.03**2),
        "other_motor": non_life * 80 / 180,
        "fire_property": non_life * 100 / 180,
    }
    assert {each.line: each.amount for each in margins} == approx(expected)
    assert {each.status for each in margins} == {"incomplete"}


def test_tiers_and_their_limits(rules):
    items = {"deferred_tax_assets": 50, "deferred_tax_liabilities": 10, "subordinated_tier1": 60}
    available = available_own_funds(150, items | {"foreseeable_dividends": 10})
    assert available == Tiers(100, 60, 0, 40)
    assert eligible_for_scr(available, 200, rules.own_funds) == Tiers(
        100, approx(25), approx(35), 30
    )


def test_absolute_floors(rules):
    books = (["other_life"], ["fire_property"], ["motor_liability"], ["other_life", "assistance"])
    assert [absolute_floor(lines, rules) for lines in books] == [4e6, 2.7e6, 4e6, 6.7e6]


def group_of(members, rules):
    return group_position(members, pool(members, "EUR"), None, rules)


def test_opposite_interest_exposures_offset_in_a_group(rules):
    members = [
        Member(exposures(losses=interest(up, down)), [], Tiers(100, 0, 0, 0), 1.0, 1.0)
        for up, down in ((60, -55), (-45, 50))
    ]
    assert group_of(members, rules).modules["market.interest"].gross == approx(15)


def test_the_group_scr_is_at_least_the_sum_of_the_solo_mcrs(rules):
    position = group_of([Member(exposures(), [], Tiers(100, 0, 0, 0), 40.0, 1.0)] * 2, rules)
    assert (position.scr, position.modules["group_floor"].gross) == approx((80, 30))
