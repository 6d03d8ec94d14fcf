"""How much of a member's own funds counts for the group (Dir. 221 to 223; Art. 330)."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from solvencia.capital import items
from solvencia.capital.exposures import totals
from solvencia.capital.group.members import Member, Members
from solvencia.capital.group.structure import Stake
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
    """Amounts are the whole member's. `contributions` are what each member adds to the group's
    SCR, up to which its own funds count even if they cannot leave it."""

    member: Member
    members: Members
    contributions: Mapping[str, float]
    rules: RuleSet

    @property
    def contribution(self) -> float:
        return self.contributions[self.member.name]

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
        return _deductions(self._bound.items(), 1 - self.contribution / whole)

    def minority_deduction(self) -> float:
        if not (share := self.member.stake.minority_share):
            return 0.0
        return share * max(self._surplus(self.rules.group.minorities_share_internal_funds), 0.0)

    def not_for_shareholders(self) -> float:
        """The part of an associate's net assets in which the group has no share."""
        names = ("ring_fenced_surplus", "own_shares", "preference_shares")
        return math.fsum(self.amounts[name] for name in names)

    def _surplus(self, with_internal_funds: bool) -> float:
        """The eligible funds beyond the contribution, or beyond the non-available items if those
        are more; and at least the ring-fenced ones that still count. Members further down count at
        their own surplus, so that no minority's share is taken twice."""
        member, bound, amounts = self.member, self._bound, amounts_of(self.member.own_funds)
        fenced = self._ring_fenced * min(self.contribution / (math.fsum(bound.values()) or 1), 1)
        if not with_internal_funds:
            amounts |= {
                name: self.amounts[name] for name in (*items.SUBORDINATED, *items.ANCILLARY)
            }
        if not self.rules.group.minorities_share_internal_funds:
            bound = {name: each for name, each in bound.items() if name not in items.ANCILLARY}
            amounts |= dict.fromkeys(items.ANCILLARY, 0.0)
        funds = self._items(amounts)
        free = self._eligible([*funds, *_deductions(bound.items(), 1.0)]).total
        below = [
            replace(self, member=self.members[name])._worth_to(member) - booked
            for name, booked in self.members.participations(member).items()
        ]
        surplus = min(self._eligible(funds).total - self.contribution, free) + math.fsum(below)
        return max(surplus, fenced) if fenced else surplus

    def _worth_to(self, owner: Member) -> float:
        """What the owner's minorities have a share in. Under method 2 only the group's is added."""
        stake = self.member.stake
        if stake.is_consolidated:
            worth = self._surplus(with_internal_funds=False)
            # Its own minorities bear no shortfall, so its owners bear all of it.
            worth /= 1 - stake.minority_share * (worth < 0)
            worth += amounts_of(self.member.own_funds)["foreseeable_dividends"]
        elif stake.treatment == "equity_method":
            worth = self.member.excess.amount - self.not_for_shareholders()
        else:
            worth = self.aggregated().total if stake.treatment == "other_financial" else 0.0
        return stake.owners[owner.name] * worth

    def aggregated(self) -> Tiers:
        """For method 2 and for other financial sectors."""
        return self._eligible([*self._items(self.amounts), *self.non_available()])

    def solo_eligible(self) -> float:
        return self._eligible(list(self.member.own_funds)).total

    def deficit_of_others(self) -> float:
        """Dir. 221(1): the group bears all of a subsidiary's deficit, and not just its share."""
        stake = self.member.stake
        if stake.limited_liability or not self._is_controlled(stake):
            return 0.0
        return max(1 - stake.included_share, 0) * max(self.member.scr - self.solo_eligible(), 0.0)

    def _is_controlled(self, stake: Stake) -> bool:
        votes = [
            x for name, x in stake.owners.items() if self._is_controlled(self.members[name].stake)
        ]
        held = math.fsum([stake.held_at_top, *votes])
        return stake.treatment == "full" or held > self.rules.group.controlling_share

    @property
    def _ring_fenced(self) -> float:
        """As far as they count for the member itself."""
        return math.fsum(e.restricted_own_funds - e.deduction for e in self.member.ring_fences)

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
        found["ring_fenced_funds"] = self._ring_fenced
        return {name: each for name, each in found.items() if each and name not in stake.available}

    def _items(self, amounts: dict[str, float]) -> list[FundItem]:
        return own_fund_items(self.member.excess.amount, self.member.excess.status, amounts)

    def _eligible(self, funds: list[FundItem]) -> Tiers:
        """Another sector's own funds are given within its own limits."""
        if self.member.stake.role == "financial":
            return Tiers.of(funds)
        return eligible_for_scr(Tiers.of(funds), self.member.scr, self.rules.own_funds)


def _deductions(amounts: Iterable[tuple[str, float]], share: float) -> list[FundItem]:
    return [
        FundItem(f"non_available.{name}", TIER_OF.get(name, UNRESTRICTED), -amount * share)
        for name, amount in amounts
    ]
