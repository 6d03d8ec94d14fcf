"""The internal model's parts, against closed forms and against slow simulations written here."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from solvencia.capital.catastrophe.risks import Catastrophes, Cover, Risk
from solvencia.capital.exposures import ScenarioLoss
from solvencia.capital.model import claims, events
from solvencia.capital.model.defaults import Defaults
from solvencia.capital.model.drivers import usual_drivers
from solvencia.capital.model.insurer import Insurer, SegmentRisk
from solvencia.capital.model.market import Follows, Kind, MarketRisk, Option, Pocket
from solvencia.capital.model.outcome import Outcome, tail_measures
from solvencia.capital.model.scenarios import Model
from solvencia.capital.model.shocks import Linear, life_shocks
from solvencia.capital.model.strikes import Strikes
from solvencia.markets.bonds import zero_coupon_payments
from solvencia.markets.curves import Curve
from solvencia.markets.factors import Factors, Moves, usual_shape
from solvencia.stats.correlation import correlated_sum, is_semi_definite
from solvencia.stats.draws import Copula, Draws, scenario_blocks
from tests.support.exposures import exposures

QUANTILE = stats.norm.ppf(0.995)
LIFE = ["life.mortality", "life.longevity", "life.expense"]


def simulated(names, matrix, risks, scenarios=400_000, own_funds=0.0):
    model = Model(Copula.of(names, np.array(matrix, dtype=float)), 3, risks)
    return Outcome.of(map(model.simulate, scenario_blocks(scenarios)), own_funds)


def losses_of(risk, driver, scenarios=400_000):
    ((_, losses),) = risk.losses(Draws(Copula.of([driver], np.eye(1)), 5, range(scenarios)))
    return losses


@pytest.fixture(scope="module")
def normal(rules):
    """The five modules, with charges as their VaR, in two members."""
    law, charges = rules.correlations["bscr"], np.array([100.0, 20, 60, 10, 80])
    risks = [
        Linear.at_level(f"{e}.all", x, {e: 1.0}) for e, x in zip(law.names, charges, strict=True)
    ]
    members = {"a": risks[:2], "b": risks[2:]}
    return simulated(list(law.names), law.matrix, members, 1_000_000, 150.0), law, charges


def test_normal_risks_and_linear_exposures_give_the_square_root_formula(normal):
    outcome, law, charges = normal
    formula, (var, tvar) = correlated_sum(charges, law.matrix), tail_measures(outcome.tail).values()
    assert var.lower < formula < var.upper < 1.01 * var.lower
    deviation = formula / QUANTILE
    assert tvar.lower < deviation * stats.norm.pdf(stats.norm.ppf(0.99)) / 0.01 < tvar.upper
    assert outcome.ruin.lower < stats.norm.sf(150 / deviation) < outcome.ruin.upper
    assert outcome.loss_at(0.25) == approx(deviation * stats.norm.ppf(0.25), rel=0.01)


def test_allocations_are_eulers_and_add_up(normal):
    outcome, law, charges = normal
    parts = {each.part: each for each in outcome.by_part()}
    exact = charges * (np.array(law.matrix) @ charges) / correlated_sum(charges, law.matrix)
    risks = [parts["risk", f"{name}.all"] for name in law.names]
    assert [each.allocated_var for each in risks] == approx(exact, abs=2.0)
    assert [each.alone["var_995"].amount for each in risks] == approx(charges, rel=0.008)
    var, tvar = tail_measures(outcome.tail).values()
    for kind in ("risk", "module", "member"):
        own = [each for part, each in parts.items() if part.kind == kind]
        assert sum(each.allocated_var for each in own) == approx(var.amount, rel=1e-12)
        assert sum(each.allocated_tvar for each in own) == approx(tvar.amount, rel=1e-12)


def test_keeping_only_the_worst_scenarios_changes_no_measure():
    model = Model(Copula.of(["x"], np.eye(1)), 3, {"a": [Linear.at_level("x", 1.0)]})
    blocks = [model.simulate(each) for each in scenario_blocks(35_123)]
    losses, outcome = np.concatenate([each.losses for each in blocks]), Outcome.of(blocks, 0.0)
    var = np.quantile(losses, 0.995, method="inverted_cdf")
    assert outcome.tail.value_at_risk(0.995).amount == var
    assert losses[outcome.scenarios[outcome.critical_places[10]]] == var


def test_a_puts_floor_shows_in_the_tail():
    """The put is about to expire, so the holding of 100 cannot fall under its strike of 90."""
    factors, follows = Factors({"equity": 0.2}), Follows("equity", 1.0)
    put = Option(1.0, True, 90.0, 100.0, 0.2, 1e-9, 1.0, follows)
    plain, hedged = (
        tail_measures(
            simulated(
                ["equity"], [[1]], {"a": [MarketRisk(factors, "EUR", {("", "EUR"): pocket})]}
            ).tail
        )
        for pocket in (
            Pocket(100.0, prices={follows: 100.0}),
            Pocket(100.0, {}, {follows: 100.0}, [put]),
        )
    )
    assert plain["var_995"].amount == approx(100 * -math.expm1(-0.2 * QUANTILE), rel=0.01)
    assert [vars(each) for each in hedged.values()] == [
        approx(dict.fromkeys(("amount", "lower", "upper"), 10.0))
    ] * 2


def test_one_foreign_indexed_bond_by_hand():
    """100 is due in two years, on a spread that moves twice as far as its factor."""
    factors = Factors({}, {"level_USD": usual_shape("level")}, persistence=0.5)
    changes = {
        "level_USD": 0.01,
        "spreads": 0.02,
        "inflation": 0.04,
        "currency_USD": -0.1,
        "currency_CZK": 0.05,
    }
    pocket = Pocket(100.0, {Kind(Follows("spreads", 2.0), indexed=True): np.array([0, 0, 100.0])})
    risk = MarketRisk(factors, "CZK", {("", "USD"): pocket})
    found = risk.changes(Moves(factors, {name: np.array([x]) for name, x in changes.items()}, 1))
    logarithms = [-0.02, 0.06, -0.08, 0, 0, -0.15]
    assert found[:, 0] == approx(100 * np.expm1([*logarithms, sum(logarithms)]))
    assert risk.exposed_to() == set(changes)


def test_debt_known_by_its_duration_errs_by_what_the_manual_says():
    """Ten years of 3% at par, against its own coupons, when rates move by two points."""
    years, curve = np.arange(1, 11), Curve("EUR", np.full(30, 0.03))
    values = (3 + 100 * (years == 10)) / 1.03**years
    payments = zero_coupon_payments(np.array([100.0]), np.array([values @ years / 103]), curve)
    _, ladder, _ = payments.ladders(curve, payments.spread(curve, np.array([100.0])))
    factors, shifts = Factors({}, {"level_EUR": usual_shape("level")}), np.array([-0.02, 0.02])
    risk = MarketRisk(factors, "EUR", {("", "EUR"): Pocket(100.0, {Kind(): ladder.toarray()[0]})})
    exact = 100 - np.exp(-np.outer(shifts, years)) @ values
    assert risk.total_losses(Moves(factors, {"level_EUR": shifts}, 2)) == approx(exact, rel=0.01)


@pytest.mark.parametrize(
    "factors",
    [
        [],
        ["equity"],
        [
            "equity",
            "equity_USD",
            "equity_GBP",
            "property",
            "spreads",
            "inflation",
            *(
                f"{kind}_{c}"
                for kind in ("level", "slope", "currency")
                for c in ("USD", "GBP", "CZK", "PLN")
            ),
        ],
    ],
)
def test_the_default_correlations_are_consistent_and_keep_the_laws(factors, rules, rules_2027):
    for law in (rules, rules_2027):
        drivers = usual_drivers(factors, {}, law)
        assert is_semi_definite(drivers.matrix)
        assert np.diag(drivers.matrix) == approx(1)
        places = [drivers.names.index(name) for name in LIFE]
        assert drivers.matrix[np.ix_(places, places)].tolist() == [
            [1, -0.25, 0.25],
            [-0.25, 1, 0.25],
            [0.25, 0.25, 1],
        ]
        draws = Draws(Copula.of(drivers.names, drivers.matrix), 1, range(40_000))
        wholes = [draws.combined(drivers.under(each)) for each in ("market", "default", "non_life")]
        assert np.corrcoef(wholes)[np.triu_indices(3, 1)] == approx([0.25, 0.25, 0.5], abs=0.02)


def test_lapses_cost_in_both_directions_and_other_shocks_in_one():
    shocks = {"life.lapse.up": 10, "life.lapse.mass": 30, "life.lapse.down": 5, "life.expense": 8}
    insurer = Insurer(
        "a", exposures(losses=[ScenarioLoss.of(*each) for each in shocks.items()]), None
    )
    expense, lapse = life_shocks(insurer, {"life.expense": 0.5})
    assert np.array([expense.rise, expense.fall, lapse.rise, lapse.fall]) * QUANTILE == approx(
        [4, -4, 30, 5]
    )


def test_outcomes_keep_the_mean_and_the_tail():
    values = np.random.default_rng(0).lognormal(0, 0.5, 123_457)
    kept = claims.equally_likely(values)
    assert (len(kept), kept.mean()) == approx((10_000, 0), abs=1e-9)
    assert kept[-100:].mean() == approx(np.sort(values)[-1235:].mean() - values.mean(), rel=1e-3)
    assert claims.lognormal_outcomes(0.3).std() == approx(0.3, rel=1e-3)


@pytest.mark.parametrize("count", [2.0, 60.0])
def test_premium_risk_is_that_of_drawing_every_claim(count, rules):
    """Claims of mean 10 go through 30 over 25, placed at 80%, and then a 40% quota share."""
    covers = [
        Cover("a", "X", "Re", "per_risk", 0.8, segment="s", retention=25.0, limit=30.0),
        Cover("a", "Q", "Re", "quota_share", 0.4, segment="s"),
    ]
    row = SegmentRisk("other_motor", "s", None, None, 10 * count, 0.05, count, 2.0, 0.15)
    (risk,) = claims.premium_and_reserve(
        Insurer("a", exposures(), None, segments=[row]), covers, rules
    )
    found = losses_of(risk, "premium.other_motor")

    random, years = np.random.default_rng(1), 400_000
    width, spread = math.sqrt(math.log(1 + 0.15**2)), math.sqrt(math.log(5))
    numbers = random.poisson(count * random.lognormal(-(width**2) / 2, width, years))
    sizes = 10 * random.lognormal(-(spread**2) / 2, spread, numbers.sum())
    net = 0.6 * (sizes - 0.8 * np.clip(sizes - 25, 0, 30)) + 0.05 * sizes
    slow = np.bincount(np.repeat(np.arange(years), numbers), net, years)
    levels = [0.05, 0.5, 0.9, 0.995]
    assert found.mean() == approx(0, abs=4 * slow.std() / math.sqrt(years))
    assert np.quantile(found + slow.mean(), levels) == approx(
        np.quantile(slow, levels), rel=0.025, abs=0.1
    )


def test_claims_of_one_size_still_vary_in_number(rules):
    row = SegmentRisk("other_motor", "s", None, None, 700.0, 0.0, 70.0, 0.0, 0.0)
    (risk,) = claims.premium_and_reserve(Insurer("a", exposures(), None, segments=[row]), [], rules)
    assert losses_of(risk, "premium.other_motor").std() == approx(10 * math.sqrt(70), rel=0.01)


def windstorm(rules, covers, frequency):
    """The law's factor makes a German loss of 100."""
    peril = rules.catastrophe.natural["windstorm"]
    insured = 100 / peril.factor["DE"] / peril.highest_weight["DE"]
    risk = Risk("windstorm", "a", "fire_property", "s", "DE", sum_insured=insured)
    insurer = Insurer("a", exposures(catastrophes=Catastrophes((risk,), tuple(covers))), None)
    arrivals = {"windstorm": events.Arrivals(frequency, 1.5, 5.0)}
    (found,) = events.Catastrophes(arrivals, 0.5, Strikes([insurer], lambda: 1.0, rules)).of(
        insurer
    )
    return found


