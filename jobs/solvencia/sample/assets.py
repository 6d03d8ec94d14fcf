"""Generates investments that roughly match a book's cash flows and hold its capital."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from solvencia.arrays import Floats
from solvencia.markets.bonds import Bonds, bond_cash_flows
from solvencia.markets.market import Market
from solvencia.sample.files import write_rows
from solvencia.sample.market import DATES
from solvencia.sample.obligations import Backing

_BONDS = 240
_LONGEST_BOND = 30
# By credit quality step.
_CORPORATE_SHARES = (0.04, 0.16, 0.42, 0.34, 0.04)
_CORPORATE_SPREADS = (0.003, 0.005, 0.008, 0.012, 0.026)
_GOVERNMENT_SPREAD = 0.003

Row = dict[str, object]


@dataclass(frozen=True)
class Portfolio:
    """`governments` maps each country whose bonds are held to its credit quality step."""

    prefix: str
    governments: dict[str, int]
    seed: int

    def write(self, folder: Path, day: date, market: Market, books: Sequence[Backing]) -> None:
        provisions = sum(book.best_estimate for book in books)
        capital = sum(book.capital for book in books)
        premium = sum(book.yearly_premium for book in books)
        total = max(provisions, 0) + capital
        random = np.random.default_rng(self.seed)
        rows = [
            *self._bonds(0.86 * total, _maturity_weights(books), day, market, random),
            *self._others(total, market, random),
        ]
        for book in books:
            for fund, value in book.shared_funds.items():
                _assign(rows, fund, value / total)
            for fund, value in book.linked_funds.items():
                rows += _linked(fund, value, market) if value else []
        numbered = [
            {"asset_id": f"{self.prefix}{n:04d}", **row} for n, row in enumerate(rows, start=1)
        ]
        write_rows(folder, "assets", numbered)
        items = {
            "receivables": 0.07 * premium,
            "other_assets": 0.004 * total,
            "payables": 0.05 * premium,
            "deferred_tax_liabilities": 0.08 * capital,
            "subordinated_tier2": 0.10 * capital,
            "foreseeable_dividends": 0.04 * capital,
        }
        write_rows(
            folder, "balance_items", [{"item": k, "amount": round(v)} for k, v in items.items()]
        )

    def _bonds(
        self, value: float, weights: Floats, day: date, market: Market, random: np.random.Generator
    ) -> Iterator[Row]:
        # Evenly spaced quantiles, so that the same bonds are held at both dates, give or take.
        year = np.searchsorted(np.cumsum(weights), (np.arange(_BONDS) + 0.5) / _BONDS)
        first_day = np.datetime64(DATES[-1] + timedelta(days=20))
        maturity = first_day + year * 365 + random.integers(0, 345, _BONDS)
        government = random.random(_BONDS) < np.where(year < 12, 0.45, 0.9)
        step = random.choice(len(_CORPORATE_SHARES), _BONDS, p=_CORPORATE_SHARES)
        country = random.choice(list(self.governments), _BONDS)
        coupon = (random.uniform(0.01, 0.045, _BONDS) * 800).round() / 800

        ones = np.ones(_BONDS)
        flows = bond_cash_flows(Bonds(ones, coupon, ones.astype(np.int64), maturity, ones), day)
        spread = np.where(government, _GOVERNMENT_SPREAD, np.array(_CORPORATE_SPREADS)[step])
        discount = market.curves_for(market.currency).base.discount_factors(flows.years)
        price = flows.sum_by_bond(
            flows.amount * discount * np.exp(-spread[flows.bond] * flows.years)
        )
        nominal = np.ceil(value * random.dirichlet(8 * ones) / price / 100) * 100
        for at in range(_BONDS):
            state = str(country[at])
            yield {
                "kind": "government_bond" if government[at] else "corporate_bond",
                "currency": market.currency,
                "market_value": round(nominal[at] * price[at], 2),
                "issuer": f"Government {state}"
                if government[at]
                else f"Issuer {step[at]}-{at % 23:02d}",
                "issuer_country": state,
                "credit_quality_step": self.governments[state] if government[at] else step[at],
                "nominal": nominal[at],
                "coupon_rate": coupon[at],
                "coupons_per_year": 1,
                "maturity_date": maturity[at].item(),
            }

    def _others(self, total: float, market: Market, random: np.random.Generator) -> Iterator[Row]:
        home = market.currency
        for kind, equity_type, currency, share, count, issuer in (
            ("equity", "type1", home, 0.034, 30, "Listed company"),
            ("equity", "type1", "USD", 0.012, 10, "Overseas company"),
            ("equity", "type2", home, 0.009, 4, "Private company"),
            ("property", None, home, 0.045, 6, "Building"),
            ("cash", None, home, 0.040, 3, "Bank"),
        ):
            values = total * share * random.dirichlet(np.full(count, 6.0))
            for number, value in enumerate(values / market.closing_rate(currency), start=1):
                yield {
                    "kind": kind,
                    "currency": currency,
                    "market_value": round(value, 2),
                    "issuer": f"{issuer} {number:02d}",
                    "equity_type": equity_type,
                    "credit_quality_step": 2 if kind == "cash" else None,
                }


def _assign(rows: Sequence[Row], fund: str, share: float) -> None:
    """Give a fund evenly spaced holdings of every kind."""
    for place in np.linspace(0, len(rows) - 1, max(round(share * len(rows)), 1)).astype(int):
        rows[place]["fund"] = fund


def _linked(fund: str, value: float, market: Market) -> list[Row]:
    return [
        {
            "kind": kind,
            "currency": currency,
            "market_value": round(value * share / market.closing_rate(currency), 2),
            "issuer": issuer,
            "equity_type": "type1" if kind == "equity" else None,
            "credit_quality_step": 2 if kind == "cash" else None,
            "fund": fund,
        }
        for kind, currency, share, issuer in (
            ("equity", market.currency, 0.4, "Home index fund"),
            ("equity", "USD", 0.2, "Overseas index fund"),
            ("property", market.currency, 0.1, "Property fund"),
            ("cash", market.currency, 0.3, "Bank 01"),
        )
    ]


def _maturity_weights(books: Sequence[Backing]) -> Floats:
    """Shares of the bonds by year of maturity: net outgo, with the capital held short."""
    weights = np.zeros(_LONGEST_BOND)
    for book in books:
        years = np.arange(len(book.cash_flows))
        outgo = np.maximum(book.cash_flows, 0) * 1.03**-years
        np.add.at(weights, np.minimum(years + years // 4, _LONGEST_BOND - 1), outgo)
        weights[:6] += book.capital / 12
    weights /= weights.sum()
    return weights
