"""S.17.01: non-life technical provisions."""

from collections.abc import Iterator

from solvencia.reports.templates.figures import Figures
from solvencia.reports.templates.future_profits import future_profits
from solvencia.reports.templates.provisions import (
    TRANSITIONAL_NOTE,
    Amount,
    books_of,
    measure_rows,
    non_life_lines,
    put_sums,
)
from solvencia.reports.templates.sheets import UNKNOWN, Sheet, after, codes
from solvencia.rules.parameters import RuleSet

LINE_COLUMNS, TOTAL = codes("C0020", "C0170"), "C0180"
# The first row of each provision, that of its number of groups, and the first of its cash flows.
_COMPONENTS = {"premium": ("R0060", "R0350", "R0370"), "claims": ("R0160", "R0360", "R0410")}


def non_life_provisions(figures: Figures) -> Iterator[Sheet]:
    rules = figures.rules
    books = [each for each in books_of(figures) if not rules.lines.by_name[each.line].is_life]
    if not books:
        return
    sheet, profits = figures.sheet("S.17.01"), future_profits(figures.run, rules, life=False)
    rows: dict[str, Amount] = {
        "R0260": lambda book: book.discounted_flows,
        "R0270": lambda book: book.net,
        "R0280": lambda book: book.margin,
        "R0320": lambda book: book.gross + book.beyond_best_estimate,
        "R0330": lambda book: sum(each.recoverable for each in book.provisions),
        "R0340": lambda book: book.net + book.beyond_best_estimate,
        "R0450": lambda _: UNKNOWN,
        "R0500": lambda book: profits.get((book.line, book.segment), 0.0),
        **measure_rows(figures, {"volatility_adjustment": "R0480"}),
    }
    if any(each.transitional for each in books):
        rows["R0300"] = lambda book: book.transitional
        sheet.notes.append(TRANSITIONAL_NOTE)
    by_column = {
        column: [each for each in books if rules.lines.direct(each.line) == line]
        for column, line in zip(LINE_COLUMNS, non_life_lines(rules), strict=True)
    }
    for column, own in (by_column | {TOTAL: books}).items():
        put_sums(sheet, column, own, rows)
        for component, first_rows in _COMPONENTS.items():
            parts = [each.part(component) for each in own]
            put_sums(sheet, column, parts, _component_rows(*first_rows))
            for origin in (1, 2, 3):
                alike = [each for each in parts if _origin(each.line, rules) == origin]
                put_sums(sheet, column, alike, {after(first_rows[0], origin): lambda x: x.gross})
    yield sheet


def _component_rows(gross: str, groups: str, flows: str) -> dict[str, Amount]:
    return {
        gross: lambda book: book.gross,
        after(gross, 4): lambda book: book.before_default,
        after(gross, 5): lambda book: book.before_default,
        after(gross, 8): lambda book: book.recoverable,
        after(gross, 9): lambda book: book.net,
        groups: lambda book: not book.is_adjustment,
        flows: lambda book: book.benefits,
        after(flows, 1): lambda book: book.expenses,
        after(flows, 2): lambda book: book.premiums,
    }


def _origin(line: str, rules: RuleSet) -> int:
    """Direct business, proportional and non-proportional reinsurance, in the order of the rows."""
    if line.startswith("non_proportional"):
        return 3
    return 2 if rules.lines.by_name[line].counts_as else 1
