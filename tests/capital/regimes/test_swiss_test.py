"""A small composite under the Swiss Solvency Test, and QIS1's margins, worked by hand."""

import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

from solvencia.capital.exposures import Counterparty, OtherItem, Provision, ScenarioLoss, Volume
from solvencia.capital.reference_undertaking import RunOff
from solvencia.capital.regimes import margins, sst
from solvencia.capital.regimes.book import Flow, Plan, Recovery, Statistic
from solvencia.capital.regimes.shocks import Shocked
from solvencia.errors import InputRefused
from tests.support.exposures import exposures, holding, volume
from tests.support.regimes import book_of, missing, policies, sheet_of

FIRE, MOTOR, LIFE = "fire_property", "other_motor", "other_life"
# The normal density at the 99% quantile, over 1%.
NORMAL_99 = 2.665214220


def provision(line, gross, currency="EUR", status="calculated"):
    return Provision(line, line, "general", currency, "claims", gross, 0.0, gross, status)


def life_loss(scenario, gross, net=None):
    return ScenarioLoss(scenario, LIFE, LIFE, "EUR", gross, gross if net is None else net)


def running_off(line, *amounts):
    return [
        RunOff(year, "technical_provisions", line, line, None, "EUR", x, x)
        for year, x in enumerate(amounts)
    ]


def assessed(book, **given):
    sheet = sheet_of("sst", **given)
    return sst.assess(book, sheet), sheet


@pytest.fixture
def book(rules):
    """A basis point on the rates of 4 to 7 years costs the bond 0.2 and frees 0.15 of provisions.
    Shares and life risks are shocked by 1%."""
    bond = {"credit_quality_step": 2, "modified_duration": 5.0}
    shares = {"equity_type": "type1", "asset_currency": "USD", "value_equity_down": 99.0}
    others = (
        holding("government_bond", 500, issuer_country="ES", modified_duration=1.0),
        holding("equity", 100, **shares),
        holding("property", 50),
    )
    losses = [
        life_loss("life.mortality", 0.3),
        life_loss("life.longevity", 1.0, net=0.8),
        life_loss("health.slt.disability", 0.1),
        life_loss("life.lapse.up", 0.25),
        life_loss("life.lapse.down", 0.05),
        life_loss("life.expense", 9.0),
    ]
    sizes = [volume("technical_provisions", 400, LIFE), volume("earned_next_year", 50, MOTOR)]
    sizes += [volume("claims_provision", 80, MOTOR), volume("earned_next_year", 100, FIRE)]
    sizes += [Volume("claims_provision", FIRE, FIRE, None, 150, 120)]
    owed = {"receivables": 25, "payables": 15, "subordinated_tier2": 40, "intangible_assets": 7}
    rest = {
        "volumes": sizes,
        "provisions": [provision(LIFE, 400), provision(FIRE, 150), provision(MOTOR, 80)],
        "other_items": tuple(OtherItem(name, "EUR", x) for name, x in owed.items()),
        "counterparties": (Counterparty("Re", "Re", 0.001, collateral=10.0),),
    }
    plain = book_of(
        rules,
        exposures(holding("corporate_bond", 400, **bond), *others, losses=losses, **rest),
        "sst",
        run_off=running_off(LIFE, 400, 350, 250, 150) + running_off(FIRE, 200, 100, 50),
        plans=[Plan(FIRE, FIRE, 0.7, 0.25, 0.0), Plan(MOTOR, MOTOR, 0.8, 0.2, 0.0)],
        flows=[Flow(FIRE, FIRE, "premium", "benefits", 2, 20.0, 18.0)],
        recoveries=[Recovery(FIRE, "claims", "Re", 30.0, [31.0])],
    )
    # That bucket is the fourth, which the second revaluation measures on its second curve.
    moved = exposures(
        holding("corporate_bond", 400, value_down=399.8, **bond),
        *others,
        losses=[*losses, life_loss("market.interest.down", -0.15)],
        **rest,
    )
    shocked = list(plain.shocked)
    shocked[1] = replace(shocked[1], exposures=moved)
    return replace(plain, shocked=shocked)


VOLATILITIES = {"rate": 0.01, "equity": 0.2, "property": 0.1, "currency.USD": 0.08, "spread": 0.004}
GIVEN = {
    "volatility": VOLATILITIES,
    "correlation": {"": 0, "equity/property": 0.5, "spread/equity": -0.4, "rate/equity": 0.2},
    "small_claims_variation": {FIRE: 0.1, MOTOR: 0.05},
    "line_correlation": 0.25,
    "reserve_variation": {FIRE: 0.05, MOTOR: 0.1},
    "year_correlation": 0.5,
    "large_claims": {FIRE: 0.5, MOTOR: 0},
    "large_threshold": 5,
    "large_limit": 20,
    "large_shape": 2,
    "credit": {"sovereign": 0, "a": 0.04},
    "scenario_probability": {"pandemic": 0.01, "crash": 0.002, "reinsurers": 0.005},
    "scenario_loss": {"pandemic": 40, "crash": 150},
}

