"""The best estimate and the risk margin, whole or of a line or a segment."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from solvencia.capital.risk_margin import cost_of_capital
from solvencia.reports.explain.books import Books, Row
from solvencia.reports.explain.explanation import (
    Contributors,
    Parameter,
    Term,
    Working,
    merged,
    names,
    nonzero,
    total,
)
from solvencia.reports.explain.figures import BEST_ESTIMATE, RISK_MARGIN, Figure
from solvencia.reports.explain.on_top import how_included
from solvencia.reports.explain.parameters import cited
from solvencia.reports.explain.policies import largest_policies
from solvencia.reports.explain.shocks import curve_points
from solvencia.stages.market_data import BASIC, OBLIGATIONS

# The methods whose margin is the cost of the projected capital, year by year.
_BY_YEAR = ("full", "by_line", "proportional")


def best_estimate(books: Books, figure: Figure) -> Working:
    def rows_of(table: str) -> list[Row]:
        return [row for row in books.rows(table) if figure.covers(row["line"], row["segment"])]

    rows, flows = rows_of(BEST_ESTIMATE), rows_of("cash_flows")
    parts = merged(Term(row["component"], row["gross"], row["net"]) for row in rows)
    estimates = [
        (member, each)
        for member, own in books.by_member.items()
        for each in own.provisions
        if figure.covers(each.line, each.segment)
    ]
    splits = {
        "member": [member for member, _ in estimates],
        "line": [each.line for _, each in estimates],
        "segment": [books.label(member, each.segment) for member, each in estimates],
        "currency": [each.obligation_currency for _, each in estimates],
    }
    meaning = "its best estimate" + ", after eliminations" * books.is_group
    contributors = []
    for by, labels in splits.items():
        labelled = zip(labels, estimates, strict=True)
        terms = merged(Term(label, each.gross, each.net) for label, (_, each) in labelled)
        if len(terms) > 1 or (by == "member" and books.is_group):
            contributors.append(Contributors(by, meaning, terms, names(parts)))
    for by, prefix in (("flow", ""), ("year", "year ")):
        values = merged(Term(f"{prefix}{row[by]}", row["present_value"]) for row in flows)
        meaning = "the present value of its gross cash flows; income is negative"
        contributors.append(Contributors(by, meaning, values, names(parts)))
    ceded = merged(Term(row["reinsurer"], row["recoverable"]) for row in rows_of("recoverables"))
    contributors.append(Contributors("reinsurer", "what is recoverable, after default", ceded))

    working = Working(parts, contributors, list(_basis(books, rows)))
    lines = books.rules.lines.by_name
    products = {row["segment"] for row in rows if lines[row["line"]].is_life}
    return largest_policies(books, working, BEST_ESTIMATE, products, "its gross best estimate")


def _basis(books: Books, rows: Sequence[Row]) -> Iterator[Parameter]:
    """What these provisions were reserved and discounted with."""
    if not rows:
        return
    rules = books.rules
    yield from cited(rules, f"curves.{rules.curves.method}")
    if any(row["recoverable"] for row in rows):
        yield from cited(rules, "default.least_loss_given_default")
    currencies = {row["obligation_currency"] for row in rows}
    adjusted = list(curve_points(books, OBLIGATIONS, currencies, "rate"))
    if not books.is_group:
        yield Parameter("volatility_adjustment", bool(adjusted), "Settings")
    yield from adjusted
    if not adjusted or any(row["matching_adjustment"] for row in books.rows("portfolios")):
        yield from curve_points(books, BASIC, currencies, "rate")
    funds, segments = ({row[name] for row in rows} for name in ("fund", "segment"))
    for row in (each for each in books.rows("portfolios") if each["portfolio"] in funds):
        for measure in ("matching_adjustment", "rate_transitional"):
            if row[measure] is not None:
                yield Parameter(f"{measure}.{row['portfolio']}", row[measure], "Table portfolios")
    reserves = books.rows("reserves")
    for segment in sorted(segments & {row["segment"] for row in reserves}):
        methods = sorted({row["method"] for row in reserves if row["segment"] == segment})
        yield Parameter(f"reserving_method.{segment}", methods, "Table reserves")


def risk_margin(books: Books, figure: Figure) -> Working:
    lines = [Term(e["line"], e["amount"]) for e in books.rows(RISK_MARGIN)]
    working = _of_members(books, figure) if books.is_group else _of_one(books, figure, lines)
    if figure.line:
        return working
    by_line = Contributors("line", "its share of the margin", lines, names(working.parts))
    contributors = [by_line, *working.contributors]
    return Working(working.parts, contributors, working.parameters, working.remarks)


def _of_members(books: Books, figure: Figure) -> Working:
    parts = []
    for member in books.members.consolidated:
        solo = math.fsum(each.amount for each in member.margins if figure.covers(each.line))
        share = member.stake.included_share
        parts.append(Term(member.name, solo * share, None, how_included(member)))
    return Working(nonzero(parts))


def _of_one(books: Books, figure: Figure, lines: Sequence[Term]) -> Working:
    posted = [
        Term(row["line"], row["amount"])
        for row in books.rows("supplied_items")
        if (row["kind"], row["target"]) == ("adjustment", RISK_MARGIN)
    ]
    calculated = merged([*lines, *(Term(each.name, -each.amount) for each in posted)])
    adjustments = nonzero([total("adjustments", (e for e in posted if figure.covers(e.name)))])
    subsidiary = books.settings.subsidiaries[books.record.entity]
    method = Parameter(RISK_MARGIN, subsidiary.risk_margin, "Settings")
    if books.delivers("package") or subsidiary.risk_margin not in _BY_YEAR:
        own = total("as calculated", (each for each in calculated if figure.covers(each.name)))
        if books.delivers("package"):
            remark = "A package tells neither the member's method nor its projected SCR."
            return Working([own, *adjustments], remarks=[remark])
        shares = [
            Parameter(f"risk_margin_shares.{line}", share, "Settings")
            for line, share in subsidiary.risk_margin_shares.items()
            if figure.covers(line)
        ]
        remark = f"The method {method.value} (Art. 58) takes the place of the sum over years."
        return Working([own, *adjustments], (), [method, *shares], [remark])

    parts, years = _years(books, figure, calculated)
    meaning = "the discounted cost of its capital" + ", at the line's share" * bool(figure.line)
    return Working(
        [*parts, *adjustments],
        [Contributors("year", meaning, years, names(parts))],
        [method, *curve_points(books, BASIC, [books.record.currency], "rate")],
    )


def _years(
    books: Books, figure: Figure, calculated: Sequence[Term]
) -> tuple[list[Term], list[Term]]:
    """The margin of each reference undertaking, and that of each year."""
    rules, projection, parts, years = books.rules, books.rows("reference_capital"), [], []
    for business in sorted({row["business"] for row in projection}):
        is_life = business == "life"
        own = [e for e in calculated if rules.lines.by_name[e.name].is_life == is_life]
        covered = total("", (each for each in own if figure.covers(each.name))).amount
        if not covered:
            continue
        share, curve = (
            covered / total("", own).amount,
            books.market.curves_for(books.record.currency),
        )
        costs = []
        for row in (each for each in projection if each["business"] == business):
            capital = np.append(np.zeros(row["year"]), row["scr"])
            cost = share * cost_of_capital(capital, curve.base, rules.risk_margin)
            name = f"{business}, year {row['year']}"
            costs.append(Term(name, cost, None, f"projected SCR {row['scr']:,.0f}"))
        detail = f"{share:.1%} of it" if figure.line else ""
        parts.append(total(f"{business} reference undertaking", costs, detail))
        years += costs
    return parts, years
