"""The internal model in the close of the small group."""

import io
import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

from solvencia.capital.model.market import MarketRisk
from tests.support import SHARED
from tests.support.internal_model import switch_on
from tests.support.plain_model import published_model
from tests.support.workspace import DAY, SmallGroup, as_csv

QUANTILE = stats.norm.ppf(0.995)
CLASHING = (
    'correlations = [{ between = ["equity", "property"], value = 0.9 },',
    '{ between = ["equity", "life.lapse"], value = 0.9 },',
    '{ between = ["property", "life.lapse"], value = -0.9 }]',
)


@pytest.fixture(scope="module")
def _closed_once(tmp_path_factory):
    group = SmallGroup.write(tmp_path_factory.mktemp("simulated") / "workspace")
    switch_on(group, scenarios=200_000).close()
    return group


@pytest.fixture
def simulated(_closed_once):
    return _closed_once


def risks(group, entity, column="var_995"):
    return {name: row[column] for name, row in group.by("risk_capital", "name", entity).items()}


def fall(volatility):
    return -math.expm1(-QUANTILE * volatility)


def test_market_risks_by_hand(simulated):
    """danni has a building of 40 million, and type 2 shares of 24 million euros at 1.25."""
    found = risks(simulated, "danni")
    assert found["market.property"] == approx(40e6 * fall(0.1), rel=0.02)
    assert found["market.equity"] == approx(
        30e6 * fall(0.2 * math.log(0.51) / math.log(0.61)), rel=0.02
    )
    assert found["market.currency"] == approx(30e6 * fall(0.1), rel=0.02)
    assert found["market.spread"] == approx(300e6 * fall(0.005 * 4), rel=0.02)
    assert risks(simulated, "vita")["market.equity"] == approx(10e6 * fall(0.2), rel=0.02)
    assert "market.currency" not in risks(simulated, "vita")


def test_each_risk_stands_beside_its_charge(simulated):
    rows, modules = (
        simulated.by("risk_capital", "name", "vita"),
        simulated.by("scr", "module", "vita"),
    )
    for name in ("life.mortality", "life.longevity", "life.expense", "operational"):
        assert rows[name]["standard_formula"] == modules[name]["net"]
        assert rows[name]["var_995"] == approx(modules[name]["net"], rel=0.02)
    measures = simulated.by("economic_capital", "measure", "vita")
    assert measures["standard_formula"]["amount"] == approx(modules["scr"]["net"])


def test_reserve_risk_is_the_one_year_bootstraps_on_the_claims_provision(simulated):
    losses = np.array([e["one_year_loss"] for e in simulated.show("reserve_simulations")])
    reserve = sum(each["mean"] for each in simulated.show("simulated_reserves"))
    provision = simulated.by("best_estimate", "component", "danni")["claims"]["net"]
    expected = (np.sort(losses)[-3] - losses.mean()) / reserve * provision
    assert risks(simulated, "danni")["non_life.premium_reserve.reserve"] == approx(expected)


def test_premium_risk_with_no_history_has_the_standard_deviation(simulated):
    """10% of premiums of 330 million, on claims of 70% of them that cost 5% to handle."""
    width = math.sqrt(math.log(1 + (0.1 / 0.7) ** 2))
    expected = 330e6 * 0.7 * 1.05 * math.expm1(width * (QUANTILE - width / 2))
    assert risks(simulated, "danni")["non_life.premium_reserve.premium"] == approx(
        expected, rel=0.02
    )


@pytest.mark.parametrize("entity", ["vita", "danni", "group"])
def test_the_tables_agree_with_each_other(simulated, entity):
    measures = simulated.by("economic_capital", "measure", entity)
    parts = pd.DataFrame(simulated.show("risk_capital", "--entity", entity)).query(
        "kind != 'module'"
    )
    sums = parts.groupby("kind")[["allocated_var", "allocated_tvar"]].sum().to_numpy()
    whole = [measures[name]["amount"] for name in ("var_995", "tvar_99")]
    assert sums.tolist() == [approx(whole)] * (2 if entity == "group" else 1)

    around = pd.DataFrame(simulated.show("critical_scenarios", "--entity", entity))
    losses = around.pivot_table("value", "rank", "kind", aggfunc="sum")
    assert losses["total"].iloc[10] == whole[0]
    assert losses["risk"].to_numpy() == approx(losses["total"].to_numpy())
    left = simulated.by("own_funds_distribution", "level", entity)[0.005]["own_funds"]
    assert left == approx(measures["own_funds"]["amount"] - whole[0])


