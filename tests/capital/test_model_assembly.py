"""The internal model on typed exposures, where members and supplied charges meet."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from scipy.sparse import csr_array

from solvencia.capital.cash_flows import CashFlows, Investments, ObligationFlows
from solvencia.capital.catastrophe.risks import Catastrophes, Cover, Risk
from solvencia.capital.exposures import Counterparty, Provision, ScenarioLoss, Volume
from solvencia.capital.group.eliminations import Elimination
from solvencia.capital.group.members import Accepted
from solvencia.capital.model.assembly import Assembly, Assumptions
from solvencia.capital.model.calibration import Calibration
from solvencia.capital.model.claims import Outcomes
from solvencia.capital.model.defaults import Defaults
from solvencia.capital.model.drivers import usual_drivers
from solvencia.capital.model.events import Arrivals
from solvencia.capital.model.insurer import Insurer, PolicyResponse, SegmentRisk
from solvencia.capital.model.scenarios import Model
from solvencia.capital.model.strikes import Strikes
from solvencia.capital.model.supplied import supplied_risks
from solvencia.capital.tree import Charge
from solvencia.markets.factors import Moves
from solvencia.stats.draws import Copula
from tests.support.exposures import exposures, holding, member, members_of

QUANTILE = stats.norm.ppf(0.995)
PARTIES = (Counterparty("b", "b", 0.001), Counterparty("Re", "Re", 0.001))


def insurer(name, exposed, fund="", obligations=(), **others):
    count = len(exposed.holdings.value)
    flows, blank, zeros = csr_array((count, 2)), np.full(count, ""), np.zeros(count)
    columns = zeros.astype(bool), blank, np.full(count, fund), blank, *[zeros] * 4
    assets = Investments(exposed.holdings, np.ones(count), *[flows] * 3, *columns)
    return Insurer(name, exposed, CashFlows(assets, obligations, {}), **others)


def in_group(rules, *insurers, accepted=()):
    """The last one has what is `accepted`."""
    *others, last = (member(rules, each.exposures, each.name) for each in insurers)
    members = members_of(*others, replace(last, accepted=accepted))
    return [each.in_group(Elimination(members[each.name], members, rules), 1) for each in insurers]


def assembled(rules, *insurers):
    calibration = Calibration({}, set_volatilities={"equity": 0.2})
    assumed = Assumptions(
        calibration, usual_drivers(["equity"], {}, rules), {}, {}, 0.5, 0.2, rules
    )
    nothing = {each.name: {} for each in insurers}
    return Assembly(insurers, nothing, nothing, "EUR", lambda: 1.0, assumed)


def of_kind(assembly, kind):
    return [each for own in assembly.risks().values() for each in own if isinstance(each, kind)]


@pytest.mark.parametrize("scenario", ["windstorm", "non_proportional_property"])
def test_one_event_finds_an_acceptors_cover_once(scenario, rules):
    """Each loses 100. a cedes all to b, which has 90 over 10 outside."""
    peril = rules.catastrophe.natural["windstorm"]
    size = {"sum_insured": 100 / peril.factor["DE"] / peril.highest_weight["DE"]}
    if scenario != "windstorm":
        size = {"premium": 100 / 2.5}
    covers = (
        Cover("a", "Q", "b", "quota_share", 1.0, "fire_property", "s"),
        Cover("b", "C", "Re", "per_event", 1.0, scenario=scenario, retention=10.0, limit=90.0),
    )

    def cedant(cover):
        risk = Risk(scenario, cover.cedant, "fire_property", "s", "DE", **size)
        exposed = exposures(counterparties=PARTIES, catastrophes=Catastrophes((risk,), (cover,)))
        return insurer(cover.cedant, exposed)

    strikes = Strikes(in_group(rules, *map(cedant, covers)), lambda: 1.0, rules).by_insurer
    for times, net in ((0.04, 8), (0.08, 10), (1, 110)):
        assert [own.net(times) for (own,) in strikes.values()] == approx([net / 2] * 2)


def test_an_acceptors_retrocession_lowers_the_cedants_reserve_risk(rules):
    """a cedes 500 of its 1,000 to b, which passes on 400."""

    def with_provision(name, line, gross, ceded, reinsurer):
        volumes = [
            Volume("claims_provision", line, "s", None, gross, gross),
            Volume("claims_provision", line, "s", None, 0, -ceded, reinsurer),
        ]
        segments = [SegmentRisk(line, "s", reserve_outcomes=[-0.1, 0.1])]
        return insurer(name, exposures(volumes=volumes, counterparties=PARTIES), segments=segments)

    line = next(name for name, e in rules.lines.by_name.items() if e.counts_as == "other_motor")
    group = in_group(
        rules,
        with_provision("a", "other_motor", 1000, 500, "b"),
        with_provision("b", line, 500, 400, "Re"),
        accepted=[Accepted(line, "s", "a", 500)],
    )
    (reserve,) = of_kind(assembled(rules, *group), Outcomes)
    assert reserve.amounts == approx([-60, 60])


def simulated_in_dollars(rules, own, added=()):
    """A block's losses by risk, its scores, and what the dollar is multiplied by."""
    calibration = Calibration({}, set_volatilities={"currency_USD": 0.1, "mortality_trend": 0.02})
    drivers = usual_drivers(["currency_USD"], {}, rules)
    arrivals = dict.fromkeys(("life", "fire", "windstorm"), Arrivals(1.0, 1.5, 5.0))
    assumed = Assumptions(calibration, drivers, {}, arrivals, 0.5, 0.2, rules)
    assembly = Assembly(
        [own], {"a": {"operational": 9}}, {"a": dict(added)}, "EUR", lambda: 1.0, assumed
    )
    model = Model(Copula.of(drivers.names, drivers.matrix), 1, assembly.risks())
    losses = {e.name: x for e, x in model.losses(range(500)).items() if e.kind != "module"}
    score = model.draws(range(500)).score
    return losses, score, np.exp(0.1 * score("currency_USD"))


