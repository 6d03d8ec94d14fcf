"""Generates investments that roughly match a book's cash flows and hold its capital."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from solvencia.arrays import Floats
from solvencia.markets.bonds import Bonds, bond_payments
from solvencia.markets.market import Market
from solvencia.sample.balance import write_balance
from solvencia.sample.files import Row, write_rows
from solvencia.sample.market import DATES
from solvencia.sample.obligations import Backing
from solvencia.sample.other_assets import OTHER_SHARE, OtherAssets
from solvencia.sample.policies import MATCHING, RING_FENCED

_BONDS = 240
_LONGEST_BOND = 30
# By credit quality step.
_CORPORATE_SHARES = (0.04, 0.16, 0.42, 0.34, 0.04)
_CORPORATE_SPREADS = (0.003, 0.005, 0.008, 0.012, 0.026)
_GOVERNMENT_SPREAD = 0.003


@dataclass(frozen=True)
class Portfolio:
    """`governments` maps each country whose bonds are held to its credit quality step. `lender`
    is the member that holds the insurer's subordinated debt."""

    prefix: str
    governments: dict[str, int]
    seed: int
    lender: str | None = None

    def write(self, folder: Path, day: date, market: Market, books: Sequence[Backing]) -> None:
        total = max(sum(book.best_estimate for book in books), 0) + sum(
            book.capital for book in books
        )
        random, others = np.random.default_rng(self.seed), OtherAssets(total, day, market)
        bonds = list(
            self._bonds((1 - OTHER_SHARE) * total, _maturity_weights(books), day, market, random)
        )
        rows = [*bonds, *others.investments(random)]
        for book in books:
            for fund, value in book.shared_funds.items():
                marks = {"fund": fund, "marked_portfolio": RING_FENCED if book.matched else None}
                _assign(rows, marks, value / total)
            _match(bonds, book.matched)
        for book in books:
            for fund, value in book.linked_funds.items():
                rows += _linked(fund, value, market) if value else []
        rows += others.outside_funds()
        numbered = [
            {"asset_id": f"{self.prefix}{n:04d}", **row} for n, row in enumerate(rows, start=1)
        ]
        write_rows(folder, "assets", numbered)
        write_rows(folder, "look_through", others.parts_of_fund())
        investments = sum(
            row["market_value"] * market.closing_rate(row["currency"]) for row in rows
        )
        write_balance(folder, day, investments, books, self.lender)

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
        payments = bond_payments(Bonds.plain(ones, coupon, ones.astype(np.int64), maturity), day)
        spread = np.where(government, _GOVERNMENT_SPREAD, np.array(_CORPORATE_SPREADS)[step])
        price = payments.values(market.curves_for(market.currency).base, spread)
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


def _assign(rows: Sequence[Row], marks: Row, share: float) -> None:
    """Mark evenly spaced holdings of every kind."""
    for place in np.linspace(0, len(rows) - 1, max(round(share * len(rows)), 1)).astype(int):
        rows[place].update(marks)


def _match(bonds: Sequence[Row], value: float) -> None:
    """Mark bonds of all maturities that no fund has, up to this value."""
    free = [row for row in bonds if "fund" not in row]
    for row in (each for first in range(3) for each in free[first::3]):
        if value > 0:
            row["marked_portfolio"] = MATCHING
            value -= row["market_value"]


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