# Sensitivity x volatility: rates -5, shares 20, property 5, the dollar 8 and spreads -8.
MARKET = math.sqrt(
    5**2 + 20**2 + 5**2 + 8**2 + 8**2 + 2 * (0.5 * 20 * 5 - 0.4 * 20 * -8 + 0.2 * -5 * 20)
)
# Mortality 30 x 20%, longevity 80 x 10%, disability 10 x 20% and surrender (25 - 5) x 25%.
LIVES = math.sqrt(6**2 + 8**2 + 2**2 + 5**2)
# Fire's claims are discounted by 18 / 20. A large one costs 5 + 25 x (1/5 - 1/20) on average.
LARGE = 0.9 * 0.5 * 8.75
SMALL = 0.9 * 70 - LARGE
COMING = math.sqrt((0.1 * SMALL) ** 2 + 2**2 + 2 * 0.25 * 0.1 * SMALL * 2)
EARLIER = math.sqrt(6**2 + 8**2)
ORDINARY = SMALL + 40 + 200, math.sqrt(COMING**2 + EARLIER**2 + 2 * 0.5 * COMING * EARLIER)
CREDIT = 0.04 * 400
NET_ASSETS = 400 + 500 + 100 + 50 + 30 + 25 - 630 - 15 - 40
NOTHING = np.zeros(1), np.ones(1)


def large_claims():
    """Fire's total less its mean: the law of n claims by direct convolution, for each n."""
    step, points = 0.05, 3000
    edges = (np.arange(points) + 0.5) * step
    claim = -np.diff(np.minimum(5 / edges, 1) ** 2 * (edges < 20), prepend=1.0)
    of_count, masses = np.eye(1, points)[0], np.zeros(points)
    for count in range(12):
        masses += stats.poisson.pmf(count, 0.5) * of_count
        of_count = np.convolve(of_count, claim)[:points]
    return 0.9 * step * np.arange(points) - LARGE, masses


def shortfall(normal, lognormal, discrete=NOTHING, scenarios=()):
    """Of a normal, a lognormal and a discrete loss. The first is integrated numerically, and the
    second has a closed mean beyond the quantile."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(60 if normal else 1)
    shifts, chances = np.array([(0, 1 - sum(p for _, p in scenarios)), *scenarios]).T
    mean, deviation = lognormal
    rest = np.add.outer(np.add.outer(normal * nodes, discrete[0]), shifts).ravel() - mean
    masses = np.outer(np.outer(weights / weights.sum(), discrete[1]), chances).ravel()
    sigma = math.sqrt(math.log(1 + (deviation / mean) ** 2))

    def score(x):
        return np.log(np.maximum(x - rest, 1e-9) / mean) / sigma + sigma / 2

    z = score(optimize.brentq(lambda x: masses @ stats.norm.sf(score(x)) - 0.01, 0, 500))
    return masses @ (rest * stats.norm.sf(z) + mean * stats.norm.sf(z - sigma)) / 0.01


def margin(years_of_assets=1):
    """Provisions of 600 run off to 450, 300 and 150. Today's capital is not charged."""
    run_off = shortfall(LIVES, (200, EARLIER))
    capital = run_off * np.array([0.75, 0.5, 0.25])
    capital[:years_of_assets] += NORMAL_99 * MARKET + CREDIT
    return 0.06 * (capital[0] / 1.04 + capital[1] / 1.04**2 + capital[2] / 1.04**3)


def test_sensitivities_are_gains_for_a_rise_of_one(book):
    _, sheet = assessed(book, **GIVEN)
    found = {name: x for name, x in sheet.parts.items() if name.startswith("sensitivity.")}
    expected = {"rate.4": -500, "equity.global": 100, "property": 50, "currency.USD": 100}
    expected["spread"] = -400 * 5
    assert found == approx({f"sensitivity.{name}": x for name, x in expected.items()})


def test_each_model_has_its_own_shortfall(book):
    _, sheet = assessed(book, **GIVEN)
    assert sheet.parts["shortfall.market"] == approx(NORMAL_99 * MARKET)
    assert sheet.parts["shortfall.life"] == approx(NORMAL_99 * LIVES)
    non_life = shortfall(0, ORDINARY, large_claims())
    assert sheet.parts["shortfall.non_life"] == approx(non_life, rel=1e-5)


