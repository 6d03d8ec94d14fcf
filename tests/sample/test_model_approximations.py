"""The errors that the manual gives for the internal model, against fuller calculations."""

from dataclasses import replace
from functools import cache

import numpy as np
import pyarrow as pa
import pytest
from pytest import approx
from scipy import optimize, stats

import solvencia as api
from solvencia.capital.cash_flows import ladder_of
from solvencia.capital.exposures import gross_volume, net_volume, totals
from solvencia.capital.model.claims import Outcomes
from solvencia.capital.model.defaults import Defaults
from solvencia.capital.model.market import drawn_moves
from solvencia.capital.model.shocks import Linear
from solvencia.markets.factors import Moves
from solvencia.sample.group import _insurers
from solvencia.stages.simulate.capital import model_of
from solvencia.stats.draws import BLOCK_SCENARIOS, scenario_blocks
from tests.support.full_life import FullLife, in_scenario
from tests.support.plain_model import published

QUANTILE = stats.norm.ppf(0.995)


class Simulated:
    """An entity's published model, with its losses in all scenarios."""

    def __init__(self, folder, name):
        self.run, self.step, self.entity = published(folder, name)
        settings, self.assembly = self.run.settings.internal_model, self.entity.assembly
        self.model, self.insurer = model_of(self.entity, settings), self.assembly.insurers[0]
        self.factors = self.assembly.assumed.calibration.factors
        blocks = scenario_blocks(settings.scenarios)
        self.draws = [self.model.draws(each) for each in blocks]
        self.risks = [each for own in self.model.risks.values() for each in own]
        self.by_risk = {}
        for risk in self.risks:
            for at, draws in enumerate(self.draws):
                for risk_name, losses in risk.losses(draws):
                    own = self.by_risk.setdefault(risk_name, np.zeros(settings.scenarios))
                    own[blocks[at]] += losses
        self.total = sum(self.by_risk.values())
        self.var = np.quantile(self.total, 0.995, method="inverted_cdf")

    def in_all_blocks(self, work):
        return np.concatenate([work(each) for each in self.draws])

    def var_change(self, further):
        return np.quantile(self.total + further, 0.995, method="inverted_cdf") / self.var - 1

    def reserve_moves(self, segment):
        """As a share of its provision."""
        (row,) = (e for e in self.insurer.segments if e.segment == segment and not e.reinsurer)
        driver = f"reserve.{self.run.rules.lines.direct(row.line)}"
        risk = Outcomes("", driver, np.array(row.reserve_outcomes))
        return self.in_all_blocks(lambda draws: dict(risk.losses(draws))[""])


@pytest.fixture(scope="module")
def simulated(sample):
    return cache(lambda name: Simulated(sample.folder, name))


@pytest.fixture(scope="module")
def life(simulated):
    return simulated("life")


@pytest.fixture(scope="module")
def full(life):
    return FullLife(life.run, life.step, life.assembly.assumed.calibration.trend_years)


@pytest.fixture(scope="module")
def against_the_model(life, full):
    """A shock's loss with every policy valued again, over the model's."""
    standard = totals((each.scenario, each.net) for each in life.insurer.exposures.losses)

    def ratio(shock, size=1.0, rates=0.0):
        market, before = unshocked(rates)
        return (full.value({shock: size}, market) - before) / (size * standard[shock])

    @cache
    def unshocked(rates):
        market = full.moved({"EUR": np.array([rates])}, {})
        return market, full.value({}, market)

    return ratio


@pytest.mark.parametrize(
    ("shock", "by_size"),
    [
        ("life.mortality", {-1: 1.01, 0.5: 1.0, 1.5: 1.0}),
        ("life.longevity", {-1: 0.83, 0.5: 0.95, 1.5: 1.06}),
        ("life.expense", {-1: 0.85, 0.5: 0.96, 1.5: 1.05}),
        ("health.slt.disability", {-1: 0.81, 0.5: 0.94, 1.5: 1.06}),
        ("life.lapse.down", {0.5: 0.90, 1.5: 1.11}),
        ("life.lapse.mass", {0.5: 1.0, 1.5: 1.0}),
    ],
)
def test_a_life_shock_of_another_size(against_the_model, shock, by_size):
    # At the standard size the two differ only in that here rational leavers respond to expenses,
    # and risk premiums are held still only nearly.
    assert against_the_model(shock) == approx(1, rel=1e-3)
    assert {size: against_the_model(shock, size) for size in by_size} == approx(by_size, abs=0.01)