def test_life_losses_are_translated_at_the_scenarios_rate(rules):
    """A mass lapse is the worse in all, though not in dollars."""
    amounts = {
        "EUR": {"expense": 10, "lapse.up": 1, "lapse.mass": 30},
        "USD": {"expense": 20, "lapse.up": 8, "lapse.mass": 5, "lapse.down": 3},
    }
    shocks = [
        ScenarioLoss.of(f"life.{name}", x, currency)
        for currency, own in amounts.items()
        for name, x in own.items()
    ]
    losses, score, rate = simulated_in_dollars(rules, insurer("a", exposures(losses=shocks)))
    expense, lapse = (score(f"life.{name}") / QUANTILE for name in ("expense", "lapse"))
    in_euros = 10 * expense + 30 * np.maximum(lapse, 0)
    in_dollars = 20 * expense + np.where(lapse > 0, 5 * lapse, -3 * lapse)
    assert losses["a"] == approx(in_euros + in_dollars * rate + losses["operational"])
    assert losses["life.expense"] == approx(30 * expense)
    assert losses["market.interaction"] == approx(in_dollars * (rate - 1))


@pytest.mark.parametrize(("own", "book"), [("EUR", "USD"), ("USD", "EUR"), ("USD", "USD")])
def test_a_loss_is_in_its_obligations_currency_or_else_in_the_members(own, book, rules):
    line, shocks = "fire_property", ("life.longevity", "life.catastrophe")
    risks = [Risk(name, "a", line, "s", "DE", sum_insured=1e4) for name in ("fire", "windstorm")]
    exposed = replace(
        exposures(catastrophes=Catastrophes(tuple(risks))),
        currency=own,
        provisions=(Provision(line, "s", "general", book, "claims", 100, 0, 100),),
        volumes=(Volume("claims_provision", line, "s", None, 100, 100),),
        losses=tuple(ScenarioLoss.of(name, 7, book) for name in shocks),
    )
    row = SegmentRisk(
        line, "s", expected_claims=50, frequency_variation=0.1, reserve_outcomes=[-0.1, 0.1]
    )
    losses, _, rate = simulated_in_dollars(
        rules, insurer("a", exposed, segments=[row]), {"health.catastrophe": Charge.of(4)}
    )
    of_book = [x for name, x in losses.items() if name.startswith(("life.", "non_life."))]
    assert [each.any() for each in of_book] == [True] * 6
    rates = {"EUR": 1, "USD": rate}
    translated = sum(of_book) * rates[book] + losses["health.catastrophe"] * rates[own]
    assert losses["a"] == approx(translated + losses["operational"])


def test_a_funds_return_counts_the_assets_that_the_group_eliminates(rules):
    """Shares of 50 fall by 40%, beside a loan of 50 to b. Policies of 80 follow the fund."""
    line = next(name for name, e in rules.lines.by_name.items() if e.is_life and not e.linked)
    book, owed = (line, "profits", "EUR"), np.array([0, 80.0])
    grid = [(shift, x, 80 * x) for shift in (-0.03, 0, 0.03) for x in (-0.5, 0, 0.4)]
    responses = [PolicyResponse(*book, "F", None, *each) for each in grid]
    responses.append(PolicyResponse(*book, "F", 1, 0.001, 0.0, 0.0))
    exposed = exposures(
        holding("equity", 50, equity_type="type1"),
        holding("loan", 50, issuer="b", single_name="b", modified_duration=1.0),
    )
    flows = [ObligationFlows(*book, "general", "discretionary", "benefits", owed, owed)]
    alone = insurer("a", exposed, "F", flows, responses=responses)
    for each in (alone, in_group(rules, alone, insurer("b", exposures(holding())))[0]):
        risk = assembled(rules, each).markets["a"]
        assert risk.total_losses(Moves(risk.factors, {"equity": np.log([0.6])}, 1)) == approx([4])


def test_a_single_name_has_the_mean_probability_of_its_claims(rules):
    cash = holding("cash", 999, single_name="B", credit_quality_step=1)
    exposed = exposures(cash, holding("cash", 1, single_name="B"))
    (risk,) = of_kind(assembled(rules, insurer("a", exposed)), Defaults)
    assert risk.probabilities == approx({"B": 0.999 * 0.0001 + 0.001 * 0.042})


def test_supplied_scenarios_of_one_module_exclude_each_other(rules):
    """A mass lapse of 12 is calculated, so the worst rise goes from that to 30."""
    own = insurer("a", exposures(losses=[ScenarioLoss.of("life.lapse.mass", 12)]))
    added = {"life.lapse.up": 20, "life.lapse.down": 25, "life.lapse.mass": 18}
    added |= {"market.interest.up": 40, "market.interest.down": 50}
    drivers = usual_drivers(["level_EUR"], {}, rules)
    risks = supplied_risks(own, {name: Charge.of(x) for name, x in added.items()}, drivers)
    assert [(*e.drivers, e.rise * QUANTILE, e.fall * QUANTILE) for e in risks] == [
        ("level_EUR", approx(40), approx(50)),
        ("life.lapse", approx(18), approx(25)),
    ]