def test_target_capital_is_the_mixtures_shortfall_and_credit_risk_and_the_margin(book):
    found, sheet = assessed(book, **GIVEN)
    models = math.hypot(MARKET, LIVES), ORDINARY, large_claims()
    # The reinsurer owes 30, against collateral of 10.
    mixed = shortfall(*models, scenarios=[(40, 0.01), (150, 0.002), (20, 0.005)])
    assert sheet.parts["shortfall.without_scenarios"] == approx(shortfall(*models), rel=1e-5)
    assert sheet.parts["shortfall"] == approx(mixed, rel=1e-5)
    assert sheet.parts["credit"] == approx(CREDIT)
    assert sheet.parts["margin"] == approx(margin())
    assert found.requirement == approx(mixed + CREDIT + margin(), rel=1e-5)
    assert found.available == approx(NET_ASSETS)
    assert not missing(sheet)


@pytest.mark.parametrize("years", [0, 2, 50])
def test_the_margin_keeps_market_and_credit_risk_until_the_assets_replicate(book, years):
    _, sheet = assessed(book, years_to_replicate=years, **GIVEN)
    assert sheet.parts["margin"] == approx(margin(years))


def test_a_margin_that_is_taken_off_the_capital_is_not_also_required(book):
    found, sheet = assessed(book, capital_net_of_margin=1, **GIVEN)
    assert found.requirement == approx(sheet.parts["shortfall"] + CREDIT)
    assert found.available == approx(NET_ASSETS - margin())


def test_the_users_life_factors_are_correlated_with_those_that_are_valued(book):
    gains = {"compulsory_disability": -30, "compulsory_recovery": 10, "capital_option": 16}
    _, sheet = assessed(book, life_sensitivity=gains, **GIVEN)
    # They lose 30 x 10%, -10 x 20% and -16 x 25%.
    variance = 6**2 + 8**2 + (3 + 2) ** 2 + 2**2 + 5**2 + 4**2 + 2 * 0.75 * 5 * -4
    assert sheet.parts["shortfall.life"] == approx(NORMAL_99 * math.sqrt(variance))


def test_a_given_sensitivity_adds_to_the_valued_one(book):
    _, sheet = assessed(book, sensitivity={"currency.USD": -100}, **GIVEN)
    assert sheet.parts["shortfall.market"] == approx(NORMAL_99 * math.sqrt(MARKET**2 - 8**2))


def test_individual_and_group_health_are_correlated(book):
    health = {"individual": 3, "group": 5}
    _, sheet = assessed(book, health_deviation=health, health_correlation=0.5, **GIVEN)
    assert sheet.parts["shortfall.health"] == approx(NORMAL_99 * math.sqrt(9 + 25 + 15))
    assert math.isnan(assessed(book, health_deviation=health, **GIVEN)[0].requirement)


@pytest.mark.parametrize(
    ("years", "bucket"),
    [
        (1, 0),
        (2, 0),
        (3, 2),
        (4, 3),
        (5, 4),
        (7, 4),
        (8, 7),
        (15, 10),
        (20, 15),
        (30, 20),
        (31, 30),
    ],
)
def test_a_payment_moves_with_the_rate_of_its_own_bucket_alone(rules, years, bucket):
    empty = book_of(rules, exposures(), "sst")

    def revalued(shocks):
        now, up, down = (e.discount_factors(years) for e in shocks.curves(empty.curve).all)
        bond = holding("government_bond", now, value_up=up, value_down=down, modified_duration=1.0)
        return Shocked(shocks, exposures(bond))

    _, sheet = assessed(replace(empty, shocked=[revalued(each.shocks) for each in empty.shocked]))
    found = {name: x for name, x in sheet.parts.items() if name.startswith("sensitivity.")}
    assert found == approx({f"sensitivity.rate.{bucket}": (1.0401**-years - 1.04**-years) / 1e-4})


def test_a_company_in_run_off_needs_nothing_about_new_claims(rules):
    exposed = exposures(volumes=[volume("claims_provision", 200, FIRE)])
    book = book_of(rules, exposed, "sst", run_off=running_off(FIRE, 200, 50))
    scenario = {"scenario_probability": {"none": 0}, "scenario_loss": {"none": 0}}
    found, _ = assessed(book, reserve_variation=0.05, **scenario)
    assert found.requirement == approx(shortfall(0, (200, 10)) * (1 + 0.06 * 0.25 / 1.04))


