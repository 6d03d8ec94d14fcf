"""What life obligations lose in each scenario, in the reporting currency."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from solvencia.arrays import Floats
from solvencia.capital.exposures import GENERAL, ScenarioLoss
from solvencia.capital.funds import INTEREST
from solvencia.life import layout as at
from solvencia.life.products import Product
from solvencia.life.totals import Totals
from solvencia.stages.project.conditions import AllConditions
from solvencia.stages.project.policies import Group


def underwriting_scenarios(conditions: AllConditions, product: Product) -> dict[int, str]:
    """The module that each measure feeds."""
    if not conditions.is_health(product):
        return {place: f"life.{name}" for place, name in enumerate(at.MEASURES) if place}
    return {place: f"health.slt.{at.MEASURES[place]}" for place in range(1, at.CATASTROPHE)}


def scenario_losses(
    conditions: AllConditions, totals: Mapping[Group, Totals]
) -> list[ScenarioLoss]:
    """One for each key of the table. A reinsurer's share is a gain, under its name."""
    sums: dict[ScenarioLoss, Floats] = defaultdict(lambda: np.zeros(2))
    for group, of_group in totals.items():
        for loss in _losses(conditions, group, of_group):
            sums[replace(loss, gross=0.0, net=0.0)] += [loss.gross, loss.net]
    return [replace(key, gross=gross, net=net) for key, (gross, net) in sums.items()]


def _losses(conditions: AllConditions, group: Group, totals: Totals) -> Iterator[ScenarioLoss]:
    product = conditions.products[group.product]
    rate = conditions.market.closing_rate(group.currency)

    def loss(scenario: str, gross: float, net: float, reinsurer: str | None = None) -> ScenarioLoss:
        labels = scenario, product.line, product.name, group.currency
        return ScenarioLoss(
            *labels, gross, net, reinsurer, product.marked_portfolio or GENERAL
        ).translated(rate)

    scenarios = underwriting_scenarios(conditions, product)
    for measure, name in scenarios.items():
        yield loss(name, totals.gross_run_off[0, measure], totals.net_run_off[0, measure])
    for each, amounts in zip(conditions.scenarios(group), totals.market_losses, strict=True):
        moved = loss(each.scenario, amounts[0], amounts[1]).translated(each.translation)
        yield replace(moved, exposure_currency=each.currency)
    for place, treaty in enumerate(conditions.treaties.get(product.name, ())):
        ceded = {name: totals.ceded_run_off[0, place, each] for each, name in scenarios.items()}
        ceded |= zip(INTEREST, totals.ceded_interest[place], strict=True)
        yield from (loss(name, -each, -each, treaty.reinsurer) for name, each in ceded.items())
