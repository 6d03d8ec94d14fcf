"""Names every policy that could not be valued, with the reason."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial

import numpy as np
import pyarrow as pa

from solvencia.errors import InputRefused, Problem, blaming
from solvencia.intake.findings import Findings
from solvencia.intake.spool import engine_for
from solvencia.lake.parts import BLOCK_ROWS, Block
from solvencia.life.faults import Fault, table_faults, term_faults
from solvencia.life.policies import Policies, Timeline, timeline
from solvencia.life.products import SAVINGS_KINDS, Product
from solvencia.life.reinsurance import LifeTreaty, cessions, most_ceded_of_a_layer
from solvencia.markets.market import Market
from solvencia.rules.parameters import RuleSet
from solvencia.settings.model import Subsidiary
from solvencia.stages.check.consistency.funds import fund_problems, treaty_problems
from solvencia.stages.columns import floats, is_blank
from solvencia.stages.market_data import flag_unquoted
from solvencia.stages.project.conditions import read_life_treaties
from solvencia.stages.project.kinds import POLICY_COLUMNS
from solvencia.stages.project.policies import Group, in_groups, policies_from
from solvencia.stages.project.products import read_products
from solvencia.stages.project.rate_models import modelled_currencies
from solvencia.stages.step import Step

_ROUNDING = 1e-9
_BLOCKS_PER_TASK = 4


@dataclass(frozen=True)
class _Known:
    market: Market
    modelled: set[str]
    treaties: Mapping[str, Sequence[LifeTreaty]]
    with_fair_value: bool


def check_policies(
    subsidiary: Subsidiary, rules: RuleSet, step: Step, market: Market, supplied: Collection[str]
) -> set[str]:
    """Returns the products that have policies. `supplied` names what is calculated elsewhere."""
    products = read_products(step)
    for product in products.values():
        with blaming(step.file("products"), f"product {product.name!r}"):
            market.closing_rate(product.expense_currency or market.currency)
    treaties = read_life_treaties(step, rules)
    known = _Known(market, modelled_currencies(step, market), treaties, bool(subsidiary.fair_value))
    findings = Findings(step.file("policies"))
    units: dict[Group, float] = defaultdict(float)
    blocks, label = (
        step.blocks("policies"),
        f"{step.run.entity}: checking that policies can be valued",
    )
    tasks = [blocks[at : at + _BLOCKS_PER_TASK] for at in range(0, len(blocks), _BLOCKS_PER_TASK)]
    work = partial(_check_blocks, known, products, step.run.data_date, findings.file)
    engine = engine_for(len(blocks) * BLOCK_ROWS, step.engine)
    for found, of_task in engine.stream(work, tasks, label):
        findings.take(found)
        for group, value in of_task.items():
            units[group] += value
    problems = findings.problems() + list(_past_year_problems(step, products, list(units)))
    problems += [*fund_problems(step, market, products, units), *treaty_problems(step, products)]
    sold = {group.product for group in units}
    problems += _marking_problems(step, [products[name] for name in sorted(sold)], supplied)
    if problems:
        raise InputRefused(*problems)
    return sold


def _check_blocks(
    known: _Known, products: Mapping[str, Product], day: date, file: str, blocks: Sequence[Block]
) -> tuple[Findings, dict[Group, float]]:
    """With the value of each group's units."""
    everything, findings = pa.concat_tables(each.read() for each in blocks), Findings(file)
    flag_unquoted(everything, known.market, findings, discounted=True)
    units = {}
    for group, places in in_groups(everything, products, known.market.currency):
        rows, product = everything.take(places), products[group.product]
        policies = policies_from(rows, product)
        times = timeline(policies, product, day)
        faults = list(_column_faults(rows, product))
        # A policy that lacks a value would fail other checks for that reason alone.
        whole = ~np.any([fault.failing for fault in faults], axis=0)
        for fault in (
            *table_faults(policies, product, times),
            *term_faults(policies, product, times),
            *_market_faults(known, group, product, policies, times),
        ):
            faults.append(fault._replace(failing=fault.failing & whole))
        for fault in faults:
            findings.flag(rows, *fault)
        units[group] = float((policies.fund_value * policies.count).sum())
    return findings, units


