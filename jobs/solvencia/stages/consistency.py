"""Checks that span tables: everything that a valuation will look up must be there."""

from collections.abc import Callable
from functools import partial

import numpy as np

from solvencia.errors import InputRefused, Problem, blaming, refusal
from solvencia.intake.findings import Findings
from solvencia.markets.market import Market
from solvencia.notes import Note, warning
from solvencia.rules.parameters import RuleSet
from solvencia.settings.model import Subsidiary
from solvencia.stages.columns import floats, texts
from solvencia.stages.consistency_life import check_policies
from solvencia.stages.consistency_nonlife import check_segments
from solvencia.stages.market_data import (
    flag_unquoted,
    read_exchange_rates,
    read_market,
    read_symmetric_adjustment,
)
from solvencia.stages.step import Step
from solvencia.stages.value import BOND_KINDS

# A market value outside these shares of the nominal is a price, or in other units.
_PRICE_RANGE = (0.015, 5.0)


def check_consistency(subsidiary: Subsidiary | None, rules: RuleSet, step: Step) -> None:
    """`subsidiary` is None for the group, which takes in market data only."""
    fixing_day, _ = read_exchange_rates(step)
    if fixing_day not in (None, step.run.valuation_date):
        step.note(Note(f"Exchange rates are those of {fixing_day}, the last fixing before."))
    adjustment = read_symmetric_adjustment(step, rules)
    if subsidiary is None:
        return

    market = read_market(step, rules)
    checks: list[Callable[[Step, Market], None]] = [
        partial(_check_own_currency, subsidiary, rules),
        partial(_check_assets, adjustment),
        _check_balance_items,
    ]
    checks += [partial(check_policies, subsidiary, rules)] if subsidiary.writes("life") else []
    checks += (
        [partial(check_segments, subsidiary.year_end_month)]
        if subsidiary.writes("non_life")
        else []
    )
    problems: list[Problem] = []
    for check in checks:
        try:
            check(step, market)
        except InputRefused as refused:
            problems += refused.problems
    if problems:
        raise InputRefused(*problems)


def _check_own_currency(subsidiary: Subsidiary, rules: RuleSet, step: Step, market: Market) -> None:
    with blaming(step.file("curves")):
        market.curves_for(subsidiary.currency)
    if subsidiary.mcr_floor is None:
        with blaming(step.file("exchange_rates"), "for the MCR's absolute floor"):
            market.closing_rate(rules.mcr.absolute_floors.currency)


def _check_assets(adjustment: float | None, step: Step, market: Market) -> None:
    rows, findings = step.read("assets"), Findings(step.file("assets"))
    kind = texts(rows, "kind")
    bonds = np.isin(kind, BOND_KINDS)
    flag_unquoted(rows, market, findings, discounted=bonds)
    price = floats(rows, "market_value") / floats(rows, "nominal")
    findings.flag(
        rows,
        bonds & ((price < _PRICE_RANGE[0]) | (price > _PRICE_RANGE[1])),
        "market_value",
        f"the value is not between {_PRICE_RANGE[0]:.1%} and {_PRICE_RANGE[1]:.0%} of the nominal",
        "Give the value of the whole holding, not its price, in the nominal's units",
    )
    problems = findings.problems()
    if adjustment is None and (kind == "equity").any():
        problems += refusal(
            f"equities are held, but no symmetric adjustment is dated {step.run.valuation_date}",
            "Deliver EIOPA's figure in the market table `symmetric_adjustment`",
            step.file("symmetric_adjustment"),
        ).problems
    if problems:
        raise InputRefused(*problems)


def _check_balance_items(step: Step, market: Market) -> None:
    rows, findings = step.read("balance_items"), Findings(step.file("balance_items"))
    flag_unquoted(rows, market, findings, discounted=False)
    findings.refuse_if_any()
    if not len(rows):
        step.note(
            warning("No balance_items: there are no receivables, payables or deferred taxes.")
        )
