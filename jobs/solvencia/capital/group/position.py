"""The group's solvency position, by method 1, by method 2 or by the two combined."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from solvencia.capital.catastrophe.losses import Euro
from solvencia.capital.group.availability import MemberFunds
from solvencia.capital.group.diversification import Allocation, allocations
from solvencia.capital.group.members import Members
from solvencia.capital.group.own_funds import (
    added_by,
    aggregated_funds,
    consolidated_funds,
    consolidated_sheet,
)
from solvencia.capital.group.requirement import ConsolidatedData, minimum_scr, sum_margins, summed
from solvencia.capital.position import Position
from solvencia.capital.tree import NO_CHARGE, Charge, add, with_total
from solvencia.errors import refusal
from solvencia.rules.parameters import RuleSet


@dataclass(frozen=True)
class MemberFigures:
    """A row of `group_members`."""

    member: str
    treatment: str
    group_share: float
    included_share: float
    solo_scr: float
    solo_own_funds: float
    contribution: float
    non_available: float
    minority_deduction: float
    aggregated_own_funds: float


@dataclass(frozen=True)
class Consolidation:
    position: Position
    data: ConsolidatedData
    members: Sequence[MemberFigures]

    def allocations(self) -> list[Allocation]:
        data = self.data
        alone = {each.name: data.stand_alone(each) for each in data.members.consolidated}
        return list(allocations(data.members, self.position.modules, alone, data.rules))


def consolidate(
    members: Members, home: str, euro: Euro, rules: RuleSet, add_on: float = 0.0
) -> Consolidation:
    """`home` bears no currency risk, and `add_on` is one that is set for the group itself."""
    data = ConsolidatedData(members, home, euro, rules)
    diversified = data.diversified() if data.by_member else with_total({"bscr": NO_CHARGE})
    minimum = minimum_scr(members)
    modules = _with_the_others(diversified, members, minimum, add_on)
    if modules["scr"].gross <= 0:
        raise refusal("the group's SCR is nil, so there is no ratio", "Check the members' assets")

    contributions = _contributions(members, diversified["scr"].gross, rules)
    funds = [MemberFunds(each, members, contributions, rules) for each in members]
    margins = sum_margins(members)
    sheet = consolidated_sheet(data.pooled if data.by_member else None, margins, members)
    cap = rules.group.mcr_share_of_scr
    position = Position(
        modules=modules,
        margins=margins,
        balance_sheet=sheet,
        own_funds=consolidated_funds(sheet[-1], funds),
        mcr=minimum,
        limits=rules.own_funds,
        aggregated_funds=aggregated_funds(e for e in funds if e.member.stake.is_aggregated),
        aggregated_scr=summed((e for e in members if e.stake.is_aggregated), "scr").gross,
        group_mcr=min(cap * modules["scr"].gross, minimum) if cap and minimum else None,
    )
    return Consolidation(position, data, [_figures(each) for each in funds])


def _with_the_others(
    diversified: Mapping[str, Charge], members: Members, minimum: float, add_on: float
) -> dict[str, Charge]:
    """Art. 336(b) and (c), and Dir. 233. The minimum is a floor to the part under method 1."""
    modules = dict(diversified)
    if add_on:
        modules["add_on"] = add([modules.get("add_on", NO_CHARGE), Charge.of(add_on)])
    if others := [each for each in members if not each.stake.is_consolidated]:
        modules["other_undertakings"] = summed(others, "scr")
    by_method_2 = [each for each in others if each.stake.treatment == "deduction_and_aggregation"]
    by_method_1 = with_total(modules)["scr"].gross - summed(by_method_2, "scr").gross
    if minimum > max(by_method_1, 0):
        modules["group_floor"] = Charge.of(minimum - by_method_1)
    return with_total(modules)


def _contributions(members: Members, diversified: float, rules: RuleSet) -> dict[str, float]:
    """Art. 330(6): each solo SCR, scaled like their sum is in the diversified SCR. An ancillary
    services undertaking has no SCR in law, and a member that is not consolidated no benefit."""
    charged = [each for each in members.consolidated if each.stake.role != "ancillary"]
    whole = summed(charged, "scr").gross
    ratio = min(whole and diversified / whole, rules.group.contribution_cap or math.inf)
    own = {each.name: 0.0 if each.stake.is_consolidated else each.scr for each in members}
    return own | {each.name: each.scr * ratio for each in charged}


def _figures(funds: MemberFunds) -> MemberFigures:
    member, stake = funds.member, funds.member.stake
    share, bound = stake.included_share, math.fsum(-each.amount for each in funds.non_available())
    if stake.treatment == "equity_method":
        bound = funds.not_for_shareholders()
    return MemberFigures(
        member=member.name,
        treatment=stake.treatment,
        group_share=stake.group_share,
        included_share=share,
        solo_scr=member.scr,
        solo_own_funds=funds.solo_eligible(),
        contribution=share * funds.contribution,
        non_available=share * bound,
        minority_deduction=funds.minority_deduction(),
        aggregated_own_funds=math.fsum(e.amount for e in added_by(funds) if stake.is_aggregated),
    )
