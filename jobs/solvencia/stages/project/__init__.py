"""Life valuation: every policy on the engine, and then provisions and exposures."""

from functools import partial

from solvencia.stages.context import Run
from solvencia.stages.market_data import MARKET_TABLES
from solvencia.stages.measures import measures_on_curves
from solvencia.stages.project.bonus_bases import land_bonus_bases
from solvencia.stages.project.conditions import CONDITION_TABLES, conditions_of
from solvencia.stages.project.fair_values import land_fair_values
from solvencia.stages.project.landing import land_past_year
from solvencia.stages.project.products import PRODUCT_TABLES
from solvencia.stages.project.rate_models import RATE_TABLES, land_rate_models
from solvencia.stages.project.valuation import land_valuation
from solvencia.stages.variations import ALL_MEASURES


def run(run: Run) -> None:
    (conditions, given), reads = conditions_of(run), ["policies", *CONDITION_TABLES]
    run.step("project.rates", land_rate_models, [*RATE_TABLES, *MARKET_TABLES])
    for without in ("", *measures_on_curves(run)):
        sizing = partial(land_bonus_bases, conditions)
        run.step("project.funds", sizing, reads, given, without=without)
        valuing = partial(land_valuation, conditions, by_policy=not without)
        run.step("project.policies", valuing, reads, given, without=without)
    if asked := run.settings.subsidiaries[run.record.entity].fair_value:
        fair_values, given = (
            partial(land_fair_values, asked, conditions),
            given | asked.model_dump(),
        )
        run.step("project.fair_value", fair_values, reads, given, reads_without=ALL_MEASURES)
    run.step("project", land_past_year, ["life_premiums", *PRODUCT_TABLES])
