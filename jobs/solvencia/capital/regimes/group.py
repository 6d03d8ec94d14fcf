"""A group under another regime: its share of each member's capital and requirement."""

import math
from collections.abc import Sequence
from dataclasses import astuple, dataclass

from solvencia.capital.group.structure import Stake
from solvencia.capital.regimes.available import Tiers
from solvencia.capital.regimes.worksheet import Assessment, Worksheet, larger, smaller

_CONTROL = 0.5


@dataclass(frozen=True)
class Contribution:
    """A member's whole figures, in the group's currency. `outside` is its capital without what it
    has put into other members or borrowed from them, and `hybrid` the debt in its tier 1."""

    stake: Stake
    requirement: float
    available: float
    outside: Tiers
    non_transferable: float
    hybrid: float = 0.0

    def counted(self) -> Tiers:
        """A subsidiary's hybrid capital and lower tiers count only up to its own requirement, and
        what is not transferable only as far as it is no surplus."""
        tier1, tier2, tier3 = astuple(self.outside)
        if not self.stake.is_parent and (self.hybrid or tier2 or tier3):
            hybrid = smaller(self.hybrid, self.requirement)
            tier1, tier2 = tier1 - self.hybrid + hybrid, smaller(tier2, self.requirement - hybrid)
            tier3 = smaller(tier3, self.requirement - hybrid - tier2)
        surplus = larger(self.available, tier1 + tier2 + tier3) - self.requirement
        tier1 -= smaller(self.non_transferable, larger(surplus, 0.0))
        share = self.stake.group_share
        return Tiers(share * tier1 - self._deficit_of_others(), share * tier2, share * tier3)

    def _deficit_of_others(self) -> float:
        """The group bears all of a subsidiary's, unless its liability is limited."""
        stake = self.stake
        is_subsidiary = stake.treatment == "full" or stake.group_share > _CONTROL
        if stake.limited_liability or not is_subsidiary:
            return 0.0
        return (1 - stake.group_share) * larger(self.requirement - self.available, 0.0)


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