def test_the_laws_loss_is_exceeded_once_in_200_years(rules):
    found = windstorm(rules, [], 0.01)
    exceeded = np.mean(losses_of(found, found.driver) + found.mean > 100)
    assert exceeded == approx(0.005, abs=4 * math.sqrt(0.005 / 400_000))


def test_catastrophes_are_those_of_drawing_every_event(rules):
    """Three events a year on a layer of 4 over 2, with one reinstatement that costs 1."""
    layer = Cover("a", "C", "Re", "per_event", 1.0, "", "", "windstorm", "", 2.0, 4.0, 1, 1.0)
    risk, years = windstorm(rules, [layer], 3.0), 60_000
    found = losses_of(risk, risk.driver, years) + risk.mean

    random = np.random.default_rng(2)
    year = np.repeat(np.arange(10 * years), random.poisson(3.0, 10 * years))
    smallest = 100 * (-math.log(0.995) / 3) ** (1 / 1.5)
    gross = np.minimum(smallest * (1 + random.pareto(1.5, len(year))), 500)
    recovered = np.minimum(np.bincount(year, np.clip(gross - 2, 0, 4)), 8)
    slow = np.bincount(year, gross) - recovered + np.minimum(recovered / 4, 1)
    assert (recovered == 8).mean() > 0.05
    levels = [0.25, 0.5, 0.75, 0.9]
    assert np.quantile(found, levels) == approx(np.quantile(slow, levels), rel=0.025)


