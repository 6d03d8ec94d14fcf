"""S.12.01: life and SLT health technical provisions."""

from collections import defaultdict
from collections.abc import Iterator

from solvencia.capital.exposures import totals
from solvencia.reports.templates.figures import Figures
from solvencia.reports.templates.future_profits import future_profits
from solvencia.reports.templates.provisions import (
    TRANSITIONAL_NOTE,
    Amount,
    Book,
    books_of,
    measure_rows,
    put_sums,
)
from solvencia.reports.templates.sheets import UNKNOWN, Sheet, after

# Each line's column, and its columns as accepted reinsurance.
_COLUMNS = {
    "with_profit": ("C0020", ("C0100", "C0110")),
    "unit_linked": ("C0030", ("C0100", "C0120")),
    "other_life": ("C0060", ("C0100", "C0130")),
    "other_claims_annuities": ("C0090", ("C0100", "C0140")),
    "health_slt": ("C0160", ("C0200",)),
    "health_claims_annuities": ("C0190", ("C0200",)),
}
# The two columns after each of these have its best estimate, without and with options.
SPLIT = ("C0030", "C0060", "C0160")
_MEASURES = {
    "rate_transitional": "R0310",
    "volatility_adjustment": "R0330",
    "matching_adjustment": "R0350",
}


def life_provisions(figures: Figures) -> Iterator[Sheet]:
    books = [each for each in books_of(figures) if each.line in _COLUMNS]
    if not books:
        return
    sheet, accepted = figures.sheet("S.12.01"), figures.run.read("accepted_business")
    taken = {(row["line"], row["segment"]) for row in accepted.to_pylist()}
    whole, split = defaultdict(list), defaultdict(list)
    for book in books:
        direct, as_accepted = _COLUMNS[book.line]
        is_health = figures.rules.lines.by_name[book.line].module == "health_slt"
        own = as_accepted if (book.line, book.segment) in taken else (direct,)
        has_options = bool(book.part("options").provisions)
        for column in (*own, "C0210" if is_health else "C0150"):
            whole[column].append(book)
            split[after(column, 1 + has_options) if column in SPLIT else column].append(book)

    estimates, others = _best_estimate_rows(), _other_rows(figures)
    if any(each.transitional for each in books):
        estimates["R0120"] = lambda book: book.transitional
        sheet.notes.append(TRANSITIONAL_NOTE)
    for column, own_books in split.items():
        put_sums(sheet, column, own_books, estimates)
    for column, own_books in whole.items():
        put_sums(sheet, column, own_books, others)
    for column in ("C0020", "C0110"):
        put_sums(sheet, column, whole[column], _bonus_rows(figures))
    sheet.notes.append("A product counts as having options if their time value is calculated.")
    yield sheet


def _best_estimate_rows() -> dict[str, Amount]:
    return {
        "R0030": lambda book: book.gross,
        "R0040": lambda book: book.before_default,
        "R0050": lambda book: book.before_default,
        "R0080": lambda book: book.recoverable,
        "R0090": lambda book: book.net,
    }


def _other_rows(figures: Figures) -> dict[str, Amount]:
    profits = future_profits(figures.run, figures.rules, life=True)
    return {
        "R0100": lambda book: book.margin,
        "R0200": lambda book: book.discounted_flows + book.beyond_best_estimate,
        "R0210": lambda book: book.net + book.beyond_best_estimate,
        "R0230": lambda book: book.benefits,
        "R0260": lambda book: book.expenses,
        "R0270": lambda book: book.premiums,
        "R0370": lambda book: profits.get((book.line, book.segment), 0.0),
        **dict.fromkeys(("R0220", "R0290", "R0300"), lambda _: UNKNOWN),
        **measure_rows(figures, _MEASURES),
    }


def _bonus_rows(figures: Figures) -> dict[str, Amount]:
    volumes = (e for e in figures.exposures.volumes if e.measure == "discretionary_benefits")
    bonuses = totals((each.segment, each.gross) for each in volumes)

    def discretionary(book: Book) -> float:
        return bonuses.get(book.segment, 0.0)

    return {"R0240": lambda book: book.benefits - discretionary(book), "R0250": discretionary}
