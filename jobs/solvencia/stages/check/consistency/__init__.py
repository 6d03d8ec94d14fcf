"""Checks that span tables: everything that a valuation will look up must be there."""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from solvencia.capital import items
from solvencia.capital.deferred_tax import STATUTORY_ASSETS, STATUTORY_LIABILITIES
from solvencia.errors import InputRefused, Problem, blaming, refusal
from solvencia.intake.findings import Findings
from solvencia.markets.market import Market
from solvencia.notes import Note, warning
from solvencia.rules.parameters import RuleSet
from solvencia.settings.model import Subsidiary
from solvencia.stages.check.consistency.catastrophes import check_catastrophes
from solvencia.stages.check.consistency.life import check_policies
from solvencia.stages.check.consistency.nonlife import check_segments
from solvencia.stages.columns import is_blank, texts
from solvencia.stages.market_data import flag_unquoted
from solvencia.stages.measures import portfolio_problems
from solvencia.stages.positions import read_statutory
from solvencia.stages.quotes import QuotedMarket, read_exchange_rates
from solvencia.stages.step import Step, Undeclared
from solvencia.stages.supplied import SUPPLIED_TABLES, supplied_problems, supplied_segments
from solvencia.stages.value.holdings import read_assets

# Accounts in thousands may miss their own total by this share of the assets.
_ROUNDING = 1e-4


def check_consistency(subsidiary: Subsidiary | None, rules: RuleSet, step: Step) -> None:
    """`subsidiary` is None for the group, which takes in exchange rates and its own accounts."""
    fixing_day, _ = read_exchange_rates(step)
    if fixing_day not in (None, step.run.data_date):
        step.note(Note(f"Exchange rates are those of {fixing_day}, the last fixing before."))
    if subsidiary is None:
        _check_statutory_balance(step)
        return

    if len(step.read("volatility_adjustments")) and not subsidiary.volatility_adjustment:
        step.note(warning("volatility_adjustments is not used, since the setting is not true."))
    quoted = QuotedMarket(step, rules, subsidiary)
    basic, _ = quoted.market()
    obligations, _ = quoted.market(adjusted=subsidiary.volatility_adjustment)
    supplied, sold = supplied_segments(step, rules), set[str]()
    checks: list[Callable[[], object]] = [
        partial(_check_own_currency, subsidiary, rules, step, basic),
        partial(read_assets, step, basic, rules),
        partial(_check_balance_items, step, basic),
        partial(_check_statutory_balance, step),
        lambda: _refuse(portfolio_problems(step, subsidiary)),
    ]
    of_business: list[Callable[[], object]] = [
        partial(_check_supplied, subsidiary, step, obligations, rules)
    ]
    if subsidiary.writes("life"):
        of_business += [
            lambda: sold.update(check_policies(subsidiary, rules, step, obligations, supplied))
        ]
    if subsidiary.writes("non_life"):
        year_end = subsidiary.year_end_month
        of_business += [partial(check_segments, year_end, step, obligations, supplied)]
    problems = list[Problem]()

    def passes(check: Callable[[], object]) -> bool:
        try:
            check()
        except InputRefused as refused:
            problems.extend(refused.problems)
        except Undeclared:  # a table that it needs has been refused, and the others are still seen
            pass
        else:
            return True
        return False

    for check in checks:
        passes(check)
    # It needs to know the business, which only sound tables show.
    if False not in [passes(each) for each in of_business]:
        passes(partial(check_catastrophes, step, rules, sold))
    _refuse(problems)


def _refuse(problems: Iterable[Problem]) -> None:
    if distinct := list(dict.fromkeys(problems)):
        raise InputRefused(*distinct)


def _check_own_currency(subsidiary: Subsidiary, rules: RuleSet, step: Step, market: Market) -> None:
    with blaming(step.file("curves")):
        market.curves_for(subsidiary.currency)
    if subsidiary.is_insurer and subsidiary.mcr_floor is None:
        with blaming(step.file("exchange_rates"), "for the MCR's absolute floor"):
            market.closing_rate(rules.mcr.absolute_floors.currency)


def _check_balance_items(step: Step, market: Market) -> None:
    rows, findings = step.read("balance_items"), Findings(step.file("balance_items"))
    flag_unquoted(rows, market, findings, discounted=False)
    needed, blank = (
        np.isin(texts(rows, "item"), items.WITH_A_COUNTERPARTY),
        is_blank(rows, "counterparty"),
    )
    findings.flag(rows, needed & blank, "counterparty", "this item needs the value", "Fill it in")
    stray = ~np.isin(texts(rows, "item"), items.MAY_HAVE_A_COUNTERPARTY) & ~blank
    findings.flag(rows, stray, "counterparty", "this item has no use for the value", "Clear it")
    findings.refuse_if_any()
    if not len(rows):
        step.note(warning("No balance_items: there are no receivables or payables."))


def _check_statutory_balance(step: Step) -> None:
    amounts = read_statutory(step)
    assets, liabilities = (
        sum(amounts.get(name, 0.0) for name in side)
        for side in (STATUTORY_ASSETS, STATUTORY_LIABILITIES)
    )
    if abs(assets - liabilities - amounts.get("equity", 0.0)) > _ROUNDING * assets:
        raise refusal(
            f"assets less liabilities are {assets - liabilities:,.0f}, and the equity is "
            f"{amounts.get('equity', 0.0):,.0f}",
            "Give every item, so that the sheet balances",
            step.file("statutory_balance"),
        )


def _check_supplied(subsidiary: Subsidiary, step: Step, market: Market, rules: RuleSet) -> None:
    problems = list(supplied_problems(step, rules))
    for table in SUPPLIED_TABLES:
        rows, findings = step.read(table), Findings(step.file(table))
        timed = ~is_blank(rows, "duration" if table == "supplied" else "years")
        flag_unquoted(rows, market, findings, discounted=timed)
        if not subsidiary.is_insurer:
            reason = "only an insurer has technical provisions"
            findings.flag(rows, ~is_blank(rows, "line"), "line", reason, "Remove the row")
        problems += findings.problems()
    _refuse(problems)
