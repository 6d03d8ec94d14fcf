"""`explain` on the small group, against figures worked by hand."""

import csv
import hashlib
import io
import json
from math import hypot, sqrt

import pytest
from pytest import approx

from solvencia.reports.explain import books
from solvencia.rules import load_rules
from tests.support import slow_life
from tests.support.explanations import all_explained, amounts, by, explained, parameters
from tests.support.workspace import LIFE_POLICIES


@pytest.fixture
def small(_closed_once):
    """For tests that only read."""
    return _closed_once


def test_equities_lose_their_shock_and_the_symmetric_adjustment(small):
    # 24 million euros are 30 million dollars.
    equity = explained(small, "market.equity.type2", "danni")
    assert (equity["amount"], equity["currency"]) == (approx(30e6 * 0.51), "USD")
    assert by(equity, "holding") == approx({"E1": 30e6 * 0.51})
    assert parameters(equity)["symmetric_adjustment"] == 0.02
    assert parameters(equity)["market.equity.by_type.type2.fall"] == 0.49
    assert equity["article"] == "Art. 169 and 172"


def test_the_group_is_the_default_and_shares_out_its_diversification(small):
    type1, type2 = 10e6 * 0.41, 24e6 * 0.51
    whole = sqrt(type1**2 + 1.5 * type1 * type2 + type2**2)
    equity = explained(small, "market.equity")
    assert (equity["entity"], equity["amount"]) == ("group", approx(whole))
    assert amounts(equity["parts"])["diversification"] == approx(whole - type1 - type2)
    assert by(equity, "risk") == approx(
        {
            "market.equity.type1": type1 * (type1 + 0.75 * type2) / whole,
            "market.equity.type2": type2 * (type2 + 0.75 * type1) / whole,
        }
    )
    assert by(equity, "solo member") == approx({"vita": type1, "danni": type2})
    assert parameters(equity)["correlations.market.equity.type1"] == [1, 0.75, 0.75, 0.75]
    assert by(explained(small, "market.equity.type2"), "holding") == approx({"danni: E1": type2})


def test_the_direction_of_interest_chooses_the_matrix(small):
    for entity in ("vita", "danni"):
        modules = small.by("scr", "module", entity)
        worse = max(("up", "down"), key=lambda each: modules[f"market.interest.{each}"]["net"])
        used = parameters(explained(small, "market", entity))
        assert used["market.interest.scenario"] == worse
        row = used[f"correlations.market_with_interest_{worse}.interest"]
        assert row[1] == {"up": 0, "down": 0.5}[worse]


def test_currencies_concentrations_and_default_by_name(small):
    currency = explained(small, "market.currency", "danni")
    assert currency["parts"] == [
        {"name": "EUR", "amount": approx(7.5e6), "net": approx(7.5e6), "detail": "if it falls"}
    ]
    # Cash is outside the base. With no issuers, the bond (step 2) and the unrated equity (5) are
    # one name, whose mean step is rounded up to 3.
    assets = 300e6 + 30e6 + 40e6
    alone = [0.27 * (330e6 - 0.015 * assets), 0.12 * (40e6 - 0.1 * assets)]
    concentration = explained(small, "market.concentration", "danni")
    assert list(by(concentration, "issuer").values()) == approx(alone)
    assert parameters(concentration)["assets"] == approx(assets)
    assert concentration["amount"] == approx(hypot(*alone))
    default = explained(small, "default.type1", "danni")
    assert list(by(default, "counterparty").values()) == [150e6]
    assert list(by(default, "marginal counterparty").values()) == [default["amount"]]


def test_premium_and_reserve_risk_the_motor_catastrophe_and_operational_risk(small):
    claims = amounts(explained(small, "best_estimate.motor_liability.motor", "danni")["parts"])
    premium, reserve = 0.1 * 0.8 * 330e6, 0.09 * claims["claims"]
    risk = explained(small, "non_life.premium_reserve", "danni")
    by_hand = 3 * sqrt(premium**2 + premium * reserve + reserve**2)
    assert amounts(risk["parts"]) == approx({"motor_liability": by_hand})
    motor = explained(small, "non_life.catastrophe.man_made.motor", "danni")
    assert amounts(motor["parts"]) == approx({"loss before reinsurance": 50_000 * 300 * 1.25})
    operational = explained(small, "operational", "danni")
    assert amounts(operational["parts"]) == approx({"on premiums": 0.03 * (300e6 + 12e6)})


def test_life_figures_name_their_products_and_policies(small):
    values = [slow_life.policy_values(policy, [0.02] * 150) for policy in LIFE_POLICIES]
    estimates = [each["best_estimate"] for each in values]
    whole = explained(small, "best_estimate", "vita")
    assert by(whole, "policy") == approx(dict(zip(("001", "002", "003"), estimates, strict=True)))
    assert by(whole, "segment")["saving"] == approx(estimates[1])
    pension = explained(small, "best_estimate.other_life.pension", "vita")
    assert by(pension, "policy") == approx({"003": estimates[2]})
    # The annuity gains from deaths, and so is in neither list.
    mortality = explained(small, "life.mortality", "vita")
    rises = [each["mortality"] for each in values[:2]]
    assert by(mortality, "policy") == approx({"001": rises[0], "002": rises[1]})
    assert by(mortality, "segment") == approx({"cover": rises[0], "saving": rises[1]})


