"""`explain` on supplied figures, on members that close elsewhere, and on other kinds of run."""

import re

import pytest
from pytest import approx

from tests.support.explanations import all_explained, amounts, by, explained, parameters
from tests.support.workspace import DAY, as_csv

WHO = {"author": "Chief actuary", "reason": "Not modelled", "expires": "2026-06-30"}
FIGURES = {
    "scr": 40e6,
    "mcr": 12e6,
    "best_estimate": 300e6,
    "risk_margin": 9e6,
    "excess_of_assets_over_liabilities": 70e6,
}


def hand_in_figures(group, treatment, **changed):
    group.append("solvencia.toml", '[subsidiaries.away]\nkind = "life"\ncurrency = "EUR"\n')
    group.set("away", 'delivers = "figures"', f'treatment = "{treatment}"')
    for entity, share in (("vita", 1), ("danni", 1), ("away", 0.5)):
        group.set(entity, f"owners.group = {share}")
    given = (FIGURES | changed).items()
    rows = [{"date": DAY, "rules": "2019", "item": item, "amount": each} for item, each in given]
    group.put("away/solo_figures.csv", as_csv(rows))


def test_supplied_figures_are_parts_and_name_their_author(closed):
    rows = [
        {"kind": "charge", "target": "non_life.catastrophe", "amount": 5e7},
        {"kind": "adjustment", "target": "market", "amount": 2e6},
        {"kind": "adjustment", "target": "market.property", "amount": -2e7},
        {"kind": "adjustment", "target": "lac_dt", "amount": -1e6},
        {"kind": "adjustment", "target": "receivables", "amount": 8e5},
        {"kind": "adjustment", "target": "risk_margin", "amount": 1e5, "line": "motor_liability"},
        {"kind": "best_estimate", "target": "old.book", "amount": 3e6, "line": "other_motor"}
        | {"duration": 2},
    ]
    closed.put("danni/supplied.csv", as_csv([WHO | row for row in rows]))
    closed.close()
    solo, whole = all_explained(closed, "danni"), all_explained(closed, "group")

    def targets(figure):
        return [each["target"] for each in solo[figure]["supplied"]]

    catastrophe = solo["non_life.catastrophe"]
    assert (catastrophe["status"], amounts(catastrophe["parts"])) == ("supplied", {"supplied": 5e7})
    assert [(e["author"], e["reason"]) for e in catastrophe["supplied"]] == [
        ("Chief actuary", "Not modelled")
    ]
    assert amounts(whole["non_life.catastrophe"]["parts"])[
        "what members supply and adjust"
    ] == approx(4e7)
    assert amounts(solo["market"]["parts"])["adjustments"] == approx(2e6)
    # A charge cannot fall below nil.
    assert amounts(solo["market.property"]["parts"]) == {"investments": 1e7, "adjustments": -1e7}
    assert amounts(solo["default.type2"]["parts"]) == approx({"receivables": 0.15 * 8e5})
    assert amounts(solo["risk_margin"]["parts"])["adjustments"] == 1e5
    assert targets("default.type2") == ["receivables"]
    assert targets("best_estimate.other_motor.old.book") == ["old.book"]
    assert targets("best_estimate.motor_liability") == targets("market.equity") == []
    assert len(targets("scr")) == len(rows)
    for each in (*solo.values(), *whole.values()):
        assert each["supplied"] or each["status"] == "calculated", each["figure"]
    below = closed.command("explain", "non_life.catastrophe.man_made", "--entity", "danni")
    assert "non_life.catastrophe is supplied as a whole" in below.stderr


def test_members_that_hand_in_a_package_or_figures(closed):
    before = all_explained(closed, "danni")
    package = closed.folder.parent / "danni.zip"
    assert closed.command("package", "--entity", "danni", "--output", package).exit_code == 0
    for path in closed.path("danni/assets.csv").parent.iterdir():
        path.unlink()
    package.rename(closed.path("danni/danni.zip"))
    closed.set("danni", 'delivers = "package"')
    hand_in_figures(closed, "equity_method", mcr=1000e6)
    closed.close()

    packaged = all_explained(closed, "danni")
    assert packaged["market.spread"]["contributors"] == before["market.spread"]["contributors"]
    assert [each["source"] for each in packaged["scr"]["inputs"]] == [
        f"inputs/{DAY}/danni/danni.zip"
    ]
    assert [(each["role"], each["seed"]) for each in packaged["scr"]["runs"]] == [
        ("explained", None),
        ("packaged", None),
    ]
    assert packaged["scr"]["runs"][1]["run_id"] == before["scr"]["runs"][0]["run_id"]
    assert "tax rate" in packaged["lac_dt"]["remarks"][0]

    away = all_explained(closed, "away")
    assert amounts(away["best_estimate"]["parts"]) == {"as handed in": 300e6}
    assert (away["mcr"]["status"], away["mcr"]["inputs"][0]["table"]) == (
        "supplied",
        "solo_figures",
    )
    whole = all_explained(closed, "group")
    assert amounts(whole["other_undertakings"]["parts"]) == {"away": 20e6}
    minimum = 500e6 + 4e6 + before["mcr"]["amount"] / 1.25
    assert amounts(whole["group_floor"]["parts"])["minimum consolidated SCR"] == approx(minimum)


