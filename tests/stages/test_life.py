"""Life business in a close: reinsurance, funds, capital, fair value and refusals."""

import math
from dataclasses import replace

import pytest
from pytest import approx

from solvencia.contracts import contract
from tests.support import slow_life
from tests.support.life_books import SPOT, Q, life_insurer, run_off
from tests.support.slow_lattice import SlowTree
from tests.support.slow_life import Scenario
from tests.support.slow_options import REVERSION, VOLATILITY, SlowMarket
from tests.support.slow_policy import SlowPolicy
from tests.support.workspace import ASSETS, DAY, LIFE_POLICIES

FLAT, HIGH, PRICE = [0.02] * 150, [0.06] * 150, slow_life.prices(SPOT)
TREATIES = (
    "treaty,product,reinsurer,kind,share,retention,limit,risk_premium_rate,commission_rate,"
    "default_probability\n"
)
SAVER = SlowPolicy(
    *("endowment", 12 * 50, 60, 240, Q, 4e6, 190e3),
    lapses=[0.03],
    shares=[0.95],
    technical_rate=0.01,
    profit_share=0.85,
)
INVESTOR = SlowPolicy(
    "unit_linked", 600, 24, 144, Q, fund_value=1e6, charge=0.01, shares=[1.0], expense=500
)
HOLDINGS = ASSETS.replace("\n", ",fund\n") + "C1,cash,EUR,50000000,,,,,,,,\n"


def test_a_surplus_that_applies_last_leaves_the_quota_share_alone(group):
    rows = "top,cover,A,surplus,0.8,20000000,15000000,,0.3,0\n"
    rows += "all,cover,B,quota_share,0.25,,,,0.3,0\n"
    group.put("vita/life_reinsurance.csv", TREATIES + rows)
    group.add_columns("vita/life_reinsurance.csv", applies_last=["yes", "no"])
    group.close("--entity", "vita")
    whole = slow_life.policy_values(replace(LIFE_POLICIES[0], expense=0, commission=0.3), FLAT)
    landed = group.by("recoverables", "reinsurer", "vita")
    shares = [landed[name]["before_default"] / whole["best_estimate"] for name in "AB"]
    assert shares == approx([0.75 * 12 / 50, 0.25])


def test_no_layer_of_a_policy_is_ceded_twice(group):
    rows = "top,cover,A,surplus,1,30000000,,,,0\nwide,cover,B,surplus,1,25000000,,,,0\n"
    group.put("vita/life_reinsurance.csv", TREATIES + rows)
    assert "the whole of a layer" in group.refusal("check", "--entity", "vita")
    group.edit("vita/life_reinsurance.csv", "25000000,,", "25000000,5000000,")
    assert group.command("check", "--entity", "vita").exit_code == 0


