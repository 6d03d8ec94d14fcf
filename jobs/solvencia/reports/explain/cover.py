"""The MCR, and the own funds that cover the SCR."""

import math

from solvencia.capital.balance_sheet import BalanceItem
from solvencia.capital.exposures import Volume
from solvencia.capital.mcr import linear_parts, minimum_capital
from solvencia.contracts.records import from_table
from solvencia.reports.explain.books import Books
from solvencia.reports.explain.explanation import (
    Contributors,
    Parameter,
    Term,
    Working,
    names,
    nonzero,
    total,
)
from solvencia.reports.explain.figures import Figure
from solvencia.reports.explain.on_top import how_included
from solvencia.reports.explain.parameters import cited
from solvencia.stages.capital.position import floors_of


def mcr(books: Books, figure: Figure) -> Working:
    if books.subsidiary is None:
        return _minimum_scr(books)
    if not books.subsidiary.is_insurer:
        return Working([], remarks=["It is not an insurer, so it has no MCR."])
    rules, volumes, scr = books.rules, books.exposures.volumes, books.solvency["scr"]
    linear = [Term(f"linear, {name}", e) for name, e in linear_parts(volumes, rules).items()]
    whole = total("", linear).amount
    in_corridor = minimum_capital(whole, scr, 0.0, rules.mcr)
    lines = sorted({rules.lines.direct(each.line) for each in volumes})
    parameters = cited(rules, *(f"mcr.by_line.{line}" for line in lines))
    parameters.append(Parameter("scr", scr, "This run"))
    remarks = []
    if books.delivers("package"):
        used = max(figure.amount, in_corridor)
        remarks.append("A package does not tell the member's absolute floor.")
    else:
        floor = floors_of(books.step, books.exposures, books.market, books.subsidiary, rules).whole
        source = "Setting mcr_floor" if books.subsidiary.mcr_floor else "This run"
        parameters.append(Parameter("absolute_floor", floor, source))
        used = minimum_capital(whole, scr, floor, rules.mcr)
    limits = [
        Term("corridor around the SCR", in_corridor - whole),
        Term("rise to the absolute floor", used - in_corridor),
    ]
    by_line = [Term(line, _linear(books, line)) for line in lines]
    contributors = Contributors("line", "its linear MCR", by_line, names(linear))
    return Working([*linear, *nonzero(limits)], [contributors], parameters, remarks)


def _linear(books: Books, line: str) -> float:
    def kept(volume: Volume) -> Volume:
        """Other lines stay at nil, since they decide which business an annuity is of."""
        return volume.translated(books.rules.lines.direct(volume.line) == line)

    return math.fsum(linear_parts([*map(kept, books.exposures.volumes)], books.rules).values())


def _minimum_scr(books: Books) -> Working:
    parts = [
        Term(each.name, each.mcr * each.stake.included_share, None, how_included(each))
        for each in books.members
        if not each.stake.is_aggregated
    ]
    capped = books.solvency["group_mcr"]
    parameters = [] if capped is None else [Parameter("group_mcr", capped, "This run")]
    return Working(nonzero(parts), (), parameters)


def own_funds(books: Books, _figure: Figure) -> Working:
    tiers = books.rows("own_funds")
    available = nonzero(Term(row["tier"], row["available"], None, "available") for row in tiers)
    limited = math.fsum(row["eligible_scr"] - row["available"] for row in tiers)
    items = [Term(e["item"], e["amount"], None, e["tier"]) for e in books.rows("own_fund_items")]
    sheet = from_table(books.step.read("balance_sheet"), BalanceItem)
    members = [
        Term(row["member"], row["solo_own_funds"], None, row["treatment"])
        for row in books.rows("group_members")
    ]
    return Working(
        [*available, *nonzero([Term("beyond the limits on tiers", limited)])],
        [
            Contributors("item", "its amount; a deduction is negative", items, names(available)),
            Contributors(
                "balance sheet item",
                "its value; a liability is negative",
                [Term(each.item, each.signed) for each in sheet if each.side != "excess"],
            ),
            Contributors("solo member", "its whole solo own funds, before eliminations", members),
        ],
        [Parameter("scr", books.solvency["scr"], "This run")],
    )
