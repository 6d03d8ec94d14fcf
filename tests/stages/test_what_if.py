from dataclasses import replace
from math import exp

import pytest
from pytest import approx

from tests.support import slow_life
from tests.support.workspace import LIFE_POLICIES

STORM = """
[what_if.storm]
rates = 0.01
spreads = 0.02
equity = -0.3
property = 0.1
currencies = { USD = 0.25 }
mortality = 0.2
lapses = 0.5
expenses = 0.1
claims = 0.05
"""


def test_a_what_if_moves_markets_and_business_apart_from_the_official_figures(closed):
    official = closed.show("solvency")
    closed.append("solvencia.toml", STORM)
    closed.close("--what-if", "storm")
    assert closed.show("solvency") == official
    vita, danni, group = closed.show("solvency", "--basis", "what_if")
    assert group["best_estimate"] == approx(vita["best_estimate"] + danni["best_estimate"])

    moved = [
        replace(
            each,
            multiplier=1.2 * each.multiplier,
            expense=1.1 * each.expense,
            lapses=[1.5 * x for x in each.lapses],
        )
        for each in LIFE_POLICIES
    ]
    assert vita["best_estimate"] == approx(
        sum(slow_life.best_estimate(each, slow_life.prices([0.03] * 150)) for each in moved)
    )
    held = {
        row["asset_id"]: row["value"]
        for row in closed.show("holdings", "--what-if", "storm", "--entity", "danni")
    }
    assert held == approx(
        {"B1": 3e8 * (1.04 / 1.05) ** 4 * exp(-0.08), "E1": 0.7 * 24e6, "P1": 44e6, "C1": 15e7}
    )
    claims = [
        sum(
            row["amount"]
            for row in closed.show("cash_flows", "--entity", "danni", *basis)
            if row["flow"] == "benefits"
        )
        for basis in ((), ("--what-if", "storm"))
    ]
    assert claims[1] == approx(1.05 * claims[0])


def test_no_move_gives_the_official_figures_and_several_what_ifs_stand_side_by_side(closed):
    for moves in ("equity=0", "equity=-10%"):
        closed.close("--what-if", moves)
    assert (
        "'equity=-10%', 'equity=0'"
        in closed.command("show", "solvency", "--basis", "what_if").stderr
    )
    for moves, loss in (("equity=0", 0), ("equity=-10%", 1e6)):
        vita, unmoved = closed.show("solvency", "--what-if", moves)[0], closed.show("solvency")[0]
        assert vita["eligible_own_funds_scr"] == approx(unmoved["eligible_own_funds_scr"] - loss)
        assert (vita["scr"] == unmoved["scr"]) == (not loss)


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ("storm", "no what-if 'storm'"),
        ("equty=0.1", "Write 'equity'"),
        ("equity=-30", "greater than -1"),
        ("rates=up", "as a decimal"),
        ("EUR=0.1", "against the euro"),
    ],
)
def test_mistakes(group, asked, message):
    result = group.command("run", "--what-if", asked)
    assert (result.exit_code, message in result.stderr) == (2, True), result.output
