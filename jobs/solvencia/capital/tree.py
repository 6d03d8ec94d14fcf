"""The tree of the SCR, and its aggregation from the leaves up to the basic SCR."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from solvencia.capital.exposures import ScenarioLoss
from solvencia.rules.parameters import Correlation, RuleSet
from solvencia.stats.correlation import correlated_sum

Status = Literal["calculated", "supplied", "incomplete"]

# The modules that take the worst of their scenarios. All other parents have a matrix in the rules.
_WORST_OF = {
    "market.interest": ("up", "down"),
    "life.lapse": ("up", "down", "mass"),
    "health.slt.lapse": ("up", "down", "mass"),
}
# Their matrices correlate segments, which are not modules of the tree.
_LEAVES_WITH_A_MATRIX = ("non_life.premium_reserve", "health.nslt.premium_reserve")


@dataclass(frozen=True)
class Charge:
    """A capital charge before (`gross`) and after (`net`) loss absorbency of technical provisions.

    An `incomplete` charge holds what its calculated parts give, and None if they give nothing.
    """

    gross: float | None
    net: float | None
    status: Status = "calculated"

    @classmethod
    def of(cls, amount: float) -> "Charge":
        """A charge that no discretionary benefit absorbs."""
        return cls(amount, amount)


NOT_CALCULATED = Charge(None, None, "incomplete")


def scenario_charge(losses: Iterable[ScenarioLoss], scenario: str, other: float = 0.0) -> Charge:
    """The loss in basic own funds under a scenario, or zero if it is a gain (Art. 83(5)).

    `other` is a further loss that `losses` does not hold.
    """
    hit = [loss for loss in losses if loss.scenario == scenario]
    gross = math.fsum([other, *(loss.gross for loss in hit)])
    net = math.fsum([other, *(loss.net for loss in hit)])
    return Charge(max(gross, 0.0), max(net, 0.0))


def aggregate(leaves: Mapping[str, Charge], rules: RuleSet) -> dict[str, Charge]:
    """Every module up to `bscr`, each parent before its parts (Dir. 104 and Annex IV).

    A module that is neither in `leaves` nor made of parts is not calculated.
    """
    modules = _subtree("bscr", leaves, rules)
    intangible = leaves.get("intangible", NOT_CALCULATED)
    return {**modules, "bscr": add([modules["bscr"], intangible]), "intangible": intangible}


def add(parts: Sequence[Charge]) -> Charge:
    """A plain sum."""
    gross = math.fsum(part.gross or 0.0 for part in parts)
    return _parent(gross, math.fsum(part.net or 0.0 for part in parts), parts)


def _subtree(module: str, leaves: Mapping[str, Charge], rules: RuleSet) -> dict[str, Charge]:
    names = _part_names(module, rules)
    if module in leaves or not names:
        return {module: leaves.get(module, NOT_CALCULATED)}
    paths = [name if module == "bscr" else f"{module}.{name}" for name in names]
    below: dict[str, Charge] = {}
    for path in paths:
        below |= _subtree(path, leaves, rules)
    parts = [below[path] for path in paths]
    if module in _WORST_OF:
        chosen = worst(parts)
        return {module: _parent(chosen.gross or 0.0, chosen.net or 0.0, parts), **below}
    matrix = _correlation(module, below, rules).matrix
    gross = correlated_sum([part.gross or 0.0 for part in parts], matrix)
    net = correlated_sum([part.net or 0.0 for part in parts], matrix)
    return {module: _parent(gross, net, parts), **below}


def _part_names(module: str, rules: RuleSet) -> tuple[str, ...]:
    if module in _WORST_OF:
        return _WORST_OF[module]
    if module == "market":
        return rules.correlations["market_with_interest_up"].names
    if module in rules.correlations and module not in _LEAVES_WITH_A_MATRIX:
        return rules.correlations[module].names
    return ()


def worst(scenarios: Sequence[Charge]) -> Charge:
    """Net chooses the scenario and gross follows (Art. 142(7), 165(2)); a tie takes the first."""
    return max(scenarios, key=lambda charge: (charge.net or 0.0, charge.gross or 0.0))


def _correlation(module: str, below: Mapping[str, Charge], rules: RuleSet) -> Correlation:
    if module != "market":
        return rules.correlations[module]
    if "market.interest.up" not in below:
        raise ValueError("market risk needs the interest charge by direction")
    up, down = below["market.interest.up"], below["market.interest.down"]
    direction = "up" if worst([down, up]) is up else "down"
    return rules.correlations[f"market_with_interest_{direction}"]


def _parent(gross: float, net: float, parts: Sequence[Charge]) -> Charge:
    if all(part.status != "incomplete" for part in parts):
        return Charge(gross, net)
    # A zero would read as "no risk", when the truth is "not known".
    return Charge(gross, net, "incomplete") if gross or net else NOT_CALCULATED
