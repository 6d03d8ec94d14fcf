"""Bonuses, rational surrender and linked guarantees in a close, against slow calculations."""

import json
import math
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from tests.support import slow_life
from tests.support.life_books import SPOT, Q, life_insurer, random_policy, run_off
from tests.support.slow_life import Linked, Scenario
from tests.support.slow_options import SlowMarket
from tests.support.slow_policy import SAVINGS, SlowPolicy

PRICE = slow_life.prices(SPOT)
EQUITY_FALL = 0.39 + 0.02
DRAWS = [(kind, seed) for kind in SAVINGS for seed in range(4)]


def sharing(policy, seed=0):
    bonus = 3000 * (policy.elapsed > 0)
    return replace(policy, profit_share=0.9, compound=seed % 2 == 0, declared_bonus=bonus)


def short(kind, seed):
    policy = replace(random_policy(kind, seed, 130), lapses=[0.05], shares=[0.9, 0.97])
    return replace(policy, age=12 * 96) if kind == "whole_life" else policy


SAVER = SlowPolicy(
    *("endowment", 12 * 55, 48, 120, Q, 50_000, 4_700),
    expense=60,
    lapses=[0.04],
    shares=[0.96],
    technical_rate=0.015,
)
INVESTOR = SlowPolicy(
    *("unit_linked", 12 * 60, 24, 144, Q),
    expense=60,
    lapses=[0.05],
    shares=[0.98],
    charge=0.015,
    volatility=0.18,
    fund_value=30_000,
    maturity_guarantee=30_000,
)
WITH_PROFIT = {f"shared_{kind}{seed}": sharing(short(kind, seed), seed) for kind, seed in DRAWS}
RATIONAL = {
    f"rational_{kind}{seed}": replace(short(kind, seed), rational=True, technical_rate=0.0)
    for kind, seed in DRAWS
}
RATIONAL["rational_annuity"] = replace(
    short("deferred_annuity", 1),
    age=12 * 92,
    rational=True,
    guarantee=0,
    second_age=None,
    reversion=0,
)
NAMED = {
    "with_profit": sharing(SAVER),
    "rational": replace(SAVER, rational=True),
    "both": replace(sharing(SAVER, 1), rational=True, technical_rate=0.005, profit_share=0.5),
    # Here leaving costs the insurer about as much as staying, so signs change with the market.
    "poised": replace(sharing(SAVER), premium=0, shares=[1.0], technical_rate=0.005),
    "rational_poised": replace(SAVER, rational=True, premium=0, term=168, technical_rate=0.022),
    "maturity": INVESTOR,
    "death": replace(INVESTOR, sum_assured=32_000, maturity_guarantee=0),
    "regular": replace(
        INVESTOR, age=12 * 35, term=384, fund_value=4000, premium=2000, maturity_guarantee=70_000
    ),
}


@pytest.fixture(scope="module")
def closed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("options") / "workspace"
    group = life_insurer(folder, WITH_PROFIT | RATIONAL | NAMED)
    group.close("--entity", "vita")
    return group


@pytest.fixture(scope="module")
def landed(closed):
    return closed.by("policy_values", "policy_id", "vita")


@pytest.fixture(scope="module")
def losses(closed):
    rows = closed.show("scenario_losses", "--entity", "vita")
    return {(row["segment"], row["scenario"]): (row["gross"], row["net"]) for row in rows}


def with_bonuses(policy, spot=SPOT, **market):
    projected = SlowMarket(policy, spot, **market).with_bonuses()
    return policy.count * slow_life.best_estimate(projected, slow_life.prices(spot))