def test_a_critical_scenarios_factors_are_those_that_caused_it(simulated):
    rows = pd.DataFrame(simulated.show("critical_scenarios", "--entity", "vita"))
    values = rows.pivot_table("value", "scenario", "name")
    assert values["market.equity"].to_numpy() == approx(
        -10e6 * np.expm1(values["equity"]).to_numpy()
    )


def test_the_group_meets_its_members_scenarios(simulated):
    block = range(10_000, 20_000)
    vita, danni, group = (
        published_model(simulated.folder, e).losses(block) for e in ("vita", "danni", "group")
    )
    for risk in (
        "life.longevity",
        "non_life.premium_reserve.reserve",
        "market.equity",
        "market.spread",
    ):
        apart = vita.get(("risk", risk), 0) + danni.get(("risk", risk), 0) / 1.25
        assert group["risk", risk] == approx(apart, abs=1e-3)


def test_the_group_translates_a_members_losses_at_the_scenarios_rate(simulated):
    block, model = range(10_000), published_model(simulated.folder, "group")
    danni = replace(model, risks={"danni": model.risks["danni"]}).losses(block)
    (market,) = (each for each in model.risks["danni"] if isinstance(each, MarketRisk))
    on_markets = dict(market.losses(model.draws(block)))["market.interaction"]
    claims = danni["module", "non_life.premium_reserve"] + danni["risk", "non_life.catastrophe"]
    rate = np.exp(0.1 * model.draws(block).score("currency_USD"))
    assert danni["risk", "market.interaction"] == approx(on_markets + claims * (rate - 1), abs=1e-3)


def test_the_groups_currency_risk_is_on_its_members_net_assets(simulated):
    """danni's dollars, without its euro shares, its risk margin and its subordinated debt."""
    sheet = {
        name: e["amount"] for name, e in simulated.by("balance_sheet", "item", "danni").items()
    }
    dollars = 490e6 - sheet["best_estimate"] - 12e6
    assert risks(simulated, "group")["market.currency"] == approx(
        dollars / 1.25 * fall(0.1), rel=0.02
    )


def test_cash_flows_revalue_like_the_close(simulated):
    """Sharing a flow between two years errs by at most shock^2 / 8 of its value. No shock is over
    2.8%, and no side has flows of more than 500 million."""
    errors = pd.DataFrame(simulated.show("model_errors")).set_index("entity")
    assert len(errors) == 9
    assert errors.loc["danni", "error"].abs().max() < 0.028**2 / 8 * 500e6
    assert errors.loc["vita", "relative_error"].abs().max() < 0.002


def test_portfolio_var_of_one_holding_by_hand(group):
    group.edit(
        "vita/assets.csv",
        "B1,government_bond,EUR,80000000,DE,0,,80000000,0.02,1,2030-12-31",
        "B1,cash,EUR,80000000,,,,,,,",
    )
    switch_on(group, scenarios=100_000).close("--entity", "vita")
    rows = group.show("portfolio_risk", "--entity", "vita")
    found = {
        e["method"]: e["amount"]
        for e in rows
        if (e["subject"], e["measure"]) == ("investments", "var_995")
    }
    assert found["parametric"] == approx(10e6 * 0.2 * QUANTILE)
    assert found["monte_carlo"] == approx(10e6 * fall(0.2), rel=0.02)
    assert "historical" not in found


def test_the_exported_scenarios_are_the_tested_ones(simulated):
    result = simulated.command("scenarios", "--entity", "vita", "--format", "csv")
    paths = pd.read_csv(io.StringIO(result.stdout))
    assert "pass 90 of 90" in result.stderr
    assert paths.query("year == 0")["rate_10y"].to_numpy() == approx(0.02)
    tested = [
        e for e in simulated.show("martingale_tests", "--entity", "vita") if e["asset"] == "cash"
    ]
    ratios = paths.groupby("year")["deflator"].mean() * 1.02 ** np.arange(31)
    assert ratios[1:].tolist() == approx([each["ratio"] for each in tested])
    assert simulated.command("scenarios", "--entity", "vita", "--currency", "GBP").exit_code == 2


def test_a_new_seed_simulates_again_and_values_nothing_again(closed):
    closed.close()
    assert closed.calculated("vita") == set()
    closed.append("solvencia.toml", "seed = 1\n")
    assert "its settings have changed" in closed.command("show", "economic_capital").stderr
    before = risks(closed, "group")
    closed.close()
    assert closed.calculated("vita") == {
        "simulate.calibration",
        "simulate.risk_neutral",
        "simulate",
    }
    assert before != risks(closed, "group") == approx(before, rel=0.15)