def test_a_fire_costs_at_most_the_largest_risk_after_its_excess_of_loss(rules):
    layer = Cover("a", "X", "Re", "per_risk", 1.0, segment="s", retention=20.0, limit=50.0)
    risks = [
        Risk("fire", "a", "fire_property", "s", risk=name, sum_insured=x)
        for name, x in (("A", 100), ("B", 60))
    ]
    insurer = Insurer("a", exposures(catastrophes=Catastrophes(tuple(risks), (layer,))), None)
    arrivals = {"fire": events.Arrivals(0.1, 1.5, 1.0)}
    (found,) = events.Catastrophes(arrivals, 0.5, Strikes([insurer], lambda: 1.0, rules)).of(
        insurer
    )
    assert np.interp([0.15, 0.5, 0.8, 1], found.sizes, found.net) == approx(
        [15, 20, 30, 50], abs=0.02
    )


def test_defaults_have_their_probabilities_and_come_together():
    chances = {"A": 0.042, "B": 0.012}
    losses = losses_of(Defaults({"A": 1.0, "B": 2.0}, chances, 0.3), "default.type1", 1_000_000)
    law = stats.multivariate_normal(cov=[[1, 0.3], [0.3, 1]])
    both = law.cdf(stats.norm.ppf(list(chances.values())))
    for amount, chance in ((1, 0.042 - both), (2, 0.012 - both), (3, both)):
        assert np.mean(losses == amount) == approx(chance, abs=4 * math.sqrt(chance / 1e6))
    alone = losses_of(Defaults({"B": 1.0}, chances, 0.3), "default.type1", 1_000_000)
    assert ((losses >= 2) == (alone == 1)).all()
