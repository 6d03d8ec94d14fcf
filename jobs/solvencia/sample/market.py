"""Made-up market data of a realistic shape. They are not EIOPA's or the ECB's figures."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np

from solvencia.markets.curves import Curve
from solvencia.markets.market import Market
from solvencia.markets.risk_free import CurveQuotes, RiskFree
from solvencia.rules import choose_rules
from solvencia.sample import history
from solvencia.sample.files import Row, write_rows

DATES = (date(2025, 9, 30), date(2025, 12, 31))
# A day with only market data, for a nightly run.
NIGHT = date(2026, 1, 15)
_DAYS = (*DATES, NIGHT)

# The short rate and the hump of each Nelson-Siegel curve, by date.
_SHAPES = {
    "EUR": ((0.0190, -0.004), (0.0195, 0.004), (0.0190, 0.001)),
    "CZK": ((0.0345, 0.018), (0.0335, 0.020), (0.0340, 0.019)),
    "USD": ((0.0360, 0.004), (0.0335, 0.016), (0.0330, 0.017)),
}
_UFR = 0.033
_VOLATILITY_ADJUSTMENT = {"EUR": 0.0015, "CZK": 0.0008, "USD": 0.0035}
# Liquid maturities. Those with a weight begin at the last liquid point.
_LIQUID = {
    "EUR": {15: None, 20: 0.35, 25: 0.1, 30: 0.45, 40: 0.05, 50: 0.05},
    "CZK": {12: None, 15: 1.0},
    "USD": {25: None, 30: 0.9, 40: 0.05, 50: 0.05},
}
_PER_EURO = {"CZK": (24.35, 24.25, 24.3), "USD": (1.1725, 1.1755, 1.1625)}
# Only a threshold of the UK's regime is in pounds, so they have no history.
_STERLING = (0.873, 0.872, 0.867)
_INDICES = {
    "equity": (100, 105, 101),
    "property": (100, 101, 101),
    "spreads": (0.009, 0.008, 0.0095),
}
_SYMMETRIC_ADJUSTMENT = (0.0625, 0.0775)
# Normal volatilities of the euro, by years to expiry.
_CAPLETS = {3: 0.0078, 5: 0.0075, 7: 0.0072, 10: 0.0067, 15: 0.0061, 20: 0.0056}


def sample_market(day: date, currency: str) -> Market:
    curves = {name: _risk_free(day, name).shocked(adjusted=False) for name in _SHAPES}
    return Market(
        currency, curves, {name: rates[_DAYS.index(day)] for name, rates in _PER_EURO.items()}
    )


def write_market(folder: Path, day: date) -> None:
    write_rows(folder, "curves", [row for name in _SHAPES for row in _curve_rows(day, name)])
    write_rows(folder, "liquid_rates", [row for name in _SHAPES for row in _liquid_rows(day, name)])
    at = _DAYS.index(day)
    rates = [
        {"date": day, "currency": name, "per_euro": each[at]} for name, each in _PER_EURO.items()
    ]
    rates.append({"date": day, "currency": "GBP", "per_euro": _STERLING[at]})
    levels = [{"date": day, "index": name, "level": each[at]} for name, each in _INDICES.items()]
    write_rows(folder, "exchange_rates", rates)
    write_rows(folder, "indices", levels)
    if day == NIGHT:
        return
    _write_history(folder)
    write_rows(
        folder, "symmetric_adjustment", [{"date": day, "adjustment": _SYMMETRIC_ADJUSTMENT[at]}]
    )
    given = {"date": day, "currency": "CZK", "mean_reversion": 0.08, "volatility": 0.009}
    write_rows(folder, "rate_volatilities", [given])
    quote = {"date": day, "currency": "EUR", "tenor_months": 6, "strike": 0.03}
    caplets = [
        {**quote, "expiry_months": 12 * years, "normal_volatility": volatility}
        for years, volatility in _CAPLETS.items()
    ]
    write_rows(folder, "caplets", caplets)


def _write_history(folder: Path) -> None:
    rates, levels = ({name: x[0] for name, x in each.items()} for each in (_PER_EURO, _INDICES))
    write_rows(folder, "exchange_rates", history.past_exchange_rates(rates), "ab")
    write_rows(folder, "indices", history.past_indices(levels), "ab")
    curves = (history.past_curves(_market_rates(DATES[0], name)) for name in _SHAPES)
    write_rows(folder, "curve_history", itertools.chain(*curves))
    write_rows(folder, "mortality_experience", history.past_deaths())


def _market_rates(day: date, currency: str) -> Curve:
    """Beyond twenty years they fall away, as long swap rates do."""
    (short_rate, hump), years = _SHAPES[currency][_DAYS.index(day)], np.arange(1, 151)
    slope = (1 - np.exp(-years / 5)) / (years / 5)
    rates = _UFR + (short_rate - _UFR) * slope + hump * (slope - np.exp(-years / 5))
    return Curve(currency, (rates - 0.00006 * np.clip(years - 20, 0, 30)).round(5))


def _risk_free(day: date, currency: str) -> RiskFree:
    rules, last = (
        choose_rules(day, None),
        min(at for at, weight in _LIQUID[currency].items() if weight),
    )
    quotes = CurveQuotes(_market_rates(day, currency), None, ufr=_UFR, last_liquid_point=last)
    built = RiskFree(quotes, rules.curves, rules.market.interest)
    published = Curve(currency, built.basic().spot_rates.round(5))
    return replace(built, quotes=replace(quotes, basic=published, extrapolation="smith_wilson"))


def _curve_rows(day: date, currency: str) -> Iterator[Row]:
    built = _risk_free(day, currency)
    adjusted = built.adjusted(_VOLATILITY_ADJUSTMENT[currency]).spot_rates.round(5)
    shared = {
        "date": day,
        "currency": currency,
        "ufr": _UFR,
        "last_liquid_point": built.quotes.last_liquid_point,
    }
    for maturity, rates in enumerate(zip(built.basic().spot_rates, adjusted, strict=True), start=1):
        yield shared | {"maturity": maturity, "rate": rates[0], "rate_with_va": rates[1]}


def _liquid_rows(day: date, currency: str) -> Iterator[Row]:
    prices = _market_rates(day, currency).discount_factors(np.arange(1, 51))
    for maturity, weight in _LIQUID[currency].items():
        par = (1 - prices[maturity - 1]) / prices[:maturity].sum()
        quote = {
            "instrument": "swap",
            "rate": round(par + 0.001, 6),
            "credit_risk_adjustment": 0.001,
        }
        yield {"date": day, "currency": currency, "maturity": maturity, "weight": weight} | quote
