"""Figures calculated elsewhere, and manual adjustments."""

import pytest
from pytest import approx

from tests.support import slow_life
from tests.support.workspace import as_csv

WHO = {"author": "Chief actuary", "reason": "=not modelled", "expires": "2026-06-30"}
DOWN = slow_life.shocked_spot([0.02] * 12, "down")


def supply(group, entity, *rows, table="supplied"):
    group.put(f"{entity}/{table}.csv", as_csv([WHO | row for row in rows]))


def row(kind, target, amount=None, **terms):
    return {"kind": kind, "target": target, "amount": amount} | terms


def flow(years, amount, **terms):
    return {"segment": "legacy", "line": "other_life", "years": years, "amount": amount} | terms


def gross(group, entity):
    return {name: each["gross"] for name, each in group.by("scr", "module", entity).items()}


def test_a_charge_stands_in_for_exposures_and_is_marked_up_to_the_group(closed):
    closed.path("danni/catastrophe_exposures.csv").unlink()
    assert "'motor' is exposed to catastrophes" in closed.refusal("run", "--entity", "danni")
    supply(closed, "danni", row("charge", "non_life.catastrophe", 5e7))
    assert "supplied_items" in closed.close().stderr
    assert gross(closed, "danni")["non_life.catastrophe"] == 5e7
    assert gross(closed, "group")["non_life.catastrophe"] == approx(4e7)
    for entity in ("danni", "group"):
        marked = {
            name
            for name, each in closed.by("scr", "module", entity).items()
            if each["status"] == "supplied"
        }
        assert marked == {"scr", "bscr", "non_life", "non_life.catastrophe"}
        assert closed.by("risk_margin", "line", entity)["motor_liability"]["status"] == "supplied"
        (item,) = closed.show("supplied_items", "--entity", entity)
        assert {name: item[name] for name in WHO} == WHO
    assert [each["status"] for each in closed.show("solvency")] == [
        "calculated",
        "supplied",
        "supplied",
    ]


def test_adjustments_flow_into_own_funds_and_capital(closed):
    (before,), charges = closed.show("solvency", "--entity", "danni"), gross(closed, "danni")
    supply(
        closed,
        "danni",
        row("adjustment", "best_estimate", 3e6, line="motor_liability", duration=2),
        row("adjustment", "receivables", 8e5, currency="EUR"),
        row("adjustment", "risk_margin", 1e5, line="fire_property"),
        row("adjustment", "market.property", -4e6),
        row("adjustment", "operational", 1e9, rules="2027"),
    )
    closed.close("--entity", "danni")
    (after,), now = closed.show("solvency", "--entity", "danni"), gross(closed, "danni")
    assert after["best_estimate"] - before["best_estimate"] == approx(3e6)
    change = 1e6 - 3e6 - (after["risk_margin"] - before["risk_margin"])
    assert after["eligible_own_funds_scr"] - before["eligible_own_funds_scr"] == approx(change)
    assert (now["market.property"], now["default.type2"], now["operational"]) == approx(
        (6e6, 1.5e5, charges["operational"])
    )
    assert now["non_life.premium_reserve"] > charges["non_life.premium_reserve"]
    assert closed.by("risk_margin", "line", "danni")["fire_property"]["amount"] == 1e5
    sheet = closed.show("balance_sheet", "--entity", "danni")
    marked = {each["item"] for each in sheet if each["status"] == "supplied"}
    assert marked == {
        "receivables",
        "best_estimate",
        "risk_margin",
        "excess_of_assets_over_liabilities",
    }