def test_revision_and_the_life_catastrophe_are_linear(against_the_model):
    found = against_the_model("life.revision", -1), against_the_model("life.catastrophe", 5)
    assert found == approx((1, 1), abs=0.005)


@pytest.mark.parametrize(
    ("shock", "lower", "higher"),
    [
        ("life.mortality", 1.1, 0.9),
        ("life.longevity", 1.6, 0.7),
        ("life.expense", 1.4, 0.8),
        ("health.slt.disability", 1.2, 0.8),
        ("life.lapse.down", 2.8, 0.2),
        ("life.lapse.mass", -0.5, 1.7),
    ],
)
def test_a_life_shock_after_two_points_of_rates(against_the_model, shock, lower, higher):
    found = [against_the_model(shock, rates=each) for each in (-0.02, 0.02)]
    assert found == approx([lower, higher], abs=0.06)


def test_a_step_of_the_mortality_trend(life, full):
    slope = sum(e.rise for e in life.risks if isinstance(e, Linear) and "trend" in e.risk)
    step, before = life.factors.volatilities["mortality_trend"], full.value({})
    for score in (-QUANTILE, QUANTILE):
        loss = full.value({"mortality_trend": score * step}) - before
        assert loss == approx(score * slope, rel=0.05)


def test_the_critical_scenarios_with_every_policy_valued_again(sample, life, full):
    critical = api.read_table("critical_scenarios", sample.folder, entity="life")
    on_life = sum(
        losses
        for name, losses in life.by_risk.items()
        if name.startswith(("life.", "health.slt.")) and name != "life.catastrophe"
    )
    whole = life.assembly.markets["life"]
    assets = life.assembly.sorting.investment_risk([life.insurer], linked=True)
    today, of_shocks, of_markets = full.value({}), [], []
    for scenario in critical["scenario"].unique():
        block, place = divmod(scenario, BLOCK_SCENARIOS)
        sizes, changes, moved = in_scenario(life.entity, life.model, life.draws[block], place)
        market, moves = full.moved(*moved), Moves(life.factors, changes, 1)
        unshocked = full.value({}, market)
        of_shocks.append(on_life[scenario] - (full.value(sizes, market) - unshocked))
        (modelled,) = whole.total_losses(moves) - assets.total_losses(moves)
        of_markets.append(modelled - (unshocked - today))
    of_shocks, of_markets = np.array([of_shocks, of_markets]) / life.var
    assert len(of_shocks) == 21
    assert abs(of_shocks.mean()) < 0.08
    assert np.abs(of_shocks).max() < 0.25
    assert abs(of_markets.mean()) < 0.01
    assert np.abs(of_markets).max() < 0.05


@pytest.mark.parametrize(
    ("name", "segment", "retention", "limit", "modelled", "by_claim"),
    [
        ("general", "motor_injury", 250_000, 5_000_000, 0.06, 0.17),
        ("czech", "czech_motor", 12_000_000, np.inf, 0.0, 0.06),
    ],
)
def test_an_excess_of_loss_takes_more_of_a_rise_claim_by_claim(
    simulated, name, segment, retention, limit, modelled, by_claim
):
    """The sample's generator knows what is still to be paid on each claim, reported or not."""
    own = simulated(name)
    (book,) = (each.non_life for each in _insurers(2_000) if each.id == name)
    rows = pa.concat_tables(book.claims()).to_pandas().query("segment == @segment")
    rows["later"] = rows["payment_date"] > own.run.record.valuation_date
    paid, later = rows.groupby(["claim_id", "later"])["amount"].sum().unstack(fill_value=0).T.values

    def ceded(move):
        """Of the change, as a share of what is still to be paid."""
        before, after = (np.clip(paid + later * x - retention, 0, limit) for x in (1, 1 + move))
        return (after - before).sum() / later.sum()

    volumes = [each for each in own.insurer.exposures.volumes if each.segment == segment]
    gross, net = (each(volumes, "claims_provision") for each in (gross_volume, net_volume))
    moves = own.reserve_moves(segment)
    rise, grid = np.quantile(moves, 0.995), np.linspace(moves.min(), moves.max(), 200)
    assert (1 - net / gross, ceded(rise) / rise) == approx((modelled, by_claim), abs=0.01)
    assert rise == approx(0.3, abs=0.03)
    kept = gross * (moves - np.interp(moves, grid, [*map(ceded, grid)]))
    assert -0.03 < own.var_change(kept - net * moves) < 0