def test_a_surplus_and_a_quota_share_on_original_terms(group):
    """Of 50 million, the surplus takes 15 x 80%, and the quota share a quarter of the rest."""
    rows = "top,cover,A,surplus,0.8,20000000,15000000,,0.3,0.01\n"
    rows += "all,cover,B,quota_share,0.25,,,,0.3,0\n"
    group.put("vita/life_reinsurance.csv", TREATIES + rows)
    group.close("--entity", "vita")
    shares = {"A": 12 / 50, "B": 0.25 * 38 / 50}
    gross = slow_life.policy_values(LIFE_POLICIES[0], FLAT)
    reinsured = replace(LIFE_POLICIES[0], expense=0, commission=0.3)
    theirs = slow_life.policy_values(reinsured, FLAT)

    landed = group.by("recoverables", "reinsurer", "vita")
    for name, share in shares.items():
        assert landed[name]["before_default"] == approx(share * theirs["best_estimate"])
    price = slow_life.prices(FLAT)
    flows = [
        each for *_, of_month in Scenario(reinsured).months("alive", reinsured) for each in of_month
    ]
    duration_value = sum(month / 12 / 1.02 * amount * price(month) for month, _, amount in flows)
    assert landed["A"]["default_adjustment"] == approx(
        -0.5 * 0.01 / 0.99 * shares["A"] * duration_value
    )
    assert landed["A"]["default_adjustment"] < 0
    recoverable = group.by("best_estimate", "segment", "vita")["cover"]["recoverable"]
    assert recoverable == approx(sum(each["recoverable"] for each in landed.values()))

    ceded, losses = sum(shares.values()), group.show("scenario_losses", "--entity", "vita")
    for scenario in ("life.mortality", "life.expense", "life.lapse.mass", "market.interest.down"):
        name = scenario.partition(".")[2].replace(".", "_")
        found = sum(
            row["net"] for row in losses if (row["segment"], row["scenario"]) == ("cover", scenario)
        )
        # Whether a shock counts is decided before reinsurance.
        counts = gross[name] > 0 or name == "interest_down"
        assert found == approx((gross[name] - ceded * theirs[name]) * counts)
    later = [
        slow_life.nested_shocks(each, FLAT, 3)["mortality"]
        for each in (LIFE_POLICIES[0], reinsured)
    ]
    assert run_off(group)["cover", 3, "mortality"] == approx(later[0] - ceded * later[1])
    volumes = group.show("volumes", "--entity", "vita")
    (at_risk,) = (
        row for row in volumes if (row["segment"], row["measure"]) == ("cover", "capital_at_risk")
    )
    assert at_risk["net"] == approx(gross["capital_at_risk"] - ceded * theirs["capital_at_risk"])


def test_a_risk_premium_treaty_takes_the_sum_at_risk(group):
    group.put("vita/life_reinsurance.csv", TREATIES + "risk,saving,A,quota_share,0.5,,,1.2,,0\n")
    group.close("--entity", "vita")
    policy, price = LIFE_POLICIES[1], slow_life.prices(FLAT)

    def value(shock):
        scenario, total = Scenario(policy, shock), 0.0
        for month, chances, _ in list(scenario.months("alive", policy))[:-1]:
            at_risk = 0.5 * chances["alive"] * (policy.sum_assured - policy.reserve(month + 1))
            total += at_risk * scenario.death(policy.age, month, 1) * price(month + 1)
            total -= at_risk * 1.2 * Scenario(policy).death(policy.age, month, 1) * price(month)
        return total

    assert group.by("policy_values", "policy_id", "vita")["002"]["recoverable"] == approx(
        value(None)
    )
    losses = group.show("scenario_losses", "--entity", "vita")
    (relief,) = (
        row for row in losses if row["counterparty"] and row["scenario"] == "life.mortality"
    )
    assert -relief["net"] == approx(value("mortality") - value(None))


def test_a_treaty_covers_only_the_policies_that_started_in_its_time(group):
    header = "treaty,product,reinsurer,kind,share,first_start_date\n"
    rows = "".join(f"t,{name},A,quota_share,0.5,2016-04-01\n" for name in ("saving", "pension"))
    group.put("vita/life_reinsurance.csv", header + rows)
    group.close("--entity", "vita")
    assert [row["recoverable"] > 0 for row in group.show("policy_values", "--entity", "vita")] == [
        False,
        True,
        False,
    ]


def test_bonuses_absorb_losses_and_lower_the_mcr(tmp_path):
    group = life_insurer(tmp_path / "workspace", {"saver": SAVER})
    group.close("--entity", "vita")
    modules, (totals,) = (
        group.by("scr", "module", "vita"),
        group.show("life_totals", "--entity", "vita"),
    )
    equity, bscr, bonuses = modules["market.equity"], modules["bscr"], totals["future_bonuses"]
    assert equity["gross"] == approx(410_000)
    assert 0 < equity["net"] < equity["gross"]
    assert modules["lac_tp"]["gross"] == approx(-min(bscr["gross"] - bscr["net"], bonuses))
    total = bscr["gross"] + modules["operational"]["gross"] + modules["lac_tp"]["gross"]
    assert modules["scr"]["gross"] == approx(total)
    guaranteed = slow_life.best_estimate(SAVER, PRICE)
    assert bonuses == approx(totals["best_estimate"] - guaranteed)
    linear = 0.037 * guaranteed - 0.052 * bonuses + 0.0007 * totals["capital_at_risk"]
    assert group.show("solvency", "--entity", "vita")[0]["linear_mcr"] == approx(linear)