def test_cash_flows_are_discounted_shocked_and_ceded(closed):
    before = gross(closed, "vita")
    flows = [
        flow(10, 1e7),
        flow(10, 3e6, component="discretionary"),
        flow(10, 1.2e7, scenario="life.longevity"),
    ]
    supply(closed, "vita", *flows, flow(10, 4e6, reinsurer="Re"), table="supplied_cash_flows")
    assert "cannot be calculated: life.mortality" in closed.refusal("check", "--entity", "vita")
    supply(closed, "vita", row("adjustment", "life", 0))
    closed.close("--entity", "vita")

    price, ceded = 1.02**-10, 4e6 * (1 - 0.5 * 0.042 / 0.958 * 10 / 1.02)
    rows = [
        each
        for each in closed.show("best_estimate", "--entity", "vita")
        if each["status"] == "supplied"
    ]
    assert [(each["gross"], each["recoverable"]) for each in rows] == [
        approx((3e6 * price, 0)),
        approx((1e7 * price, ceded * price)),
    ]
    now = gross(closed, "vita")
    assert now["life.longevity"] - before["life.longevity"] == approx(2e6 * price)
    loss = (1.3e7 - ceded) * ((1 + DOWN[9]) ** -10 - price)
    assert now["market.interest.down"] - before["market.interest.down"] == approx(loss)
    assert closed.by("scr", "module", "vita")["life.longevity"]["status"] == "supplied"
    assert now["default.type1"] > before["default.type1"]


def test_a_supplied_segment_bears_premium_and_reserve_risk_and_follows_the_curve(closed):
    closed.append("segments.csv", "legal,legal_expenses,0.6,0.1,0.1,0\n")
    closed.append("danni/premiums.csv", "legal,0,0,1e8,0,0,0,0\n")
    supply(closed, "danni", row("best_estimate", "legal", 2e8, line="legal_expenses", duration=3))
    motor = gross(closed, "danni")["non_life.premium_reserve"]
    closed.close("--entity", "danni")
    legal = 3 * (8.3e6**2 + 8.3e6 * 11e6 + 11e6**2) ** 0.5
    assert gross(closed, "danni")["non_life.premium_reserve"] == approx(
        (motor**2 + motor * legal + legal**2) ** 0.5
    )
    closed.close("--entity", "danni", "--what-if", "rates=0.01")
    rows = closed.show("best_estimate", "--what-if", "rates=0.01")
    assert [each["gross"] for each in rows if each["segment"] == "legal"] == approx(
        [2e8 * (1.04 / 1.05) ** 3]
    )


def test_a_group_of_one_has_its_members_supplied_charges(closed):
    closed.edit("solvencia.toml", '[subsidiaries.vita]\nkind = "life"\ncurrency = "EUR"\n', "")
    closed.edit("solvencia.toml", '[group]\ncurrency = "EUR"', '[group]\ncurrency = "USD"')
    charges = {"operational": 9e6, "non_life": 1e7, "market": 5e6, "default": 1e6, "lac_dt": -1e6}
    supply(closed, "danni", *(row("charge", *each) for each in charges.items()))
    closed.close()
    member, whole = closed.show("solvency")
    assert whole["scr"] == approx(member["scr"])


def test_a_charge_is_carried_forward_from_the_year_end(closed):
    supply(closed, "vita", row("carried_forward", "life.expense", growth=1.1))
    assert "no close of the last year end" in closed.refusal("run", "--entity", "vita")
    charge, later = gross(closed, "vita")["life.expense"], closed.deliver_again("2026-03-31")
    closed.close("--entity", "vita")
    carried = closed.by("scr", "module", "vita")["life.expense"]
    assert (carried["valuation_date"], carried["gross"], carried["status"]) == (
        later.name,
        approx(1.1 * charge),
        "supplied",
    )


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([row("charge", "life", 1, expires="2025-12-30")], "column expires: this has expired"),
        ([row("charge", "life", 1, author=None)], "column author: the value is missing"),
        ([row("charge", "life.lapses", 1)], "Write 'life.lapse'"),
        ([row("charge", "life", 1), row("charge", "life.expense", 1)], "row 2 supplies life"),
        ([row("charge", "market.interest", 1)], "depend on the direction"),
        ([row("charge", "lac_dt", 1)], "loss absorbency negative"),
        ([row("best_estimate", "x", 1, line="other_life")], "column duration: this row needs"),
        ([row("best_estimate", "x", 1, line="unit_linked", duration=1)], "how a supplied linked"),
        (
            [row("best_estimate", "cover", 1, line="other_life", duration=1)],
            "has policies, and a supplied",
        ),
    ],
)
def test_mistakes(closed, rows, message):
    supply(closed, "vita", *rows)
    assert message in closed.refusal("check", "--entity", "vita")
