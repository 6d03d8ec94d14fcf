"""`compare --regimes` as a user runs it, against the slow projection and plain arithmetic."""

import csv
import json
import math
import shutil
from dataclasses import replace

import pytest
from pytest import approx

from solvencia.capital.regimes.catalogue import ASSESS
from solvencia.contracts import contract
from solvencia.reports import regime_reference
from solvencia.rules.regimes import REGIMES
from solvencia.settings.model import Regimes
from tests.stages.test_group_by_hand import FILES as HAND_GROUP
from tests.stages.test_life import HOLDINGS, INVESTOR
from tests.support import REPOSITORY, examples, slow_life
from tests.support.life_books import SPOT, life_insurer
from tests.support.workspace import LIFE_POLICIES, SmallGroup

MILLION = 1e6
HEADER = "regime,name,key,value,source,illustrative\n"
FLAT = [0.02] * 150
QIS3_UP = [94, 77, 69, 62, 56, 52, 49, 46, 44, *[42] * 6, 41, 40, 39, 38, 37, 37, 37, *[36] * 128]
TERM, ENDOWMENT, ANNUITY = LIFE_POLICIES


def rows(*lines):
    return HEADER + "".join(f"{line},By hand,\n" for line in lines)


def compare(group, regimes, *options):
    result = group.command("compare", "--regimes", regimes, "--format", "json", *options)
    assert result.exit_code == 0, result.output
    return {(e["entity"], e["regime"]): e for e in json.loads(result.stdout)}, result.stderr


def parts(group, entity, regime):
    found = group.show("regime_parts", "--entity", entity)
    own = [each for each in found if each["regime"] == regime]
    return {e["part"]: e["factor"] if e["amount"] is None else e["amount"] for e in own}


def value(policy, spot=FLAT, **changes):
    return slow_life.best_estimate(replace(policy, **changes), slow_life.prices(spot))


def rise(policy, **changes):
    return value(policy, **changes) - value(policy)


@pytest.fixture(scope="module")
def answer(tmp_path_factory):
    group = SmallGroup.write(tmp_path_factory.mktemp("compared") / "workspace")
    premiums = "".join(f"motor,{2022 + year},{250 + 10 * year}000000\n" for year in range(4))
    group.put("danni/origin_premiums.csv", f"segment,origin,earned_premium\n{premiums}")
    group.put("vita/statutory_balance.csv", "item,amount\ninvestments,9e7\nequity,9e7\n")
    group.close()
    return group, *compare(group, "all")


@pytest.fixture
def compared(answer):
    """Only to be read."""
    return answer[0]


def test_with_no_inputs_it_lists_what_is_missing_and_shows_no_figure_for_it(answer):
    group, found, said = answer
    assert {regime for _, regime in found} == {"solvency2", *REGIMES}
    assert found["vita", "solvency1"]["status"] == "calculated"
    for regime in ("us_rbc", "uk_ecr", "sst", "qis2", "qis3"):
        for entity in ("danni", "group"):
            row = found[entity, regime]
            assert (row["requirement"], row["ratio"], row["status"]) == (None, None, "incomplete")
    assert found["danni", "qis3"]["parts"]["market"] > 0
    assert "danni lacks regime_amounts: qis3 catastrophe. The net cost of" in said
    assert "danni lacks regime_factors: us_rbc bonds for a, cash." in said
    assert "danni lacks statutory_balance." in said
    assert "group lacks countries for danni, vita." in said
    lacking = [e for e in group.show("regime_inputs") if e["status"] == "missing"]
    assert {each["value"] for each in lacking} == {None}


def test_the_official_close_is_reused_and_left_alone(answer):
    group, found, _ = answer
    for row in group.show("solvency"):
        assert (row["basis"], row["scr"]) == (
            "official",
            found[row["entity"], "solvency2"]["requirement"],
        )
    assert not [each for each in group.show("steps") if "regime" in each["step"]]
    assert group.show("regimes", "--basis", "official") == []
    again = group.calculated("danni", "--basis", "working")
    assert not again & {"reserve.bootstrap", "reserve", "value", "capital", "check.claims"}


