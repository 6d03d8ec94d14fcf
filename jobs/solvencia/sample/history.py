"""Made-up past markets and deaths, for the internal model. They are no one's real figures."""

from collections.abc import Iterator, Mapping
from datetime import date
from functools import cache

import numpy as np

from solvencia.arrays import Floats
from solvencia.markets.curves import Curve
from solvencia.markets.factors import SHAPES, usual_shape
from solvencia.sample.files import Row

_SEED = 1999
# The months before the sample's first date.
_MONTHS = np.arange("2005-09", "2025-09", dtype="datetime64[M]")
_MATURITIES = np.array([1, 2, 3, 5, 7, 10, 15, 20, 30])
_CRASH = slice(25, 43)

# The yearly volatility, the correlation with a common factor, and the yearly growth.
_SERIES = {
    "equity": (0.15, 0.8, 0.06),
    "property": (0.08, 0.5, 0.03),
    "spreads": (0.0035, -0.7, 0.0),
    "sovereign_spreads": (0.002, -0.4, 0.0),
    "inflation": (0.007, 0.1, 0.02),
    "CZK": (0.05, -0.3, -0.01),
    "USD": (0.08, 0.2, 0.0),
}
_RATE_VOLATILITIES = (0.006, 0.005, 0.003)
_OTHER_LEVELS = {"sovereign_spreads": 0.012, "inflation": 100.0}


@cache
def _common() -> Floats:
    """It has a crash in 2008."""
    steps = np.random.default_rng(_SEED).standard_normal(len(_MONTHS))
    steps[_CRASH] -= 0.8
    return steps


def _walk(name: str, volatility: float, correlation: float, growth: float = 0.0) -> Floats:
    """Each month's level less that of the sample's first date."""
    own = np.random.default_rng([_SEED, *name.encode()]).standard_normal(len(_MONTHS))
    steps = correlation * _common() + np.sqrt(1 - correlation**2) * own
    steps = (steps - steps.mean()) * volatility / np.sqrt(12) + growth / 12
    walk: Floats = -np.cumsum(steps[::-1])[::-1]
    return walk


def _days() -> list[date]:
    days: list[date] = ((_MONTHS + 1).astype("datetime64[D]") - 1).tolist()
    return days


def past_indices(first: Mapping[str, float]) -> Iterator[Row]:
    """`first` are the levels on the sample's first date."""
    for name, level in {**first, **_OTHER_LEVELS}.items():
        walk = _walk(name, *_SERIES[name])
        levels = level + walk if name.endswith("spreads") else level * np.exp(walk)
        for day, each in zip(_days(), levels.round(5), strict=True):
            yield {"date": day, "index": name, "level": each}


def past_exchange_rates(first: Mapping[str, float]) -> Iterator[Row]:
    for name, rate in first.items():
        rates = (rate * np.exp(_walk(name, *_SERIES[name]))).round(4)
        for day, each in zip(_days(), rates, strict=True):
            yield {"date": day, "currency": name, "per_euro": each}


def past_curves(first: Curve) -> Iterator[Row]:
    rates = first.spot_rates[_MATURITIES - 1]
    for kind, volatility in zip(SHAPES, _RATE_VOLATILITIES, strict=True):
        walk = _walk(kind + first.currency, volatility, 0.4 * (kind == SHAPES[0]))
        rates = rates + np.outer(walk, usual_shape(kind)[_MATURITIES])
    for day, curve in zip(_days(), rates.round(5), strict=True):
        for maturity, rate in zip(_MATURITIES, curve, strict=True):
            yield {"date": day, "currency": first.currency, "maturity": maturity, "rate": rate}


def past_deaths() -> Iterator[Row]:
    """Gompertz's law, which improves by about 1.5% a year."""
    random, ages, exposure = np.random.default_rng(_SEED), np.arange(50, 90), 200_000
    for year, index in enumerate(np.cumsum(random.normal(-0.015, 0.015, 30)), start=1995):
        deaths = (exposure * np.exp(index - 10.3 + 0.095 * ages)).round()
        for age, died in zip(ages, deaths, strict=True):
            yield {"year": year, "age": age, "deaths": died, "exposure": exposure}
