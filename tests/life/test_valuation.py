import math
from datetime import date

import numpy as np
import pytest
from pytest import approx

from solvencia import Curve, InputRefused, MortalityTable
from solvencia.life import layout
from solvencia.life.products import Policies, Product, timeline
from solvencia.life.valuation import value_policies
from solvencia.markets.curves import shock_curve
from solvencia.markets.market import Market
from tests.support import slow_life
from tests.support.slow_life import SlowPolicy

TODAY = date(2025, 12, 31)
SPOT = [0.033 - 0.04 * math.exp(-year / 4) for year in range(150)]  # negative at first
Q = {age: min(0.0004 + 0.00002 * 1.1**age, 0.9) for age in range(18, 110)} | {110: 1.0}
COLUMNS = [
    name.removeprefix("life.").removeprefix("market.").replace(".", "_") for name in layout.MEASURES
]


def random_policy(seed):
    random = np.random.default_rng(seed)
    kind = ["term", "endowment", "annuity"][seed % 3]
    term = int(random.integers(13, 400))
    common = {
        "kind": kind,
        "q": Q,
        "elapsed": int(random.integers(1, term + 1)),
        "multiplier": random.uniform(0.6, 1.4),
        "frequency": int(random.choice([1, 2, 4, 12])),
        "expense": random.uniform(0, 90),
        "late_in_month": bool(random.integers(2)),
        "inflation": random.uniform(0, 0.04),
    }
    if kind == "annuity":
        term = None if seed % 2 else term
        return SlowPolicy(**common, age=int(random.integers(700, 1330)), term=term, annuity=6000)
    return SlowPolicy(
        **common,
        age=int(random.integers(400, 800)),
        term=term,
        sum_assured=50_000,
        premium=float(random.choice([0, 400, 2500])),
        commission=0.05,
        lapses=random.uniform(0, 0.8 if seed % 2 else 0.1, 4).tolist(),
        shares=random.uniform(0.5, 1.1, 4).tolist(),
        surrender_rate=0.03,
    )


def product_of(policy, name):
    table = MortalityTable.from_ages("table", policy.q)
    return Product(
        name=name,
        line="other_life",
        kind=policy.kind,
        female_mortality=table,
        male_mortality=table,
        mortality_multiplier=policy.multiplier,
        payments_per_year=policy.frequency,
        expense_per_policy=policy.expense,
        expense_currency="EUR",
        expense_inflation=policy.inflation,
        commission_rate=policy.commission,
        surrender_discount_rate=policy.surrender_rate,
        lapse_rates=np.array(policy.lapses),
        surrender_shares=np.array(policy.shares),
    )


def value(slow, rules, spot=SPOT):
    """Each policy under a product of its own, so that totals are by policy too."""

    def days(offsets):
        months = ["NaT" if each is None else np.datetime64("2026-01") + each for each in offsets]
        return np.array(months, dtype="M8[M]").astype("M8[D]")

    late = np.array([24 * each.late_in_month for each in slow])
    policies = Policies(
        product=np.arange(len(slow)),
        is_male=np.zeros(len(slow), dtype=bool),
        birth_date=days(-each.age for each in slow),
        start_date=days(-each.elapsed for each in slow) + late,
        maturity_date=days(each.term and each.term - each.elapsed for each in slow) + late,
        sum_assured=np.array([each.sum_assured for each in slow]),
        annual_premium=np.array([each.premium for each in slow]),
        annual_annuity=np.array([each.annuity for each in slow]),
    )
    products = [product_of(each, str(number)) for number, each in enumerate(slow)]
    market = Market("EUR", {"EUR": shock_curve(Curve("EUR", spot), rules.market.interest)}, {})
    return value_policies(
        policies, np.zeros(len(slow), dtype=int), ["EUR"], market, products, rules.life, TODAY
    )


def test_every_shock_matches_a_slow_projection(rules):
    slow = [random_policy(seed) for seed in range(90)]
    for policy, values in zip(slow, value(slow, rules).values, strict=True):
        expected = slow_life.policy_values(policy, SPOT)
        assert dict(zip(COLUMNS, values, strict=True)) == approx(expected, abs=1e-7), policy


@pytest.mark.parametrize("seed", range(9))
def test_the_run_off_matches_a_nested_projection(rules, seed):
    policy = random_policy(seed)
    run_off = value([policy], rules).totals["0", "EUR"].run_off
    for year, totals in enumerate(run_off):
        nested = slow_life.nested_shocks(policy, SPOT, year)
        for name, total in zip(COLUMNS, totals, strict=False):
            expected = nested.get(name, 0.0)
            if name not in ("best_estimate", "expense"):
                expected = max(expected, 0)
            assert total == approx(expected, abs=1e-7), (year, name)


def test_discounted_cash_flows_add_up_to_the_best_estimate(rules):
    valued = value([random_policy(seed) for seed in range(30)], rules)
    for values, totals in zip(valued.values, valued.totals.values(), strict=True):
        present = totals.yearly_flows(Curve("EUR", SPOT))
        assert sum(flows.sum() for flows in present.values()) == approx(values[0], abs=1e-7)


def test_a_one_year_term_policy_by_hand(rules):
    policy = SlowPolicy(
        "term", age=480, elapsed=12, term=24, q={40: 0.01, 41: 0.01}, sum_assured=100_000
    )
    values = dict(zip(COLUMNS, value([policy], rules, [0.0] * 3).values[0], strict=True))
    assert [values[name] for name in ("best_estimate", "mortality", "catastrophe")] == approx(
        [1000, 150, 150]
    )


def test_an_annuity_ends_with_its_table(rules):
    q = {98: 0.4, 99: 0.6, 100: 1.0, 101: 1.0}
    policy = SlowPolicy("annuity", age=98 * 12, elapsed=12, term=None, q=q, annuity=1, frequency=1)
    assert value([policy], rules, [0.0] * 5).values[0, 0] == approx(1 + 0.6 + 0.6 * 0.4)


def test_a_missing_age_is_refused():
    with pytest.raises(InputRefused, match="no rate at age 99"):
        MortalityTable.from_ages("table", {98: 0.4, 100: 1.0})


@pytest.mark.parametrize(
    ("start", "maturity", "elapsed", "remaining"),
    [
        ("2025-12-31", "2026-12-31", 1, 12),  # the first premium is not counted a second time
        ("2025-01-01", "2026-12-31", 12, 12),  # cover to the end of the day before an anniversary
        ("2016-01-15", "2026-01-15", 120, 0),
        ("2025-01-28", "2026-01-28", 12, 1),
    ],
)
def test_dates_move_to_the_monthly_grid(start, maturity, elapsed, remaining):
    days = [np.array([day], dtype="M8[D]") for day in ("1980-06-20", start, maturity)]
    policies = Policies(np.array([0]), np.array([False]), *days, *np.ones((3, 1)))
    times = timeline(policies, [product_of(random_policy(0), "term")], TODAY)
    assert (times.age[0], times.elapsed[0], times.remaining[0]) == (546, elapsed, remaining)