def test_the_valuation_runs_the_shocks_of_qis3(compared):
    found = parts(compared, "vita", "qis3")
    more, fewer = (
        [rise(each, multiplier=each.multiplier * factor) for each in LIFE_POLICIES]
        for factor in (1.1, 0.75)
    )
    assert found["life.mortality"] == approx(sum(max(each, 0) for each in more))
    assert found["life.longevity"] == approx(sum(max(each, 0) for each in fewer))
    # The endowment's 4% rises by the least 3 points, and the term assurance's 5% too.
    lapses = [rise(TERM, lapses=[0.15, 0.08]), rise(TERM, lapses=[0.05, 0.025])]
    lapses += [rise(ENDOWMENT, lapses=[0.07]), rise(ENDOWMENT, lapses=[0.02])]
    assert found["life.lapse"] == approx(sum(max(each, 0) for each in lapses))
    assert found["market.equity"] == approx(0.32 * 10 * MILLION)
    assert found["market.spread"] == 0


def test_rates_move_in_proportion_for_assets_and_provisions(compared):
    up = [0.04 * (1 + each / 100) for each in QIS3_UP]
    # The bond pays 350 in four years, and keeps its spread over the curve.
    bond = 300 * MILLION * (1 - (1.04 / (1 + up[3])) ** 4)
    flows = compared.show("cash_flows", "--entity", "danni")
    released = sum(
        e["amount"] * (slow_life.discount([0.04] * 150, t) - slow_life.discount(up, t))
        for e in flows
        for t in [e["year"] - 0.5]
    )
    found = parts(compared, "danni", "qis3")
    assert found["market.interest"] == approx(bond - released, rel=2e-3)
    assert found["market.equity"] == approx(0.45 * 30 * MILLION)
    assert found["market.property"] == approx(0.2 * 40 * MILLION)
    assert found["market.currency"] == approx(0.2 * 30 * MILLION)
    duration = compared.by("holdings", "asset_id", "danni")["B1"]["modified_duration"]
    assert found["market.spread"] == approx(300 * MILLION * duration * 0.0103)


def test_the_swiss_test_measures_each_bucket_by_revaluation(compared):
    found = parts(compared, "vita", "sst")
    # The bond ends in five years, so only the provisions feel these.
    for name, years in {"rate.7": range(7, 10), "rate.20": range(20, 30)}.items():
        spot = [0.02 + 1e-4 * (year in years) for year in range(150)]
        gain = sum(value(each) - value(each, spot) for each in LIFE_POLICIES)
        assert found[f"sensitivity.{name}"] == approx(gain / 1e-4, rel=1e-6)
    assert found["sensitivity.equity.global"] == approx(10 * MILLION)
    assert parts(compared, "danni", "sst")["sensitivity.currency.EUR"] == approx(30 * MILLION)

    def slope(policy, name):
        if name == "lapses":
            return 100 * rise(policy, lapses=[1.01 * each for each in policy.lapses])
        return 100 * max(rise(policy, multiplier=policy.multiplier * name), 0)

    moves = [
        volatility * sum(slope(each, name) for each in LIFE_POLICIES)
        for name, volatility in ((1.01, 0.2), (0.99, 0.1), ("lapses", 0.25))
    ]
    assert found["shortfall.life"] == approx(2.66521422 * math.hypot(*moves), rel=2e-3)


def test_solvency_one_takes_the_tariffs_reserve_and_the_sum_at_risk(answer):
    group, found, said = answer
    reserves = [max(value(TERM), 0), ENDOWMENT.reserve(0), value(ANNUITY)]
    at_risk = 50 * MILLION + 80 * MILLION - reserves[1]
    margin = 0.04 * sum(reserves) + 0.003 * at_risk
    assert parts(group, "vita", "solvency1")["life"] == approx(margin)
    assert margin < 3 * MILLION
    assert found["vita", "solvency1"]["ratio"] == approx(90 / 3)
    assert "the best estimate stands in for the statutory reserve of cover, pension" in said
    surrender = ENDOWMENT.on_surrender(0) - value(ENDOWMENT)
    floor = max(surrender, 0) + max(-value(TERM), 0)
    assert parts(group, "vita", "qis1")["surrender_floor"] == approx(floor)


def test_a_booked_provision_a_short_term_and_a_risk_premium_treaty(closed):
    closed.add_columns("vita/policies.csv", booked_provision=[1e6, 3e7, 2e7], count=[2, "", ""])
    closed.edit("vita/policies.csv", "2020-01-01,2035-01-01", "2024-01-01,2028-01-01")
    closed.put(
        "vita/life_reinsurance.csv",
        "treaty,product,reinsurer,kind,share,risk_premium_rate\nT,cover,Re,quota_share,0.4,1\n",
    )
    compare(closed, "solvency1", "--entity", "vita")
    found = parts(closed, "vita", "solvency1")
    assert found["life.reserves"] == approx(0.04 * 52 * MILLION)
    kept = (0.6 * 100 + 50) / (100 + 50)
    assert found["life.capital_at_risk"] == approx((0.0015 * 100 + 0.003 * 50) * kept * MILLION)


