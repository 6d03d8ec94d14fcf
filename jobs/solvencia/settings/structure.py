"""The settings that say who is in the group, who owns whom, and how each is treated."""

import math
from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from solvencia.errors import choose_from
from solvencia.settings.section import Currency, Section

Treatment = Literal[
    "full", "proportional", "equity_method", "other_financial", "deduction_and_aggregation"
]
PresumedBound = Literal[
    "preference_shares",
    "surplus_funds",
    "net_deferred_tax_assets",
    "subordinated_tier1",
    "subordinated_tier2",
    "subordinated_tier3",
    "ancillary_tier2",
    "ancillary_tier3",
]

_ROUNDING = 1e-9
_CONSOLIDATED = ("full", "proportional")
# The treatments of those that a member of each treatment may own. The others' figures already
# hold whatever they own.
_MAY_OWN = {
    "full": (*_CONSOLIDATED, "equity_method", "other_financial", "deduction_and_aggregation"),
    "proportional": ("proportional", "equity_method", "other_financial"),
    "deduction_and_aggregation": ("deduction_and_aggregation", "other_financial"),
}


class Membership(Section):
    name: str = ""
    kind: Literal["life", "non_life", "composite", "holding", "ancillary", "financial"]
    currency: Currency
    owners: dict[str, Annotated[float, Field(gt=0, le=1)]] = {}
    treatment: Treatment = "full"
    delivers: Literal["books", "package", "figures"] = "books"
    limited_liability: bool = False
    available_to_group: list[PresumedBound] = []

    @model_validator(mode="after")
    def _can_be_treated_so(self) -> Self:
        if (held := math.fsum(self.owners.values())) > 1 + _ROUNDING:
            raise ValueError(f"its owners hold {held * 100:.6g}% of it")
        if (self.kind == "financial") != (self.treatment == "other_financial"):
            raise ValueError("kind = 'financial' goes with treatment = 'other_financial'")
        if self.kind == "financial" and self.delivers != "figures":
            raise ValueError("another sector's requirement is given, so set delivers = 'figures'")
        if self.kind == "ancillary" and self.treatment not in _CONSOLIDATED:
            raise ValueError("an ancillary services undertaking is consolidated")
        if self.delivers == "figures" and self.treatment in _CONSOLIDATED:
            raise ValueError(
                "consolidation needs its books or a package; with figures alone, set treatment "
                "to 'deduction_and_aggregation' or 'equity_method'"
            )
        return self

    @property
    def is_insurer(self) -> bool:
        return self.kind in ("life", "non_life", "composite")

    def writes(self, business: str) -> bool:
        return self.kind in (business, "composite")


def check_structure(members: Mapping[str, Membership], group_id: str) -> None:
    """Raises ValueError. As an owner, `group_id` stands for a parent that is not a member."""
    _check_names(members)
    for name, member in members.items():
        for owner in (each for each in member.owners if each != group_id):
            if owner not in members:
                remedy = choose_from(owner, [*members, group_id])
                raise ValueError(f"the owner {owner!r} of {name} is not a member. {remedy}")
            _check_owner(owner, members[owner], name, member)
    try:
        TopologicalSorter({name: each.owners for name, each in members.items()}).prepare()
    except CycleError as cycle:
        raise ValueError(f"ownership goes in a circle: {' owns '.join(cycle.args[1])}") from None

    tops = [name for name, each in members.items() if not each.owners]
    if len(tops) > 1 and any(e.owners or e.kind == "holding" for e in members.values()):
        raise ValueError(f"only the parent may be without owners, and {', '.join(tops)} all are")
    for name in tops:
        if members[name].treatment not in ("full", "deduction_and_aggregation"):
            raise ValueError(f"{name} needs owners, for the share at which it is included")


def parent_of(members: Mapping[str, Membership], group_id: str) -> str | None:
    """The member at the top, if there is one above all others."""
    tops = [name for name, each in members.items() if not each.owners or group_id in each.owners]
    return tops[0] if len(tops) == 1 and not members[tops[0]].owners else None


def _check_names(members: Mapping[str, Membership]) -> None:
    """Internal transactions are told by them."""
    seen = {name.casefold(): name for name in members}
    for name, member in members.items():
        if member.name and seen.setdefault(member.name.casefold(), name) != name:
            raise ValueError(f"the name {member.name!r} stands for two members")


def _check_owner(owner: str, holder: Membership, name: str, held: Membership) -> None:
    if holder.delivers == "figures":
        raise ValueError(f"{owner} delivers only figures, which must hold {name}: leave {name} out")
    if held.treatment not in _MAY_OWN.get(holder.treatment, ()):
        raise ValueError(
            f"{name} cannot have the treatment {held.treatment} while its owner {owner} has "
            f"{holder.treatment}"
        )
