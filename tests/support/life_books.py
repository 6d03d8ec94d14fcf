"""Slow policies of every kind, drawn at random, and written into a workspace as a user would."""

import csv
import io
import math
from dataclasses import replace

import numpy as np

from tests.support import slow_options
from tests.support.slow_policy import ANNUITIES, SAVINGS, SlowPolicy, in_year
from tests.support.workspace import ASSETS, DAY, SmallGroup

SPOT = [0.033 - 0.04 * math.exp(-year / 4) for year in range(150)]  # negative at first
Q = {age: min(0.0004 + 0.00002 * 1.1**age, 0.9) for age in range(18, 105)} | {105: 1.0}
INCEPTION = {age: 0.002 * 1.06 ** (age - 18) for age in range(18, 90)}
RECOVERY = {age: 0.8 - 0.008 * age for age in range(18, 90)}
KINDS = (
    *("term", "decreasing_term", "whole_life", "endowment", "pure_endowment", "annuity"),
    *("deferred_annuity", "claims_annuity", "unit_linked", "disability_income"),
)


def random_policy(kind, seed, longest=240):
    random = np.random.default_rng([KINDS.index(kind), seed])

    def one_of(*choices):
        return choices[random.integers(len(choices))]

    term = int(random.integers(30, longest))
    elapsed = int(random.integers(1, term)) if seed % 4 else int(random.integers(-11, 1))
    policy = SlowPolicy(
        kind=kind.removeprefix("deferred_"),
        age=int(random.integers(260, 600)) + elapsed,
        elapsed=elapsed,
        term=term,
        q=Q,
        multiplier=random.uniform(0.6, 1.4),
        rating=one_of(1, 1, 2.5),
        improvement=one_of(0, 0.015),
        count=one_of(1, 1, 7, 0.5),
        frequency=one_of(1, 2, 4, 12, 52),
        expense=random.uniform(0, 90),
        inflation=random.uniform(0, 0.04),
        acquisition=200,
        late_in_month=one_of(False, True),
    )
    if policy.kind in ANNUITIES:
        policy = _as_annuity(policy, random, one_of)
        if kind != "deferred_annuity":
            return replace(policy, health=kind == "claims_annuity" and one_of(False, True))
        deferment = max(elapsed, 0) + int(random.integers(1, 60))
        policy = replace(
            policy,
            age=policy.age - 80,
            status="active",
            deferment=deferment,
            term=policy.term and deferment + policy.term,
            technical_rate=0.02,
        )
    premium = one_of(0, 400, 2500, 2500)
    policy = replace(
        policy,
        premium=premium,
        single_premium=20_000 * (elapsed <= 0 and not premium),
        premium_term=one_of(None, max((policy.deferment or term) - 14, 1)),
        commission=0.05,
        first_commission=one_of(None, 0.6),
        premium_expense=0.02,
        boundary_years=one_of(None, None, 0, 3),
        lapses=random.uniform(0, one_of(0.1, 0.8), 4).tolist(),
        claims_at_start=kind != "unit_linked" and one_of(False, False, True),
    )
    if kind == "disability_income":
        return replace(
            policy,
            annuity=12_000,
            escalation=one_of(0, 0.02),
            status=one_of("active", "active", "disabled") if elapsed > 0 else "active",
            health=one_of(True, True, False),
            inception=INCEPTION,
            recovery=RECOVERY,
            claim_multiplier=3,
        )
    policy = replace(policy, sum_assured=50_000)
    if kind.endswith("term"):
        return replace(policy, loan_rate=one_of(0, 0.05) * (kind == "decreasing_term"))
    policy = replace(policy, shares=random.uniform(0.5, 1.1, 4).tolist())
    if kind == "unit_linked":
        # The slow puts are exact only on a single payment that is made at the maturity.
        risky = not premium and elapsed > 0
        return replace(
            policy,
            sum_assured=0 if risky else 30_000,
            fund_value=25_000 * (elapsed > 0),
            allocation=0.96,
            charge=0.015,
            fund_expense=0.002,
            maturity_guarantee=35_000,
            volatility=0.18 * risky,
        )
    if kind == "whole_life":
        policy = replace(policy, age=policy.age + 420 - min(elapsed, 100), term=None)
    return replace(policy, technical_rate=0.025)


