"""Revalues assets and obligations under moves of the markets: each kind alone, and all together."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from solvencia.arrays import Floats
from solvencia.markets.factors import (
    CURRENCY,
    INFLATION,
    PROPERTY,
    SHAPES,
    Factors,
    Moves,
    in_currency,
    kind_of,
)
from solvencia.markets.ladders import ladder
from solvencia.markets.options import black_call
from solvencia.stats.draws import Draws

# The kernel knows the first three and the last by their places.
VIEWS = ("interest", "inflation", "spread", "equity", "property", "currency", "all")
_RATES, _EQUITY, _PROPERTY, _CURRENCY, _ALL = 0, 3, 4, 5, 6
INTERACTION = "market.interaction"


class Follows(NamedTuple):
    """A price or a spread that moves by a `multiple` of a factor."""

    factor: str
    multiple: float


class Kind(NamedTuple):
    """Of cash flows that move alike."""

    spread: Follows = Follows("", 0.0)
    indexed: bool = False


@dataclass(frozen=True)
class Option:
    """`count` is negative if it is written. `price` is that of 1 at expiry."""

    count: float
    is_put: bool
    strike: float
    underlying: float
    volatility: float
    years: float
    price: float
    follows: Follows

    def values(self, growth: Floats, discount: Floats) -> Floats:
        """Black and Scholes (1973), at a volatility that does not move."""
        price = self.price * discount
        forward, deviation = self.underlying * growth / price, self.volatility * self.years**0.5
        call = black_call(forward, np.array(self.strike), np.array(deviation))
        return self.count * price * (call - self.is_put * (forward - self.strike))


@dataclass(eq=False)
class Pocket:
    """What is held in one currency, less what is owed in it. `value` is today's, of all of it."""

    value: float = 0.0
    ladders: dict[Kind, Floats] = field(default_factory=dict)
    prices: dict[Follows, float] = field(default_factory=dict)
    options: list[Option] = field(default_factory=list)

    def changes(self, currency: str, moves: Moves) -> Floats:
        """[view, scenario], at today's closing rate."""
        from solvencia.capital.model.kernel import add_revalued  # Numba is slow to import

        changes, room = np.zeros((len(VIEWS), moves.size)), np.empty((4, moves.size))
        for kind, values in self.ladders.items():
            discounts = moves.discounts(currency, len(values))
            levels = moves.price_levels(len(values)) if kind.indexed else discounts
            widening = np.exp(-kind.spread.multiple * moves.of(kind.spread.factor))
            add_revalued(values, discounts, levels, kind.indexed, widening, room, changes)
        for follows, amount in self.prices.items():
            change = amount * np.expm1(follows.multiple * moves.of(follows.factor))
            changes[_PROPERTY if follows.factor == PROPERTY else _EQUITY] += change
            changes[_ALL] += change
        for option in self.options:
            at_expiry = ladder(np.array([option.years]), np.ones(1))
            discount = np.exp(-moves.rates(currency, at_expiry * np.arange(len(at_expiry))))
            growth = np.exp(option.follows.multiple * moves.of(option.follows.factor))
            still = np.ones(1)
            today = option.values(still, still)
            changes[_RATES] += option.values(still, discount) - today
            changes[_EQUITY] += option.values(growth, still) - today
            changes[_ALL] += option.values(growth, discount) - today
        return changes

    def factors(self, currency: str) -> Iterator[str]:
        for kind in (each for each, values in self.ladders.items() if values[1:].any()):
            yield from (in_currency(SHAPES[0], currency), kind.spread.factor)
            yield INFLATION * kind.indexed
        yield from (each.factor for each in (*self.prices, *(e.follows for e in self.options)))
        yield in_currency(SHAPES[0], currency) * bool(self.options)


