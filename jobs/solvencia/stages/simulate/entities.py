"""A subsidiary or the group, as the internal model sees it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

from solvencia.capital.catastrophe.losses import Euro
from solvencia.capital.group.requirement import ConsolidatedData
from solvencia.capital.model.assembly import Assembly
from solvencia.capital.model.insurer import Insurer, PolicyResponse, SegmentRisk
from solvencia.capital.model.shocks import STAND_INS
from solvencia.capital.standard_formula import StandardFormula
from solvencia.capital.tree import Charge
from solvencia.contracts.records import from_table
from solvencia.errors import InputRefused, Problem
from solvencia.markets.factors import CURRENCY, SHAPES, kind_of
from solvencia.markets.history import FEWEST_CHANGES, FEWEST_MONTHS
from solvencia.rules.parameters import RuleSet
from solvencia.settings.workspace import SETTINGS_FILE
from solvencia.stages.cash_flows import FLOW_TABLES, read_cash_flows
from solvencia.stages.columns import floats
from solvencia.stages.consolidate.member_runs import MemberRun, read_members
from solvencia.stages.consolidate.parts import consolidated_parts
from solvencia.stages.context import Run
from solvencia.stages.market_data import euro_in, read_market
from solvencia.stages.positions import EXPOSURE_TABLES, read_exposures
from solvencia.stages.simulate.assumptions import Setting
from solvencia.stages.step import Read, Step
from solvencia.stages.supplied import supplied_charges

SOLO_TABLES = (
    *EXPOSURE_TABLES,
    *FLOW_TABLES,
    *("policy_responses", "segment_risks"),
)

_OTHERS = "other_undertakings"


@dataclass(frozen=True)
class Entity:
    """`modules` are its standard formula's."""

    assembly: Assembly
    modules: Mapping[str, Charge]
    own_funds: float
    setting: Setting
    is_group: bool = False


def read_solo(setting: Setting, step: Step) -> Entity:
    name, modules, euro = step.run.entity, _modules(step), _euro(step)
    insurer = _insurer(name, step.read, step.run.currency, setting.rules)
    formula = StandardFormula(setting.rules, euro, insurer.supplied)
    differences = formula.differences(insurer.exposures)
    # A supplied module hides its parts, which the model still has.
    known = {**differences.calculated, **modules}
    charges = {name: {risk: known[risk].net for risk in STAND_INS if risk in known}}
    added, home = {name: differences.by_module}, step.run.currency
    assembly = Assembly([insurer], charges, added, home, euro, setting.assumptions(step))
    return _entity(step, setting, assembly)


def read_group(run: Run, published: Sequence[MemberRun], setting: Setting, step: Step) -> Entity:
    members, rules = read_members(run, step, published, ""), setting.rules
    parts = consolidated_parts(step, published, members, rules)
    reason, remedy = "closed without the internal model", "Close it again with [internal_model]"
    if lacking := [each.run.name for each in parts if not len(each.run.read("economic_capital"))]:
        raise InputRefused(*(Problem(f"{name} {reason}", remedy) for name in lacking))
    insurers = [
        _insurer(e.run.name, e.run.read, e.run.currency, rules).in_group(e.elimination, e.rate)
        for e in parts
    ]
    charges = {each.name: dict[str, float]() for each in members.consolidated} | {
        each.name: {_OTHERS: each.scr * each.stake.included_share}
        for each in members
        if not each.stake.is_consolidated
    }
    # The group's own charge is shared like the members' solo ones.
    for risk, whole in _modules(step).items():
        if risk in STAND_INS and risk != _OTHERS:
            solo = {
                e.name: e.charge(risk).net * e.stake.included_share for e in members.consolidated
            }
            for name, amount in solo.items():
                share = amount / math.fsum(solo.values()) if any(solo.values()) else 1 / len(solo)
                charges[name][risk] = whole.net * share
    group = run.settings.group
    home, euro = group.risk_currency or group.currency, _euro(step)
    added = ConsolidatedData(members, home, euro, rules).added
    assembly = Assembly(insurers, charges, added, home, euro, setting.assumptions(step))
    return replace(_entity(step, setting, assembly), is_group=True)


def _euro(step: Step) -> Euro:
    return partial(euro_in, read_market(step))


def _insurer(name: str, read: Read, currency: str, rules: RuleSet) -> Insurer:
    return Insurer(
        name=name,
        exposures=read_exposures(read, currency, rules),
        cash_flows=read_cash_flows(read, currency),
        responses=from_table(read("policy_responses"), PolicyResponse),
        segments=from_table(read("segment_risks"), SegmentRisk),
        supplied=supplied_charges(read("supplied_items"), rules),
    )


def _modules(step: Step) -> dict[str, Charge]:
    return dict(
        zip(step.read("scr")["module"].to_pylist(), step.records("scr", Charge), strict=True)
    )


def _entity(step: Step, setting: Setting, assembly: Assembly) -> Entity:
    needed = {name for each in assembly.markets.values() for name in each.exposed_to()}
    if missing := sorted(needed - set(assembly.assumed.calibration.factors.volatilities)):
        raise InputRefused(*(_uncalibrated(step.run.entity, name) for name in missing))
    own_funds = math.fsum(floats(step.read("own_funds"), "available"))
    return Entity(assembly, _modules(step), own_funds, setting)


def _uncalibrated(entity: str, factor: str) -> Problem:
    history = f"{FEWEST_MONTHS // 12} years and {FEWEST_CHANGES + 1} dates of it in `indices`"
    if kind_of(factor) == SHAPES[0]:
        history = history.replace("indices", "curve_history")
    elif kind_of(factor) == CURRENCY:
        history = history.replace("indices", "exchange_rates")
        history += ", with the currency in internal_model.currencies"
    elif factor == "inflation":
        history = f"{FEWEST_CHANGES + 1} years of it in `indices`"
    return Problem(
        f"{entity} is exposed to {factor}, which has no volatility",
        f"Set internal_model.volatilities.{factor}, or deliver at least {history}",
        SETTINGS_FILE,
    )
