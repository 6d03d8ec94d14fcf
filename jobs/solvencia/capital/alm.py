"""What is held against what is owed, in each portfolio and currency."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from solvencia.arrays import Booleans, Floats
from solvencia.capital.cash_flows import CashFlows, ladder_of
from solvencia.capital.exposures import GENERAL
from solvencia.capital.holdings import DEBT, UNRATED, Holdings
from solvencia.markets import alm
from solvencia.markets.curves import Curve
from solvencia.markets.ladders import summed
from solvencia.rules.parameters import Lines

_HEDGES = ("interest_swap", "currency_forward")


class Book(NamedTuple):
    portfolio: str
    flow_currency: str


@dataclass(frozen=True, eq=False)
class Position:
    """`assets` are cash, debt and its hedges. Those that are `eligible` have the `inflows`.
    Liabilities are net of reinsurance. All are ladders or amounts by year, from year 0."""

    assets: Floats
    eligible: Floats
    equity: Floats
    liabilities: Floats
    inflows: Floats
    other_inflows: Floats
    outgo: Floats

    def __add__(self, other: "Position") -> "Position":
        names = [each.name for each in fields(self)]
        return Position(*(summed(getattr(self, name), getattr(other, name)) for name in names))

    def tests(self, curve: Curve, tolerance: float) -> Iterator[alm.Test]:
        """Immunisation also admits equity, with no duration."""
        if self.outgo.any():
            yield alm.matching_test(self.inflows, self.outgo)
        if self.liabilities.sum() > 0:
            sides = summed(self.eligible, self.equity), self.liabilities
            assets, liabilities = (alm.Sensitivity.of(each, curve) for each in sides)
            yield from alm.immunisation_tests(assets, liabilities, tolerance)


def positions(
    members: Mapping[str, CashFlows], lines: Lines, worst_step: int
) -> dict[Book, Position]:
    """Without linked policies and their assets. Several members' marked portfolios stay apart."""
    found = defaultdict(list)
    for name, own in members.items():
        for book, position in _positions(own, lines, worst_step):
            apart = len(members) > 1 and book.portfolio != GENERAL
            key = book._replace(portfolio=f"{name}/{book.portfolio}") if apart else book
            found[key].append(position)
    return {book: sum(parts[1:], parts[0]) for book, parts in sorted(found.items())}


def _positions(own: CashFlows, lines: Lines, worst_step: int) -> Iterator[tuple[Book, Position]]:
    assets, held = own.investments, own.investments.holdings
    owed = defaultdict(list)
    for flows in (each for each in own.obligations if not lines.by_name[each.line].linked):
        owed[Book(flows.portfolio, flows.currency)].append(flows)
    counted = ~held.linked & (assets.weights != 0)
    bearing, eligible = held.of_kind("cash", *DEBT, *_HEDGES), _eligible(held, worst_step)
    pairs = zip(
        *(x[counted & bearing].tolist() for x in (held.portfolio, held.asset_currency)), strict=True
    )
    for book in sorted({*owed, *map(Book._make, set(pairs))}):
        mine = counted & (held.portfolio == book.portfolio)
        mine &= held.asset_currency == book.flow_currency
        yield (
            book,
            Position(
                assets=assets.ladder(mine & bearing),
                eligible=assets.ladder(mine & eligible),
                equity=assets.values[mine & held.of_kind("equity")].sum(keepdims=True),
                liabilities=ladder_of(owed[book]),
                inflows=assets.inflows(mine & eligible),
                other_inflows=assets.inflows(mine & ~eligible),
                outgo=summed(np.zeros(2), *(each.amounts for each in owed[book])),
            ),
        )


def _eligible(held: Holdings, worst_step: int) -> Booleans:
    step = held.credit_quality_step
    sound = (step != UNRATED) & (step <= worst_step) & (held.treatment != "defaulted")
    eligible: Booleans = held.of_kind("cash", *_HEDGES) | (held.of_kind(*DEBT) & sound)
    return eligible
