"""The figures of a run that can be explained, as they were published."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from solvencia.capital.exposures import status_of
from solvencia.capital.tree import ON_TOP_OF_BSCR, is_within, modules_below
from solvencia.errors import UsageError, nearest
from solvencia.reports.explain.books import Books, Row
from solvencia.reports.explain.explanation import Term, total

BEST_ESTIMATE, RISK_MARGIN, MCR, OWN_FUNDS = "best_estimate", "risk_margin", "mcr", "own_funds"
MODULE = "module"


@dataclass(frozen=True)
class Figure:
    """`kind` is `module`, or the figure that this one is a line or a segment of."""

    name: str
    kind: str
    amount: float
    net: float | None
    status: str
    line: str | None = None
    segment: str | None = None

    @property
    def term(self) -> Term:
        return Term(self.name, self.amount, self.net)

    def covers(self, line: str | None, segment: str | None = None) -> bool:
        return self.line in (None, line) and self.segment in (None, segment)


def published_figures(books: Books) -> dict[str, Figure]:
    modules = [
        Figure(name, MODULE, each.gross, each.net, each.status)
        for name, each in books.modules.items()
    ]
    headline = books.solvency
    totals = [
        Figure(MCR, MCR, headline["mcr"], None, headline["status"]),
        Figure(OWN_FUNDS, OWN_FUNDS, headline["eligible_own_funds_scr"], None, headline["status"]),
    ]
    return {each.name: each for each in (*modules, *totals, *_provisions(books), *_margins(books))}


def find_figure(books: Books, name: str) -> Figure:
    figures, entity = published_figures(books), books.record.entity
    if name in figures:
        return figures[name]
    if name in ("bscr", "intangible", *ON_TOP_OF_BSCR, *modules_below("bscr", books.rules)):
        whole = [each for each in books.modules if is_within(name, each)]
        reason = f"{whole[-1]} is supplied as a whole" if whole else "it does not arise there"
        if books.delivers("figures"):
            reason = "it hands in only its solo figures"
        raise UsageError(f"{entity} has no {name} in this run: {reason}.")
    if name in ("scr_ratio", "mcr_ratio"):
        parts = f"{OWN_FUNDS!r} and {name.removesuffix('_ratio')!r}"
        raise UsageError(f"A ratio is explained by its two parts, {parts}, and its move by `diff`.")
    # A module or a segment is often typed without its parents.
    endings = [each for each in figures if each.endswith(f".{name}")]
    close = endings or [each for each in [nearest(name, figures)] if each]
    hint = f" Did you mean {' or '.join(map(repr, close))}?" if close else ""
    raise UsageError(f"{entity} has no figure {name!r}.{hint} `solvencia explain` lists them.")


def _provisions(books: Books) -> Iterator[Figure]:
    rows = books.rows(BEST_ESTIMATE)

    def part(line: str, segment: str | None = None) -> Figure:
        own = [row for row in rows if row["line"] == line and segment in (None, row["segment"])]
        name = ".".join(each for each in (BEST_ESTIMATE, line, segment) if each is not None)
        summed = _summed(own)
        return Figure(name, BEST_ESTIMATE, summed.amount, summed.net, _status(own), line, segment)

    net = None if books.delivers("figures") else _summed(rows).net
    status = _status_in_the_balance_sheet(books, BEST_ESTIMATE)
    yield Figure(BEST_ESTIMATE, BEST_ESTIMATE, books.solvency[BEST_ESTIMATE], net, status)
    for line in sorted({row["line"] for row in rows}):
        yield part(line)
        for segment in sorted({row["segment"] for row in rows if row["line"] == line}):
            yield part(line, segment)


def _margins(books: Books) -> Iterator[Figure]:
    status = _status_in_the_balance_sheet(books, RISK_MARGIN)
    yield Figure(RISK_MARGIN, RISK_MARGIN, books.solvency[RISK_MARGIN], None, status)
    for row in sorted(books.rows(RISK_MARGIN), key=lambda row: row["line"]):
        name = f"{RISK_MARGIN}.{row['line']}"
        yield Figure(name, RISK_MARGIN, row["amount"], None, row["status"], row["line"])


def _summed(rows: Sequence[Row]) -> Term:
    return total("", (Term("", row["gross"], row["net"]) for row in rows))


def _status(rows: Sequence[Row]) -> str:
    return status_of([row["status"] for row in rows])


def _status_in_the_balance_sheet(books: Books, item: str) -> str:
    return _status([row for row in books.rows("balance_sheet") if row["item"] == item])
