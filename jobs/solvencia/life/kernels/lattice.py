"""One step of backward induction, for many contracts at once."""

import numpy as np

from solvencia.arrays import Floats, Integers
from solvencia.compiled import kernel, lean_helper


@kernel
def step_back(
    later: Floats,
    discounts: Floats,
    market: tuple[Integers, Floats],
    mortality: tuple[Integers, Floats],
    factors: Floats,
    flows: tuple[Floats, Floats, Floats, Floats, Floats],
    out: Floats,
) -> None:
    """Values are [market node, mortality level, contract], and `flows` are one year's.

    A factor's branches are successors and chances, by [node, branch]. An expectation
    is a sweep over mortality and then one over the market, each in vectors across the contracts.
    """
    tabled, at_start, on_survival, on_death, after_death = flows
    nodes, levels, contracts = later.shape
    at_end, fixed = np.empty((nodes, contracts)), np.empty((3, contracts))
    survival, start, end = fixed[0], fixed[1], fixed[2]
    for level in range(levels):
        for each in range(contracts):
            survival[each] = tabled[each] * factors[level, each]
        for each in range(contracts):
            start[each] = at_start[each] + (1.0 - survival[each]) * on_death[each]
        for each in range(contracts):
            alive = survival[each]
            end[each] = alive * on_survival[each] + (1.0 - alive) * after_death[each]
        to, chances = mortality[0][level], mortality[1][level]
        for node in range(nodes):
            ahead = later[node, to[0]], later[node, to[1]], later[node, to[2]]
            _over_mortality(at_end[node], end, survival, chances, ahead)
        for node in range(nodes):
            to, chances, values = market[0][node], market[1][node], out[node, level]
            ahead = at_end[to[0]], at_end[to[1]], at_end[to[2]]
            _over_market(values, start, discounts[node], chances, ahead)
            for branch in range(3, len(to)):
                chance, further = discounts[node] * chances[branch], at_end[to[branch]]
                for each in range(contracts):
                    values[each] += chance * further[each]


@lean_helper
def _over_mortality(
    out: Floats, end: Floats, survival: Floats, chances: Floats, ahead: tuple[Floats, ...]
) -> None:
    a, b, c, (x, y, z) = chances[0], chances[1], chances[2], ahead
    for each in range(len(out)):
        out[each] = end[each] + survival[each] * (a * x[each] + b * y[each] + c * z[each])


@lean_helper
def _over_market(
    out: Floats, start: Floats, discount: float, chances: Floats, ahead: tuple[Floats, ...]
) -> None:
    a, b, c, (x, y, z) = chances[0], chances[1], chances[2], ahead
    for each in range(len(out)):
        out[each] = start[each] + discount * (a * x[each] + b * y[each] + c * z[each])
