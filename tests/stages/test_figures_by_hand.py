"""The small group of `support.workspace`, and its life insurer, against plain calculations."""

from collections import Counter
from dataclasses import replace
from math import sqrt

from pytest import approx

from tests.support import slow_life
from tests.support.workspace import LIFE_POLICIES

MILLION = 1e6


def modules(closed, entity):
    rows = closed.by("scr", "module", entity)
    return {name: row["gross"] / MILLION for name, row in rows.items()}


def life_charge(year):
    """Art. 136, on shocks that are tested policy by policy."""
    totals = Counter()
    for policy in LIFE_POLICIES:
        totals.update(slow_life.nested_shocks(policy, [0.02] * 150, year))
    return slow_life.life_charge(totals), totals["best_estimate"]


def test_the_life_insurer(closed):
    charge, provision = life_charge(0)
    values = [slow_life.policy_values(policy, [0.02] * 150) for policy in LIFE_POLICIES]
    (row,) = closed.show("solvency", "--entity", "vita")
    assert row["best_estimate"] == approx(provision)
    assert modules(closed, "vita")["life"] * MILLION == approx(charge)
    assert modules(closed, "vita")["market.equity"] == approx(4.1)
    assert modules(closed, "vita")["market.spread"] == 0
    at_risk = sum(each["capital_at_risk"] for each in values)
    assert row["linear_mcr"] == approx(0.021 * provision + 0.0007 * at_risk)
    assert row["mcr"] == 4 * MILLION

    bond = closed.by("holdings", "asset_id", "vita")["B1"]
    fall = bond["value"] - bond["value_down"] + sum(each["interest_down"] for each in values)
    assert modules(closed, "vita")["market.interest.down"] * MILLION == approx(fall)

    projected = closed.by("reference_capital", "year", "vita")
    for year in (0, 1, 5, 15, 23):
        charge, provision = life_charge(year)
        # Provisions, not premiums, set operational risk throughout.
        assert projected[year]["scr"] == approx(charge + min(0.0045 * provision, 0.3 * charge))
    margin = 0.06 * sum(each["scr"] / 1.02 ** (year + 1) for year, each in projected.items())
    assert row["risk_margin"] == approx(margin)


def test_the_group_pools_exposures_at_closing_rates(closed):
    rows = {row["entity"]: row for row in closed.show("solvency")}
    for name in ("best_estimate", "risk_margin", "mcr", "eligible_own_funds_scr"):
        assert rows["group"][name] == approx(rows["vita"][name] + rows["danni"][name] / 1.25)
    group, vita, danni = (modules(closed, entity) for entity in ("group", "vita", "danni"))
    assert group["life"] == approx(vita["life"])
    assert group["non_life"] == approx(danni["non_life"] / 1.25)
    # The euro equity is no longer foreign; the dollar net assets now are.
    dollars = 300 + 40 + 150 - 12 - rows["danni"]["best_estimate"] / MILLION
    assert group["market.currency"] == approx(0.25 * dollars / 1.25)
    type1, type2 = 10 * 0.41, 24 * 0.51
    assert group["market.equity"] == approx(sqrt(type1**2 + 1.5 * type1 * type2 + type2**2))
    assert group["market.interest"] < vita["market.interest"] + danni["market.interest"] / 1.25


def test_a_group_of_one_equals_its_member(group):
    group.edit("solvencia.toml", '[subsidiaries.danni]\nkind = "non_life"\ncurrency = "USD"\n', "")
    assert "danni is not a subsidiary's folder" in group.close().stderr
    member, whole = group.show("solvency")
    for name in ("best_estimate", "risk_margin", "scr", "mcr", "scr_ratio", "mcr_ratio"):
        assert whole[name] == member[name]


def test_cash_flows_and_policies_add_up_to_the_best_estimate(closed):
    for row in closed.show("solvency"):
        for table, column in (("cash_flows", "present_value"), ("best_estimate", "gross")):
            parts = closed.show(table, "--entity", row["entity"])
            assert sum(part[column] for part in parts) == approx(row["best_estimate"], rel=1e-12)
    policies = closed.show("policy_values")
    assert [policy["policy_id"] for policy in policies] == ["001", "002", "003"]
    assert sum(each["best_estimate"] for each in policies) == approx(
        closed.show("solvency")[0]["best_estimate"]
    )


def test_a_foreign_policy_is_discounted_on_its_own_curve_and_translated(closed):
    closed.edit("vita/policies.csv", ",2000000,", ",2000000,usd")
    closed.close("--entity", "vita")
    in_dollars = slow_life.policy_values(replace(LIFE_POLICIES[2], expense=50 * 1.25), [0.04] * 150)
    row = closed.by("policy_values", "policy_id", "vita")["003"]
    assert {name: row[name] * 1.25 for name in in_dollars} == approx(in_dollars)
    currency_risk = modules(closed, "vita")["market.currency"] * MILLION
    assert currency_risk == approx(0.25 * in_dollars["best_estimate"] / 1.25)
