"""Figures from insurers' published reports and from a second implementation."""

import numpy as np
import pytest
from pytest import approx

from solvencia import Curve
from solvencia.capital.exposures import Volume
from solvencia.capital.mcr import linear_mcr, minimum_capital
from solvencia.capital.operational import operational_charge
from solvencia.capital.own_funds import Tiers, eligible_for_mcr, eligible_for_scr
from solvencia.capital.premium_reserve import line_deviation
from solvencia.capital.risk_margin import cost_of_capital
from solvencia.capital.spread import table_stress
from solvencia.capital.tree import Charge, aggregate
from solvencia.stats.correlation import correlated_sum
from tests.support import published_cases

pytestmark = pytest.mark.shared


def cases(topic):
    for case in published_cases("standard_formula_public.json", topic):
        inputs = {name: value for name, value in case["inputs"].items() if name != "unit"}
        yield inputs, case["published"], case["tolerance"]["abs"]


def volume(measure, line, amount):
    return Volume(measure, line, line, None, amount, amount)


def test_basic_scr(rules):
    for inputs, published, tolerance in cases("scr"):
        leaves = {name: Charge.of(amount) for name, amount in inputs["modules_gross"].items()}
        assert aggregate(leaves, rules)["bscr"].gross == approx(published["bscr"], abs=tolerance)


@pytest.mark.parametrize("module", ["market", "life", "non_life", "default"])
def test_modules(rules, module):
    for inputs, published, tolerance in cases(module):
        if direction := inputs.pop("interest_direction", None):
            inputs |= {"interest.up": 0, "interest.down": 0}
            inputs[f"interest.{direction}"] = inputs.pop("interest")
        leaves = {f"{module}.{name}": Charge.of(amount) for name, amount in inputs.items()}
        assert aggregate(leaves, rules)[module].gross == approx(published[module], abs=tolerance)


def test_premium_and_reserve(rules):
    for inputs, published, tolerance in cases("premium_reserve"):
        matrix = rules.correlations[inputs["module"].replace("_nslt", ".nslt") + ".premium_reserve"]
        volumes = zip(matrix.names, inputs["v_prem"], inputs["v_res"], inputs["div"], strict=True)
        deviations = [line_deviation(*each, rules.premium_reserve) for each in volumes]
        charge = rules.premium_reserve.multiple * correlated_sum(deviations, matrix.matrix)
        assert charge == approx(published["premium_reserve"], abs=tolerance)


def test_operational(rules):
    for inputs, published, tolerance in cases("operational"):
        volumes = []
        for measure, name in (
            ("earned_last_year", "earned"),
            ("earned_prior_year", "previous"),
            ("technical_provisions", "tp"),
        ):
            not_linked = inputs[f"{name}_life"] - inputs[f"{name}_life_ul"]
            volumes += [volume(measure, "other_life", not_linked)]
            volumes += [volume(measure, "other_motor", inputs[f"{name}_nonlife"])]
        charge = operational_charge(volumes, Charge.of(inputs["bscr"]), rules).gross
        linked = 0.25 * inputs["expenses_ul"]
        assert charge + linked == approx(published["operational"], abs=tolerance)


def test_spread_stress(rules):
    for inputs, published, tolerance in cases("spread_bonds"):
        duration = np.maximum(inputs["duration"], rules.market.spread.minimum_duration)
        stress = table_stress(rules.market.spread.rated, np.array(inputs["cqs"]), duration)
        assert stress == approx(list(published.values()), abs=tolerance)


def test_risk_margin(rules):
    ((inputs, published, tolerance),) = (
        c for c in cases("risk_margin") if c[0]["regime"] == "2026"
    )
    margin = cost_of_capital(inputs["scr"], Curve("EUR", inputs["basic_spot"]), rules.risk_margin)
    assert margin == approx(published["risk_margin"], abs=tolerance)


def test_mcr_of_insurers_without_profit_sharing_or_linked_business(rules):
    checked = 0
    for inputs, published, tolerance in cases("mcr"):
        life = inputs.get("life", {})
        if life.get("guaranteed") or life.get("unit_linked"):
            continue
        volumes = [
            volume("technical_provisions", "other_life", life.get("other", 0)),
            volume("capital_at_risk", "other_life", life.get("capital_at_risk", 0)),
        ]
        for name, amounts in inputs.get("non_life", {}).items():
            line = {"mat": "marine_aviation_transport"}.get(name, name)
            volumes += [volume("technical_provisions", line, amounts["net_be"])]
            volumes += [volume("written_last_year", line, amounts["net_written"])]
        linear = linear_mcr(volumes, rules.mcr)
        mcr = minimum_capital(linear, inputs["scr"], inputs["absolute_floor"], rules.mcr)
        assert (linear, mcr) == approx((published["linear"], published["mcr"]), abs=tolerance)
        checked += 1
    assert checked == 4


def test_eligible_own_funds(rules):
    for inputs, published, tolerance in cases("own_funds"):
        if "tier2_ancillary" in inputs:
            continue
        names = ("tier1_unrestricted", "tier1_restricted", "tier2_basic", "tier3")
        available = Tiers(*(inputs[name] for name in names))
        for_scr = eligible_for_scr(available, inputs["scr"], rules.own_funds).total
        for_mcr = eligible_for_mcr(available, inputs["mcr"], rules.own_funds).total
        expected = published["eligible_scr"], published["eligible_mcr"]
        assert (for_scr, for_mcr) == approx(expected, abs=tolerance)
