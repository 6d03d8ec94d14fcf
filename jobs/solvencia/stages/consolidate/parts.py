"""The members that are consolidated line by line, each as its part of the group."""

from collections.abc import Sequence
from dataclasses import dataclass

from solvencia.capital.cash_flows import CashFlows
from solvencia.capital.group.eliminations import Elimination
from solvencia.capital.group.members import Members
from solvencia.rules.parameters import RuleSet
from solvencia.stages.cash_flows import read_cash_flows
from solvencia.stages.consolidate.member_runs import MemberRun, closing_rates
from solvencia.stages.step import Step


@dataclass(frozen=True)
class Part:
    """`rate` translates the run's amounts to the group's currency."""

    run: MemberRun
    elimination: Elimination
    rate: float

    def cash_flows(self) -> CashFlows:
        whole = read_cash_flows(self.run.read, self.run.currency)
        return whole.in_group(self.elimination, self.rate)


def consolidated_parts(
    step: Step, runs: Sequence[MemberRun], members: Members, rules: RuleSet
) -> list[Part]:
    rates = closing_rates(step, runs)
    return [
        Part(each, Elimination(members[each.name], members, rules), rates[each.name])
        for each in runs
        if members[each.name].stake.is_consolidated
    ]