def test_a_young_book_shares_its_funds_gains_and_losses_once(tmp_path):
    """Rates lie far above the guarantee, so policyholders get 85% of either."""
    young = replace(SAVER, elapsed=12, age=12 * 40, technical_rate=-0.02, compound=False)
    group = life_insurer(tmp_path / "workspace", {"saver": young}, HIGH)
    group.edit("vita/assets.csv", "1000000.0", "11000")
    group.close("--entity", "vita")
    equity = group.by("scr", "module", "vita")["market.equity"]
    assert equity["net"] == approx(0.15 * equity["gross"], rel=0.01)

    before = group.show("solvency", "--entity", "vita")[0]["best_estimate"]
    add_column(group, "funds.csv", "unrealised_gains", {2: "0.1"})
    group.close("--entity", "vita")
    after = group.show("solvency", "--entity", "vita")[0]["best_estimate"]
    assert after - before == approx(0.85 * 1000, rel=0.01)

    group.edit("vita/assets.csv", "11000", "22000")
    group.close("--entity", "vita")
    after = group.show("solvency", "--entity", "vita")[0]["best_estimate"]
    assert after - before == approx(0.85 * 2000, rel=0.01)


def test_bonuses_that_rational_leavers_give_up_absorb_nothing(tmp_path):
    """With so high a surrender value, everybody leaves after the first year's bonus."""
    eager = replace(SAVER, premium=0, shares=[1.5], compound=False, rational=True)
    group = life_insurer(tmp_path / "workspace", {"saver": eager}, HIGH)
    group.close("--entity", "vita")
    first_bonus = SlowMarket(eager, HIGH).with_bonuses().future_bonus(12)
    kept = replace(eager, future_bonus=lambda month: first_bonus * min(month / 12, 1))
    price = slow_life.prices(HIGH)
    expected = slow_life.best_estimate(kept, price) - slow_life.best_estimate(eager, price)
    assert group.show("life_totals", "--entity", "vita")[0]["future_bonuses"] == approx(expected)
    assert {
        year for (_, year, name), each in run_off(group).items() if name == "best_estimate"
    } == {0}


def test_a_deferred_annuitys_reserve_covers_its_guarantee_and_second_life(tmp_path):
    """On the tariff's own basis, a surrender for the reserve gains or loses nothing."""
    policy = SlowPolicy(
        *("annuity", 12 * 66, 24, None, Q),
        annuity=10_000,
        deferment=36,
        technical_rate=0.02,
        shares=[1.0],
        guarantee=20,
        second_age=12 * 56,
        reversion=1.0,
    )
    group = life_insurer(tmp_path / "workspace", {"joint": policy}, FLAT)
    group.close("--entity", "vita")
    assert group.show("policy_values", "--entity", "vita")[0]["lapse_mass"] == approx(0, abs=1e-6)


def test_cover_up_to_a_review_is_worth_as_much_as_cover_that_ends_then(tmp_path):
    renewable = SlowPolicy(
        "term", 600, 7, 240, Q, 1e6, 9000, frequency=1, late_in_month=True, boundary_years=1
    )
    policies = {"renewable": renewable, "short": replace(renewable, term=12, boundary_years=None)}
    group = life_insurer(tmp_path / "workspace", policies)
    group.close("--entity", "vita")
    first, second = group.show("policy_values", "--entity", "vita")
    for name in ("best_estimate", "catastrophe", "capital_at_risk"):
        assert first[name] == approx(second[name])


