"""Every kind of product through a whole close, against the slow projection."""

import json
from collections import Counter

import pytest
from pytest import approx

from tests.support import slow_life
from tests.support.life_books import KINDS, SPOT, life_insurer, random_policy, run_off

SEEDS = range(12)
POLICIES = {f"{kind}{seed}": random_policy(kind, seed) for kind in KINDS for seed in SEEDS}
every_kind = pytest.mark.parametrize("kind", KINDS)


@pytest.fixture(scope="module")
def closed(tmp_path_factory):
    group = life_insurer(tmp_path_factory.mktemp("products") / "workspace", POLICIES)
    group.close("--entity", "vita")
    return group


@pytest.fixture(scope="module")
def landed(closed):
    return closed.by("policy_values", "policy_id", "vita")


@pytest.fixture(scope="module")
def landed_run_off(closed):
    return run_off(closed)


@every_kind
def test_every_shock_matches_a_slow_projection(landed, kind):
    for name in (f"{kind}{seed}" for seed in SEEDS):
        expected = slow_life.policy_values(POLICIES[name], SPOT)
        assert {each: landed[name][each] for each in expected} == approx(expected, abs=1e-6), name


@every_kind
def test_the_run_off_matches_a_nested_projection(landed_run_off, kind):
    for name in (f"{kind}{seed}" for seed in SEEDS[:6]):
        policy = POLICIES[name]
        last = policy.end // 12
        for year in {0, 1, last // 2, last} if not policy.volatility else {0}:
            nested = slow_life.nested_shocks(policy, SPOT, year)
            found = {each: landed_run_off.get((name, year, each), 0) for each in nested}
            assert found == approx(nested, abs=1e-6), (name, year)


def test_cash_flows_by_kind_match_the_slow_projection(closed):
    found, price = Counter(), slow_life.prices(SPOT)
    for row in closed.show("cash_flows", "--entity", "vita"):
        found[row["segment"], row["flow"], row["year"]] += row["amount"]
    expected = Counter()
    for name, policy in POLICIES.items():
        state, benefits = slow_life.first_state(policy), slow_life.benefits_of(policy, price)
        for month, _, flows in slow_life.Scenario(policy).months(state, benefits):
            for _, kind, amount in flows:
                kind = "benefits" if kind == "deaths" else kind
                expected[name, kind, month // 12 + 1] += amount * policy.count
    assert {key: found[key] for key in found | expected} == approx(
        {key: expected[key] for key in found | expected}, abs=1e-6
    )


def test_components_add_up_to_the_policies_values(closed, landed):
    totals = Counter()
    for row in closed.show("best_estimate", "--entity", "vita"):
        totals[row["segment"]] += row["gross"]
    assert totals == approx({name: row["best_estimate"] for name, row in landed.items()}, abs=1e-6)


def test_health_shocks_land_in_the_health_module(closed, landed):
    modules = closed.by("scr", "module", "vita")
    for module, health in (("life", False), ("health.slt", True)):
        rows = [landed[name] for name, policy in POLICIES.items() if policy.health == health]
        for shock in ("disability", "revision", "expense"):
            expected = sum(row[shock] for row in rows)
            assert modules[f"{module}.{shock}"]["gross"] == approx(expected)
            assert expected > 0
        raised = sum(max(row["longevity"], 0) for row in rows)
        assert modules[f"{module}.longevity"]["gross"] == approx(raised)


@every_kind
def test_explain_adds_up_to_the_stored_value(closed, landed, kind):
    for name in (f"{kind}0", f"{kind}1"):
        result = closed.command("explain", "--policy", name, "--format", "json")
        months = json.loads(result.stdout)
        assert sum(each["present_value"] for each in months) == approx(
            landed[name]["best_estimate"]
        )
        assert months[0]["month"] == "2026-01"
        assert months[0]["in_force"] == POLICIES[name].count * (POLICIES[name].elapsed >= 0)
        assert "add up to its published best estimate" in result.stderr
