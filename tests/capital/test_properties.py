"""What must hold for any exposures."""

import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from solvencia import Curve
from solvencia.capital.catastrophe.risks import Catastrophes, Cover, Risk
from solvencia.capital.exposures import Counterparty, OtherItem, Provision, ScenarioLoss, Volume
from solvencia.capital.holdings import DEBT, Holdings
from solvencia.capital.own_funds import Tiers
from solvencia.capital.reference_undertaking import ReferenceUndertaking, RunOff
from solvencia.capital.risk_margin import LineMargin, MarginCalculation, cost_of_capital
from solvencia.capital.tree import Charge, Tree, modules_below, parts_of
from tests.support.exposures import exposures, formula, holding, member

LINES = ("other_motor", "fire_property", "medical_expense", "other_life", "with_profit")

pytestmark = pytest.mark.parametrize("seed", range(25))


@pytest.fixture(params=["rules", "rules_2027"])
def law(request):
    return request.getfixturevalue(request.param)


def random_holding(random):
    kind, value = (
        random.choice([*DEBT, "cash", "equity", "property", "interest_swap"]),
        random.lognormal(4, 1.5),
    )
    return holding(
        kind,
        value,
        single_name=f"name {random.integers(8)}",
        issuer_country=random.choice(["DE", "US", "BR"]),
        asset_currency=random.choice(["EUR", "USD", "DKK"]),
        treatment="sts" if kind == "securitisation" else "",
        equity_type=random.choice(["type1", "type2"]) if kind == "equity" else "",
        credit_quality_step=random.integers(-1, 7),
        modified_duration=random.uniform(0, 30),
        collateral=value * random.uniform(0, 1.5),
        value_up=value * random.uniform(0.8, 1.05),
        value_down=value * random.uniform(0.95, 1.2),
        value_equity_down=value * (0.6 if kind == "equity" else 1),
    )


def random_exposures(random):
    volumes = [
        Volume(measure, line, line, int(random.integers(1, 4)), amount, amount)
        for line in LINES[:3]
        for measure in ("claims_provision", "earned_next_year", "technical_provisions")
        for amount in random.uniform(0, 500, 2)
    ]
    volumes += [
        replace(each, gross=0.0, net=-0.3 * each.net, counterparty="Re") for each in volumes[::3]
    ]
    risks = [
        Risk(
            scenario,
            "a",
            "fire_property",
            "s",
            str(random.choice(["DE", "AT"])),
            risk=str(random.integers(3)),
            sum_insured=amount,
        )
        for scenario, scale in (("windstorm", 1e5), ("fire", 100))
        for amount in random.uniform(0, scale, 5)
    ]
    items = (
        "receivables",
        "payables",
        "intangible_assets",
        "subordinated_tier2",
        "foreseeable_dividends",
    )
    return exposures(
        *(random_holding(random) for _ in range(40)),
        volumes=volumes,
        losses=[
            ScenarioLoss(f"life.{name}", "other_life", "a", "EUR", *random.normal(50, 50, 2))
            for name in ("mortality", "longevity", "lapse.up")
        ],
        provisions=[
            Provision(line, line, "general", "USD", "claims", 300, 90, 210) for line in LINES
        ],
        other_items=tuple(OtherItem(name, "EUR", random.uniform(0, 99)) for name in items),
        counterparties=(Counterparty("Re", "name 1", 0.0024, 20),),
        catastrophes=Catastrophes(
            tuple(risks), (Cover("a", "t", "Re", "per_risk", 0.8, segment="s", retention=60),)
        ),
    )


def test_a_correlated_parent_lies_between_zero_and_the_sum_of_its_parts(law, seed):
    random, modules = np.random.default_rng(seed), ["bscr", *modules_below("bscr", law)]
    leaves = {
        name: Charge(*random.lognormal(0, 2, 2) * (random.random() < 0.7))
        for name in modules
        if not parts_of(name, law)
    }
    found = Tree(leaves, law).modules()
    for parent in set(modules) - set(leaves):
        for side in ("gross", "net"):
            whole = sum(getattr(found[part], side) for part in parts_of(parent, law))
            assert 0 <= getattr(found[parent], side) <= whole * (1 + 1e-12), parent


def test_splitting_and_reordering_change_nothing(law, seed):
    random = np.random.default_rng(seed)
    whole = random_exposures(random)
    share = random.uniform(0.05, 0.95, len(whole.holdings.value))
    halves = Holdings.joined(
        [whole.holdings.translated(share), whole.holdings.translated(1 - share)]
    )

    def cut(rows):
        parts = [each.translated(part) for each in rows for part in (0.25, 0.75)]
        return tuple(parts[at] for at in random.permutation(len(parts)))

    split = replace(
        whole,
        holdings=halves.where(random.permutation(len(halves.value))),
        catastrophes=replace(whole.catastrophes, risks=cut(whole.catastrophes.risks)),
        **{
            name: cut(getattr(whole, name))
            for name in ("volumes", "losses", "provisions", "other_items")
        },
    )
    one, other = (
        {
            name: (each.gross, each.net)
            for name, each in formula(law).requirement(exposed).modules.items()
        }
        for exposed in (whole, split)
    )
    assert list(one) == list(other)
    assert np.array(list(one.values())) == approx(np.array(list(other.values())), rel=1e-10)


def test_the_balance_sheet_balances(law, seed):
    random = np.random.default_rng(seed)
    exposed, statutory = (
        random_exposures(random),
        {"investments": random.uniform(0, 9e3), "technical_provisions": 1700},
    )
    solo = member(
        law,
        exposed,
        margins=[LineMargin("other_life", 30)],
        tax_rate=0.3,
        statutory=statutory,
        transitional=11,
    )
    sides = {
        side: math.fsum(e.amount for e in solo.balance_sheet if e.side == side)
        for side in ("assets", "liabilities", "excess")
    }
    assert sides["assets"] == approx(sides["liabilities"] + sides["excess"])

    items = {each.item: each.amount for each in exposed.other_items}
    before_tax = (
        exposed.holdings.value.sum()
        - 5 * 210
        - 30
        + 11
        + items["receivables"]
        + items["intangible_assets"]
    )
    before_tax -= items["payables"] + items["subordinated_tier2"]
    tax = max(0.3 * (before_tax - statutory["investments"] + 1700), 0)
    assert sides["excess"] == approx(before_tax - tax)
    funds = sides["excess"] + items["subordinated_tier2"] - items["foreseeable_dividends"]
    assert Tiers.of(solo.own_funds).total == approx(funds)


def test_the_allocated_margin_adds_up(law, seed):
    random, curve = np.random.default_rng(seed), Curve("EUR", np.linspace(0.01, 0.04, 30))
    rows = [
        RunOff(year, measure, line, line, None, "EUR", amount, amount)
        for line in LINES
        for measure in (
            ("life.mortality", "life.longevity") if line in LINES[3:] else ("claims_provision",)
        )
        for year, amount in enumerate(random.uniform(0, 99, random.integers(1, 25)))
    ]
    margin = MarginCalculation(
        ReferenceUndertaking(exposures(), rows, formula(law)), curve
    ).risk_margin()
    for business, lines in (("non_life", LINES[:3]), ("life", LINES[3:])):
        capital = [each.scr for each in margin.projection if each.business == business]
        shares = [each.amount for each in margin.by_line if each.line in lines]
        assert min(shares) > 0
        assert sum(shares) == approx(cost_of_capital(capital, curve, law.risk_margin), rel=1e-12)
