"""Method 1 for a group of wholly owned subsidiaries (Dir. 230; Art. 335 to 340)."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

from solvencia.capital.balance_sheet import BalanceItem, balance_sheet
from solvencia.capital.catastrophe.losses import Euro, catastrophe_modules
from solvencia.capital.exposures import Exposures, status_of
from solvencia.capital.own_funds import FundItem
from solvencia.capital.pooling import pool
from solvencia.capital.position import Position
from solvencia.capital.risk_margin import LineMargin
from solvencia.capital.standard_formula import StandardFormula, uncovered_lines, with_own_parameters
from solvencia.capital.tree import NO_CHARGE, Charge, Supplied, add, with_total
from solvencia.rules.parameters import RuleSet


@dataclass(frozen=True)
class Member:
    """A subsidiary's solo figures in its own currency, and its closing rate to the group's."""

    name: str
    exposures: Exposures
    modules: Mapping[str, Charge]
    supplied: Supplied
    margins: Sequence[LineMargin]
    balance_sheet: Sequence[BalanceItem]
    own_funds: Sequence[FundItem]
    mcr: float
    closing_rate: float


def group_position(
    members: Sequence[Member], currency: str, euro: Euro, rules: RuleSet
) -> Position:
    """The standard formula on the pooled exposures, floored at the sum of the solo MCRs.

    The balance sheet, the risk margin and own funds are sums of the solo figures.
    """
    pooled = pool(
        [(each.name, _without_supplied_risks(each, rules), each.closing_rate) for each in members],
        currency,
    )
    rules = with_own_parameters(rules, uncovered_lines(pooled, rules))
    modules = (
        StandardFormula(rules, euro, _supplied(members, euro, rules)).requirement(pooled).modules
    )
    solo = {name: _summed(members, name) for name in ("scr", "lac_tp", "lac_dt", "add_on")}
    # EIOPA's Guideline 19 on loss absorbency: no more than the members have.
    if modules["lac_tp"].gross < solo["lac_tp"].gross:
        modules = with_total(modules | {"lac_tp": solo["lac_tp"]})
    before_tax = solo["scr"].gross - solo["add_on"].gross - solo["lac_dt"].gross
    absorbed = absorbed_by_taxes(modules["scr"].gross, before_tax, solo["lac_dt"].gross)
    modules["lac_dt"] = Charge.of(absorbed, solo["lac_dt"].status)
    modules = with_total(modules | ({"add_on": solo["add_on"]} if solo["add_on"].gross else {}))
    minimum = minimum_scr(members)
    if (shortfall := minimum - modules["scr"].gross) > 0:
        modules = with_total(modules | {"group_floor": Charge.of(shortfall)})
    return Position(
        modules=modules,
        margins=sum_margins(members),
        balance_sheet=balance_sheet(
            replace(row, amount=row.amount * each.closing_rate)
            for each in members
            for row in each.balance_sheet
        ),
        own_funds=list(_sum_own_funds(members)),
        mcr=minimum,
        limits=rules.own_funds,
    )


def absorbed_by_taxes(group_scr: float, solo_scrs: float, solo_absorbed: float) -> float:
    """EIOPA's Guideline 22: the members' loss absorbency, less the group's diversification.
    Both SCRs are before deferred taxes."""
    return solo_absorbed * (group_scr / solo_scrs)


def minimum_scr(members: Sequence[Member]) -> float:
    """Dir. 230(2), with no corridor."""
    return math.fsum(member.mcr * member.closing_rate for member in members)


def sum_margins(members: Sequence[Member]) -> list[LineMargin]:
    """Art. 340."""
    by_line = defaultdict(list)
    for member in members:
        for margin in member.margins:
            by_line[margin.line].append((margin, member.closing_rate))
    margins = []
    for line, parts in sorted(by_line.items()):
        known = [m.percentile_margin * rate for m, rate in parts if m.percentile_margin is not None]
        amount = math.fsum(margin.amount * rate for margin, rate in parts)
        status = status_of([margin.status for margin, _ in parts])
        margins.append(
            LineMargin(line, amount, status, math.fsum(known) if len(known) == len(parts) else None)
        )
    return margins


def _translated(charge: Charge, member: Member) -> Charge:
    return Charge(
        charge.gross * member.closing_rate, charge.net * member.closing_rate, charge.status
    )


def _summed(members: Sequence[Member], module: str) -> Charge:
    return add([_translated(each.modules.get(module, NO_CHARGE), each) for each in members])


def _without_supplied_risks(member: Member, rules: RuleSet) -> Exposures:
    exposed, modules = member.exposures.catastrophes, catastrophe_modules(rules)
    kept = tuple(
        risk for risk in exposed.risks if not member.supplied.replaces(modules[risk.scenario])
    )
    return replace(member.exposures, catastrophes=replace(exposed, risks=kept))


def _supplied(members: Sequence[Member], euro: Euro, rules: RuleSet) -> Supplied:
    """What a member supplies has no exposures to pool. What it adds to that member's calculated
    charge is added to the group's, with no diversification."""
    adjustments = defaultdict(list)
    for member in members:
        formula = StandardFormula(rules, partial(_in_own_currency, euro, member), member.supplied)
        for module, charge in formula.differences(member.exposures).by_module.items():
            adjustments[module].append(_translated(charge, member))
    return Supplied(adjustments={module: add(each) for module, each in adjustments.items()})


def _in_own_currency(euro: Euro, member: Member) -> float:
    return euro() / member.closing_rate


def _sum_own_funds(members: Sequence[Member]) -> Iterator[FundItem]:
    by_item = defaultdict(list)
    for member in members:
        for each in member.own_funds:
            by_item[each.item, each.tier].append(
                replace(each, amount=each.amount * member.closing_rate)
            )
    for key, parts in by_item.items():
        amount = math.fsum(each.amount for each in parts)
        yield FundItem(*key, amount, status_of([each.status for each in parts]))
