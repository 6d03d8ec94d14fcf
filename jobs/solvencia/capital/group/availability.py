"""How much of a member's own funds counts for the group (Dir. 221 to 223; Art. 330)."""

import math
from dataclasses import dataclass
from functools import cached_property

from solvencia.capital import items
from solvencia.capital.exposures import totals
from solvencia.capital.group.members import Member, Members
from solvencia.capital.own_funds import (
    TIER_OF,
    UNRESTRICTED,
    FundItem,
    Tiers,
    amounts_of,
    eligible_for_scr,
    own_fund_items,
)
from solvencia.rules.parameters import RuleSet

_NOT_TRANSFERABLE = "non_transferable_funds"


@dataclass(frozen=True)
class MemberFunds:
    """Amounts are the whole member's. `contribution` is what it adds to the group's SCR, up to
    which its own funds count even if they cannot leave it."""

    member: Member
    members: Members
    contribution: float
    rules: RuleSet

    @cached_property
    def amounts(self) -> dict[str, float]:
        """Its own-fund items without the capital that members have provided, and without the
        dividends that they will receive."""
        amounts = amounts_of(self.member.own_funds)
        for item in self.member.exposures.other_items:
            if item.item in items.CAPITAL and self.members.named(item.counterparty):
                amounts[item.item] = max(amounts[item.item] - item.amount, 0.0)
        dividends = amounts.get("foreseeable_dividends", 0.0)
        return amounts | {"foreseeable_dividends": dividends * (1 - self.member.stake.passed_up)}

    def non_available(self) -> list[FundItem]:
        """As deductions: the excess over the contribution, shared among the items pro rata."""
        whole = math.fsum(self._bound.values())
        if whole <= self.contribution:
            return []
        excess = 1 - self.contribution / whole
        return [
            FundItem(f"non_available.{name}", TIER_OF.get(name, UNRESTRICTED), -amount * excess)
            for name, amount in self._bound.items()
        ]

    def minority_deduction(self) -> float:
        """The minorities' share of the eligible funds beyond the contribution, or beyond the
        non-available items if those are more. Their share of ring-fenced funds never counts."""
        member, bound = self.member, self._bound
        if self.rules.group.minorities_share_internal_funds:
            eligible = self._eligible(list(member.own_funds)).total
        else:
            bound = {name: each for name, each in bound.items() if name not in items.ANCILLARY}
            outside = {name: self.amounts.get(name, 0.0) for name in items.SUBORDINATED}
            basic = amounts_of(member.own_funds) | outside | dict.fromkeys(items.ANCILLARY, 0.0)
            eligible = self._eligible(self._items(basic)).total
        # A member further down has a deduction of its own.
        held = [
            value
            for name, value in self.members.participations(member).items()
            if self.members[name].stake.treatment not in ("equity_method", "other_financial")
        ]
        covered = max(self.contribution, math.fsum(bound.values()))
        fenced = math.fsum(e.restricted_own_funds - e.deduction for e in member.ring_fences)
        return member.stake.minority_share * max(eligible - math.fsum(held) - covered, fenced)

    def aggregated(self) -> Tiers:
        """For method 2 and for other financial sectors."""
        return self._eligible([*self._items(self.amounts), *self.non_available()])

    def solo_eligible(self) -> float:
        return self._eligible(list(self.member.own_funds)).total

    def deficit_of_others(self) -> float:
        """Dir. 221(1): the group bears all of a subsidiary's deficit, and not just its share."""
        stake = self.member.stake
        if stake.limited_liability or stake.directly_held <= self.rules.group.controlling_share:
            return 0.0
        return max(1 - stake.included_share, 0) * max(self.member.scr - self.solo_eligible(), 0.0)

    @cached_property
    def _bound(self) -> dict[str, float]:
        """The items that are taken to be unable to leave a subsidiary (Dir. 222(2); Art. 330)."""
        stake = self.member.stake
        if stake.is_parent:
            return {}
        declared = totals(
            (each.item, each.amount)
            for each in self.member.exposures.other_items
            if each.item == _NOT_TRANSFERABLE
        )
        presumed = (*items.CAPITAL, "surplus_funds", "net_deferred_tax_assets")
        found = {name: self.amounts.get(name, 0.0) for name in presumed} | declared
        return {name: each for name, each in found.items() if each and name not in stake.available}

    def _items(self, amounts: dict[str, float]) -> list[FundItem]:
        return own_fund_items(self.member.excess.amount, self.member.excess.status, amounts)

    def _eligible(self, funds: list[FundItem]) -> Tiers:
        """Another sector's own funds are given within its own limits."""
        if self.member.stake.role == "financial":
            return Tiers.of(funds)
        return eligible_for_scr(Tiers.of(funds), self.member.scr, self.rules.own_funds)
