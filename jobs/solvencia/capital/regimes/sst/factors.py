"""The linear normal models of market, life and health risk."""

import itertools
import math
from collections.abc import Collection, Mapping
from functools import partial

import numpy as np

from solvencia.arrays import Floats
from solvencia.capital.holdings import DEBT, Holdings
from solvencia.capital.regimes.book import Book
from solvencia.capital.regimes.shocks import Shocks, with_shocks
from solvencia.capital.regimes.studies import pair
from solvencia.capital.regimes.worksheet import Worksheet
from solvencia.errors import refusal
from solvencia.markets.curves import Curve, ShockedCurves
from solvencia.rules.parameters import RuleSet
from solvencia.rules.regimes import load_parameters
from solvencia.rules.regimes.shapes import LifeScenarios, SwissTest
from solvencia.stats.correlation import is_semi_definite

LAW = load_parameters("sst", SwissTest)

# Each bucket is named after the maturity above which it starts.
RATES = tuple(f"rate.{edge}" for edge in (0, *LAW.rate_buckets))
FACTORS = (
    *RATES,
    *("equity.global", "equity.other", "property", "spread"),
    *("volatility.rate", "volatility.currency", "volatility.equity"),
)

# Slopes are measured over these moves: in a rate, and relative.
_BASIS_POINT, _PERCENT = 1e-4, 0.01


def shocks(rules: RuleSet) -> list[Shocks]:
    """A valuation has two shocked curves, so each measures two buckets."""
    small = dict.fromkeys(LifeScenarios.model_fields, _PERCENT)
    life = LifeScenarios(**small | {"least_lapse_rise": 0.0})
    own = with_shocks(rules, life, (_PERCENT, _PERCENT), _PERCENT, _PERCENT)
    return [
        Shocks(f"sst{first // 2 + 1}", own, partial(_raised, first), _widened)
        for first in range(0, len(RATES), 2)
    ]


def _raised(first: int, curve: Curve) -> ShockedCurves:
    buckets = np.searchsorted(LAW.rate_buckets, np.arange(1, curve.last_maturity + 1))
    return ShockedCurves(
        curve, *(curve.raised(_BASIS_POINT * (buckets == first + n)) for n in (0, 1))
    )


def _widened(held: Holdings) -> Floats:
    has_spread = held.of_kind(*DEBT) & ~held.of_kind("government_bond")
    return np.where(has_spread, _BASIS_POINT * held.modified_duration, 0.0)


def market_sensitivities(book: Book) -> dict[str, float]:
    """The gain in capital for a rise of 1, after the change in bonuses. All currencies' rates move
    together."""
    first = book.shocked[0]
    by_rate = [each.loss(f"interest.{way}").net for each in book.shocked for way in ("up", "down")]
    slopes = {name: -loss / _BASIS_POINT for name, loss in zip(RATES, by_rate, strict=False)}
    for name in ("equity.global", "equity.other", "property"):
        slopes[name] = first.loss(name).net / _PERCENT
    for currency in first.foreign_currencies:
        slopes[f"currency.{currency}"] = -first.loss(f"currency.up.{currency}").net / _PERCENT
    return slopes | {"spread": -first.loss("spread").net / _BASIS_POINT}


def market_deviation(book: Book, sheet: Worksheet) -> float:
    slopes = market_sensitivities(book)
    for name in sheet.keys("sensitivity"):
        slopes[name] = slopes.get(name, 0.0) + sheet.figure("sensitivity", name)
    slopes = {name: sheet.put(f"sensitivity.{name}", x) for name, x in slopes.items() if x}
    moves = {name: sheet.times(slope, "volatility", name) for name, slope in slopes.items()}
    return joint_deviation(moves, sheet, "correlation")


def joint_deviation(deviations: Mapping[str, float], sheet: Worksheet, name: str) -> float:
    """Of the sum of signed normal terms, whose correlations are the input `name`."""
    return _deviation(np.array(list(deviations.values())), _correlations(deviations, sheet, name))


def _deviation(amounts: Floats, matrix: Floats) -> float:
    """Signed terms may cancel, and rounding then leave a hair below nil."""
    return float(np.sqrt(np.maximum(amounts @ matrix @ amounts, 0.0)))


def _correlations(names: Collection[str], sheet: Worksheet, name: str) -> Floats:
    matrix = np.eye(len(names))
    for (a, first), (b, second) in itertools.combinations(enumerate(names), 2):
        matrix[a, b] = matrix[b, a] = sheet.figure(name, f"{first}/{second}")
    if len(names) > 1 and not np.isnan(matrix).any() and not is_semi_definite(matrix):
        reason = f"the values of {name} contradict each other: their matrix is not semi-definite"
        raise refusal(reason, "Correct them")
    return matrix


def life_deviation(book: Book, sheet: Worksheet) -> float:
    """The valuation counts a shock only where it costs, so the policies that gain from more
    surrenders show under fewer."""
    if not book.life_lines:
        return 0.0
    loss = book.shocked[0].loss
    slopes = {
        "mortality": loss("mortality").net / _PERCENT,
        "longevity": loss("longevity").net / _PERCENT,
        "disability": loss("disability").net / _PERCENT,
        "surrender": (loss("lapse.up").net - loss("lapse.down").net) / _PERCENT,
    }
    for name in (each for each in LAW.life.names if each not in slopes):
        slopes[name] = -(sheet.optional("life_sensitivity", name) or 0.0)
    moves = [
        slopes[name] * x for name, x in zip(LAW.life.names, LAW.life_volatilities, strict=True)
    ]
    return _deviation(np.array(moves), np.array(LAW.life.matrix))


def health_deviation(book: Book, sheet: Worksheet) -> float:
    first, second = (sheet.optional("health_deviation", e) or 0.0 for e in ("individual", "group"))
    if first and second:
        return pair(first, second, sheet.figure("health_correlation"))
    return math.hypot(first, second)