def _as_annuity(policy, random, one_of):
    second_age, guarantee = one_of(None, int(random.integers(850, 1100))), one_of(0, 10, 20)
    survived = policy.elapsed > 0 and (second_age or 12 * guarantee > policy.elapsed)
    return replace(
        policy,
        age=int(random.integers(900, 1200)),
        term=one_of(None, None, policy.term),
        annuity=6000,
        arrears=one_of(False, True),
        escalation=one_of(0, 0.03),
        guarantee=guarantee,
        second_age=second_age,
        reversion=0.6 if second_age else 0,
        status=one_of("active", "active", "deceased") if survived else "active",
    )


def as_csv(rows):
    text = io.StringIO()
    names = list(dict.fromkeys(name for row in rows for name in row))
    writer = csv.DictWriter(text, names, lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def life_insurer(folder, policies, spot=SPOT):
    """`vita` alone. Each policy is named like a product of its own, and so is its fund."""
    group = SmallGroup.write(folder)
    group.edit("solvencia.toml", '[subsidiaries.danni]\nkind = "non_life"\ncurrency = "USD"\n', "")
    curve = [
        {"date": DAY, "currency": "EUR", "maturity": n + 1, "rate": r} for n, r in enumerate(spot)
    ]
    model = {"mean_reversion": slow_options.REVERSION, "volatility": slow_options.VOLATILITY}
    funded = {name: each for name, each in policies.items() if _has_fund(each)}
    tables = {
        "market/curves": curve,
        "market/rate_volatilities": [{"date": DAY, "currency": "EUR", **model}],
        "mortality": [{"table": "q", "age": age, "q": q} for age, q in Q.items()],
        "improvements": [{"scale": "steady", "age": 50, "rate": 0.015}],
        "disability": [
            {"table": "d", "age": age, "inception": rate, "recovery": RECOVERY[age]}
            for age, rate in INCEPTION.items()
        ],
        "products": [_product(name, each) for name, each in policies.items()],
        "lapses": [row for name, each in policies.items() for row in _scale(name, each)],
        "funds": [_fund(name, each) for name, each in funded.items()],
        "vita/policies": [_row(name, each) for name, each in policies.items()],
        "vita/life_premiums": [
            {
                "product": name,
                "earned_last_year": 0,
                "earned_prior_year": 0,
                "expenses_last_year": 0,
            }
            for name in policies
        ],
    }
    for name, rows in tables.items():
        if rows:
            group.put(f"{name}.csv", as_csv(rows))
        else:
            group.path(f"{name}.csv").unlink(missing_ok=True)
    health = [name for name, e in policies.items() if e.kind == "disability_income" and e.health]
    group.no_catastrophes("vita", **dict.fromkeys(health, "mass_accident pandemic"))
    equities = [
        f"{name},equity,EUR,{each.fund_value * each.count or 1e6},,,type1,,,,,{name}\n"
        for name, each in funded.items()
    ]
    cash = "C1,cash,EUR,50000000,,,,,,,,\n"
    group.put("vita/assets.csv", ASSETS.replace("\n", ",fund\n") + cash + "".join(equities))
    return group


def _has_fund(policy):
    return policy.kind == "unit_linked" or policy.profit_share


def _fund(name, policy):
    if policy.profit_share:
        return {
            "fund": name,
            "volatility": slow_options.NOISE,
            "smoothing_years": slow_options.SMOOTHING,
        }
    return {"fund": name, "volatility": policy.volatility}


def _product(name, policy):
    row = {
        "product": name,
        "kind": policy.kind,
        "female_mortality": "q",
        "male_mortality": "q",
        "mortality_multiplier": policy.multiplier,
        "payments_per_year": policy.frequency,
        "expense_per_policy": policy.expense,
        "expense_inflation": policy.inflation,
        "acquisition_expense": policy.acquisition,
        "premium_expense_rate": policy.premium_expense,
        "commission_rate": policy.commission,
        "first_year_commission_rate": policy.first_commission,
        "claims_paid": "month_start" if policy.claims_at_start else None,
        "boundary_years": policy.boundary_years,
        "technical_rate": policy.technical_rate,
        "surrender": "rational" if policy.rational else None,
        "escalation_rate": policy.escalation or None,
        "fund": name if _has_fund(policy) else None,
    }
    if policy.improvement:
        row |= {"female_improvement": "steady", "improvement_base_year": 2020}
    if policy.profit_share:
        row |= {
            "profit_share": policy.profit_share,
            "bonus": "compound" if policy.compound else "simple",
        }
    annuity = {"annuity_paid": "in_arrears" if policy.arrears else "in_advance"}
    return row | {
        "decreasing_term": {"loan_rate": policy.loan_rate},
        "annuity": annuity,
        "claims_annuity": {
            **annuity,
            "line": f"{'health' if policy.health else 'other'}_claims_annuities",
        },
        "unit_linked": {
            "allocation_rate": policy.allocation,
            "management_charge": policy.charge,
            "fund_expense_rate": policy.fund_expense,
        },
        "disability_income": {
            "line": None if policy.health else "other_life",
            "female_disability": "d",
            "male_disability": "d",
            "disabled_mortality_multiplier": policy.claim_multiplier,
        },
    }.get(policy.kind, {})


def _scale(name, policy):
    if policy.kind in ANNUITIES and policy.technical_rate is None:
        return []
    pays = policy.kind in (*SAVINGS, "annuity", "unit_linked")
    return [
        {
            "product": name,
            "policy_year": year + 1,
            "lapse_rate": in_year(policy.lapses, 12 * year),
            "surrender_share": in_year(policy.shares, 12 * year) if pays else None,
        }
        for year in range(max(len(policy.lapses), len(policy.shares)))
    ]


def _row(name, policy):
    def day(month, late=False):
        return (np.datetime64("2026-01") + month).astype("M8[D]") + 24 * late

    def anniversary(run):
        return day(run - policy.elapsed, policy.late_in_month) if run is not None else None

    return {
        "policy_id": name,
        "product": name,
        "sex": "F",
        "birth_date": day(-policy.age),
        "start_date": anniversary(0),
        "maturity_date": anniversary(policy.term),
        "premium_end_date": anniversary(policy.premium_term),
        "annuity_start_date": anniversary(policy.deferment or None),
        "count": policy.count,
        "status": policy.status,
        "mortality_multiplier": policy.rating,
        "sum_assured": policy.sum_assured,
        "annual_premium": policy.premium,
        "single_premium": policy.single_premium,
        "annual_annuity": policy.annuity,
        "guarantee_years": policy.guarantee,
        "reversion_share": policy.reversion,
        "second_sex": "F" if policy.second_age else None,
        "second_birth_date": day(-policy.second_age) if policy.second_age else None,
        "declared_bonus": policy.declared_bonus,
        "fund_value": policy.fund_value,
        "maturity_guarantee": policy.maturity_guarantee,
    }


def run_off(group, column="net"):
    """By product, year, and the names of `policy_values`."""
    found = {}
    for row in group.show("run_off", "--entity", "vita"):
        name = row["measure"].removeprefix("life.").removeprefix("health.slt.").replace(".", "_")
        name = "best_estimate" if name == "technical_provisions" else name
        key = row["segment"], row["year"], name
        found[key] = found.get(key, 0.0) + row[column]
    return found
