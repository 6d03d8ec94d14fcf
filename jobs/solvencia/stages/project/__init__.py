"""Life valuation: every policy on the engine, and then provisions and exposures."""

from functools import partial

from solvencia.stages.context import Run
from solvencia.stages.market_data import MARKET_TABLES
from solvencia.stages.project.bonus_bases import land_bonus_bases
from solvencia.stages.project.conditions import CONDITION_TABLES, in_funds, read_conditions
from solvencia.stages.project.fair_values import land_fair_values
from solvencia.stages.project.landing import land_past_year
from solvencia.stages.project.products import PRODUCT_TABLES
from solvencia.stages.project.rate_models import RATE_TABLES, land_rate_models
from solvencia.stages.project.valuation import land_valuation


def run(run: Run) -> None:
    life, reads = run.settings.life, ["policies", *CONDITION_TABLES]
    # Given, and not read, so that a change in any other holding projects nothing again.
    held = in_funds(run.read("holdings"))
    given = life.model_dump() | {"held": held.to_pydict()}
    conditions = partial(read_conditions, run.rules, life, held)
    run.step("project.rates", partial(land_rate_models, run.rules), [*RATE_TABLES, *MARKET_TABLES])
    # Until this step is done, it finds no rows of its own table among those that it reads.
    run.step("project.funds", partial(land_bonus_bases, conditions), reads, given)
    run.step("project.policies", partial(land_valuation, conditions), reads, given)
    if asked := run.settings.subsidiaries[run.record.entity].fair_value:
        fair_values = partial(land_fair_values, asked, conditions)
        run.step("project.fair_value", fair_values, reads, given | asked.model_dump())
    run.step("project", land_past_year, ["life_premiums", *PRODUCT_TABLES])
