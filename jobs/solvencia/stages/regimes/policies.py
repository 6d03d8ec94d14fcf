"""Adds up, over all policies, the statutory amounts and the volumes that other regimes take."""

from collections.abc import Iterator
from functools import partial

import pyarrow as pa

from solvencia.arrays import Floats
from solvencia.capital.regimes.solvency1 import LAW
from solvencia.lake.parts import Block
from solvencia.life.volumes import AMOUNTS, Alike, policy_volumes
from solvencia.notes import listed, warning
from solvencia.stages.columns import floats
from solvencia.stages.project.conditions import AllConditions, ReadConditions
from solvencia.stages.project.policies import Group, in_groups
from solvencia.stages.step import Step

# All longer terms are charged alike.
_LONGEST_TERM = int(max(LAW.at_risk.up_to)) + 1

_Sums = dict[tuple[str, Alike], Floats]


def land_policy_sums(read_conditions: ReadConditions, step: Step) -> None:
    conditions, sums, label = read_conditions(step), _Sums(), f"{step.run.entity}: life volumes"
    for of_block in step.engine.stream(
        partial(_of_block, conditions), step.blocks("policies"), label
    ):
        for key, amounts in of_block:
            sums[key] = sums.get(key, 0.0) + amounts
    estimated = set()
    for (product, alike), amounts in sorted(sums.items()):
        row = dict(zip(AMOUNTS, amounts.tolist(), strict=True))
        if row.pop("without_reserve"):
            estimated.add(product)
        labels = {"line": conditions.products[product].line, "segment": product}
        step.add("regime_policies", [labels | alike._asdict() | row])
    if estimated:
        text = "With no booked_provision and no tariff reserve, the best estimate stands in for"
        step.note(warning(f"{text} the statutory reserve of {listed(sorted(estimated))}."))


def _of_block(conditions: AllConditions, block: Block) -> list[tuple[tuple[str, Alike], Floats]]:
    rows = block.read()
    return [
        ((group.product, alike), amounts)
        for group, places in in_groups(rows, conditions.products, conditions.market.currency)
        for alike, amounts in _of_group(conditions, group, rows.take(places))
    ]


def _of_group(
    conditions: AllConditions, group: Group, rows: pa.Table
) -> Iterator[tuple[Alike, Floats]]:
    policies, booked = conditions.policies(group, rows), floats(rows, "booked_provision")
    rate = conditions.market.closing_rate(group.currency)
    return policy_volumes(policies, booked, conditions.of(group), rate, _LONGEST_TERM)
