"""Who owns whom in a group, and the shares that follow from it (Dir. 221; Art. 335)."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from graphlib import TopologicalSorter
from typing import Literal

Role = Literal["insurer", "holding", "ancillary", "financial"]
Treatment = Literal[
    "full", "proportional", "equity_method", "other_financial", "deduction_and_aggregation"
]


@dataclass(frozen=True)
class Stake:
    """How the group holds a member.

    `owners` are the members that hold its capital, and `held_at_top` is what no member holds and
    still is the group's. `group_share` is the product along all chains. `included_share` is the
    share of its figures that enters the group's, and `passed_up` the part of that which members
    hold, so that dividends on it stay in the group. `available` names the items that are shown to
    be available to the group, against the law's presumption.
    """

    name: str
    role: Role = "insurer"
    treatment: Treatment = "full"
    owners: Mapping[str, float] = field(default_factory=dict)
    held_at_top: float = 1.0
    is_parent: bool = False
    limited_liability: bool = False
    available: Sequence[str] = ()
    other_name: str = ""
    group_share: float = 1.0
    included_share: float = 1.0
    passed_up: float = 0.0

    @property
    def is_consolidated(self) -> bool:
        return self.treatment in ("full", "proportional")

    @property
    def is_aggregated(self) -> bool:
        """Whether its own funds take the place of the participation in it."""
        return self.treatment in ("other_financial", "deduction_and_aggregation")

    @property
    def consolidated_share(self) -> float:
        return self.included_share if self.is_consolidated else 0.0

    @property
    def minority_share(self) -> float:
        """Of a member that is consolidated in full: what outsiders hold directly."""
        held = math.fsum([self.held_at_top, *self.owners.values()])
        return max(1 - held, 0.0) if self.treatment == "full" else 0.0


def with_shares(stakes: Sequence[Stake]) -> list[Stake]:
    """With the shares worked out from the top down. Ownership has no cycles."""
    done = {each.name: each for each in stakes}
    for name in TopologicalSorter({each.name: each.owners for each in stakes}).static_order():
        stake = done[name]
        owners = [(done[owner], share) for owner, share in stake.owners.items()]
        along_chains = stake.held_at_top + math.fsum(o.group_share * x for o, x in owners)
        by_members = math.fsum(owner.included_share * share for owner, share in owners)
        included = {"full": 1.0, "deduction_and_aggregation": along_chains}.get(
            stake.treatment, stake.held_at_top + by_members
        )
        done[name] = replace(
            stake,
            group_share=along_chains,
            included_share=included,
            passed_up=min(by_members / included, 1.0),
        )
    return list(done.values())
