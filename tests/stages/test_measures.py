"""Adjusted curves, transitionals and the add-on, and the market data that each rule set needs."""

import pytest
from pytest import approx

from tests.support import slow_life
from tests.support.workspace import DAY, LIFE_POLICIES

OWN_ADJUSTMENT = "rules,currency,risk_corrected_spread,sensitivity_ratio\n2027,EUR,0.005,0.8\n"


def best_estimate(*rates):
    """With a flat rate for each policy."""
    pairs = zip(LIFE_POLICIES, rates, strict=True)
    return sum(
        slow_life.best_estimate(policy, slow_life.prices([rate] * 150)) for policy, rate in pairs
    )


def with_adjustment(group):
    group.edit("market/curves.csv", "rate\n", "rate,rate_with_va\n")
    group.edit("market/curves.csv", ",0.02\n", ",0.02,0.023\n")
    group.edit("market/curves.csv", ",0.04\n", ",0.04,0.05\n")
    for entity in ("vita", "danni"):
        group.set(entity, "volatility_adjustment = true")


def mark_the_pension(group, terms):
    group.add_columns("products.csv", marked_portfolio=["", "", "old"])
    group.add_columns("vita/assets.csv", marked_portfolio=["old", "", ""])
    group.put("vita/marked_portfolios.csv", terms)


def test_each_measure_is_taken_away_in_turn(closed):
    plain = {row["entity"]: row for row in closed.show("solvency")}
    with_adjustment(closed)
    mark_the_pension(closed, "marked_portfolio,matching_adjustment\nold,0.01\n")
    closed.set("vita", "provisions_transitional = 1_600_000", "capital_add_on = 50_000")
    closed.close()

    impacts, margin = closed.by("measure_impacts", "without", "vita"), plain["vita"]["risk_margin"]
    booked = best_estimate(0.023, 0.023, 0.03) + margin
    assert {name: row["technical_provisions"] for name, row in impacts.items()} == approx(
        {
            "nothing": booked - 700_000,
            "add_on": booked - 700_000,
            "provisions_transitional": booked,
            "volatility_adjustment": best_estimate(0.02, 0.02, 0.03) + margin,
            "matching_adjustment": best_estimate(0.02, 0.02, 0.02) + margin,
        }
    )
    assert impacts["nothing"]["scr"] - impacts["add_on"]["scr"] == approx(50_000)
    assert [row["portfolio"] for row in closed.show("ring_fences")] == ["old"]
    for row in closed.show("solvency"):
        entity = row["entity"]
        first, *_, last = closed.show("measure_impacts", "--entity", entity)
        assert (first["scr_ratio"], last["scr_ratio"]) == approx(
            (row["scr_ratio"], plain[entity]["scr_ratio"])
        )
        assert row["risk_margin"] == approx(plain[entity]["risk_margin"])
        assert row["best_estimate"] < plain[entity]["best_estimate"]
    policies = sum(row["best_estimate"] for row in closed.show("policy_values"))
    assert policies == approx(booked - margin)


def test_the_transitional_on_rates_runs_off(closed):
    mark_the_pension(closed, "marked_portfolio,rate_transitional\nold,0.016\n")
    closed.close("--entity", "vita")
    (row,) = closed.show("solvency", "--entity", "vita")
    assert row["best_estimate"] == approx(best_estimate(0.02, 0.02, 0.027))
    assert closed.show("ring_fences", "--entity", "vita") == []
    closed.set("vita", "provisions_transitional = 1")
    assert "exclude each other" in closed.refusal("check", "--entity", "vita")


def test_from_2027_the_adjustment_is_the_insurers_own_and_matching_is_not_fenced(group):
    group.ready_for_2027()
    group.set("vita", "volatility_adjustment = true")
    mark_the_pension(group, "marked_portfolio,matching_adjustment\nold,0.01\n")
    chosen = ("--entity", "vita", "--rules", "2027")
    assert "no EUR volatility adjustment under the 2027 rules" in group.refusal("check", *chosen)
    group.put("vita/volatility_adjustments.csv", OWN_ADJUSTMENT)
    group.close(*chosen)
    adjusted = 1.02 * 1.0034 - 1
    (row,) = group.show("solvency", *chosen)
    assert row["best_estimate"] == approx(best_estimate(adjusted, adjusted, 0.03))
    assert group.show("ring_fences", *chosen) == []


def test_a_close_of_2027_takes_its_rules_and_eiopas_curve_by_itself(group):
    group.ready_for_2027()
    later = "2027-03-31"
    for path in group.path("market/x").parent.iterdir():
        path.write_text(path.read_text().replace(DAY, later).replace(",100,0.02,", ",100,0.0201,"))
    group.edit("market/symmetric_adjustment.csv", "0.02", "0.125")
    (group.folder / "inputs" / DAY).rename(group.folder / "inputs" / later)
    group.close("--entity", "vita")
    assert group.by("scr", "module", "vita")["market.equity"]["gross"] == approx(5.15e6)
    rows = group.show("discount_curves", "--entity", "vita")
    assert {(row["rules"], row["rate"]) for row in rows if row["curve_currency"] == "EUR"} == {
        ("2027", 0.02),
        ("2027", 0.0201),
    }


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("market/liquid_rates.csv", ",USD,", ",CHF,", "need the USD curve's first smoothing point"),
        ("market/liquid_rates.csv", DAY, "2025-09-30", "are of 2025-09-30"),
        ("market/liquid_rates.csv", ",0,1\n", ",0,0.9\n", "the weights add up to 0.9"),
        ("market/curves.csv", ",0.04,0.04", ",0.04,", "has no UFR"),
        # At its limit, it does not show what the wider corridor would give.
        (
            "market/symmetric_adjustment.csv",
            "0.02",
            "0.1",
            "no symmetric adjustment of the 2027 rules",
        ),
        (
            "solvencia.toml",
            "[rules.2027]\nmotor_floor = 8_000_000\nmotor_per_vehicle = 65_000",
            "",
            "motor_floor",
        ),
    ],
)
def test_what_the_2027_rules_need_is_never_guessed(closed, name, old, new, message):
    closed.ready_for_2027()
    closed.edit(name, old, new)
    assert message in closed.refusal("run", "--entity", "danni", "--rules", "2027")
    assert closed.command("show", "solvency", "--rules", "2027").exit_code == 2
