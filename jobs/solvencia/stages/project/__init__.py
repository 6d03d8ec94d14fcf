"""Life valuation: every policy on the engine, and then provisions and exposures."""

from functools import partial

from solvencia.stages.context import Run
from solvencia.stages.market_data import MARKET_TABLES
from solvencia.stages.project.bonus_bases import land_bonus_bases
from solvencia.stages.project.conditions import CONDITION_TABLES, read_conditions
from solvencia.stages.project.fair_values import land_fair_values
from solvencia.stages.project.landing import land_past_year
from solvencia.stages.project.products import PRODUCT_TABLES
from solvencia.stages.project.rate_models import RATE_TABLES, land_rate_models
from solvencia.stages.project.valuation import land_valuation


def run(run: Run) -> None:
    life, reads = run.settings.life, ["policies", *CONDITION_TABLES]
    conditions = partial(read_conditions, run.rules, life)
    run.step("project.rates", partial(land_rate_models, run.rules), [*RATE_TABLES, *MARKET_TABLES])
    # Until this step is done, it finds no rows of its own table among those that it reads.
    run.step("project.funds", partial(land_bonus_bases, conditions), reads, life.model_dump())
    run.step("project.policies", partial(land_valuation, conditions), reads, life.model_dump())
    if asked := run.settings.subsidiaries[run.record.entity].fair_value:
        given = life.model_dump() | asked.model_dump()
        run.step("project.fair_value", partial(land_fair_values, asked, conditions), reads, given)
    run.step("project", land_past_year, ["life_premiums", *PRODUCT_TABLES])
