"""Projects every life policy on the engine, and lands provisions and exposures."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial

import numpy as np
import pyarrow as pa

from solvencia.lake.parts import Block, Part, PartWriter
from solvencia.life import layout
from solvencia.life.products import Product
from solvencia.life.valuation import Totals, value_policies
from solvencia.markets.market import Market
from solvencia.notes import Note
from solvencia.rules.parameters import LifeShocks, RuleSet
from solvencia.stages.columns import indices
from solvencia.stages.context import Run
from solvencia.stages.liabilities import Obligations
from solvencia.stages.life_inputs import LIFE_LINE, PRODUCT_TABLES, policies_from, read_products
from solvencia.stages.market_data import MARKET_TABLES, read_market
from solvencia.stages.step import Step

_CONVENTIONS = Note(
    "Life policies are projected monthly on the basic curve. Payment dates move to the first of "
    "their month, deaths and lapses are paid at the month's end, and mortality does not improve. "
    "Commission is fixed by contract, so the expense shock leaves it as it is."
)


@dataclass(frozen=True)
class _Job:
    """What all the tasks of one projection share."""

    products: Sequence[Product]
    market: Market
    shocks: LifeShocks
    valuation_date: date
    writer: PartWriter


def run(run: Run) -> None:
    reads = ["policies", *PRODUCT_TABLES, *MARKET_TABLES]
    run.step("project.policies", partial(_project, run.rules), reads)
    run.step("project", _land_premiums, ["life_premiums"])


def _project(rules: RuleSet, step: Step) -> None:
    market = read_market(step, rules)
    writer = step.writer("policy_values")
    job = _Job(read_products(step), market, rules.life, step.run.valuation_date, writer)
    tasks = list(enumerate(step.blocks("policies")))
    label = f"{step.run.entity}: projecting policies"
    results = step.engine.map(partial(_project_block, job), tasks, label)

    step.attach("policy_values", [part for part, _ in results])
    totals: dict[tuple[str, str], Totals] = {}
    for _, of_block in results:
        for group, sums in of_block.items():
            totals[group] = totals[group] + sums if group in totals else sums
    lines = {product.name: product.line for product in job.products}
    for (product, currency), sums in sorted(totals.items()):
        rate = market.closing_rate(currency)
        _land_totals(Obligations(step, lines[product], product, currency, rate), sums, market)
    step.note(_CONVENTIONS)


def _project_block(
    job: _Job, task: tuple[int, Block]
) -> tuple[Part, dict[tuple[str, str], Totals]]:
    number, block = task
    rows = block.read()
    currency = rows["currency"].fill_null(job.market.currency)
    currencies = sorted(currency.unique().to_pylist())
    place = indices(currency, currencies)
    valued = value_policies(
        policies_from(rows, job.products),
        place,
        currencies,
        job.market,
        job.products,
        job.shocks,
        job.valuation_date,
    )
    rate = np.array([job.market.closing_rate(each) for each in currencies])[place]
    detail = {
        "policy_id": rows["policy_id"],
        "product": rows["product"],
        "obligation_currency": currency,
    }
    for measure, values in zip(layout.MEASURES, valued.values.T, strict=True):
        column = measure.removeprefix("life.").removeprefix("market.").replace(".", "_")
        detail[column] = values * rate
    return job.writer.write([pa.table(detail)], order=number), valued.totals


def _land_totals(obligations: Obligations, totals: Totals, market: Market) -> None:
    flows = totals.yearly_flows()
    curve = market.curves_for(obligations.currency).base
    obligations.best_estimate("guaranteed", flows, totals.yearly_flows(curve))
    for measure in range(layout.MORTALITY, layout.INTEREST_UP):
        obligations.loss(layout.MEASURES[measure], totals.run_off[0, measure])
        obligations.run_off(layout.MEASURES[measure], totals.run_off[:, measure])
    for measure in (layout.INTEREST_UP, layout.INTEREST_DOWN):
        obligations.loss(layout.MEASURES[measure], totals.values[measure])
    obligations.volume("technical_provisions", totals.values[layout.BEST_ESTIMATE])
    obligations.volume("capital_at_risk", totals.values[layout.CAPITAL_AT_RISK])
    obligations.run_off("technical_provisions", totals.run_off[:, layout.BEST_ESTIMATE])
    # Once the last policy has gone, there is no undertaking left to charge.
    obligations.still_to_earn(-flows["premiums"][: len(totals.run_off) - 1])


def _land_premiums(step: Step) -> None:
    for row in step.read("life_premiums").sort_by("product").to_pylist():
        obligations = Obligations(step, LIFE_LINE, row["product"], step.run.currency, 1.0)
        obligations.earned(row["earned_last_year"], row["earned_prior_year"])
