"""One step of backward induction, for many contracts at once."""

from solvencia.arrays import Floats, Integers
from solvencia.compiled import lean_helper, lean_kernel


@lean_kernel
def step_back(
    later: Floats,
    market: tuple[Integers, Floats, Floats],
    mortality: tuple[Integers, Floats, Floats, Integers],
    flows: tuple[Floats, Floats, Floats, Floats, Floats],
    floors: Floats,
    room: Floats,
    out: Floats,
) -> None:
    """Values are [market node, mortality level, contract], and all else is one year's.

    Each factor begins with its successors and chances, by [node, branch]. The market then has its
    discounts, and mortality its factors and rungs. An axis of `floors` may have one entry for all.
    An expectation is a sweep over each factor, in vectors across the contracts. `room` has a
    row for each market node, and four more.
    """
    tabled, at_start, on_survival, on_death, after_death = flows
    nodes, levels, contracts = later.shape
    at_end, rows = room[:nodes], room[nodes:]
    survival, start, end, gathered = rows[0], rows[1], rows[2], rows[3]
    for level in range(levels):
        factors, rungs = mortality[2][level], mortality[3]
        for each in range(contracts):
            survival[each] = tabled[each] * factors[rungs[each]]
        for each in range(contracts):
            alive = survival[each]
            start[each] = at_start[each] + (1.0 - alive) * on_death[each]
            end[each] = alive * on_survival[each] + (1.0 - alive) * after_death[each]
        to, chances = mortality[0][level], mortality[1][level]
        for node in range(nodes):
            ahead = later[node, to[0]], later[node, to[1]], later[node, to[2]]
            _over_mortality(at_end[node], end, survival, chances, ahead)
        for node in range(nodes):
            to, chances, discount, so_far = market[0][node], market[1][node], market[2][node], start
            for branch in range(3, len(to)):
                _gather(
                    gathered, start, branch == 3, discount * chances[branch], at_end[to[branch]]
                )
                so_far = gathered
            floor = floors[min(node, floors.shape[0] - 1), min(level, floors.shape[1] - 1)]
            ahead = at_end[to[0]], at_end[to[1]], at_end[to[2]]
            _over_market(out[node, level], so_far, floor, discount, chances, ahead)


@lean_helper
def _over_mortality(
    out: Floats, end: Floats, survival: Floats, chances: Floats, ahead: tuple[Floats, ...]
) -> None:
    a, b, c, (x, y, z) = chances[0], chances[1], chances[2], ahead
    for each in range(len(out)):
        out[each] = end[each] + survival[each] * (a * x[each] + b * y[each] + c * z[each])


@lean_helper
def _gather(total: Floats, start: Floats, is_first: bool, weight: float, ahead: Floats) -> None:
    for each in range(len(total)):
        total[each] = (start[each] if is_first else total[each]) + weight * ahead[each]


@lean_helper
def _over_market(
    out: Floats,
    start: Floats,
    floor: Floats,
    discount: float,
    chances: Floats,
    ahead: tuple[Floats, ...],
) -> None:
    a, b, c, (x, y, z) = chances[0], chances[1], chances[2], ahead
    for each in range(len(out)):
        going_on = start[each] + discount * (a * x[each] + b * y[each] + c * z[each])
        out[each] = floor[each] if floor[each] > going_on else going_on
