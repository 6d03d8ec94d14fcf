"""The consolidated SCR of method 1, its minimum, and the risk margin (Dir. 230; Art. 336, 340)."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from solvencia.capital.catastrophe.losses import Euro
from solvencia.capital.exposures import Exposures, status_of
from solvencia.capital.group.eliminations import Elimination
from solvencia.capital.group.members import Member, Members
from solvencia.capital.group.pooling import pool
from solvencia.capital.risk_margin import LineMargin
from solvencia.capital.standard_formula import StandardFormula, uncovered_lines, with_own_parameters
from solvencia.capital.tree import NO_CHARGE, Charge, Supplied, add, with_total
from solvencia.rules.parameters import RuleSet


@dataclass(frozen=True)
class ConsolidatedData:
    """Of the members that are consolidated line by line, of which there is at least one.
    `home` is the currency that bears no currency risk (Art. 337)."""

    members: Members
    home: str
    euro: Euro
    rules: RuleSet

    @cached_property
    def by_member(self) -> dict[str, Exposures]:
        return {
            each.name: Elimination(each, self.members, self.rules).exposures()
            for each in self.members.consolidated
        }

    @cached_property
    def pooled(self) -> Exposures:
        return pool(self.by_member, self.home)

    def diversified(self) -> dict[str, Charge]:
        """Art. 336(a): the standard formula afresh, with the standard parameters."""
        return self._modules(self.pooled, self.members.consolidated)

    def stand_alone(self, member: Member) -> dict[str, Charge]:
        """The same for one member's part of the consolidated data."""
        return self._modules(pool({member.name: self.by_member[member.name]}, self.home), [member])

    @cached_property
    def _standard_rules(self) -> RuleSet:
        return with_own_parameters(self.rules, uncovered_lines(self.pooled, self.rules))

    @cached_property
    def added(self) -> dict[str, Mapping[str, Charge]]:
        """By member and module: what supplied charges add to the group's calculated ones."""
        return {each.name: self._supplied_by(each) for each in self.members.consolidated}

    def _supplied_by(self, member: Member) -> Mapping[str, Charge]:
        """What a member supplies has no exposures to pool. What it adds to that member's calculated
        charge, it adds to the group's. A reduction shrinks with what is eliminated."""
        share = member.stake.included_share
        solo, outside = (
            StandardFormula(self._standard_rules, self.euro, supplied).differences(exposures)
            for supplied, exposures in (
                (member.supplied, member.exposures),
                (member.supplied.translated(share), self.by_member[member.name]),
            )
        )
        left = {
            name: min(
                each.translated(share),
                outside.calculated.get(name, NO_CHARGE),
                key=lambda x: abs(x.gross),
            )
            for name, each in solo.calculated.items()
        }
        return solo.for_part(left, lambda _: share).adjustments

    def _modules(self, exposures: Exposures, members: Sequence[Member]) -> dict[str, Charge]:
        by_module = defaultdict(list)
        for member in members:
            for module, charge in self.added[member.name].items():
                by_module[module].append(charge)
        supplied = Supplied(adjustments={name: add(each) for name, each in by_module.items()})
        formula = StandardFormula(self._standard_rules, self.euro, supplied)
        return _with_absorbency(formula.requirement(exposures).modules, members)


def _with_absorbency(modules: dict[str, Charge], members: Sequence[Member]) -> dict[str, Charge]:
    # EIOPA's Guideline 19 on loss absorbency: no more than the members have.
    if modules["lac_tp"].gross < (theirs := summed(members, "lac_tp")).gross:
        modules = with_total(modules | {"lac_tp": theirs})
    insurers = [each for each in members if each.stake.role == "insurer"]
    scr, add_on, taxes = (summed(insurers, name) for name in ("scr", "add_on", "lac_dt"))
    before_tax = scr.gross - add_on.gross - taxes.gross
    absorbed = before_tax and absorbed_by_taxes(modules["scr"].gross, before_tax, taxes.gross)
    modules["lac_dt"] = Charge.of(absorbed + 0.0, taxes.status)
    add_on = summed(members, "add_on")
    return with_total(modules | ({"add_on": add_on} if add_on.gross else {}))


def absorbed_by_taxes(group_scr: float, solo_scrs: float, solo_absorbed: float) -> float:
    """EIOPA's Guideline 22: the insurers' loss absorbency, less the group's diversification.
    Both SCRs are before deferred taxes. Risks that only the group has bring it no more."""
    return solo_absorbed * min(group_scr / solo_scrs, 1.0)


def summed(members: Iterable[Member], module: str) -> Charge:
    """Each member's solo charge, at the share that is included."""
    charges = [each.charge(module).translated(each.stake.included_share) for each in members]
    return add(charges or [NO_CHARGE])


def minimum_scr(members: Iterable[Member]) -> float:
    """Dir. 230(2): the MCRs of the insurers under method 1, with no corridor."""
    return math.fsum(
        each.mcr * each.stake.included_share for each in members if not each.stake.is_aggregated
    )


def sum_margins(members: Iterable[Member]) -> list[LineMargin]:
    """Art. 340: with no diversification, and no regard to internal reinsurance."""
    by_line = defaultdict(list)
    for member in (each for each in members if each.stake.is_consolidated):
        for margin in member.margins:
            by_line[margin.line].append(margin.translated(member.stake.included_share))
    margins = []
    for line, parts in sorted(by_line.items()):
        known = [each.percentile_margin for each in parts if each.percentile_margin is not None]
        amount = math.fsum(each.amount for each in parts)
        status = status_of([each.status for each in parts])
        margins.append(
            LineMargin(line, amount, status, math.fsum(known) if len(known) == len(parts) else None)
        )
    return margins