def test_a_policy_is_valued_alike_whatever_its_neighbours(group):
    """The women's table begins later than the man's age."""
    late = "".join(f"late,{age},{0.02 if age < 105 else 1}\n" for age in range(55, 106))
    group.put("mortality.csv", group.path("mortality.csv").read_text() + late)
    group.edit("products.csv", "annuity,flat", "annuity,late")
    header = "policy_id,product,sex,birth_date,start_date,annual_annuity,guarantee_years,"
    header += "second_sex,second_birth_date,reversion_share\n"
    rows = [
        "1,pension,M,1976-01-01,2024-01-01,1000,10,,,\n",
        "2,pension,M,1950-01-01,2015-01-01,2000,,F,1955-01-01,0.5\n",
        "3,pension,F,1940-01-01,2005-01-01,3000,,,,\n",
    ]

    def valued(*chosen):
        group.put("vita/policies.csv", header + "".join(chosen))
        group.close("--entity", "vita")
        return [row["longevity"] for row in group.show("policy_values", "--entity", "vita")]

    assert valued(*rows) == approx([valued(row)[0] for row in rows], rel=1e-10)


@pytest.mark.parametrize(("old", "new"), [(",50000000,", ",0,"), (",2000000,", ",0,")])
def test_a_policy_with_no_benefit_is_refused(group, old, new):
    group.edit("vita/policies.csv", old, new)
    assert "the policy has no benefit" in group.command("check", "--entity", "vita").stderr


def test_untouched_templates_of_other_business_are_passed_over(group):
    group.put("vita/claims.csv", ",".join(contract("claims").names) + "\n")
    assert group.command("check", "--entity", "vita").exit_code == 0


def test_a_linked_insurer_bears_only_the_fall_in_its_charges(tmp_path):
    group = life_insurer(tmp_path / "workspace", {"units": INVESTOR})
    rows = "E,equity,USD,750000,,,type1,,,,,units\nP,property,EUR,400000,,,,,,,,units\n"
    group.put("vita/assets.csv", HOLDINGS + rows)
    group.edit("vita/life_premiums.csv", "units,0,0,0", "units,9000000,0,800")
    group.close()
    modules = {name: row["gross"] for name, row in group.by("scr", "module", "vita").items()}
    paid_out = slow_life.best_estimate(replace(INVESTOR, expense=0), PRICE) / 1e6
    assert modules["market.equity"] == approx(600_000 * 0.41 * (1 - paid_out))
    assert modules["market.property"] == approx(400_000 * 0.25 * (1 - paid_out))
    assert modules["market.currency"] == approx(600_000 * 0.25 * (1 - paid_out))
    assert modules["operational"] == approx(0.25 * 800)
    (row,) = group.show("solvency", "--entity", "vita")
    (totals,) = group.show("life_totals", "--entity", "vita")
    assert row["linear_mcr"] == approx(
        0.007 * row["best_estimate"] + 0.0007 * totals["capital_at_risk"]
    )

    # For a dollar group, the euro moves: the cash and the property, less the units' share of it.
    group.edit("solvencia.toml", '[group]\ncurrency = "EUR"', '[group]\ncurrency = "USD"')
    group.close()
    expenses = row["best_estimate"] - paid_out * 1e6
    euros = 50e6 + 400_000 * (1 - paid_out) - expenses
    assert group.by("scr", "module", "group")["market.currency"]["gross"] == approx(
        0.25 * 1.25 * euros
    )


def test_units_that_differ_from_their_assets_are_reported(tmp_path):
    group = life_insurer(tmp_path / "workspace", {"units": INVESTOR})
    group.edit("vita/assets.csv", "1000000.0", "900000")
    assert "has units of 1,000,000, but assets of 900,000" in group.close("--entity", "vita").stderr


def test_a_group_pension_takes_the_larger_mass_lapse(group):
    group.edit("products.csv", "technical_rate\n", "technical_rate,contract\n")
    group.put(
        "products.csv",
        group.path("products.csv")
        .read_text()
        .replace("0.025\n", "0.025,group_pension\n")
        .replace(",\n", ",,\n"),
    )
    group.close("--entity", "vita")
    usual = slow_life.policy_values(LIFE_POLICIES[1], FLAT)["lapse_mass"]
    assert group.by("policy_values", "policy_id", "vita")["002"]["lapse_mass"] == approx(
        usual * 7 / 4
    )


