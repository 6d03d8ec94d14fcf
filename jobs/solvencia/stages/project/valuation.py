"""Values every policy on the engine. Tasks write the policies' figures, and return only totals."""

from functools import partial

import numpy as np
import pyarrow as pa

from solvencia.arrays import Floats
from solvencia.lake.parts import Block, Part, PartWriter
from solvencia.life import layout as at
from solvencia.life.totals import PolicyValues, Totals
from solvencia.life.valuation import value_policies
from solvencia.stages.project.conditions import AllConditions, ReadConditions
from solvencia.stages.project.landing import land_totals
from solvencia.stages.project.policies import Group, in_groups
from solvencia.stages.step import Step


def land_valuation(read_conditions: ReadConditions, step: Step, *, by_policy: bool) -> None:
    conditions = read_conditions(step)
    work = partial(_value_block, conditions, step.writer("policy_values") if by_policy else None)
    tasks, label = (
        list(enumerate(step.blocks("policies"))),
        f"{step.run.entity}: projecting policies",
    )
    totals: dict[Group, Totals] = {}
    for part, of_block in step.engine.stream(work, tasks, label):
        if part:
            step.attach("policy_values", [part])
        for group, sums in of_block.items():
            totals[group] = totals[group] + sums if group in totals else sums
    land_totals(step, conditions, dict(sorted(totals.items())))


def _value_block(
    conditions: AllConditions, writer: PartWriter | None, task: tuple[int, Block]
) -> tuple[Part | None, dict[Group, Totals]]:
    number, block = task
    rows, market = block.read(), conditions.market
    figures: dict[str, Floats] = {}
    totals = {}
    for group, places in in_groups(rows, conditions.products, market.currency):
        policies = conditions.policies(group, rows.take(places))
        values, totals[group] = value_policies(policies, conditions.of(group))
        for name, column in _columns(values).items():
            if name not in figures:
                figures[name] = np.empty(len(rows))
            figures[name][places] = column * market.closing_rate(group.currency)
    labels = {
        "policy_id": rows["policy_id"],
        "product": rows["product"],
        "obligation_currency": rows["currency"].fill_null(market.currency),
    }
    return writer.write([pa.table(labels | figures)], order=number) if writer else None, totals


def _columns(values: PolicyValues) -> dict[str, Floats]:
    columns = {name: each for name, each in vars(values).items() if each.ndim == 1}
    columns |= {
        name.replace(".", "_"): values.measures[:, place] for place, name in enumerate(at.MEASURES)
    }
    return columns | {"interest_up": values.interest[:, 0], "interest_down": values.interest[:, 1]}