@pytest.mark.parametrize("name", WITH_PROFIT)
def test_bonuses_under_every_shock(landed, losses, name):
    policy, row = WITH_PROFIT[name], landed[name]
    guaranteed = slow_life.policy_values(policy, SPOT)
    shocks = slow_life.life_shocks(SlowMarket(policy, SPOT).with_bonuses(), PRICE)
    expected = {each: value * policy.count for each, value in shocks.items()}
    whole, at_forward_rates = expected["best_estimate"], with_bonuses(policy, certain=True)
    expected["discretionary"] = at_forward_rates - guaranteed["best_estimate"]
    expected["options"] = whole - at_forward_rates
    for way in ("up", "down"):
        net = with_bonuses(policy, slow_life.shocked_spot(SPOT, way)) - whole
        expected[f"interest_{way}"] = net
        gross = guaranteed[f"interest_{way}"]
        assert losses[name, f"market.interest.{way}"] == approx((gross, net), abs=1e-6)
    paid_up = slow_life.paid_up(policy)
    expected["future_profit"] = (with_bonuses(paid_up) if paid_up else 0) - whole
    assert {each: row[each] for each in expected} == approx(expected, abs=1e-6)

    cut = with_bonuses(policy, gain=-EQUITY_FALL) - whole
    assert losses[name, "market.equity.type1"] == approx((0, cut), abs=1e-6)
    for shock in ("mortality", "lapse_mass"):
        counts = expected[shock] > 0
        pair = guaranteed[shock] * counts, expected[shock] * counts
        assert losses[name, f"life.{shock.replace('_', '.')}"] == approx(pair, abs=1e-6)


@pytest.mark.parametrize("name", RATIONAL)
def test_rational_surrender_under_every_shock(landed, name):
    policy, row = RATIONAL[name], landed[name]
    expected = SlowMarket(policy, SPOT).rational_shocks(0, 0)
    base = expected["best_estimate"]
    expected["options"] = base - slow_life.best_estimate(policy, PRICE)
    for way in ("up", "down"):
        going_on, _ = SlowMarket(policy, slow_life.shocked_spot(SPOT, way)).rational()
        expected[f"interest_{way}"] = going_on(0, 0) - base
    # Within a year, the extra inflation is taken as a straight line.
    assert row["expense"] / policy.count == approx(expected.pop("expense"), rel=0.001)
    assert {each: row[each] / policy.count for each in expected} == approx(expected, abs=1e-6)


def test_the_random_policies_have_options_worth_testing(landed):
    for names in (RATIONAL, WITH_PROFIT):
        assert sum(landed[name]["options"] > 10 for name in names) >= 6


def test_surrender_with_bonuses_is_the_best_choice_on_every_path(landed):
    """Whoever leaves keeps the simple bonuses declared so far, at their value."""
    policy = NAMED["both"]
    market = SlowMarket(policy, SPOT)
    tree = market.tree

    # A year's flows are linear in a level bonus, so two projections serve every path.
    levels = [replace(policy, future_bonus=lambda _, bonus=bonus: bonus) for bonus in (0, 1000)]
    known = np.array([[market.year_of(each, t) for each in levels] for t in range(market.years)])

    def year_with(year, bonus):
        return known[year, 0] + (known[year, 1] - known[year, 0]) * bonus / 1000

    def value(year, j, accrued, *, may_leave=True, only_declared=False):
        if year == market.years:
            return 0.0
        after = accrued if only_declared else market.after(year, j, accrued)
        # A year's bonus is earned by the flows at its end, and not by those at its start.
        start = year_with(year, accrued)[0]
        _, end, survival = year_with(year, after)
        options = {"may_leave": may_leave, "only_declared": only_declared}
        later = sum(p * value(year + 1, to, after, **options) for to, p in tree.branches(j))
        going_on = start + math.exp(-tree.rate(year, j)) * (end + survival * later)
        if not may_leave or not 0 < 12 * year < policy.end:
            return going_on
        kept = [value(year, j, each, may_leave=False, only_declared=True) for each in (accrued, 0)]
        return max(going_on, policy.on_surrender(12 * year) + kept[0] - kept[1])

    option = value(0, 0, 0.0) - value(0, 0, 0.0, may_leave=False)
    assert option > 100
    assert landed["both"]["best_estimate"] - with_bonuses(policy) == approx(option, rel=1e-6)


def test_a_death_guarantee_is_near_blacks_put_in_every_month(landed):
    policy = NAMED["death"]
    whole = slow_life.best_estimate(policy, PRICE)
    time_value = whole - slow_life.best_estimate(replace(policy, volatility=0), PRICE)
    assert landed["death"]["options"] == approx(time_value, rel=0.01)
    assert landed["death"]["best_estimate"] == approx(whole, rel=1e-4)


