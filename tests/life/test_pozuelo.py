"""The worked examples of Pozuelo (2007), and the fast lattice against the plain one."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from solvencia import MortalityTable
from solvencia.life.bonuses import bonus_rates, bonus_values
from solvencia.life.fair_value import Contracts, Factors, FairValue, ProfitSharing
from solvencia.life.fitting.experience import drift
from solvencia.life.fitting.heligman_pollard import smoothed_over_time
from solvencia.life.fitting.lee_carter import LeeCarter, smoothed_over_age
from solvencia.life.induction import JointLattice, YearlyFlows
from solvencia.markets.credit import jarrow_turnbull_survival
from solvencia.markets.lattice import CERTAIN, Branching, HullWhite, fit_lattice
from tests.support import SHARED, published_case
from tests.support.slow_lattice import PlainLattice, SlowTree

FILE = "pozuelo2007_fair_value.json"
TESTED = set()


def cases(*names):
    TESTED.update(names)
    return lambda test: pytest.mark.shared(pytest.mark.parametrize("name", names)(test))


def load(name):
    """The inputs, the figures (recomputed where the book is wrong) and their tolerance."""
    case = published_case(FILE, name)
    figures = case["published"] if case["status"] == "reproduced" else case["recomputed"]
    return case["inputs"], figures, case["tolerance"]


def model(given):
    return HullWhite(given["a"], given["sigma"])


def tree_of(inputs):
    if given := inputs.get("rate"):
        return fit_lattice(model(given), np.array(given["zero_prices_t1_to_t5"]))
    if given := inputs.get("spread"):
        return fit_lattice(model(given), np.array(given["price_ratio_t1_to_t5"]))
    given = inputs["mortality"]
    return fit_lattice(model(given), np.cumprod(1 - np.array(given["q_year0_to_year4"])))


@cases("ch3_rate_branching_probabilities", "ch4_mortality_branching", "ch3_rate_grid")
def test_branching(name):
    inputs, figures, tolerance = load(name)
    branching = Branching.of(model(inputs), 5)
    above = branching.offsets[branching.offsets > 0]
    found = {
        "p": branching.chances[::-1, ::-1],
        "dS": above[0],
        "S_j1": above[0],
        "S_j2": above[-1],
    }
    for key, value in figures.items():
        assert found[key] == approx(np.array(value), abs=tolerance)


@cases(
    *("ch3_rate_tree", "ch4_mortality_tree", "ch5_spread_tree"),
    *("ch3_rate_state_prices", "ch4_mortality_state_prices"),
)
def test_trees(name):
    inputs, figures, tolerance = load(name)
    tree = tree_of(inputs)
    found = tree.state_prices if "state_prices" in name else tree.rates
    for step, level, value in figures["nodes"]:
        assert found[step, tree.root + level] == approx(value, abs=tolerance)


@cases("ch3_rate_first_step", "ch3_rate_state_price_root")
def test_the_first_step(name):
    inputs, figures, tolerance = load(name)
    tree = tree_of(inputs)
    found = {"Q00": tree.state_prices[0, 2], "R0": tree.rates[0, 2], "Omega1": tree.rates[1, 2]}
    found |= {"Q1": tree.state_prices[1, 3:0:-1], "R1": tree.rates[1, 3:0:-1]}
    for key, value in figures.items():
        assert found[key] == approx(value, abs=tolerance)


@cases("ch4_mortality_min_reversion")
def test_the_least_reversion_for_five_levels(name):
    _, figures, tolerance = load(name)
    levels = [
        len(Branching.of(HullWhite(figures["a"] + side * tolerance, 0.01), 9).offsets)
        for side in (-1, 1)
    ]
    assert levels == [7, 5]


@cases("ch4_hp_parameter_smoothing")
def test_smoothing_over_time(name):
    inputs, figures, tolerance = load(name)
    for key, printed in figures.items():
        smoothed = smoothed_over_time(np.array(inputs[key.removesuffix("_to_1995")]))
        assert smoothed[: len(printed)] == approx(printed, abs=tolerance)


@cases("ch4_lc_age_smoothing")
def test_smoothing_over_age(name):
    inputs, figures, tolerance = load(name)
    for key, printed in figures.items():
        series, first = key[: -len("_18_to_81")], int(key.split("_")[2])
        smoothed = smoothed_over_age(np.array(inputs[f"{series}_15_to_84"]))
        assert smoothed[first - 15 : 82 - 15] == approx(printed, abs=tolerance)


@cases("ch4_lc_drift_first", "ch4_lc_drift_final")
def test_the_drift(name):
    inputs, figures, tolerance = load(name)
    found = {sex: drift(np.array(k)) for sex, k in inputs["k_1980_to_2000"].items()}
    assert found == approx(figures, abs=tolerance)


@cases("ch4_lc_cohort_to_tree")
def test_a_cohort_from_lee_carter(name):
    inputs, figures, tolerance = load(name)
    k = np.array([inputs["k_2000"] - inputs["drift"], inputs["k_2000"]])
    rates = LeeCarter(np.array(inputs["a_70_to_74"]), np.array(inputs["b_70_to_74"]), k).rates(9)
    table = MortalityTable("women", 70, rates[0], first_year=1999, by_year=rates)
    q = [table.q(70 + year, year=2005 + year) for year in range(5)]
    tree = tree_of({"mortality": inputs["mortality"] | {"q_year0_to_year4": q}})
    assert tree.rates[:, tree.root] == approx(figures["Omega"], abs=tolerance)


@cases("ch5_jarrow_turnbull")
def test_jarrow_turnbull(name):
    inputs, figures, tolerance = load(name)
    survival = jarrow_turnbull_survival(np.array([inputs["Pc"] / inputs["P"]]), inputs["recovery"])
    assert survival == approx([figures["c"]], abs=tolerance)


def yearly(survival, on_survival, on_death):
    columns = [np.array(each, dtype=float)[:, None] for each in (survival, on_survival, on_death)]
    return YearlyFlows(columns[0], 0 * columns[0], columns[1], columns[2], 0 * columns[0])


def at_a_flat_rate(rate, flows):
    market = fit_lattice(CERTAIN, (1 + rate) ** -np.arange(1.0, len(flows.survival) + 1))
    return JointLattice.of(market, flows.survival).values(flows)[:, 0, 0, 0]


@cases(
    *("ch6_pure_endowment_premium_reserve", "ch6_endowment_premium_reserve"),
    *("ch6_pure_endowment_surrender_values", "ch6_endowment_surrender_values"),
)
def test_statutory_reserves(name):
    inputs, figures, tolerance = load(name)
    survival = 1 - np.array(inputs["q_year0_to_year4"])
    flows = yearly(survival, [0, 0, 0, 0, inputs["maturity_flow"]], [inputs["death_flow"]] * 5)
    reserves = at_a_flat_rate(inputs["technical_rate"], flows)
    found = reserves[0] if "premium" in name else reserves[1:5]
    assert found == approx(figures["reserve"], abs=tolerance)


@cases("ch2_risk_adjusted_discount", "ch2_risk_neutral_value")
def test_one_period(name):
    inputs, figures, tolerance = load(name)
    flows = yearly([inputs.get("pi", inputs["p"])], [inputs["survival_benefit"]], [0])
    flows = replace(flows, after_death=np.array([[inputs["death_benefit"]]]))
    rate = inputs["r"] + inputs["market_price_of_risk"] * inputs.get("sigma_S", 0)
    assert at_a_flat_rate(rate, flows)[0] == approx(figures["value"], abs=tolerance)


def example(inputs):
    survival = 1 - np.array(inputs["mortality"]["q_year0_to_year4"])
    flows = yearly(
        survival, inputs["survival_flows_t1_to_t5"], inputs["death_flows_year0_to_year4"]
    )
    floors = [each or -math.inf for each in inputs.get("surrender_floor_t0_to_t4", [None] * 5)]
    bonus, spread = inputs.get("bonus"), inputs["spread"]
    sharing = bonus and ProfitSharing(
        bonus["share"], bonus["technical_rate"], flows, np.ones((5, 1))
    )
    factors = Factors(
        prices=np.array(inputs["rate"]["zero_prices_t1_to_t5"]),
        rate=model(inputs["rate"]),
        mortality=model(inputs["mortality"]),
        price_ratios=spread and np.array(spread["price_ratio_t1_to_t5"]),
        spread=model(spread) if spread else CERTAIN,
    )
    return Contracts(flows, np.array(floors)[:, None], sharing), factors


@cases(
    *(
        f"ch6_{contract}_{table}"
        for contract in ("pure_endowment", "endowment")
        for table in (
            "fair_value",
            "with_surrender",
            "bonus_capital",
            "bonus_at_origin",
            "bonus_option",
        )
    )
)
def test_every_node(name):
    inputs, figures, tolerance = load(name)
    value = FairValue(*example(inputs), every_year=True)
    market, found = value.lattice.market, value.without_options
    if "surrender" in name:
        found = value.with_surrender
    elif name.endswith("option"):
        found = value.profit_sharing
    elif "bonus" in name:
        rates = bonus_rates(market.rates, *inputs["bonus"].values())[:, :, None, None]
        found = rates * (found[:5] if "origin" in name else np.ones_like(found[:5]))
    spread_levels = 3 if inputs["spread"] else 1
    for step, j, k, s, printed in figures["nodes"]:
        node = market.root + j * spread_levels + s
        assert found[step, node, 1 + k, 0] == approx(printed, abs=tolerance), (step, j, k, s)


def headlines(contracts, factors):
    value = FairValue(contracts, factors)
    plain, leaving, bonuses = (
        value.lattice.today(each)[0]
        for each in (value.without_options, value.with_surrender, value.profit_sharing)
    )
    return {
        **dict.fromkeys(("value", "percent", "no_options"), plain),
        "surrender": leaving,
        "profit_sharing": plain + bonuses,
        "surrender_and_profit_sharing": leaving + bonuses,
    }


@cases(
    *("ch7_rates_up_100bp_no_options", "ch7_rates_up_100bp_options"),
    *("ch7_mortality_vol_up_no_options", "ch7_mortality_vol_up_options"),
)
def test_stressed_values(name):
    inputs, figures, tolerance = load(name)
    found = headlines(*example(inputs))
    assert {key: found[key] for key in figures} == approx(figures, abs=tolerance)


@cases(
    *("ch7_rate_delta_no_options", "ch7_rate_delta_options"),
    *("ch7_mortality_vega_linear", "ch7_mortality_vega_surrender"),
)
def test_sensitivities(name):
    inputs, figures, tolerance = load(name)
    contracts, factors = example(inputs)
    moved = dict(factors.sensitivities())
    # The book starts from the higher rates, and lets them fall.
    pair = (
        (moved["rates_up"], factors)
        if "delta" in name
        else (factors, moved["mortality_volatility_up"])
    )
    before, after = (headlines(contracts, each) for each in pair)
    found = {key: 100 * (after[key] / before[key] - 1) for key in figures}
    assert found == approx(figures, abs=tolerance)


@cases("ch7_shifted_curve")
def test_the_shifted_curve(name):
    inputs, figures, tolerance = load(name)
    moved = dict(Factors(np.array(inputs["zero_prices_t1_to_t5"]), CERTAIN).sensitivities())
    assert moved["rates_up"].prices == approx(figures["prices"], abs=tolerance)


@pytest.mark.shared
def test_the_figures_that_the_note_derives():
    contracts, factors = example(load("ch7_mortality_vega_surrender")[0])
    value = FairValue(contracts, factors)
    assert value.lattice.today(value.with_both) == approx([0.867655], abs=1e-6)
    no_credit = replace(factors, price_ratios=None)
    expected = {"value": 0.853647, "surrender": 0.856961, "profit_sharing": 0.884975}
    assert {key: headlines(contracts, no_credit)[key] for key in expected} == approx(
        expected, abs=1e-6
    )
    market = factors.market[0]
    certain = bonus_values(market, bonus_rates(market.rates, 0.9, 0.0275), compound=False)
    assert certain[:, 5].sum() * market.prices[5] == approx(0.05698683, abs=1e-8)


@pytest.mark.shared
def test_every_case_is_tested_or_is_not_the_products_work():
    arithmetic = {
        *("ch1_path_count", "ch2_risk_neutral_probability", "ch2_certainty_equivalent"),
        "ch4_lc_normalisation",
    }
    wanted = {
        case["id"]
        for case in json.loads((SHARED / "cases" / FILE).read_text())
        if case["status"] != "not_reproducible" and not case["id"].endswith("_as_printed")
    }
    assert wanted - TESTED == arithmetic


@pytest.mark.parametrize("seed", range(8))
def test_the_fast_lattice_equals_the_plain_9_and_27_branches(seed):
    random, years = np.random.default_rng(seed), 12
    prices = np.exp(-np.cumsum(random.uniform(-0.005, 0.05, years)))
    ratios = np.exp(-np.cumsum(random.uniform(0.005, 0.02, years))) if seed % 4 else None
    survival = 1 - random.uniform(0.02, 0.06, years)
    on_survival, on_death = random.uniform(-0.1, 0.2, years), random.uniform(0.5, 1.5, years)
    floors = [-math.inf, *random.uniform(0.1, 0.9, years - 1)]
    rate, mortality, spread = HullWhite(0.08, 0.012), HullWhite(0.15, 0.003), HullWhite(0.3, 0.005)
    correlation = [0, 0, 0.02, -0.02][seed % 4]

    flows = yearly(survival, on_survival, on_death)
    contracts = Contracts(
        flows, np.array(floors)[:, None], ProfitSharing(0.9, 0.02, flows, np.ones((years, 1)))
    )
    factors = Factors(prices, rate, mortality, ratios, spread, correlation)
    found = headlines(contracts, factors)
    assert factors.market[1] == approx(correlation)

    trees = [(rate, prices), (mortality, np.cumprod(survival)), (spread, ratios)]
    plain = PlainLattice(
        *(
            SlowTree(*vars(each).values(), targets)
            for each, targets in trees
            if targets is not None
        ),
        correlation=correlation,
    )
    cover, root = plain.values(on_survival, on_death), (0, 0, 0, 0)
    assert found["value"] == approx(cover(*root), abs=1e-12)
    assert found["surrender"] == approx(
        plain.values(on_survival, on_death, floors)(*root), abs=1e-12
    )
    bonuses = plain.bonuses(cover, years, 0.9, 0.02)(*root)
    assert found["profit_sharing"] - found["value"] == approx(bonuses, abs=1e-12)
    assert found["surrender"] > found["value"] + 1e-4


def test_low_mortality_takes_a_lower_volatility_and_keeps_its_table():
    flows = yearly([0.9995] * 20, [1] * 20, [0] * 20)
    market = fit_lattice(CERTAIN, np.ones(20))
    lattice = JointLattice.of(market, flows.survival, HullWhite(0.2, 0.0045))
    assert 0 < lattice.volatility[0] < 0.0045
    assert (lattice.factors[:, :, lattice.rungs] * 0.9995 <= 1).all()
    assert lattice.today(lattice.values(flows)) == approx([sum(0.9995**n for n in range(1, 21))])
