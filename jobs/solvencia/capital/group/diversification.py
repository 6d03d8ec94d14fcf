"""The diversification benefit, shared among members and risks so that it adds up."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from solvencia.capital.group.members import Members
from solvencia.capital.tree import NO_CHARGE, ON_TOP_OF_BSCR, Charge
from solvencia.rules.parameters import RuleSet
from solvencia.stats.correlation import correlated_sum

Modules = Mapping[str, Charge]

_OTHERS = "other_undertakings"


@dataclass(frozen=True)
class Allocation:
    """A row of `diversification`: solo + consolidation - benefit = allocated."""

    member: str
    risk: str
    solo: float
    consolidation: float
    benefit: float
    allocated: float


def risk_parts(modules: Modules, rules: RuleSet) -> dict[str, float]:
    """Parts that add up to the SCR. A module's is its Euler share of the square-root formula:
    its charge times the derivative of the BSCR by that charge."""
    correlation = rules.correlations["bscr"]
    charges = np.array([modules.get(name, NO_CHARGE).gross for name in correlation.names])
    whole = correlated_sum(charges.tolist(), correlation.matrix)
    shares = charges * (np.array(correlation.matrix) * charges).sum(axis=1) / (whole or 1.0)
    on_top = {name: modules.get(name, NO_CHARGE).gross for name in ("intangible", *ON_TOP_OF_BSCR)}
    return dict(zip(correlation.names, shares.tolist(), strict=True)) | on_top


def allocations(
    members: Members, group: Modules, stand_alone: Mapping[str, Modules], rules: RuleSet
) -> Iterator[Allocation]:
    """Each risk's part of the group's SCR goes to the consolidated members in proportion to their
    `stand_alone` charges for it. The others bring their share of their SCR, with no benefit."""
    whole = risk_parts(group, rules) | {_OTHERS: 0.0}
    own = {each.name: _times(each.modules, each.stake.included_share) for each in members}
    # Under method 2 alone, there is nobody else to bear what only the group has.
    bearers = stand_alone or {name: {"scr": each["scr"]} for name, each in own.items()}
    keys = {risk: _shares(bearers, risk) for risk in whole}
    for name, modules in own.items():
        solo = alone = dict.fromkeys(whole, 0.0)
        if name in stand_alone:
            solo, alone = risk_parts(modules, rules), risk_parts(stand_alone[name], rules)
        else:
            yield Allocation(name, _OTHERS, modules["scr"].gross, 0.0, 0.0, modules["scr"].gross)
        for risk, part in whole.items():
            allocated = part * keys[risk].get(name, 0.0) + 0.0
            if solo[risk] or alone[risk] or allocated:
                changes = alone[risk] - solo[risk], alone[risk] - allocated
                yield Allocation(name, risk, solo[risk], *changes, allocated)


def _times(modules: Modules, share: float) -> Modules:
    return {name: each.translated(share) for name, each in modules.items()}


def _shares(stand_alone: Mapping[str, Modules], risk: str) -> dict[str, float]:
    """What only the group has, such as its floor, goes by the members' SCRs, or else equally."""
    for module in (risk, "scr"):
        charges = {name: each.get(module, NO_CHARGE).gross for name, each in stand_alone.items()}
        if whole := math.fsum(charges.values()):
            return {name: each / whole for name, each in charges.items()}
    return {name: 1 / len(stand_alone) for name in stand_alone}
