"""Hull-White trinomial lattices (Pozuelo 2007, chapters 3 and 5).

A lattice models the rate of one step: continuously compounded, and known at the step's start.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from solvencia.arrays import Floats, Integers

# From this level times the pull of one step, an edge can branch inwards with no negative chance.
_EDGE = 1 - math.sqrt(2 / 3)
# Added to the chances of two factors' branches, times their correlation. Marginals do not change.
_TOGETHER = np.array([[5, -4, -1], [-4, 8, -4], [-1, -4, 5]]) / 36


@dataclass(frozen=True)
class HullWhite:
    """dx = (theta(t) - mean_reversion x) dt + volatility dW, with time in years."""

    mean_reversion: float
    volatility: float


CERTAIN = HullWhite(1.0, 0.0)


@dataclass(frozen=True, eq=False)
class Branching:
    """A factor's levels, lowest first. Each leads to its `centre` and the two beside that."""

    offsets: Floats
    centres: Integers
    chances: Floats  # [level, down | middle | up]

    @classmethod
    def of(cls, model: HullWhite, steps: int, step_years: float = 1.0) -> Self:
        """Matches the exact mean and variance of one step, on the fewest levels that can."""
        if not model.volatility:
            return cls(np.zeros(1), np.zeros(1, dtype=np.int64), np.array([[0.0, 1.0, 0.0]]))
        reversion = model.mean_reversion
        pull = math.expm1(-reversion * step_years)
        variance = -(model.volatility**2) * math.expm1(-2 * reversion * step_years) / reversion / 2
        edge = min(math.floor(_EDGE / -pull) + 1, max(steps, 1))
        levels = np.arange(-edge, edge + 1)
        centres = np.clip(levels, 1 - edge, edge - 1)
        miss = levels * (1 + pull) - centres
        chances = [1 / 6 + (miss**2 - miss) / 2, 2 / 3 - miss**2, 1 / 6 + (miss**2 + miss) / 2]
        return cls(
            levels.astype(np.float64) * math.sqrt(3 * variance),
            centres + edge,
            np.column_stack(chances),
        )

    @property
    def successors(self) -> Floats:
        """[level, branch, next level]: 1 where that branch leads."""
        size = len(self.offsets)
        reached = np.clip(self.centres[:, None] + np.arange(-1, 2), 0, size - 1)
        successors: Floats = np.eye(size).take(reached, axis=0)
        return successors

    @property
    def moves(self) -> Floats:
        moves: Floats = np.einsum("jb,jbk->jk", self.chances, self.successors)
        return moves


@dataclass(frozen=True, eq=False)
class Lattice:
    """The middle node is today's. A state price is the value today of 1 paid at a node."""

    moves: Floats  # [node, next node]
    rates: Floats  # [step, node], yearly
    state_prices: Floats  # [time, node]
    step_years: float = 1.0

    @property
    def root(self) -> int:
        return len(self.moves) // 2

    @cached_property
    def branches(self) -> tuple[Integers, Floats]:
        """Successors and their chances, by [node, branch]. Spare ones make up at least three."""
        width = max(np.count_nonzero(self.moves, axis=1).max(), 3)
        padded = np.pad(self.moves, ((0, 0), (0, 2)))
        places = np.argsort(padded == 0, axis=1, kind="stable")[:, :width]
        return np.minimum(places, len(self.moves) - 1), np.take_along_axis(padded, places, axis=1)

    @cached_property
    def discounts(self) -> Floats:
        return np.exp(-self.rates * self.step_years)

    @property
    def prices(self) -> Floats:
        """Of 1 paid at time 0, 1, 2, ..."""
        prices: Floats = self.state_prices.sum(axis=1)
        return prices


def fit_lattice(model: HullWhite, prices: Floats, step_years: float = 1.0) -> Lattice:
    """The lattice that returns `prices` for times 1, 2, ...

    They are zero-coupon prices for the rate, survival for mortality, and the ratio of risky to
    risk-free prices for a spread.
    """
    branching = Branching.of(model, len(prices), step_years)
    shape = np.tile(branching.offsets, (len(prices), 1))
    return _fitted(branching.moves, shape, prices, step_years)


def fit_risky_lattice(
    rate: HullWhite, spread: HullWhite, prices: Floats, risky_prices: Floats, correlation: float
) -> tuple[Lattice, float]:
    """A yearly lattice of the rate plus a credit spread, and the correlation that it achieves.

    Its nodes are the pairs of levels, with the spread's running fastest. Near an edge the full
    correlation would make a chance negative, so there it is cut, node by node.
    """
    steps = len(prices)
    first, second = Branching.of(rate, steps), Branching.of(spread, steps)
    apart = np.einsum("ja,lb->jlab", first.chances, second.chances)
    pattern = _TOGETHER if correlation > 0 else _TOGETHER[::-1]
    room = (apart / np.abs(pattern))[:, :, pattern < 0].min(axis=2)
    strength = np.clip(room, 0, abs(correlation))
    chances = apart + strength[:, :, None, None] * pattern
    moves = np.einsum("jlab,jam,lbn->jlmn", chances, first.successors, second.successors)
    shape = fit_lattice(rate, prices).rates[:, :, None] + second.offsets
    lattice = _fitted(
        moves.reshape(strength.size, strength.size), shape.reshape(steps, -1), risky_prices, 1.0
    )
    achieved = np.average(strength.ravel(), weights=lattice.state_prices[:-1].sum(axis=0))
    return lattice, math.copysign(achieved, correlation)


def _fitted(moves: Floats, shape: Floats, prices: Floats, step_years: float) -> Lattice:
    """Forward induction: each step's rates are `shape` plus the shift that meets the next price."""
    state_prices, rates = np.zeros((len(prices) + 1, len(moves))), shape.copy()
    state_prices[0, len(moves) // 2] = 1.0
    for step, price in enumerate(prices):
        unshifted = state_prices[step] * np.exp(-shape[step] * step_years)
        excess = unshifted.sum() / price
        rates[step] += math.log(excess) / step_years
        state_prices[step + 1] = unshifted / excess @ moves
    return Lattice(moves, rates, state_prices, step_years)
