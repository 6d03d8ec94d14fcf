"""Values again, on a grid of markets, the policies whose cash flows depend on the market."""

import itertools
from functools import partial

import numpy as np

from solvencia.arrays import Floats
from solvencia.capital.model.insurer import PolicyResponse
from solvencia.lake.parts import Block
from solvencia.life.policies import Policies
from solvencia.life.valuation import Conditions, values_in_markets
from solvencia.markets.alm import KEY_MATURITIES, key_shapes
from solvencia.stages.project.conditions import AllConditions, ReadConditions
from solvencia.stages.project.policies import Group, in_groups
from solvencia.stages.step import Step

_SHIFTS = (-0.03, -0.015, 0.0, 0.015, 0.03)
_RETURNS = (-0.5, -0.25, -0.12, -0.05, 0.0, 0.1, 0.4)
_KEY_SHIFT = 0.001
# The key maturity that moves, if not all do; the shift; and the fund's return.
_TODAY = (None, 0.0, 0.0)
_POINTS: list[tuple[int | None, float, float]] = [
    *itertools.product([None], _SHIFTS, _RETURNS),
    *itertools.product(KEY_MATURITIES, [_KEY_SHIFT], [0.0]),
]


def land_policy_responses(read_conditions: ReadConditions, step: Step) -> None:
    conditions, totals = read_conditions(step), dict[Group, Floats]()
    if not any(each.follows_fund or each.needs_lattice for each in conditions.products.values()):
        return
    work, label = partial(_value_block, conditions), f"{step.run.entity}: moving policies' markets"
    for of_block in step.engine.stream(work, step.blocks("policies"), label):
        for group, values in of_block.items():
            totals[group] = totals[group] + values if group in totals else values
    for group, values in sorted(totals.items()):
        changes = (values - values[_POINTS.index(_TODAY)]) * conditions.market.closing_rate(
            group.currency
        )
        line = conditions.products[group.product].line
        rows = zip(_POINTS, changes.tolist(), strict=True)
        step.add("policy_responses", [PolicyResponse(line, *group, *at, x) for at, x in rows])


def _value_block(conditions: AllConditions, block: Block) -> dict[Group, Floats]:
    rows, found = block.read(), {}
    for group, places in in_groups(rows, conditions.products, conditions.market.currency):
        product = conditions.products[group.product]
        if product.follows_fund or product.needs_lattice:
            found[group] = _values(
                conditions.policies(group, rows.take(places)), conditions.of(group)
            )
    return found


def _values(policies: Policies, conditions: Conditions) -> Floats:
    """At the `_POINTS`, of which those with no fund differ only in their rates."""
    shapes = key_shapes(np.arange(1.0, conditions.curves.base.last_maturity + 1))
    by_key: dict[int | None, Floats] = dict(zip(KEY_MATURITIES, shapes, strict=True))
    points = [(key, shift, x * conditions.product.follows_fund) for key, shift, x in _POINTS]
    distinct = list(dict.fromkeys(points))
    markets = [(by_key.get(key, 1.0) * shift, change) for key, shift, change in distinct]
    return values_in_markets(policies, conditions, markets)[[*map(distinct.index, points)]]