def _marking_problems(
    step: Step, sold: Sequence[Product], supplied: Collection[str]
) -> Iterator[Problem]:
    marked = step.read("marked_portfolios")["marked_portfolio"].to_pylist()
    for product in sold:
        name, portfolio = product.name, product.marked_portfolio
        if portfolio and portfolio not in marked:
            reason = f"product {name!r} is in {portfolio!r}, which is not in `marked_portfolios`"
            yield Problem(reason, "Add it there", step.file("products"), column="marked_portfolio")
        if name in supplied:
            reason = f"product {name!r} has policies, and a supplied best estimate too"
            yield Problem(reason, "Keep one, or post an adjustment", step.file("policies"))
    for portfolio in sorted(set(marked) - {product.marked_portfolio for product in sold}):
        remedy = "Name it in `products`, column marked_portfolio"
        yield Problem(f"{portfolio!r} has no policies", remedy, step.file("marked_portfolios"))


def _column_faults(rows: pa.Table, product: Product) -> Iterator[Fault]:
    kind, clear = product.kind, "Clear it, or correct the product"
    unused = "this kind of product has no such value, so it would not be valued"
    for column, use in POLICY_COLUMNS.items():
        blank = is_blank(rows, column)
        if kind in use.needed:
            yield Fault(
                blank, column, f"a policy of the kind {kind} needs this value", "Fill it in"
            )
        elif not use.takes(kind):
            given = ~blank if column.endswith("_date") else floats(rows, column, 0) != 0
            yield Fault(given, column, unused, clear)
    if not product.follows_fund:
        yield Fault(~is_blank(rows, "fund"), "fund", unused, clear)
    alone = is_blank(rows, "second_birth_date")
    reason = "a second life has both a sex and a birth date"
    yield Fault(alone != is_blank(rows, "second_sex"), "second_sex", reason, "Give both or neither")
    if POLICY_COLUMNS["reversion_share"].takes(kind):
        stray = alone & (floats(rows, "reversion_share", 0) > 0)
        yield Fault(stray, "reversion_share", "there is no second life", "Give one, or clear this")


def _market_faults(
    known: _Known, group: Group, product: Product, policies: Policies, times: Timeline
) -> Iterator[Fault]:
    market = known.market
    on_lattice = product.needs_lattice or (known.with_fair_value and product.kind in SAVINGS_KINDS)
    if group.currency not in market.curves:
        return
    yield Fault(
        times.remaining + on_lattice > 12 * market.curves[group.currency].base.last_maturity,
        "maturity_date",
        "the policy runs beyond the end of its currency's curve",
        "Deliver the curve to 150 years, as EIOPA publishes it",
    )
    yield Fault(
        np.full(len(times.start), on_lattice and group.currency not in known.modelled),
        "product",
        f"its options need the volatility of {group.currency} rates at the valuation date",
        "Deliver it in the market table `rate_volatilities` or `caplets`",
    )
    try:
        rate = 1 / market.closing_rate(group.currency)
    except InputRefused:
        return  # already flagged
    treaties = [each.translated(rate) for each in known.treaties.get(product.name, ())]
    yield Fault(
        (cessions(treaties, policies).sum(axis=0) > 1 + _ROUNDING)
        | (most_ceded_of_a_layer(treaties, policies) > 1 + _ROUNDING),
        "product",
        "more than the whole policy is ceded, or than the whole of a layer",
        "Correct the shares or layers in `life_reinsurance`",
    )


def _past_year_problems(
    step: Step, products: Mapping[str, Product], groups: Sequence[Group]
) -> Iterator[Problem]:
    file, rows = step.file("life_premiums"), step.read("life_premiums").to_pylist()
    for name in sorted({each.product for each in groups} - {row["product"] for row in rows}):
        reason = f"product {name!r} has policies, but no row here"
        yield Problem(reason, "Add one, with 0 if it earned nothing", file)
    for row in rows:
        if products[row["product"]].is_linked and row["expenses_last_year"] is None:
            reason = "a linked product needs this value"
            yield Problem(
                reason, "Fill it in", row["source_file"], row["source_row"], "expenses_last_year"
            )