def test_a_guarantee_on_regular_premiums_is_near_a_simulation(landed):
    policy, random = NAMED["regular"], np.random.default_rng(0)
    certain, fund = (
        Linked(replace(policy, volatility=0), PRICE),
        np.full(400_000, policy.fund_value),
    )
    for month in range(policy.end):
        noise = policy.volatility / math.sqrt(12) * random.standard_normal(len(fund) // 2)
        growth = certain.fund[month + 1] / certain.invested[month]
        fund = (fund + policy.premium_due(month)) * growth
        fund *= np.exp(np.append(noise, -noise) - policy.volatility**2 / 24)
    put = np.maximum(policy.maturity_guarantee - fund, 0).mean()
    time_value = put - max(policy.maturity_guarantee - certain.fund[policy.end], 0)
    *_, (_, chances, _), _ = Scenario(policy).months("alive", certain)
    maturing = chances["alive"] * (1 - Scenario(policy).moves(policy.end - 1, "alive")["dead"])
    simulated = time_value * maturing * PRICE(policy.end)
    assert landed["regular"]["options"] == approx(simulated, rel=0.01)


def test_a_linked_fund_feels_the_equity_shock(landed, losses):
    fallen = replace(INVESTOR, fund_value=30_000 * (1 - EQUITY_FALL))
    change = slow_life.best_estimate(fallen, PRICE) - landed["maturity"]["best_estimate"]
    assert losses["maturity", "market.equity.type1"] == approx((change, change))
    assert -30_000 * EQUITY_FALL < change < 0


def nested_linked(policy, year):
    """Over the fund's value then, with the sign tested at each."""
    certain, totals = Linked(replace(policy, volatility=0), PRICE), Counter()
    in_force = [chances for _, chances, _ in Scenario(policy).months("alive", certain)][12 * year]
    deviation = policy.volatility * math.sqrt(year)
    for z, weight in zip(*np.polynomial.hermite_e.hermegauss(24), strict=True):
        fund = certain.fund[12 * year] * math.exp(deviation * (z - deviation / 2))
        later = replace(policy, fund_value=fund)
        shocks = slow_life.life_shocks(
            later, PRICE, 12 * year, "alive", Linked(later, PRICE, 12 * year)
        )
        for name, value in slow_life.counted(shocks).items():
            totals[name] += in_force["alive"] * weight / math.sqrt(2 * math.pi) * value
    return totals


def nested_with_profit(policy, year):
    return SlowMarket(policy, SPOT).nested_with_profit(year)


def nested_rational(policy, year):
    return SlowMarket(policy, SPOT).nested_rational(year)


@pytest.mark.parametrize(
    ("name", "nested", "error"),
    [
        ("with_profit", nested_with_profit, 0.0),
        ("poised", nested_with_profit, -0.245),
        ("rational", nested_rational, 0.0),
        ("rational_poised", nested_rational, 0.0),
        ("maturity", nested_linked, -0.014),
    ],
)
def test_the_run_off_errs_from_a_nested_projection_as_the_manual_says(closed, name, nested, error):
    """The error is that of the life charge, summed over the years, as the risk margin sums it."""
    found, policy = run_off(closed), NAMED[name]
    approximate = true = 0.0
    for year in range(policy.end // 12):
        shocks = nested(policy, year)
        mine = {each: found.get((name, year, each), 0) for each in shocks}
        assert mine["best_estimate"] == approx(shocks["best_estimate"], rel=1e-3)
        approximate, true = (
            approximate + slow_life.life_charge(mine),
            true + slow_life.life_charge(shocks),
        )
    assert approximate / true - 1 == approx(error, abs=0.001)


def test_components_and_explain_add_up(closed, landed):
    components = Counter()
    for row in closed.show("best_estimate", "--entity", "vita"):
        components[row["segment"], row["component"]] += row["gross"]
    for name, row in landed.items():
        fixed = components[name, "guaranteed"] + components[name, "linked"]
        parts = fixed, components[name, "discretionary"], components[name, "options"]
        rest = row["best_estimate"] - row["discretionary"] - row["options"]
        assert parts == approx((rest, row["discretionary"], row["options"]), abs=1e-6), name
    for name in NAMED:
        months = json.loads(closed.command("explain", "--policy", name, "--format", "json").stdout)
        assert sum(each["present_value"] for each in months) == approx(
            landed[name]["best_estimate"]
        )