BOND = SlowPolicy(
    *("pure_endowment", 12 * 70, 12, 132, Q, 100_000),
    count=3,
    lapses=[0.2],
    shares=[0.98],
    technical_rate=0.01,
)


def fair_value(group, *settings):
    text = group.path("solvencia.toml").read_text().partition("[subsidiaries.vita.fair_value]")[0]
    group.put("solvencia.toml", text + "\n".join(["[subsidiaries.vita.fair_value]", *settings]))
    group.close("--entity", "vita")
    return group.by("fair_values", "scenario", "vita")


def test_fair_value_beside_the_booked_provision(tmp_path):
    group = life_insurer(tmp_path / "workspace", {"bond": BOND})
    rows = fair_value(group)
    tree = SlowTree(REVERSION, VOLATILITY, [PRICE(12 * year) for year in range(1, 11)])
    values = dict.fromkeys(range(-9, 10), 100_000)
    for year in reversed(range(10)):
        floor = BOND.on_surrender(12 * year) if year else 0
        values = {
            j: max(
                floor,
                (1 - Q[70 + year])
                * math.exp(-tree.rate(year, j))
                * sum(p * values[to] for to, p in tree.branches(j)),
            )
            for j in range(-tree.edge, tree.edge + 1)
        }
    plain = 3 * slow_life.best_estimate(replace(BOND, lapses=[0]), PRICE)
    expected = {
        "without_options": plain,
        "surrender_option": 3 * values[0] - plain,
        "fair_value": 3 * values[0],
        "booked_provision": 3 * BOND.reserve(0),
        "shortfall": 3 * (values[0] - BOND.reserve(0)),
    }
    assert {name: rows["base"][name] for name in expected} == approx(expected)
    assert rows["rates_up"]["without_options"] == approx(plain * math.exp(-0.1))
    assert rows["rate_volatility_up"]["surrender_option"] > rows["base"]["surrender_option"]
    assert (
        rows["mortality_up"]["without_options"] < plain < rows["mortality_down"]["without_options"]
    )


def test_own_credit_lowers_the_fair_value_and_no_solvency_figure(tmp_path):
    group = life_insurer(tmp_path / "workspace", {"bond": BOND, "saver": SAVER})
    group.close("--entity", "vita")
    before = group.show("solvency", "--entity", "vita")[0]
    plain = 3 * slow_life.best_estimate(replace(BOND, lapses=[0]), PRICE)

    def ratio(*settings):
        fair_value(group, *settings)
        rows = group.show("fair_values", "--entity", "vita")
        (row,) = (each for each in rows if (each["segment"], each["scenario"]) == ("bond", "base"))
        return row["without_options"] / plain

    three_factors = "spread_volatility = 0.004", "correlation = 0.2", "mortality_volatility = 0.002"
    assert ratio("spread = 0.01", *three_factors) == approx(math.exp(-0.1))
    assert ratio("default_probability = 0.02", "recovery = 0.4") == approx(0.4 + 0.6 * 0.98**10)
    assert 0.8 < ratio("asset_cover = 1.2", "asset_volatility = 0.2", "debt_years = 10") < 0.99
    after = group.show("solvency", "--entity", "vita")[0]
    assert after | {"run_id": ""} == before | {"run_id": ""}
    assert group.calculated("vita") == {"check.across", "check", "project.fair_value"}


def add_column(group, file, column, values):
    """`values` are by row number; other rows are left blank."""
    lines = group.path(file).read_text().splitlines()
    cells = [column, *(values.get(number + 1, "") for number in range(1, len(lines)))]
    group.put(file, "".join(f"{line},{cell}\n" for line, cell in zip(lines, cells, strict=True)))


