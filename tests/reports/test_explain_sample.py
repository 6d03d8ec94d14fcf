"""Every figure of the sample, with its measures, ring fences and internal transactions."""

import pytest
from pytest import approx

from tests.support.explanations import all_explained, amounts, by, explained, parameters

RULES = ("2019", "2027")


@pytest.mark.parametrize("rules", RULES)
@pytest.mark.parametrize("entity", ["holding", "life", "general", "czech", "group"])
def test_every_figure_is_explained_and_reconciles(sample, entity, rules):
    found, chosen = (
        all_explained(sample, entity, rules=rules),
        ("--entity", entity, "--rules", rules),
    )
    for row in sample.show("scr", *chosen):
        told = found[row["module"]]
        assert (told["amount"], told["net"]) == (row["gross"], row["net"])
        assert told["parameters"] or row["module"] in ("scr", "add_on"), row["module"]
    for row in sample.show("best_estimate", *chosen):
        segment = found[f"best_estimate.{row['line']}.{row['segment']}"]
        assert row["component"] in amounts(segment["parts"])
    for row in sample.show("risk_margin", *chosen):
        assert found[f"risk_margin.{row['line']}"]["amount"] == row["amount"]


def test_own_parameters_replace_the_laws(sample):
    used = parameters(explained(sample, "non_life.premium_reserve", "czech"))
    own = sample.by("specific_parameters", "parameter", "czech")
    for name in ("premium", "reserve"):
        assert used[f"premium_reserve.by_line.motor_liability.{name}"] == own[name]["used"]
    of_the_group = parameters(explained(sample, "non_life.premium_reserve"))
    assert of_the_group["premium_reserve.by_line.motor_liability.reserve"] == 0.09


def test_ring_fences_have_their_notional_scrs_before_tax(sample):
    parts = amounts(explained(sample, "ring_fencing", "life")["parts"])
    modules = {name: row["gross"] for name, row in sample.by("scr", "module", "life").items()}
    after_tax = modules["scr"] / (modules["scr"] - modules["lac_dt"])
    fences = sample.by("ring_fences", "portfolio", "life")
    assert len(fences) == 2
    for name, row in fences.items():
        assert parts[name] * after_tax == approx(row["notional_scr"])


def test_the_groups_holdings_are_without_its_participations(sample):
    held = sample.by("holdings", "asset_id", "holding")
    largest = max(
        (row for row in held.values() if row["kind"] == "equity"), key=lambda e: e["value"]
    )
    module = f"market.equity.{largest['equity_type']}"
    assert next(iter(by(explained(sample, module, "holding"), "holding"))) == largest["asset_id"]
    assert f"holding: {largest['asset_id']}" not in by(explained(sample, module), "holding")
