"""The group's structure, from the settings."""

from solvencia.capital.group.structure import Role, Stake, with_shares
from solvencia.settings.model import Settings
from solvencia.settings.structure import parent_of

_ROLES: dict[str, Role] = {"holding": "holding", "ancillary": "ancillary", "financial": "financial"}


def stakes_of(settings: Settings) -> dict[str, Stake]:
    top, members = settings.group.id, settings.subsidiaries
    parent = parent_of(members, top)
    stakes = [
        Stake(
            name=name,
            role=_ROLES.get(each.kind, "insurer"),
            treatment=each.treatment,
            owners={owner: share for owner, share in each.owners.items() if owner != top},
            held_at_top=each.owners.get(top, 0.0) if each.owners else 1.0,
            is_parent=name == parent,
            limited_liability=each.limited_liability,
            available=each.available_to_group,
            other_name=each.name,
        )
        for name, each in members.items()
    ]
    return {each.name: each for each in with_shares(stakes)}
