"""The internal model on the sample, which has every kind of exposure."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import solvencia as api
from solvencia.capital.model.market import MarketRisk
from solvencia.markets.factors import Factors, Moves
from solvencia.stats.draws import scenario_blocks
from tests.support import plain_model


@pytest.fixture(scope="module")
def sample(sample):
    return sample.folder


def market_risks(sample, entity):
    risks = plain_model.published_model(sample, entity).risks.values()
    return [each for own in risks for each in own if isinstance(each, MarketRisk)]


def test_the_group_agrees_with_a_plain_version(sample):
    model, count = plain_model.published_model(sample, "group"), 60_000
    blocks = [model.losses(each) for each in scenario_blocks(count)]
    plain = plain_model.losses_by_risk(model, count)
    own = {name: np.concatenate([each["risk", name] for each in blocks]) for name in plain}
    assert {part.name for part in blocks[0] if part.kind == "risk"} == set(plain)
    own["total"], plain["total"] = sum(own.values()), sum(plain.values())
    for name, losses in plain.items():
        for edge in np.quantile(losses, [0.1, 0.9, 0.99]) + 1.0:
            chance = np.mean(losses > edge)
            error = np.sqrt(2 * chance * (1 - chance) / count)
            assert np.mean(own[name] > edge) == approx(chance, abs=4.5 * error + 1e-12), name


def test_markets_are_revalued_like_in_the_plain_version_scenario_by_scenario(sample):
    random = np.random.default_rng(0)
    for risk in market_risks(sample, "group"):
        changes = {
            name: random.normal(0, 2 * x, 200) for name, x in risk.factors.volatilities.items()
        }
        plain = plain_model.market_loss(risk, changes, set(plain_model.MARKET))
        assert risk.total_losses(Moves(risk.factors, changes, 200)) == approx(plain, abs=1e-3)


@pytest.mark.parametrize(
    ("entity", "rates", "equity"),
    [("life", -0.01, -0.35), ("life", 0.02, -0.2), ("czech", -0.02, 0.15)],
)
def test_a_joint_move_costs_what_a_whole_close_after_it_does(sample, entity, rates, equity):
    """The close values every holding and policy again. Its equity types all move alike."""
    what_if = f"rates={rates},equity={equity}"
    api.run_close(sample, entity=entity, engine="local", what_if=what_if)

    def read(table, **chosen):
        return api.read_table(table, sample, entity=entity, **chosen)

    def net_assets(**chosen):
        return read("holdings", **chosen)["value"].sum(), read("best_estimate", **chosen)[
            "net"
        ].sum()

    before, after = (
        read("discount_curves", **e).query("use == 'basic'") for e in ({}, {"what_if": what_if})
    )
    shifts = pd.Series(
        np.log1p(after["rate"].to_numpy()) - np.log1p(before["rate"].to_numpy()),
        before["curve_currency"],
    )
    shapes = {f"level_{name}": np.append(0, each) for name, each in shifts.groupby(level=0)}
    (risk,) = market_risks(sample, entity)
    for pocket in risk.pockets.values():
        pocket.prices = {
            alike(follows, n): x for n, (follows, x) in enumerate(pocket.prices.items())
        }
    changes = dict.fromkeys(shapes, np.ones(1)) | {"equity": np.log1p([equity])}
    (modelled,) = risk.total_losses(Moves(Factors({}, shapes), changes, 1))
    on_assets, on_obligations = np.subtract(net_assets(), net_assets(what_if=what_if))
    assert modelled == approx(on_assets - on_obligations, abs=0.02 * abs(on_obligations))


def alike(follows, place):
    """With a multiple of as good as 1, which keeps it apart from the others."""
    return follows._replace(multiple=1 + place * 1e-12)


def test_the_revaluation_errs_by_what_the_manual_says(sample):
    errors = api.read_table("model_errors", sample)
    worst = errors["relative_error"].abs().groupby(errors["subject"]).max()
    assert worst["assets"] < 0.001
    assert worst["obligations"] < 0.02


def test_every_table_of_the_model_has_rows(sample):
    for table in (
        "var_backtests",
        "crisis_replays",
        "option_values",
        "alm_limits",
        "martingale_tests",
    ):
        assert len(api.read_table(table, sample)), table
    options, held = (
        api.read_table(each, sample).set_index("asset_id") for each in ("option_values", "holdings")
    )
    assert options["black_scholes"].tolist() == approx(held["value"][options.index].tolist())
    assert (
        (options["simulated"] - options["black_scholes"]).abs() < 4 * options["std_error"]
    ).all()
    assert (options["std_error"] < options["plain_std_error"] / 2).all()
    methods = api.read_table("portfolio_risk", sample, entity="group").query("measure == 'var_995'")
    amounts = methods.pivot_table("amount", "subject", "method")
    assert (amounts.max(axis=1) < 1.25 * amounts.min(axis=1)).all()
    assert amounts.shape == (2, 3)