def test_past_years_come_from_the_triangle(compared):
    years = compared.by("underwriting_years", "year", "danni")
    # The factors at the end of 2024, with today's for the step not yet seen, and those of 2025.
    then, now = [326 / 210, 180 / 150, 1.05], [494 / 330, 378 / 326, 1.05]
    opening = 180 * (then[2] - 1) + 176 * (math.prod(then[1:]) - 1) + 120 * (math.prod(then) - 1)
    run_off = 189 - 180 + 198 * 1.05 - 176 + 168 * math.prod(now[1:]) - 120
    claims = 130 * math.prod(now)
    expected = {"claims": claims, "opening_provision": opening, "run_off": run_off}
    expected["gross_incurred"] = claims + run_off - opening
    for name, amount in expected.items():
        assert years[2025][name] == approx(1.05 * amount * MILLION)
    assert (years[2025]["premium"], years[2025]["expenses"]) == approx((280e6, 70e6))
    # The thresholds are 50 and 35 million euros, in dollars.
    found = parts(compared, "danni", "solvency1")
    assert found["non_life.premium_index"] == approx((0.18 * 62.5 + 0.16 * 247.5) * MILLION)
    mean = sum(years[year]["gross_incurred"] for year in (2023, 2024, 2025)) / 3
    assert found["non_life.claims_index"] == approx(0.26 * 43.75e6 + 0.23 * (mean - 43.75e6))


def test_three_sigma_is_the_standard_formulas_and_four_years_are_too_few(compared):
    found = parts(compared, "danni", "premium_reserve")
    standard = compared.by("scr", "module", "danni")["non_life.premium_reserve"]["gross"]
    assert found["three_sigma"] == approx(standard)
    assert found["additive"] is None
    assert parts(compared, "group", "premium_reserve")["three_sigma"] == approx(standard / 1.25)


def test_the_percentile_margins_are_the_bootstraps(compared):
    simulated = {
        (row["view"], row["level"]): row["amount"]
        for row in compared.show("reserve_distribution", "--entity", "danni")
        if (row["method"], row["segment"]) == ("bootstrap", "motor")
        and row["measure"] in ("mean", "var")
    }
    found = parts(compared, "danni", "qis1")
    assert found["margin_75"] == approx(
        simulated["discounted", 0.75] - simulated["discounted", None]
    )
    margin = simulated["ultimate", 0.9] - simulated["ultimate", None]
    assert found["undiscounted_margin_90"] == approx(margin)


def test_no_measure_reaches_another_regime(compared, closed):
    closed.add_columns("market/curves.csv", rate_with_va=[0.024] * 150 + [0.044] * 150)
    closed.set("vita", "volatility_adjustment = true", "provisions_transitional = 5e6")
    found, _ = compare(closed, "qis3,sst", "--entity", "vita")
    before = compared.by("solvency", "entity", "vita")["vita"]["eligible_own_funds_scr"]
    assert found["vita", "solvency2"]["available"] > before + MILLION
    for regime in ("qis3", "sst"):
        assert parts(closed, "vita", regime) == parts(compared, "vita", regime)


def test_a_linked_fund_takes_the_regimes_shocks_and_the_insurer_only_its_charges(tmp_path):
    group = life_insurer(tmp_path / "workspace", {"units": INVESTOR})
    held = "E,equity,EUR,600000,,,type2,,,,,units\n"
    held += "B,corporate_bond,EUR,400000,,3,,400000,0.03,1,2031-12-31,units\n"
    group.put("vita/assets.csv", HOLDINGS + held)
    group.close()
    compare(group, "qis3,qis2,solvency1", "--entity", "vita")
    kept = 1 - value(INVESTOR, SPOT, expense=0) / 1e6
    duration = group.by("holdings", "asset_id", "vita")["B"]["modified_duration"]
    found = parts(group, "vita", "qis3")
    assert found["market.equity"] == approx(600_000 * 0.45 * kept)
    assert found["market.spread"] == approx(400_000 * 0.0125 * duration * kept)
    assert found["life.catastrophe"] == approx(0.75 * (1e6 - value(INVESTOR, SPOT)), rel=1e-4)
    assert parts(group, "vita", "qis2")["market.equity"] == 0
    assert parts(group, "vita", "solvency1")["life.reserves"] == approx(0.01 * 1e6)