def test_a_group_wholly_under_method_2(closed):
    for entity in ("vita", "danni"):
        closed.set(entity, 'treatment = "deduction_and_aggregation"')
    closed.close("--entity", "group")
    solo = {row["entity"]: row["scr"] for row in closed.show("solvency")}
    assert amounts(all_explained(closed, "group")["other_undertakings"]["parts"]) == approx(
        {"vita": solo["vita"], "danni": solo["danni"] / 1.25}
    )


def test_a_what_if_and_a_night_have_their_own_shocks_and_files(closed):
    closed.close("--entity", "vita", "--what-if", "equity=-0.5,symmetric_adjustment=-0.2")
    moved = all_explained(closed, "vita", basis="what_if")["market.equity.type1"]
    assert parameters(moved)["symmetric_adjustment"] == -0.1
    assert by(moved, "holding") == approx({"E1": 5e6 * 0.29})
    assert "equity -0.5" in moved["remarks"][0]

    night = closed.add_night("2026-01-15", equity=90)
    (night / "symmetric_adjustment.csv").write_text("date,adjustment\n2026-01-15,-0.03\n")
    closed.close("--entity", "vita", "--cycle", "nightly")
    moved = all_explained(closed, "vita", basis="nightly")["market.equity.type1"]
    assert parameters(moved)["symmetric_adjustment"] == approx(-0.03)
    assert by(moved, "holding") == approx({"E1": 9e6 * 0.36})
    assert "inputs/2026-01-15/market/indices.csv" in [each["source"] for each in moved["inputs"]]


def test_a_superseded_run_keeps_its_own_settings_and_the_rules_of_2027_theirs(closed):
    (first,) = closed.show("solvency", "--entity", "danni")
    closed.set("danni", "tax_rate = 0.2")
    closed.append("danni/balance_items.csv", "tax_carry_back,3000000,\n")
    closed.ready_for_2027()
    for rules in ("2019", "2027"):
        closed.close("--entity", "danni", "--rules", rules)
    then = explained(closed, "lac_dt", None, "--run", first["run_id"])
    assert (then["amount"], parameters(then)["tax_rate"]) == (0, "not set")
    # It is the only entity under these rules, but the others are missed.
    assert "Nothing is published for group" in str(
        explained(closed, "scr", None, "--rules", "2027")
    )
    now = explained(closed, "lac_dt", "danni")
    assert (now["amount"], now["parts"][0]["amount"]) == approx((-3e6, -0.2 * first["scr"]))

    later = all_explained(closed, "danni", rules="2027")
    assert parameters(later["risk_margin"])["risk_margin.cost_of_capital"] == 0.0475
    motor = later["non_life.catastrophe.man_made.motor"]
    assert parameters(motor)["catastrophe.motor.per_vehicle"] == 65_000
    (factor,) = (
        each
        for each in later["non_life.premium_reserve"]["parameters"]
        if each["name"].endswith("non_proportional_factor")
    )
    assert (factor["value"], factor["source"][-21:]) == (1, "has no excess of loss")


@pytest.mark.parametrize("method", ["by_line", "proportional", "duration", "percentage"])
def test_a_simplified_risk_margin_names_its_method(closed, method):
    shares = ["risk_margin_shares.motor_liability = 0.08"] * (method == "percentage")
    closed.set("danni", f'risk_margin = "{method}"', *shares)
    closed.close("--entity", "danni")
    margin = explained(closed, "risk_margin", "danni")
    assert (parameters(margin)["risk_margin"], margin["warnings"]) == (method, [])
    has_years = "year" in [each["by"] for each in margin["contributors"]]
    assert has_years == (method in ("by_line", "proportional"))


def test_a_carried_charge_names_its_year_end_and_a_waiver_widens_the_files(closed):
    (year_end,) = closed.show("solvency", "--entity", "vita")
    folder = closed.deliver_again("2026-03-31") / "vita"
    carried = WHO | {"kind": "carried_forward", "target": "market.equity"}
    (folder / "supplied.csv").write_text(as_csv([carried]))
    with (folder / "assets.csv").open("a") as assets:
        assets.write("X1,gold,EUR,1000,,,,,,,\n")
    check = re.search(r"\[(assets\..*?)\]", closed.refusal("run", "--entity", "vita"))[1]
    closed.append("waivers.csv", f"{check},Controller,Sold since,2026-03-31,1000\n")
    closed.close("--entity", "vita")
    told = explained(closed, "market.equity", "vita")
    assert amounts(told["parts"]) == approx({"supplied": 4.1e6})
    assert (told["runs"][1]["role"], told["runs"][1]["run_id"]) == ("year_end", year_end["run_id"])
    files = explained(closed, "intangible", "vita")["inputs"]
    assert {"waivers", "policies"} < {each["table"] for each in files}
    assert "by Controller set aside 1 of the rows" in told["remarks"][1]
