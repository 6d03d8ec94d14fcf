"""Made-up market data of a realistic shape. They are not EIOPA's or the ECB's figures."""

from datetime import date
from pathlib import Path

import numpy as np

from solvencia.markets.curves import Curve, shock_curve
from solvencia.markets.market import Market
from solvencia.rules import choose_rules
from solvencia.sample.files import write_rows

DATES = (date(2025, 9, 30), date(2025, 12, 31))

# The short rate and the hump of each Nelson-Siegel curve, by date.
_SHAPES = {
    "EUR": ((0.0190, -0.004), (0.0195, 0.004)),
    "CZK": ((0.0345, 0.018), (0.0335, 0.020)),
    "USD": ((0.0360, 0.004), (0.0335, 0.016)),
}
_LONG_RATE = 0.033
_PER_EURO = {"CZK": (24.35, 24.25), "USD": (1.1725, 1.1755)}
_SYMMETRIC_ADJUSTMENT = (0.0625, 0.0775)
# Normal volatilities of the euro, by years to expiry.
_CAPLETS = {3: 0.0078, 5: 0.0075, 7: 0.0072, 10: 0.0067, 15: 0.0061, 20: 0.0056}


def sample_market(day: date, currency: str) -> Market:
    at = DATES.index(day)
    shocks = choose_rules(day, None).market.interest
    curves = {
        name: shock_curve(_curve(name, *shapes[at]), shocks) for name, shapes in _SHAPES.items()
    }
    return Market(currency, curves, {name: rates[at] for name, rates in _PER_EURO.items()})


def write_market(folder: Path, day: date) -> None:
    market = sample_market(day, "EUR")
    write_rows(
        folder,
        "curves",
        [
            {"date": day, "currency": currency, "maturity": maturity, "rate": rate}
            for currency, curves in market.curves.items()
            for maturity, rate in enumerate(curves.base.spot_rates, start=1)
        ],
    )
    rates = [
        {"date": day, "currency": name, "per_euro": rate} for name, rate in market.per_euro.items()
    ]
    write_rows(folder, "exchange_rates", rates)
    adjustment = _SYMMETRIC_ADJUSTMENT[DATES.index(day)]
    write_rows(folder, "symmetric_adjustment", [{"date": day, "adjustment": adjustment}])
    given = {"date": day, "currency": "CZK", "mean_reversion": 0.08, "volatility": 0.009}
    write_rows(folder, "rate_volatilities", [given])
    quote = {"date": day, "currency": "EUR", "tenor_months": 6, "strike": 0.03}
    caplets = [
        {**quote, "expiry_months": 12 * years, "normal_volatility": volatility}
        for years, volatility in _CAPLETS.items()
    ]
    write_rows(folder, "caplets", caplets)


def _curve(currency: str, short_rate: float, hump: float) -> Curve:
    scaled = np.arange(1, 151) / 5
    slope = (1 - np.exp(-scaled)) / scaled
    rates = _LONG_RATE + (short_rate - _LONG_RATE) * slope + hump * (slope - np.exp(-scaled))
    return Curve(currency, rates.round(5))
