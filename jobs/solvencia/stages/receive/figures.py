"""Checks and lands the solo figures of a member that hands in nothing else."""

from collections.abc import Iterator

from solvencia.capital import items
from solvencia.capital.balance_sheet import EXCESS, BalanceItem
from solvencia.capital.exposures import OtherItem, totals
from solvencia.capital.own_funds import own_fund_items
from solvencia.capital.position import Position
from solvencia.capital.tree import Charge
from solvencia.errors import InputRefused, Problem
from solvencia.lake.runs import NIGHTLY, WHAT_IF
from solvencia.notes import Note, warning
from solvencia.rules.parameters import RuleSet
from solvencia.settings.model import Subsidiary
from solvencia.stages.positions import land_position
from solvencia.stages.pull import FIGURES
from solvencia.stages.step import Step
from solvencia.stages.supplied import rows_under

_SIGNED = ("best_estimate", EXCESS)
_OF_ALL = ("scr", EXCESS)
_OF_INSURERS = ("mcr", "best_estimate", "risk_margin")


def check_figures(subsidiary: Subsidiary, rules: RuleSet, step: Step) -> None:
    if problems := list(_problems(subsidiary, rules, step)):
        raise InputRefused(*problems)


def _problems(subsidiary: Subsidiary, rules: RuleSet, step: Step) -> Iterator[Problem]:
    file, rows, seen = step.file(FIGURES), rows_under(step, FIGURES, rules), set[str]()
    needed = (*_OF_ALL, *(_OF_INSURERS if subsidiary.is_insurer else ()))
    for row in rows:
        item, amount = row["item"], row["amount"]
        for fails, column, reason, remedy in (
            (
                not row["rules"] and subsidiary.kind != "financial",
                "rules",
                "the figure depends on the rule set",
                "Name it",
            ),
            (item in needed and item in seen, "item", "this is there twice", "Keep one"),
            (
                item in _OF_INSURERS and item not in needed,
                "item",
                "only an insurer has this",
                "Remove the row",
            ),
            (
                amount <= 0 if item in ("scr", "mcr") else amount < 0 and item not in _SIGNED,
                "amount",
                "this amount is positive",
                "Correct it",
            ),
            (
                row["counterparty"] and item not in items.CAPITAL,
                "counterparty",
                "this item has no use for the value",
                "Clear it",
            ),
        ):
            if fails:
                yield Problem(reason, remedy, file, row["source_row"], column)
        seen.add(item)
    if lacking := [item for item in needed if item not in seen]:
        reason = f"there is no {', '.join(lacking)} under the {rules.name} rules"
        yield Problem(reason, "Add a row for each; rules cannot be mixed", file)


def land_figures(subsidiary: Subsidiary, rules: RuleSet, step: Step) -> None:
    rows = rows_under(step, FIGURES, rules)
    amounts = totals((row["item"], row["amount"]) for row in rows)
    sheet = [
        BalanceItem("liabilities", name, amounts[name], "supplied")
        for name in ("best_estimate", "risk_margin")
        if name in amounts
    ]
    funds = own_fund_items(amounts[EXCESS], "supplied", amounts)
    is_sectoral = subsidiary.kind == "financial"
    position = Position(
        modules={"scr": Charge.of(amounts["scr"], "supplied")},
        margins=(),
        balance_sheet=[*sheet, BalanceItem("excess", EXCESS, amounts[EXCESS], "supplied")],
        own_funds=() if is_sectoral else funds,
        mcr=amounts.get("mcr", 0.0),
        limits=rules.own_funds,
        aggregated_funds=funds if is_sectoral else (),
    )
    land_position(step, position, "", [])
    run = step.run
    step.add(
        "other_items",
        [
            OtherItem(
                row["item"], run.currency, row["amount"], row["counterparty"], status="supplied"
            )
            for row in rows
            if row["item"] in (*items.CAPITAL, "non_transferable_funds")
        ],
    )
    given = {"kind": FIGURES, "target": "scr", "amount": position.scr, "net_amount": position.scr}
    reason = {"author": run.entity, "reason": "Calculated by the member itself"}
    step.add(
        "supplied_items",
        [{"member": run.entity, "expires": run.data_date} | given | reason],
    )
    step.note(Note("These are the member's own figures, the same with and without any measure."))
    if run.basis in (WHAT_IF, NIGHTLY):
        step.note(warning("Solo figures follow no move of markets or assumptions."))