def test_a_group_takes_its_shares_without_participations_and_internal_debt(group):
    for name, text in HAND_GROUP.items():
        group.put(name, text)
    group.append("solvencia.toml", '[regimes]\ncountries = { uno = "ES", due = "US" }\n')
    group.put(
        "regime_factors.csv", rows("qis3,lower_tiers_limit,,0.5", "qis3,market_by_durations,,0")
    )
    bases = ["solvency1,retention,,1", "qis3,catastrophe,,0"]
    own = {
        "top": ["solvency1,available,,1e8", "solvency1,participations,,1.3e8"],
        "uno": [*bases, "solvency1,claims_base,,3e7", "solvency1,available,,9e7"],
        "due": [*bases, "solvency1,claims_base,,4e7", "solvency1,available,,5e6"],
    }
    own["due"] += ["qis3,local_requirement,,5e7", "qis3,non_transferable,,0"]
    for name, lines in own.items():
        group.put(f"{name}/regime_amounts.csv", rows(*lines))
    found, _ = compare(group, "solvency1,qis3")

    # Liability, with its uplift of a half, is all of the provisions of `uno` and 31.25 of 81.25 of
    # `due`. That one is short, and the fifth of its deficit that others own is the group's too.
    earlier, of_due = found["group", "solvency1"], 0.26 * 40 * (1 + 0.5 * 31.25 / 81.25)
    assert earlier["requirement"] == approx((1.5 * 0.26 * 30 + 0.8 * of_due / 1.25) * MILLION)
    counted = (0.8 * 5 - 0.2 * (of_due - 5)) / 1.25
    assert earlier["available"] == approx((100 - 130 + 90 + counted) * MILLION)
    assert earlier["status"] == "supplied"

    # Only `uno` has risks in the EEA: its building, and claims of 75 after the internal treaty.
    reserve = found["uno", "qis3"]["parts"]["non_life"]
    assert reserve == approx(75 * MILLION * 0.4522, rel=1e-3)
    assert found["uno", "qis3"]["parts"]["default"] == approx(25 * MILLION * 0.05)
    basic = math.sqrt(40e6**2 + reserve**2 + 0.5 * 40e6 * reserve)
    third = found["group", "qis3"]
    assert third["requirement"] == approx(basic + 0.02 * 100e6 + 0.8 * 50e6 / 1.25)
    margins = [found[name, "qis3"]["parts"]["margin"] for name in ("uno", "due")]
    uno, due = 200e6 + 25e6 - 100e6 - 20e6 - margins[0], 250e6 - 81.25e6 - 40e6 - margins[1]
    assert third["available"] == approx(20e6 - 30e6 + uno + 0.8 * (due + 40e6) / 1.25)


def test_members_that_close_elsewhere_give_their_own_figures(closed):
    written = closed.command("package", "--entity", "danni").stdout.strip()
    shutil.rmtree(closed.path("danni/x").parent)
    closed.put("danni/regime_amounts.csv", rows("solvency1,available,,1e8"))
    shutil.move(written, closed.path("danni/p.zip"))
    closed.set("danni", 'delivers = "package"')
    closed.put("vita/regime_amounts.csv", rows("solvency1,available,,1e7"))
    closed.close()
    found, said = compare(closed, "solvency1,qis1,premium_reserve")
    assert found["group", "solvency1"]["requirement"] is None
    assert "danni lacks regime_amounts: solvency1 requirement." in said
    assert found["group", "qis1"]["parts"]["best_estimate"] is None
    closed.append("danni/regime_amounts.csv", "solvency1,requirement,,5e7,Its return,yes\n")
    found, _ = compare(closed, "solvency1")
    assert found["group", "solvency1"]["ratio"] == approx((10 + 80) / (3 + 40))
    assert found["group", "solvency1"]["status"] == "illustrative"


def test_a_close_neither_reads_nor_minds_the_regimes_inputs(closed):
    for name in (
        "regime_factors.csv",
        "danni/regime_amounts.csv",
        "danni/underwriting_history.csv",
    ):
        closed.put(name, "no,table\n1\n")
    closed.close()
    assert closed.calculated("danni") == set()
    assert "regime_factors.csv" in closed.refusal("compare", "--regimes", "qis1")


