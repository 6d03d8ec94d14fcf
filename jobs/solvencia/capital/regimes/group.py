"""A group under another regime: its share of each member's capital and requirement."""

import math
from collections.abc import Sequence
from dataclasses import astuple, dataclass

from solvencia.capital.group.structure import Stake
from solvencia.capital.regimes.available import Tiers
from solvencia.capital.regimes.worksheet import Assessment, Worksheet, larger, smaller


@dataclass(frozen=True)
class Contribution:
    """A member's whole figures, in the group's currency. `outside` is its capital without what it
    has put into other members or borrowed from them."""

    stake: Stake
    requirement: float
    available: float
    outside: Tiers
    non_transferable: float

    def counted(self) -> Tiers:
        """A subsidiary's lower tiers count only up to its own requirement, and what is not
        transferable only as far as it is no surplus. The other owners' part of a deficit is the
        group's too, unless its liability is limited."""
        stake, (tier1, tier2, tier3) = self.stake, astuple(self.outside)
        if not stake.is_parent and tier2 + tier3:
            tier2 = smaller(tier2, self.requirement)
            tier3 = smaller(tier3, self.requirement - tier2)
        surplus = self.available - self.requirement
        tier1 -= smaller(self.non_transferable, larger(surplus, 0.0))
        others = (1 - stake.group_share) * (not stake.limited_liability) * smaller(surplus, 0.0)
        share = stake.group_share
        return Tiers(share * tier1 + others, share * tier2, share * tier3)


def added_up(
    members: Sequence[Contribution], sheet: Worksheet, requirement: float | None = None
) -> Assessment:
    """With no `requirement` of its own, a group has the sum of its shares of its members'."""
    shares = {each.stake.name: each.stake.group_share * each.requirement for each in members}
    whole = sheet.put("members", math.fsum(shares.values()))
    for name, amount in shares.items():
        sheet.put(f"members.{name}", amount)
    requirement = whole if requirement is None else requirement
    tiers = Tiers(*map(math.fsum, zip(*(astuple(e.counted()) for e in members), strict=True)))
    return Assessment(requirement, tiers.eligible(requirement, sheet))
