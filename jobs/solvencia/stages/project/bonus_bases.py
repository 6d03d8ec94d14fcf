"""What each with-profit fund's gains and losses are spread over.

Future premiums earn bonuses too. Were a fund's loss taken off their return in full, it would be
counted several times over. That depends on all the fund's policies, so it takes a pass of its own.
"""

import math
from collections import defaultdict
from functools import partial

from solvencia.lake.parts import Block
from solvencia.life.appraisal import Appraisal
from solvencia.stages.project.conditions import AllConditions, ReadConditions
from solvencia.stages.project.policies import in_groups
from solvencia.stages.step import Step


def land_bonus_bases(read_conditions: ReadConditions, step: Step) -> None:
    conditions, bases = read_conditions(step), defaultdict(list)
    if not any(product.profit_share for product in conditions.products.values()):
        return
    label = f"{step.run.entity}: sizing with-profit funds"
    for of_block in step.engine.stream(partial(_bases, conditions), step.blocks("policies"), label):
        for fund, base in of_block:
            bases[fund].append(base)
    for fund, parts in sorted(bases.items()):
        assets, base = conditions.fund_risks[fund].value, math.fsum(parts)
        book_value = assets / conditions.fund_moves[fund]
        book_value /= 1 + (conditions.funds[fund].unrealised_gains or 0.0)
        scale = book_value / max(base, book_value)
        row = {"fund": fund, "assets": assets, "bonus_base": base, "gain_scale": scale}
        step.add("bonus_bases", [row])


def _bases(all_conditions: AllConditions, block: Block) -> list[tuple[str, float]]:
    rows, market, bases = block.read(), all_conditions.market, []
    for group, places in in_groups(rows, all_conditions.products, market.currency):
        conditions = all_conditions.of(group)
        if conditions.product.profit_share:
            projection = conditions.project(all_conditions.policies(group, rows.take(places)))
            base = Appraisal(projection, conditions.outlook(projection)).bonus_base()
            bases.append((group.fund, base * all_conditions.unmoved.closing_rate(group.currency)))
    return bases
