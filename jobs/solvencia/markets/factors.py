"""The factors of market risk, and their moves over one year.

A move is added to continuously compounded rates, spreads and inflation, and to the logarithm of
a price. Currencies move against the euro.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from solvencia.arrays import Floats

SHAPES = ("level", "slope", "curvature")
INFLATION, SPREADS, SOVEREIGN_SPREADS = "inflation", "spreads", "sovereign_spreads"
EQUITY, PROPERTY, CURRENCY = "equity", "property", "currency"
MORTALITY_TREND = "mortality_trend"
LONGEST = 150

# In years. It puts the hump of the curvature at about five.
_DECAY = 3.0


def in_currency(kind: str, currency: str) -> str:
    return f"{kind}_{currency}"


def kind_of(factor: str) -> str:
    kind, _, currency = factor.rpartition("_")
    return kind if currency.isupper() else factor


def usual_shape(kind: str) -> Floats:
    """Nelson and Siegel's (1987), by maturity from 0, and 1 at its largest. A steeper slope
    lowers the short rates."""
    scaled = np.maximum(np.arange(LONGEST + 1), 1) / _DECAY
    fading = -np.expm1(-scaled) / scaled
    shape = {"level": scaled**0, "slope": -fading, "curvature": fading - np.exp(-scaled)}[kind]
    normalised: Floats = shape / np.abs(shape).max()
    return normalised


@dataclass(frozen=True)
class Factors:
    """`volatilities` are the deviations of a year's moves. A rate factor moves each maturity by its
    `shapes`. Of a surprise in inflation, each later year keeps the share `persistence`."""

    volatilities: Mapping[str, float]
    shapes: Mapping[str, Floats] = field(default_factory=dict)
    persistence: float = 0.0

    def of_rates(self, currency: str) -> list[str]:
        return [name for kind in SHAPES if (name := in_currency(kind, currency)) in self.shapes]


class Moves:
    """Of some factors in each of `size` scenarios. The others stand still."""

    def __init__(self, factors: Factors, changes: Mapping[str, Floats], size: int) -> None:
        self.factors, self.changes, self.size = factors, changes, size
        self._by_year: dict[str, Floats] = {}

    def of(self, factor: str) -> Floats:
        return self.changes[factor] if factor in self.changes else np.zeros(self.size)

    def exchange(self, currency: str, home: str) -> Floats:
        """What a currency's closing rate is multiplied by."""
        own, base = (self.of(in_currency(CURRENCY, each)) for each in (currency, home))
        return np.exp(own - base)

    def rates(self, currency: str, weights: Floats) -> Floats:
        """The moves of the spot rates, added up with `weights` whose last axis is the maturity."""
        maturities = np.minimum(np.arange(weights.shape[-1]), LONGEST)
        if not (names := self.factors.of_rates(currency)):
            return np.zeros((*weights.shape[:-1], self.size))
        shapes = np.array([self.factors.shapes[name][maturities] for name in names])
        moved: Floats = (weights @ shapes.T) @ np.array([self.of(name) for name in names])
        return moved

    def discounts(self, currency: str, years: int) -> Floats:
        """[year from 0, scenario]: what a risk-free price is multiplied by. There may be more."""
        if len(self._by_year.get(currency, ())) < years:
            logarithms = self.rates(currency, np.diag(-np.arange(years, dtype=np.float64)))
            self._by_year[currency] = np.exp(logarithms, out=logarithms)
        return self._by_year[currency]

    def price_levels(self, years: int) -> Floats:
        """Likewise for what follows inflation."""
        if len(self._by_year.get(INFLATION, ())) < years:
            lasting = np.append(0.0, np.cumsum(self.factors.persistence ** np.arange(years - 1)))
            logarithms = np.outer(lasting, self.of(INFLATION))
            self._by_year[INFLATION] = np.exp(logarithms, out=logarithms)
        return self._by_year[INFLATION]
