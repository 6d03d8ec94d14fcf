import json
from math import sqrt

import pytest
from pytest import approx

from tests.support import solvencia


def aggregate(path, rules="2019"):
    result = solvencia("aggregate", path, "--rules", rules, "--format", "json")
    assert result.exit_code == 0, result.output
    return {row.pop("module"): row for row in json.loads(result.stdout)}


@pytest.mark.parametrize(("rules", "correlation"), [("2019", 0.5), ("2027", 0.25)])
def test_rows_of_any_depth_come_back_with_their_parents(file, rules, correlation):
    rows = aggregate(
        file("module,amount\nmarket.interest.down,30\nmarket.spread,40\nlife,20\nlac_dt,-9\n"),
        rules,
    )
    market = sqrt(30**2 + 40**2 + 2 * correlation * 30 * 40)
    bscr = sqrt(market**2 + 20**2 + 0.5 * market * 20)
    given = {"market.interest.down": 30, "market.spread": 40, "life": 20, "lac_dt": -9}
    expected = given | {"market.interest": 30, "market": market, "bscr": bscr, "scr": bscr - 9}
    assert {name: row["amount"] for name, row in rows.items()} == approx(expected)


def test_net_chooses_the_scenario_and_gives_the_loss_absorbency(file):
    rows = aggregate(
        file("module,gross,net\nlife.lapse.up,90,10\nlife.lapse.mass,50,20\noperational,5,\n")
    )
    assert (rows["bscr"], rows["lac_tp"]["gross"], rows["scr"]["gross"]) == (
        {"gross": 50, "net": 20},
        -30,
        25,
    )


def test_interest_needs_no_direction_where_none_matters(file):
    rows = aggregate(file("module,amount\nmarket.interest,30\nmarket.concentration,40\n"))
    assert rows["scr"]["amount"] == 50


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("amount\nmarket.interest,30\nmarket.equity,40", "Name it market.interest.down or"),
        ("amount\nmarket.equty,30", "Write 'market.equity'"),
        ("amount\nlife,30\nlife,1", "row 3, column module: the module is there twice"),
        ("amount\nlife,-30", "a charge is zero or positive"),
        ("amount\nlife,30\nlac_dt,4", "Give it with a minus sign"),
        ("amount\nlife,30\nlac_dt,-40", "larger than the loss"),
        ("amount\nlife,30\nlife.expense,20", "row 2, column module: its parts give 20.00"),
        ("gross,net\nlife,30,", "column net: every row has either"),
        ("gross,net\nlife,30,30\noperational,3,0", "this module has one figure"),
    ],
)
def test_mistakes(file, text, message):
    result = solvencia("aggregate", file(f"module,{text}\n"))
    assert (result.exit_code, message in result.stderr) == (3, True), result.output


def test_a_supplied_parent_keeps_its_adjustment(file):
    text = "module,amount,status\nbscr,31,supplied\nlife,31,supplied\nlife.expense,20,calculated\n"
    assert aggregate(file(text))["scr"]["amount"] == 31
