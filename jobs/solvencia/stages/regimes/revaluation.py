"""Runs the valuation stages again under a regime's shocks."""

from dataclasses import replace
from functools import partial

import pyarrow as pa

from solvencia.capital.regimes.shocks import Shocks
from solvencia.markets.market import Market
from solvencia.settings.model import Life, Moves
from solvencia.stages.capital import supplied
from solvencia.stages.context import Run
from solvencia.stages.market import land_curves
from solvencia.stages.market_data import BASIC, MARKET_TABLES, market_from
from solvencia.stages.positions import holdings_from
from solvencia.stages.project.conditions import (
    CONDITION_TABLES,
    AllConditions,
    in_funds,
    read_conditions,
)
from solvencia.stages.project.valuation import land_valuation
from solvencia.stages.reserve.histories import HISTORY_TABLES, reserved_segments
from solvencia.stages.reserve.provisions import land_provisions
from solvencia.stages.reserve.simulations import MEAN_TABLES
from solvencia.stages.step import Step
from solvencia.stages.value.holdings import ASSET_TABLES, land_holdings
from solvencia.stages.variations import under_shocks


def revalue(run: Run, shocks: Shocks) -> None:
    """Each step is a variation, with no measure, of the close's step of the same name."""
    member, rules = run.settings.subsidiaries[run.record.entity], shocks.rules
    step = partial(run.step, without=under_shocks(shocks.name))
    market = {"market": run.steps["market"].fingerprint}
    basic = market_from(run.read, run.record.currency, BASIC)
    step("market", partial(_land_market, shocks, basic, run.read("closing_rates")), (), market)
    step("value", partial(land_holdings, rules, Moves()), [*ASSET_TABLES, *MARKET_TABLES])
    if member.writes("life"):
        life, held = run.settings.life, in_funds(run.read("holdings", under_shocks(shocks.name)))
        valuing = partial(land_valuation, partial(_conditions, shocks, life, held), by_policy=False)
        given = life.model_dump() | {"held": held.to_pydict()}
        step("project.policies", valuing, ["policies", *CONDITION_TABLES], given)
    if member.writes("non_life"):
        reserved = partial(reserved_segments, member.year_end_month, rules)
        reads = [*HISTORY_TABLES, *MEAN_TABLES, *MARKET_TABLES]
        given = {"year_end": member.year_end_month}
        step("reserve", partial(land_provisions, rules, 0.0, reserved), reads, given)
    year_end = supplied.year_end_charges(run)
    landing = partial(supplied.land_supplied, rules, year_end, partial(supplied.booked_price, run))
    step("capital.supplied", landing, supplied.READS, market | dict(year_end))


def _land_market(shocks: Shocks, basic: Market, rates: pa.Table, step: Step) -> None:
    step.add("closing_rates", rates.select(["quoted_currency", "per_euro", "unmoved_per_euro"]))
    curves = {currency: shocks.curves(each.base) for currency, each in basic.curves.items()}
    land_curves(step, BASIC, replace(basic, curves=curves))


def _conditions(shocks: Shocks, life: Life, held: pa.Table, step: Step) -> AllConditions:
    """With the regime's spread shock on each fund in place of the standard formula's."""
    conditions = read_conditions(shocks.rules, life, Moves(), held, step)
    holdings, funds, risks = holdings_from(held), held["fund"].to_numpy(), {}
    for fund, risk in conditions.fund_risks.items():
        own = holdings.where(funds == fund)
        changes = {name: x for name, x in risk.changes.items() if name != "market.spread"}
        if loss := float(own.value @ shocks.spread(own)):
            changes["market.spread"] = -loss / risk.value
        risks[fund] = replace(risk, changes=changes)
    return replace(conditions, fund_risks=risks)