def test_a_mistaken_input_is_named(closed):
    closed.put(
        "regime_factors.csv",
        rows(
            *("sst,volatilty,rate,0.01", "sst,volatility,rates,0.01", "sst,credit,aa,1.6"),
            *("qis3,catastrophe,storm,5", "qis2,by_scenarios,,2", "qis2,profit_sharing,all,0.3"),
            *("sst,correlation,rate/spread,0", "sst,correlation,spread/rate,0"),
            *("sst,correlation,rate,0", "sst,scenario_probability,,0.01"),
        ),
    )
    said = closed.refusal("compare", "--regimes", "sst", "--entity", "vita")
    for text in (
        "regime_factors.csv, row 2, column name: sst takes no such figure",
        "Write 'volatility' if",
        "row 3, column key: there is no key 'rates'",
        "row 4, column value: this is not between 0 and 1",
        "row 5, column name: this figure is not read from this table",
        "row 6, column value: this is a choice",
        "row 7, column key: this figure has no keys",
        "row 9, column key: this figure is there twice",
        "row 10, column key: the key is not of the form factor/factor",
        "row 11, column key: this figure needs a key",
    ):
        assert text in said
    assert closed.command("show", "regimes").exit_code == 2
    assert "Write 'qis3' if" in closed.command("compare", "--regimes", "qis33").stderr


def test_correlations_that_contradict_each_other_are_refused(closed):
    closed.put("regime_factors.csv", rows("sst,volatility,,0.01", "sst,correlation,,-0.9"))
    said = closed.refusal("compare", "--regimes", "sst", "--entity", "vita")
    assert "under sst: the values of correlation contradict each other" in said


def test_a_delivered_history_takes_the_triangles_place_and_has_no_gap(closed):
    header = "line,year,premium,claims,opening_provision,run_off,gross_incurred\n"
    years = [f"motor_liability,{year},3e8,2e8,1e8,1e8,2.5e8\n" for year in (2023, 2024, 2025)]
    closed.put("danni/underwriting_history.csv", header + years[0] + years[2])
    said = closed.refusal("compare", "--regimes", "solvency1", "--entity", "danni")
    assert "row 3, column year: the years of motor_liability do not run up to 2025" in said
    closed.put("danni/underwriting_history.csv", header + "".join(years))
    closed.put("danni/regime_amounts.csv", rows("solvency1,tontine_assets,,5"))
    _, said = compare(closed, "solvency1", "--entity", "danni")
    assert parts(closed, "danni", "solvency1")["non_life.retention"] == approx(0.8)
    assert "These amounts are given and not used: tontine_assets" in said


def test_the_table_and_csv_and_both_comparisons_together(closed):
    closed.ready_for_2027()
    closed.append("solvencia.toml", '[regimes]\ncompared = ["solvency1"]\n')
    closed.put("regime_factors.csv", *examples("docs/regimes.md", "csv"))
    options = ("compare", "--regimes", "all", "--entity", "vita")
    table = closed.command(*options, "--rules", "2027").stdout
    assert [line.split()[2:4] for line in table.splitlines()[1:3]] == [
        ["solvency2", "2027"],
        ["solvency1", "2002"],
    ]
    listed = csv.DictReader(closed.command(*options, "--format", "csv").stdout.splitlines())
    assert {(e["regime"], e["figure"]): e["value"] for e in listed}[
        "solvency1", "minimum"
    ] == "3000000.0"
    assert closed.command("compare", "--entity", "vita").exit_code == 0
    assert closed.show("regimes", "--entity", "vita")[0]["rules_of"] == "2002"
    assert closed.show("regimes", "--entity", "vita", "--basis", "working") == []


def test_every_list_of_the_regimes_and_the_manual_agree():
    assert tuple(ASSESS) == REGIMES
    assert Regimes(compared=list(REGIMES)).compared == list(REGIMES)
    for table in ("regimes", "regime_factors", "regime_amounts"):
        assert contract(table).columns[0].values == REGIMES
    assert (REPOSITORY / "docs" / regime_reference.PAGE).read_text() == regime_reference.page()
    manual = (REPOSITORY / "docs/regimes.md").read_text()
    for path in (REPOSITORY / "jobs/solvencia/rules/regimes").glob("*/parameters.toml"):
        doubts = [e for e in path.read_text().splitlines() if e.startswith("unverified")]
        assert all(each.split('"')[1] in manual for each in doubts)