def test_the_risk_margin_is_the_cost_of_each_years_capital(small):
    projected = small.by("reference_capital", "year", "danni")
    costs = {
        f"non_life, year {year}": 0.06 * row["scr"] / 1.04 ** (year + 1)
        for year, row in projected.items()
    }
    margin = explained(small, "risk_margin.motor_liability", "danni")
    assert by(margin, "year") == approx(costs)
    (source,) = (e for e in margin["parameters"] if e["name"] == "risk_margin.cost_of_capital")
    assert (source["source"], source["unverified"][:18]) == ("Art. 37 and 39", "That no volatility")
    assert amounts(explained(small, "risk_margin")["parts"])["danni"] == approx(
        sum(costs.values()) / 1.25
    )


def test_the_mcr_and_own_funds(small):
    mcr = explained(small, "mcr", "vita")
    assert (mcr["amount"], parameters(mcr)["absolute_floor"]) == (4e6, 4e6)
    assert mcr["parts"][-1]["name"] == "rise to the absolute floor"
    assert amounts(explained(small, "mcr")["parts"])["vita"] == 4e6
    funds = explained(small, "own_funds", "danni")
    assert amounts(funds["parts"])["tier2"] == 20e6
    assert by(funds, "item")["reconciliation_reserve.foreseeable_dividends"] == -5e6


def test_hashes_are_those_of_the_files_and_the_group_names_its_members_runs(small):
    whole = explained(small, "scr")
    listed = {each["source"]: each["sha256"] for each in whole["inputs"]}
    files = [
        path for name in ("inputs", "assumptions") for path in (small.folder / name).rglob("*.csv")
    ]
    assert listed == {
        path.relative_to(small.folder).as_posix(): hashlib.sha256(path.read_bytes()).hexdigest()
        for path in files
    }
    assert {e["entity"]: (e["run_id"], e["code_version"], e["seed"]) for e in whole["runs"]} == {
        row["entity"]: (row["run_id"], row["code_version"], 0) for row in small.show("runs")
    }


def test_the_three_formats_tell_the_same(small):
    arguments = "explain", "market.property", "--entity", "danni"
    told, text = explained(small, "market.property", "danni"), small.command(*arguments).stdout
    for each in ("USD 10,000,000.00", "Art. 174", "P1", told["inputs"][0]["sha256"]):
        assert each in text
    rows = list(csv.DictReader(io.StringIO(small.command(*arguments, "--format", "csv").stdout)))
    cells = {(row["section"], row["name"]): row["amount"] or row["value"] for row in rows}
    assert float(cells["figure", "market.property"]) == float(cells["by holding", "P1"]) == 10e6
    assert cells["parameter", "market.property.fall"] == "0.25"
    assert all(cells["input", each["source"]] == each["sha256"] for each in told["inputs"])


def test_with_no_figure_they_are_listed(small):
    rows = json.loads(small.command("explain", "--entity", "vita", "--format", "json").stdout)
    listed = {each["figure"]: each["amount"] for each in rows}
    published = {name: row["gross"] for name, row in small.by("scr", "module", "vita").items()}
    assert listed.items() >= published.items()
    assert {"mcr", "own_funds", "risk_margin.other_life", "best_estimate.other_life"} < set(listed)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["market.sprad"], "Did you mean 'market.spread'?"),
        (["longevity"], "'life.longevity' or 'health.slt.longevity'"),
        (["ring_fencing"], "group has no ring_fencing in this run"),
        (["scr_ratio"], "'own_funds' and 'scr'"),
        ([""], "has no figure ''"),
        (["scr", "--policy", "001"], "either FIGURE or --policy"),
        (["scr", "--entity", "vitta"], "vita"),
        (["scr", "--rules", "2027"], "Nothing is published"),
    ],
)
def test_mistakes(small, arguments, message):
    result = small.command("explain", *arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


def test_parts_that_do_not_give_the_published_figure_are_left_out(small, monkeypatch):
    def later_release(name, day):
        rules = load_rules(name, day)
        changed = rules.operational.model_copy(update={"non_life_premium": 0.035})
        return rules.model_copy(update={"operational": changed})

    monkeypatch.setattr(books, "load_rules", later_release)
    told = explained(small, "operational", "danni")
    assert (told["amount"], told["parts"], told["parameters"]) == (approx(9.36e6), [], [])
    assert "works operational out at 10,920,000.00" in told["warnings"][0]
    assert told["inputs"]


def test_a_purge_takes_only_the_policies_away(closed):
    before = explained(closed, "life.longevity", "vita")
    assert closed.command("lake", "purge", "--before", "2026-01-31", "--by", "Me").exit_code == 0
    after = all_explained(closed, "vita")["life.longevity"]
    assert [each["by"] for each in before["contributors"]] == ["segment", "policy"]
    assert [each["by"] for each in after["contributors"]] == ["segment"]
    assert "purged" in after["remarks"][0]
    assert (after["parts"], after["inputs"]) == (before["parts"], before["inputs"])


def test_names_stay_text(closed):
    closed.edit("danni/assets.csv", "\nP1,", "\n=1+1,")
    closed.add_columns("danni/assets.csv", issuer=["", "", "Tower\x1b[2J", ""])
    closed.close("--entity", "danni")
    arguments = "explain", "market.property", "--entity", "danni", "--format"
    text, sheet, exact = (closed.command(*arguments, e).stdout for e in ("table", "csv", "json"))
    assert "\x1b" not in text + sheet + exact
    assert "Tower\\x1b[2J" in text
    cells = {cell for row in csv.reader(io.StringIO(sheet)) for cell in row}
    assert {"'=1+1", "Tower\\x1b[2J"} < cells
    assert "=1+1" not in cells
    assert list(by(json.loads(exact), "issuer")) == ["Tower\x1b[2J"]