def test_a_factor_with_no_volatility_stops_the_close(group):
    switch_on(group, spreads=None, currency_USD=None)
    said = group.refusal("run", "--entity", "danni")
    assert "Set internal_model.volatilities.spreads" in said
    assert "danni is exposed to currency_USD" in said
    assert group.command("show", "solvency").exit_code == 2


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("volatilities.equty = 0.2", "'equty' is no factor"),
        ("volatilities.level_GBP = 0.8", "give it as a decimal"),
        ('copula = "student"', "degrees_of_freedom go with"),
        ('multiples = { "life.laps" = 2 }', "Write 'life.lapse'"),
        ("catastrophes.storm.tail = 2", "Write 'windstorm'"),
        (
            'correlations = [{ between = ["equity", "lapse"], value = 0.5 }]',
            "'lapse', which the model",
        ),
    ],
)
def test_a_mistaken_setting_is_refused(closed, line, said):
    closed.append("solvencia.toml", line + "\n")
    assert said in closed.refusal("run", "--entity", "vita")


def test_correlations_that_clash_are_refused_or_repaired_on_request(closed):
    closed.append("solvencia.toml", "\n".join([*CLASHING, ""]))
    assert "not positive semi-definite" in closed.refusal("run", "--entity", "vita")
    closed.append("solvencia.toml", "repair_correlations = true\n")
    assert "repaired, which moves most: " in closed.close("--entity", "vita").stderr
    rows = pd.DataFrame(closed.show("model_correlations", "--entity", "vita")).query(
        "source == 'set'"
    )
    assert sorted(rows["before_repair"]) == [-0.9, 0.9, 0.9]
    first, second, third = rows["value"]
    assert 1 + 2 * first * second * third - first**2 - second**2 - third**2 > -1e-9


def test_the_group_needs_its_members_closed_with_the_model(group):
    group.close("--entity", "danni")
    switch_on(group).close("--entity", "vita")
    assert "danni closed without the internal model" in group.refusal("run", "--entity", "group")


def test_a_supplied_charge_is_not_left_out(closed):
    row = {"kind": "charge", "target": "non_life.catastrophe", "amount": 5e7}
    closed.put(
        "danni/supplied.csv",
        as_csv([row | {"author": "Actuary", "reason": "Vendor", "expires": DAY}]),
    )
    closed.close()
    assert risks(closed, "danni")["non_life.catastrophe"] == approx(5e7, rel=0.02)
    assert risks(closed, "group")["non_life.catastrophe"] == approx(4e7, rel=0.02)


def test_a_supplied_module_keeps_the_risks_within_it(closed):
    before = risks(closed, "danni")["market.concentration"]
    row = {"kind": "charge", "target": "market", "amount": 1e6}
    closed.put(
        "danni/supplied.csv",
        as_csv([row | {"author": "Actuary", "reason": "Vendor", "expires": DAY}]),
    )
    closed.close("--entity", "danni")
    assert risks(closed, "danni")["market.concentration"] == approx(before)


def test_a_night_is_simulated_only_on_request(closed):
    closed.add_night("2026-01-15", equity=80)
    closed.close("--cycle", "nightly")
    assert closed.show("economic_capital", "--basis", "nightly") == []
    closed.append("solvencia.toml", "nightly = true\n")
    closed.close("--cycle", "nightly")
    rows = closed.show("risk_capital", "--basis", "nightly", "--entity", "group")
    (equity,) = (each["var_995"] for each in rows if each["name"] == "market.equity")
    assert equity == approx(0.8 * risks(closed, "group")["market.equity"])


def test_a_new_base_of_consumer_prices_is_warned_of(group):
    months = pd.date_range(end=DAY, periods=120, freq="ME")
    prices = 100 * np.exp(np.random.default_rng(0).normal(0.002, 0.002, 120).cumsum())
    prices[months.year >= 2022] /= 1.15
    rows = pd.DataFrame({"date": months, "index": "inflation", "level": prices})
    group.put("market/indices.csv", rows.to_csv(index=False))
    said = switch_on(group).close("--entity", "vita").stderr
    assert "The history of inflation jumps in 2022-01" in said


def test_only_the_portfolio_that_lacks_a_history_is_warned_of(group):
    """With cash for its bond, vita's investments follow equity alone, and its policies rates."""
    group.edit(
        "vita/assets.csv",
        "B1,government_bond,EUR,80000000,DE,0,,80000000,0.02,1,2030-12-31",
        "B1,cash,EUR,80000000,,,,,,,",
    )
    months = pd.date_range(end=DAY, periods=60, freq="ME")
    prices = 100 * np.exp(np.random.default_rng(0).normal(0, 0.04, 60).cumsum())
    rows = pd.DataFrame({"date": months, "index": "equity", "level": prices})
    group.put("market/indices.csv", rows.to_csv(index=False))
    switch_on(group).close("--entity", "vita")
    notes = group.show("notes", "--entity", "vita")
    (warned,) = (each["text"] for each in notes if "back-test hold still" in each["text"])
    assert warned.startswith("Portfolio VaR, net")
    assert "level_EUR" in warned