def test_a_supplied_life_book_takes_the_users_charge_and_not_its_own_losses(rules):
    exposed = exposures(
        volumes=[volume("technical_provisions", 100, LIFE)],
        provisions=[provision(LIFE, 100, status="supplied")],
        losses=[life_loss("life.longevity", 8.0)],
    )
    book = book_of(rules, exposed, "sst", run_off=running_off(LIFE, 100, 50))
    scenario = {"scenario_probability": {"none": 0}, "scenario_loss": {"none": 0}}
    assert math.isnan(assessed(book, **scenario)[0].requirement)
    found, _ = assessed(book, other_life_business=12, **scenario)
    assert found.requirement == approx(12 + 0.06 * 6 / 1.04)


@pytest.mark.parametrize("name", GIVEN)
def test_a_missing_figure_leaves_no_target_capital(book, name):
    found, sheet = assessed(book, **{each: x for each, x in GIVEN.items() if each != name})
    assert math.isnan(found.requirement)
    assert name in {each for each, _ in missing(sheet)}
    is_in_the_margin = name in ("volatility", "correlation", "reserve_variation", "credit")
    assert math.isnan(sheet.parts["margin"]) == is_in_the_margin
    assert sheet.parts["shortfall.life"] == approx(NORMAL_99 * LIVES)


@pytest.mark.parametrize(
    ("changed", "reason"),
    [
        ({"correlation": -0.5}, "contradict each other"),
        ({"large_limit": 4}, "below its large_threshold"),
        ({"large_claims": {FIRE: 9, MOTOR: 0}}, "cost more than"),
        ({"scenario_probability": {"pandemic": 0.5, "crash": 0.4, "reinsurers": 0.1}}, "add up"),
    ],
)
def test_figures_that_cannot_hold_together_are_refused(book, changed, reason):
    with pytest.raises(InputRefused, match=reason):
        assessed(book, **GIVEN | changed)


# QIS1.
def lognormal_margin(mean, variation, level):
    sigma = math.sqrt(math.log(1 + variation**2))
    return stats.lognorm.ppf(level, sigma, scale=mean / math.sqrt(1 + variation**2)) - mean


@pytest.fixture
def first_study(book):
    """Fire has a bootstrap, and a supplied part that it does not cover. Motor has none."""
    simulated = {"discounted": (140, 151, 163), "ultimate": (150, 162, 175)}
    measures = ("mean", None), ("var", 0.75), ("var", 0.9)
    return replace(
        book,
        statistics=[
            Statistic(FIRE, view, *measure, amount)
            for view, amounts in simulated.items()
            for measure, amount in zip(measures, amounts, strict=True)
        ],
        flows=[
            Flow(FIRE, FIRE, "claims", "benefits", 2, 150, 140),
            Flow(FIRE, "old", "claims", "net_outgo", 3, 11, 10, "supplied"),
            Flow(MOTOR, MOTOR, "claims", "benefits", 1, 84, 80),
            Flow(LIFE, LIFE, "guaranteed", "benefits", 9, 900, 600),
            Flow(LIFE, LIFE, "guaranteed", "premiums", 4, -240, -200),
        ],
        policies=[policies(surrender_shortfall=4.0), policies(surrender_shortfall=3.0)],
    )


@pytest.mark.parametrize(("percent", "discounted", "ultimate"), [(75, 11, 12), (90, 23, 25)])
def test_a_percentile_margin_is_the_quantile_less_the_mean_of_each_line(
    first_study, percent, discounted, ultimate
):
    sheet, level = sheet_of("qis1", variation={FIRE: 0.3, MOTOR: 0.1, LIFE: 0.02}), percent / 100
    assert margins.assess_qis1(first_study, sheet).requirement is None
    expected = {
        FIRE: discounted + lognormal_margin(10, 0.3, level),
        MOTOR: lognormal_margin(80, 0.1, level),
        LIFE: lognormal_margin(600, 0.02, level),
    }
    assert {line: sheet.parts[f"margin_{percent}.{line}"] for line in expected} == approx(expected)
    assert sheet.parts[f"margin_{percent}"] == approx(sum(expected.values()))
    undiscounted = ultimate + lognormal_margin(11, 0.3, level) + lognormal_margin(84, 0.1, level)
    assert sheet.parts[f"undiscounted_margin_{percent}"] == approx(undiscounted)
    assert (sheet.parts["best_estimate"], sheet.parts["surrender_floor"]) == (630, 7)


def test_a_line_with_no_variation_leaves_its_margin_and_the_total_unknown(first_study):
    sheet = sheet_of("qis1", variation={FIRE: 0.3, MOTOR: 0.1})
    margins.assess_qis1(first_study, sheet)
    unknown = {name for name, amount in sheet.parts.items() if math.isnan(amount)}
    assert unknown == {"margin_75", "margin_90", f"margin_75.{LIFE}", f"margin_90.{LIFE}"}
    assert missing(sheet) == {("variation", LIFE)}
