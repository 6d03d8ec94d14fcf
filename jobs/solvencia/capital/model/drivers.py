"""The drivers of all risks, and their correlations where neither history nor the user gives any.

The drivers do not depend on the entity, so all members of a group meet the same scenarios.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import block_diag

from solvencia.arrays import Floats
from solvencia.capital.model.calibration import Pair
from solvencia.capital.tree import PREMIUM_AND_RESERVE, WORST_OF, is_within, parts_of
from solvencia.markets import factors as market
from solvencia.markets.factors import MORTALITY_TREND, kind_of
from solvencia.rules.parameters import RuleSet

ON_TOP = ("intangible", "operational", "other_undertakings")
CONCENTRATION = "market.concentration"
MODULE_OF_FACTOR = {
    **dict.fromkeys(market.SHAPES, "market.interest"),
    market.INFLATION: "market.inflation",
    **dict.fromkeys((market.SPREADS, market.SOVEREIGN_SPREADS), "market.spread"),
    **{name: f"market.{name}" for name in (market.EQUITY, market.PROPERTY, market.CURRENCY)},
}

# Between factors of one kind, between inflation and the level of rates, between a line's premium
# and reserve risk, and between what the standard formula adds on top and all the rest.
_ALIKE = 0.5
# The direction in which a factor hurts most insurers. Rates and currencies may hurt either way.
_ADVERSE = {market.EQUITY: -1.0, market.PROPERTY: -1.0, market.SPREADS: 1.0}


@dataclass(frozen=True, eq=False)
class Drivers:
    """`modules` are those that they drive. `adverse` weights them to the score of their whole."""

    names: list[str]
    modules: list[str]
    matrix: Floats
    adverse: Floats

    @classmethod
    def one(cls, name: str) -> "Drivers":
        return cls([name], [name], np.ones((1, 1)), np.ones(1))

    @classmethod
    def nested(cls, parts: Sequence["Drivers"], between: ArrayLike) -> "Drivers":
        """Parts meet only through their wholes, which have the correlations `between`. That keeps
        the matrix semi-definite."""
        weights = [each._of_unit_variance() for each in parts]
        links = block_diag(*((e.matrix @ w)[:, None] for e, w in zip(parts, weights, strict=True)))
        across = links @ (np.asarray(between) - np.eye(len(parts))) @ links.T
        return cls(
            [name for each in parts for name in each.names],
            [module for each in parts for module in each.modules],
            block_diag(*(each.matrix for each in parts)) + across,
            np.concatenate(weights),
        )

    def with_pairs(self, pairs: Mapping[Pair, float]) -> "Drivers":
        """Those that it has both drivers of."""
        matrix = self.matrix.copy()
        for pair in (each for each in pairs if set(each) <= set(self.names)):
            first, second = map(self.names.index, pair)
            matrix[first, second] = matrix[second, first] = pairs[pair]
        return replace(self, matrix=matrix)

    def under(self, module: str) -> dict[str, float]:
        """Weights for a module's score. One with no adverse direction has none."""
        return {
            name: float(weight)
            for name, own, weight in zip(self.names, self.modules, self.adverse, strict=True)
            if weight and (module == "bscr" or is_within(own, module) or is_within(module, own))
        }

    def _of_unit_variance(self) -> Floats:
        variance = self.adverse @ self.matrix @ self.adverse
        return self.adverse / math.sqrt(variance) if variance > 0 else 0.0 * self.adverse


def line_driver(risk: str, line: str) -> str:
    return f"{risk}.{line}"


def usual_drivers(factors: Sequence[str], known: Mapping[Pair, float], rules: RuleSet) -> Drivers:
    """On the tree of the standard formula, with its correlations. `known` are between factors."""
    of_markets = _of_markets([each for each in factors if each != MORTALITY_TREND], rules)
    of_markets = Drivers.nested(
        [of_markets.with_pairs(known), Drivers.one(CONCENTRATION)], np.eye(2)
    )

    def of(module: str) -> Drivers:
        if module == "market":
            return of_markets
        if module in PREMIUM_AND_RESERVE:
            return _of_lines(module, rules)
        if module in WORST_OF or not (parts := parts_of(module, rules)):
            return Drivers.one(module)
        return Drivers.nested([of(each) for each in parts], rules.correlations[module].matrix)

    parts = [of("bscr"), *map(Drivers.one, ON_TOP)]
    whole = Drivers.nested(parts, np.where(np.eye(len(parts)), 1.0, _ALIKE))
    return Drivers.nested([whole, Drivers.one(MORTALITY_TREND)], np.eye(2))


def _of_lines(module: str, rules: RuleSet) -> Drivers:
    lines = rules.correlations[module]
    names = [line_driver(risk, line) for risk in ("premium", "reserve") for line in lines.names]
    matrix = np.kron([[1, _ALIKE], [_ALIKE, 1]], np.array(lines.matrix))
    return Drivers(names, [module] * len(names), matrix, np.ones(len(names)))


def _of_markets(names: Sequence[str], rules: RuleSet) -> Drivers:
    """The factors of equity, property and spreads move like their modules, and all those of equity
    like equity and property."""
    law = rules.correlations["market_with_interest_up"]

    def by_law(first: str, second: str) -> float:
        places = (law.names.index(MODULE_OF_FACTOR[e].rpartition(".")[2]) for e in (first, second))
        return law.matrix[next(places)][next(places)]

    def usual(first: str, second: str) -> float:
        if first == second == market.EQUITY:
            return by_law(market.EQUITY, market.PROPERTY)
        if first in _ADVERSE and second in _ADVERSE:
            return _ADVERSE[first] * _ADVERSE[second] * by_law(first, second)
        return _ALIKE * (first == second or {first, second} == {"level", market.INFLATION})

    kinds = [kind_of(name) for name in names]
    matrix = np.array([[usual(a, b) for b in kinds] for a in kinds]).reshape(len(kinds), len(kinds))
    np.fill_diagonal(matrix, 1.0)
    modules, adverse = [MODULE_OF_FACTOR[e] for e in kinds], [_ADVERSE.get(e, 0.0) for e in kinds]
    return Drivers(list(names), modules, matrix, np.array(adverse))