def test_a_year_of_deaths_that_is_not_over_is_left_out_of_the_trend(group):
    """ln q falls by 0.01 and 0.03 in turn, so each of 20 steps is 0.01 from the drift."""
    steps = np.append(0, np.tile([-0.01, -0.03], 10))
    index = dict(zip(range(2005, 2026), steps.cumsum(), strict=True)) | {2026: -2.0}
    q = {(y, x): math.exp(k - 10 + 0.09 * x) for y, k in index.items() for x in range(60, 70)}
    rows = [
        {"year": year, "age": age, "deaths": -1e6 * math.log1p(-each), "exposure": 1e6}
        for (year, age), each in q.items()
    ]
    group.put("market/mortality_experience.csv", as_csv(rows))
    switch_on(group).close("--entity", "vita")
    found = group.by("model_parameters", "driver", "vita")["mortality_trend"]
    assert found["observations"] == 20
    assert found["value"] == approx(0.01 * math.sqrt(20 / 19))


@pytest.mark.shared
def test_it_calibrates_on_public_history(group):
    """The indices have no dates, so each 21st close stands for a month from July 1991."""
    data, market = SHARED / "data", group.path("market/curves.csv").parent
    group.path("market/exchange_rates.csv").unlink()
    (market / "eurofxref-hist.zip").write_bytes((data / "market/eurofxref-hist.zip").read_bytes())
    spots = pd.read_csv(data / "eiopa/spot_rates.csv").query("curve == 'no_va'")
    curves = spots.melt(["date", "maturity"], ["EUR", "USD"], "currency", "rate")
    curves.to_csv(market / "curve_history.csv", index=False)
    closes = pd.read_csv(data / "market/eu_stock_markets.csv")[::21]
    closes["date"] = pd.date_range("1991-07-31", periods=len(closes), freq="ME")
    indices = closes.rename(columns={"DAX": "", "FTSE": "GBP"}).melt(
        "date", ["", "GBP"], "currency", "level"
    )
    indices.assign(index="equity").to_csv(market / "indices.csv", index=False)
    from_history = dict.fromkeys(("level_EUR", "slope_EUR", "level_USD", "currency_USD", "equity"))
    lines = "history_years = 40", "repair_correlations = true"
    switch_on(group, *lines, **from_history).close()

    rows = pd.DataFrame(group.show("model_parameters", "--entity", "group")).set_index(
        ["driver", "parameter"]
    )
    dollars = pd.read_csv(data / "market/eurofxref-hist.zip", index_col=0, parse_dates=True)["USD"]
    months = np.log(dollars.sort_index()[:DAY].resample("ME").last())
    for name, levels in (("equity", np.log(closes["DAX"])), ("currency_USD", months)):
        row = rows.loc[name, "volatility"]
        assert row["value"] == approx(levels.diff().std() * math.sqrt(12))
        assert row["lower"] < row["value"] < row["upper"] < 1.5 * row["lower"]
    ten_years = np.log1p(spots.query("maturity == 10 and date <= @DAY")["EUR"]).diff().std()
    factors = [rows.loc[f"{each}_EUR", "value"] for each in ("level", "slope", "curvature")]
    assert math.hypot(*(e["volatility"] * e["shape_10"] for e in factors)) == approx(
        ten_years, rel=0.01
    )
    assert rows.loc["level_EUR", "volatility"][["observations", "resampling"]].tolist() == [
        10,
        "non_parametric",
    ]

    pairs = pd.DataFrame(group.show("model_correlations", "--entity", "group")).set_index(
        ["driver", "other_driver"]
    )
    pair, changes = pairs.loc["equity", "equity_GBP"], np.log(closes[["DAX", "FTSE"]]).diff()
    assert pair.fillna({"before_repair": pair["value"]})["before_repair"] == approx(
        changes.corr().iloc[0, 1]
    )
    replay = group.by("crisis_replays", "crisis", "vita")["rising_rates"]
    assert "equity" in replay["unmoved_factors"]
    assert "level_EUR" not in replay["unmoved_factors"]


def test_a_calibration_that_members_share_is_shown_in_each_ones_currency(simulated):
    assert "simulate.calibration" not in simulated.calculated("danni")
    shown = {(row["entity"], row["currency"]) for row in simulated.show("model_parameters")}
    assert shown == {("vita", "EUR"), ("danni", "USD"), ("group", "EUR")}