@pytest.mark.parametrize("name", ["general", "czech"])
def test_a_change_in_reserves_at_the_scenarios_rates_and_inflation(simulated, name):
    own, further, modelled = simulated(name), 0.0, 0.0
    for segment in (e.segment for e in own.insurer.segments if e.reserve_outcomes):
        obligations = own.insurer.cash_flows.obligations
        flows = [e for e in obligations if (e.segment, e.component) == (segment, "claims")]
        values, currency = ladder_of(flows), flows[0].currency

        def revalued(draws, values=values, currency=currency):
            moves, years = drawn_moves(own.factors, draws), len(values)
            factors = moves.discounts(currency, years)[:years] * moves.price_levels(years)[:years]
            return values @ (factors - 1)

        moved = own.reserve_moves(segment)
        further, modelled = (
            further + moved * own.in_all_blocks(revalued),
            modelled + moved * values.sum(),
        )
    in_model = sum(x for risk, x in own.by_risk.items() if risk.endswith(".reserve"))
    assert np.abs(modelled - in_model).max() < 0.01 * in_model.max()
    assert 0 < abs(own.var_change(further)) < 0.01


def test_a_matching_adjustment_that_is_worked_out_again(life):
    """It rises by the one spread that costs the assigned assets as much as their own spreads do,
    less the fundamental spreads' part (Art. 181). The obligations are then discounted with it."""
    name, assets, sorting = (
        "Matched pensions",
        life.insurer.cash_flows.investments,
        life.assembly.sorting,
    )
    held, own = assets.holdings, assets.holdings.portfolio == name
    changes = {
        each: np.array([QUANTILE * life.factors.volatilities[each]])
        for each in ("spreads", "sovereign_spreads")
    }
    steps = held.credit_quality_step[own]
    follows = [sorting.spread(*each, 0.0) for each in zip(held.kind[own], steps, strict=True)]
    widening = np.array([e.multiple and e.multiple * changes[e.factor][0] for e in follows])
    passed_on = widening * (1 - np.array(life.run.rules.market.spread.matching_reduction)[steps])
    values = assets.present_values.toarray()[own]

    def worth(spreads):
        return (values * np.exp(-np.outer(spreads, np.arange(values.shape[1])))).sum()

    rise = optimize.brentq(lambda each: worth([each]) - worth(passed_on), 0, 1)
    owed = ladder_of(e for e in life.insurer.cash_flows.obligations if e.portfolio == name)
    relief = -owed @ np.expm1(-rise * np.arange(len(owed)))

    unmatched = replace(life.insurer, exposures=replace(life.insurer.exposures, portfolios=()))
    (without,), (with_it,) = (
        sorting.market_risk([each]).total_losses(Moves(life.factors, changes, 1))
        for each in (unmatched, life.insurer)
    )
    assert without - with_it == approx(relief, rel=0.2)


def test_non_life_obligations_under_the_standard_interest_shocks(sample):
    errors = api.read_table("model_errors", sample.folder, entity="general")
    errors = errors.query("subject == 'obligations'")["relative_error"].abs()
    assert (len(errors), errors.max() < 0.002) == (2, True)


@pytest.mark.parametrize("name", ["life", "general", "czech", "group"])
def test_twice_the_loss_given_default(simulated, name):
    own = simulated(name)
    assert own.by_risk["default.type1"].any()
    assert own.var_change(own.by_risk["default.type1"]) < 0.01


def test_charges_and_defaults_at_the_scenarios_exchange_rate(simulated):
    """As if all those of the Czech member were in korunas."""
    group = simulated("group")
    still = [each for each in group.model.risks["czech"] if isinstance(each, Linear | Defaults)]

    def further(draws):
        rate = np.exp(group.factors.volatilities["currency_CZK"] * draws.score("currency_CZK"))
        return sum(x for each in still for _, x in each.losses(draws)) * (rate - 1)

    assert {type(each) for each in still} == {Linear, Defaults}
    assert abs(group.var_change(group.in_all_blocks(further))) < 0.002