@pytest.mark.parametrize(
    ("file", "column", "row", "value", "message"),
    [
        ("vita/policies.csv", "single_premium", 2, "900", "the policy has started"),
        ("vita/policies.csv", "fund_value", 3, "900", "this kind of product has no such value"),
        ("vita/policies.csv", "status", 2, "disabled", "only disability income"),
        (
            "vita/policies.csv",
            "status",
            4,
            "deceased",
            "the annuitant has died, and nothing is left",
        ),
        (
            "vita/policies.csv",
            "second_sex",
            4,
            "M",
            "a second life has both a sex and a birth date",
        ),
        ("vita/policies.csv", "reversion_share", 4, "0.5", "there is no second life"),
        ("vita/policies.csv", "annuity_start_date", 4, "2060-01-01", "the annuity would begin"),
        ("vita/policies.csv", "count", 2, "-1", "the count is negative"),
        ("vita/policies.csv", "fund", 3, "blue", "this is not in the table funds"),
        ("products.csv", "loan_rate", 2, "0.03", "the kind term has no such term"),
        ("products.csv", "line", 2, "other_claims_annuities", "this is not a line for this kind"),
        ("products.csv", "surrender", 2, "rational", "rational surrender needs a reserve"),
        (
            "products.csv",
            "improvement_base_year",
            4,
            "2020",
            "a scale and its base year go together",
        ),
        ("products.csv", "male_improvement", 4, "G2", "this is not in the table improvements"),
        ("vita/assets.csv", "fund", 2, "blue", "this is not in the table funds"),
    ],
)
def test_a_value_that_would_not_be_valued_is_named(group, file, column, row, value, message):
    add_column(group, file, column, {row: value})
    result = group.command("check", "--entity", "vita")
    assert result.exit_code == 3
    assert f"{file.rpartition('/')[2]}, row {row}, column {column}: {message}" in result.stderr


def test_an_option_needs_the_volatility_of_the_day(group):
    add_column(group, "products.csv", "surrender", {3: "rational"})
    group.put(
        "market/rate_volatilities.csv",
        "date,currency,mean_reversion,volatility\n2025-09-30,EUR,0.05,0.01\n",
    )
    result = group.command("check", "--entity", "vita")
    assert "row 3, column product: its options need the volatility of EUR rates" in result.stderr

    quotes = "".join(
        f"{DAY},EUR,12,{12 * years},0.02,{0.009 - years / 8000}\n" for years in (4, 8, 15)
    )
    group.put(
        "market/caplets.csv",
        "date,currency,tenor_months,expiry_months,strike,normal_volatility\n" + quotes,
    )
    group.close("--entity", "vita")
    (model,) = group.show("rate_models", "--entity", "vita")
    assert model["volatility"] == approx(0.009, rel=0.1)
    assert group.by("policy_values", "policy_id", "vita")["002"]["options"] > 0


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (
            "a,cover,A,quota_share,0.6,,,,,\nb,cover,B,quota_share,0.6,,,,,\n",
            "more than the whole policy",
        ),
        ("a,cover,A,surplus,1,,,,,\n", "row 2, column retention: a surplus needs this value"),
        ("a,pension,A,quota_share,1,,,1.1,,\n", "this product has no sum at risk"),
    ],
)
def test_an_unsound_treaty_is_refused(group, rows, message):
    group.put("vita/life_reinsurance.csv", TREATIES + rows)
    result = group.command("check", "--entity", "vita")
    assert (result.exit_code, message in result.stderr) == (3, True), result.stderr


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("recovery = 0.4", "own credit takes either spread; or"),
        ("spred = 0.01", "Write 'spread' if that is what you meant"),
    ],
)
def test_unsound_fair_value_settings_are_refused(group, setting, message):
    group.edit("solvencia.toml", "[engine]", f"[subsidiaries.vita.fair_value]\n{setting}\n[engine]")
    result = group.command("check")
    assert (result.exit_code, message in result.stderr) == (3, True), result.stderr


def test_explain_needs_a_policy_that_was_published(closed):
    result = closed.command("explain", "--policy", "nobody")
    assert (result.exit_code, "have no policy 'nobody'" in result.stderr) == (2, True)
    closed.path("vita/policies.csv").unlink()
    assert "2035-01" not in closed.command("explain", "--policy", "001").stdout
    assert "2034-12" in closed.command("explain", "--policy", "001").stdout
