"""Technical provisions segment by segment, from which S.12.01 and S.17.01 are added up."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from solvencia.capital.balance_sheet import TRANSITIONAL, BalanceItem
from solvencia.capital.exposures import ADJUSTED, Provision, totals
from solvencia.capital.group.members import Ceded
from solvencia.capital.risk_margin import LineMargin
from solvencia.reports.templates.figures import Figures
from solvencia.reports.templates.sheets import UNKNOWN, Sheet, after
from solvencia.rules.parameters import RuleSet

TRANSITIONAL_NOTE = (
    "The transitional deduction is one amount. It is shared among the lines by their technical "
    "provisions, and set against the best estimate."
)


@dataclass(frozen=True)
class Flow:
    """A row of `cash_flows`."""

    line: str
    segment: str
    component: str
    flow: str
    present_value: float


@dataclass(frozen=True)
class Book:
    """One segment or product, with its share of its line's risk margin and transitional."""

    line: str
    segment: str
    provisions: Sequence[Provision]
    ceded: Sequence[Ceded]
    flows: Sequence[Flow]
    margin: float
    transitional: float

    def part(self, component: str) -> "Book":
        return replace(
            self,
            provisions=[each for each in self.provisions if each.component == component],
            ceded=[each for each in self.ceded if each.component == component],
            flows=[each for each in self.flows if each.component == component],
        )

    @property
    def is_adjustment(self) -> bool:
        return not self.provisions or self.segment.startswith(ADJUSTED)

    @property
    def gross(self) -> float:
        return math.fsum(each.gross for each in self.provisions)

    @property
    def net(self) -> float:
        return math.fsum(each.net for each in self.provisions)

    @property
    def before_default(self) -> float:
        return math.fsum(each.before_default for each in self.ceded)

    @property
    def recoverable(self) -> float:
        return math.fsum(each.recoverable for each in self.ceded)

    @property
    def discounted_flows(self) -> float:
        """The gross best estimate again, from another table."""
        return math.fsum(each.present_value for each in self.flows)

    @property
    def beyond_best_estimate(self) -> float:
        return self.margin + self.transitional

    @property
    def benefits(self) -> float:
        return self._value_of("benefits", "events_not_in_data")

    @property
    def expenses(self) -> float:
        return self._value_of("expenses", "commission")

    @property
    def premiums(self) -> float:
        return -self._value_of("premiums")

    def _value_of(self, *kinds: str) -> float:
        """Supplied flows are net, and so say nothing of any kind."""
        if any(each.flow == "net_outgo" for each in self.flows):
            return UNKNOWN
        return math.fsum(each.present_value for each in self.flows if each.flow in kinds)


Amount = Callable[[Book], float]


def non_life_lines(rules: RuleSet) -> list[str]:
    """In the order of the columns of S.17.01 and the rows of S.28."""
    lines = sorted(rules.lines.by_name.items(), key=lambda each: each[1].number)
    return [name for name, line in lines if not (line.is_life or line.counts_as)]


def books_of(figures: Figures) -> list[Book]:
    provisions, ceded = figures.exposures.provisions, figures.records("recoverables", Ceded)
    flows, transitional = figures.records("cash_flows", Flow), transitional_by_line(figures)
    margins, books = {each.line: each.amount for each in figures.margins}, []
    for line in sorted({*margins, *(each.line for each in provisions)}):
        sizes = totals((e.segment, abs(e.gross)) for e in provisions if e.line == line)
        for segment, share in _shares(sizes or {"": 1.0}).items():
            key = line, segment
            books.append(
                Book(
                    *key,
                    [each for each in provisions if (each.line, each.segment) == key],
                    [each for each in ceded if (each.line, each.segment) == key],
                    [each for each in flows if (each.line, each.segment) == key],
                    share * margins.get(line, 0.0),
                    share * transitional.get(line, 0.0),
                )
            )
    return books


def transitional_by_line(figures: Figures) -> dict[str, float]:
    """Negative. A group's is shared within each member, as in that member's own templates."""
    if not figures.is_group:
        return dict(_shared(figures.balance_sheet, figures.exposures.provisions, figures.margins))
    return totals(
        (line, amount * each.stake.included_share)
        for each in figures.members.consolidated
        for line, amount in _shared(each.balance_sheet, each.exposures.provisions, each.margins)
    )


def _shared(
    sheet: Iterable[BalanceItem], provisions: Iterable[Provision], margins: Iterable[LineMargin]
) -> Iterator[tuple[str, float]]:
    if deduction := math.fsum(each.amount for each in sheet if each.item == TRANSITIONAL):
        parts = [*((e.line, e.gross) for e in provisions), *((e.line, e.amount) for e in margins)]
        shares = _shares({line: max(amount, 0.0) for line, amount in totals(parts).items()})
        yield from ((line, deduction * share) for line, share in shares.items())


def _shares(sizes: Mapping[str, float]) -> dict[str, float]:
    whole = math.fsum(sizes.values())
    return {name: size / whole if whole else 1 / len(sizes) for name, size in sizes.items()}


def put_sums(sheet: Sheet, column: str, books: Sequence[Book], rows: Mapping[str, Amount]) -> None:
    if books:
        sheet.put_column(column, {row: math.fsum(map(of, books)) for row, of in rows.items()})


def measure_rows(figures: Figures, first_rows: Mapping[str, str]) -> dict[str, Amount]:
    """For each measure in use: the best estimate that is subject to it, and on the next row the
    technical provisions without it and the measures before it."""
    portfolios, subsidiary = figures.exposures.portfolios, figures.subsidiary
    funds = {
        "rate_transitional": {e.portfolio for e in portfolios if e.rate_transitional is not None},
        "matching_adjustment": {
            each.portfolio for each in portfolios if each.matching_adjustment is not None
        },
        "volatility_adjustment": set(),
    }
    if "volatility_adjustment" in figures.run.measures or (
        subsidiary and subsidiary.volatility_adjustment
    ):
        everything = {each.fund for each in figures.exposures.provisions}
        funds["volatility_adjustment"] = everything - funds["matching_adjustment"]

    def pair(measure: str, row: str) -> dict[str, Amount]:
        def subject(book: Book) -> float:
            return math.fsum(e.gross for e in book.provisions if e.fund in funds[measure])

        def without(book: Book) -> float:
            if measure not in figures.run.measures:
                return UNKNOWN
            own = (e.gross for e in again if (e.line, e.segment) == (book.line, book.segment))
            return math.fsum(own) + book.margin

        again = figures.records("best_estimate", Provision, measure)
        return {row: subject, after(row, 1): without}

    pairs = [pair(measure, row) for measure, row in first_rows.items() if funds[measure]]
    return {row: amount for each in pairs for row, amount in each.items()}
