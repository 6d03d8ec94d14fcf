"""Values and modified durations, for the formulas that take one of each."""

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np

from solvencia.capital.holdings import DEBT
from solvencia.capital.regimes.book import Book, Recovery
from solvencia.markets.curves import Curve


@dataclass(frozen=True)
class Position:
    """`sensitivity` is value x modified duration."""

    value: float
    sensitivity: float

    @property
    def duration(self) -> float:
        return abs(self.sensitivity / self.value) if self.value else 0.0

    def rate(self, curve: Curve) -> float:
        """The spot rate at its duration."""
        maturities = np.arange(1, curve.last_maturity + 1)
        return float(np.interp(self.duration, maturities, curve.spot_rates))


def fixed_income(book: Book) -> Position:
    debt = book.held.where(book.held.of_kind(*DEBT))
    return Position(math.fsum(debt.value), math.fsum(debt.value * debt.modified_duration))


def net_provisions(book: Book, lines: Collection[str]) -> Position:
    """With each year's flows in its middle, and bonuses as they are."""
    flows = [each for each in book.flows if each.line in lines]
    gross = _position(((each.year, each.present_value) for each in flows), book.curve)
    ceded = recoverables((each for each in book.recoveries if each.line in lines), book.curve)
    return Position(gross.value - ceded.value, gross.sensitivity - ceded.sensitivity)


def recoverables(recoveries: Iterable[Recovery], curve: Curve) -> Position:
    listed = list(recoveries)
    values = (
        (year, amount * float(curve.discount_factors(min(year - 0.5, curve.last_maturity))))
        for each in listed
        for year, amount in enumerate(each.cash_flows, start=1)
    )
    value = math.fsum(each.before_default for each in listed)
    return Position(value, _position(values, curve).sensitivity)


def _position(values: Iterable[tuple[int, float]], curve: Curve) -> Position:
    listed, rates = list(values), curve.spot_rates
    return Position(
        math.fsum(value for _, value in listed),
        math.fsum(x * (year - 0.5) / (1 + rates[min(year, len(rates)) - 1]) for year, x in listed),
    )
