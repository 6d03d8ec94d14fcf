"""The sample's assets other than plain bonds, as shares of an insurer's investments."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np

from solvencia.markets.bonds import years_until
from solvencia.markets.derivatives import EquityOptions
from solvencia.markets.market import Market
from solvencia.sample.files import Row
from solvencia.sample.market import DATES

# Of the investments, all that is held beside the plain bonds and the hedges.
OTHER_SHARE = 0.21

_BANK = {"issuer": "Bank 02", "rating": "A+"}


def _in_years(years: int) -> date:
    return DATES[-1].replace(year=DATES[-1].year + years)


def _debt(
    kind: str, issuer: str, rating: str | None, years: int, coupon: float, **terms: object
) -> Row:
    fixed = {"coupon_rate": coupon, "coupons_per_year": 1, "maturity_date": _in_years(years)}
    return {"kind": kind, "issuer": issuer, "rating": rating} | fixed | terms


_DEBT: tuple[tuple[float, Row], ...] = (
    (0.010, _debt("covered_bond", "Bank 03", "Aaa", 7, 0.031)),
    (
        0.006,
        _debt("corporate_bond", "Utility 01", "A-/Baa1", 5, 0.03, margin=0.009, coupons_per_year=4),
    ),
    (
        0.005,
        _debt("corporate_bond", "Utility 02", "A", 12, 0.012, index_ratio=1.0, inflation_rate=0.02),
    ),
    (
        0.004,
        _debt(
            "securitisation",
            "Car loans 01",
            "AAA (sf)",
            4,
            0.033,
            treatment="senior_sts",
            repayment="linear",
        ),
    ),
    (
        0.005,
        _debt(
            "loan", "Toll road 01", None, 15, 0.045, treatment="infrastructure", repayment="annuity"
        ),
    ),
    (0.010, _debt("deposit", "Savings bank 01", None, 1, 0.025)),
    (0.005, _debt("public_bond", "Development bank 01", "AAA", 9, 0.03, treatment="zero_risk")),
    # More than the threshold of concentration risk.
    (0.018, _debt("corporate_bond", "Carmaker 01", "BBB", 6, 0.04, issuer_group="Carmaker group")),
)


@dataclass(frozen=True)
class OtherAssets:
    total: float
    day: date
    market: Market

    def investments(self, random: np.random.Generator) -> Iterator[Row]:
        home = self.market.currency
        for kind, cic, equity_type, currency, share, count, issuer in (
            ("equity", "XV31", "type1", home, 0.028, 30, "Listed company"),
            ("equity", "US31", "type1", "USD", 0.012, 10, "Overseas company"),
            ("equity", "XL31", "type2", home, 0.007, 4, "Private company"),
            ("equity", "XL31", "infrastructure", home, 0.002, 1, "Wind farm"),
            ("equity", "XV31", "infrastructure_corporate", home, 0.002, 1, "Grid operator"),
            ("property", None, None, home, 0.045, 6, "Building"),
            ("cash", None, None, home, 0.040, 3, "Bank"),
        ):
            values = self.total * share * random.dirichlet(np.full(count, 6.0))
            for number, value in enumerate(values / self.market.closing_rate(currency), start=1):
                yield {
                    "kind": kind,
                    "cic": cic,
                    "currency": currency,
                    "market_value": round(value, 2),
                    "issuer": f"{issuer} {number:02d}",
                    "equity_type": equity_type,
                    "credit_quality_step": 2 if kind == "cash" else None,
                }
        for share, terms in _DEBT:
            yield self._held(share) | {"nominal": round(self.total * share)} | terms

    def outside_funds(self) -> Iterator[Row]:
        """What backs no fund of policies: mortgages, a collective investment and the hedges."""
        lent = {"nominal": round(self.total * 0.001), "collateral": round(self.total * 0.0014)}
        yield (
            self._held(0.001)
            | lent
            | _debt("mortgage", "Homeowners", None, 20, 0.04, repayment="annuity")
        )
        yield self._held(0.010) | {
            "cic": "LU44",
            "issuer": "Balanced fund",
            "look_through_id": "balanced",
        }

        expiry, home, rate = _in_years(2), self.market.currency, self.market.closing_rate("USD")
        curve, years = (
            self.market.curves_for(home).base,
            years_until(np.array([expiry], "M8[D]"), self.day),
        )
        dollars = round(self.total * 0.005 / rate)
        growth = self.market.curves_for("USD").base.discount_factors(
            years
        ) / curve.discount_factors(years)
        sold = {
            "sold_currency": "USD",
            "sold_amount": dollars,
            "nominal": round(dollars * rate * growth[0]),
        }
        yield self._held(0.0) | _BANK | sold | {"kind": "currency_forward", "maturity_date": expiry}

        covered = round(self.total * 0.01)
        put = EquityOptions(np.array([0.9 * covered]), years, np.array([True]))
        price = put.values(np.array([covered], np.float64), 0.2, curve)[0]
        terms = {
            "position": "put",
            "equity_type": "type1",
            "underlying_value": covered,
            "nominal": 0.9 * covered,
        }
        yield (
            self._held(price / self.total)
            | _BANK
            | terms
            | {"kind": "equity_option", "maturity_date": expiry}
        )

        swap = _debt("interest_swap", "Clearing house 01", "AA", 10, round(curve.spot_rates[9], 4))
        yield (
            self._held(0.0)
            | swap
            | {"position": "receiver", "treatment": "cleared", "nominal": 2 * covered}
        )

    def parts_of_fund(self) -> Iterator[Row]:
        bond = _debt(
            "corporate_bond", "Carmaker 02", "BBB+", 5, 0.037, issuer_group="Carmaker group"
        )
        parts = (
            {"cic": "DE31", "issuer": "Listed company 01", "market_value": 45e6},
            bond | {"market_value": 50e6, "nominal": 50e6},
            {"cic": "XT72", "market_value": 5e6} | _BANK,
        )
        for number, part in enumerate(parts, start=1):
            yield {"held_by": "balanced", "asset_id": str(number), "currency": "EUR"} | part

    def _held(self, share: float) -> Row:
        return {"currency": self.market.currency, "market_value": round(self.total * share, 2)}