@dataclass(frozen=True, eq=False)
class Response:
    """The rise in some policies' best estimate that no ladder has, by a parallel move of rates and
    by their fund's return. Both axes of the `grid` are evenly spaced. A scenario's parallel move is
    its mean under `weights`, which are by maturity. The fund's `internal` assets stand still."""

    fund: str
    currency: str
    weights: Floats
    shifts: Floats
    returns: Floats
    grid: Floats
    internal: float = 0.0

    def changes(self, moves: Moves, returns: Floats) -> Floats:
        """[view, scenario], like the fund's `returns`."""
        from solvencia.capital.model.kernel import interpolate

        shifts, found = np.zeros(returns.shape), np.empty(returns.shape)
        shifts[[_RATES, _ALL]] = moves.rates(self.currency, self.weights)
        rows, columns = (
            ((points - axis[0]) / (axis[1] - axis[0])).ravel()
            for points, axis in ((shifts, self.shifts), (returns, self.returns))
        )
        interpolate(self.grid, rows, columns, found.ravel())
        return found


@dataclass(frozen=True)
class MarketRisk:
    """`pockets` are by fund and currency. What is in no fund, and all that is owed, has a blank
    one. The currency `home` does not move."""

    factors: Factors
    home: str
    pockets: Mapping[tuple[str, str], Pocket]
    responses: Sequence[Response] = ()

    def exposed_to(self) -> set[str]:
        """The factors that it needs. Of rates that is the level."""
        names = {name for (_, own), each in self.pockets.items() for name in each.factors(own)}
        names |= {in_currency(SHAPES[0], each.currency) for each in self.responses}
        if foreign := {own for (_, own), each in self.pockets.items() if each.value} - {self.home}:
            names |= {in_currency(CURRENCY, each) for each in (foreign | {self.home}) - {"EUR"}}
        return names - {""}

    def moved_by(self) -> list[str]:
        """With the other shapes of those rates."""
        needed = self.exposed_to()
        curves = [e.rpartition("_")[2] for e in needed if kind_of(e) == SHAPES[0]]
        return sorted(needed.union(*map(self.factors.of_rates, curves)))

    def changes(self, moves: Moves) -> Floats:
        """[view, scenario]: in own funds."""
        total = np.zeros((len(VIEWS), moves.size))
        by_fund: dict[str, Floats] = {}
        for (fund, currency), pocket in self.pockets.items():
            change = self._translated(
                pocket.changes(currency, moves), pocket.value, currency, moves
            )
            total += change
            if fund:
                by_fund[fund] = by_fund[fund] + change if fund in by_fund else change
        for each in self.responses:
            value = sum(own.value for (fund, _), own in self.pockets.items() if fund == each.fund)
            returns = np.zeros(total.shape)
            if each.fund and value > 0:
                returns = 1 + by_fund[each.fund] / value
                returns[_CURRENCY:] /= moves.exchange(each.currency, self.home)
                returns = (returns - 1) * (value / (value + each.internal))
            total -= self._translated(each.changes(moves, returns), 0.0, each.currency, moves)
        return total

    def total_losses(self, moves: Moves) -> Floats:
        losses: Floats = -self.changes(moves)[_ALL]
        return losses

    def losses(self, draws: Draws) -> Iterator[tuple[str, Floats]]:
        *alone, together = -self.changes(drawn_moves(self.factors, draws))
        yield from zip((f"market.{name}" for name in VIEWS), alone, strict=False)
        yield INTERACTION, together - sum(alone)

    def _translated(self, changes: Floats, value: float, currency: str, moves: Moves) -> Floats:
        if currency != self.home:
            rate = moves.exchange(currency, self.home)
            changes[_CURRENCY:] = (value + changes[_CURRENCY:]) * rate - value
        return changes


def drawn_moves(factors: Factors, draws: Draws) -> Moves:
    """Normal, and centred on no move."""

    def moves() -> Moves:
        changes = {name: each * draws.score(name) for name, each in factors.volatilities.items()}
        return Moves(factors, changes, draws.size)

    return draws.shared("moves", moves)
