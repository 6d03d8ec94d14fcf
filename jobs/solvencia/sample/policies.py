"""Generates a life book. Both valuation dates see the same policies, less exits and new ones."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from solvencia.life.products import Product
from solvencia.life.projection import Projection
from solvencia.life.totals import by_year
from solvencia.markets.market import Market
from solvencia.sample.files import Row, write_batches, write_rows
from solvencia.sample.life_basis import LINKED, WITH_PROFIT, sample_products
from solvencia.sample.market import DATES
from solvencia.sample.obligations import Backing
from solvencia.sample.policy_rows import draw_policies
from solvencia.stages.columns import floats
from solvencia.stages.project.policies import policies_from

_CHUNK = 100_000
# For every this many policies at the year end, one more left during the last quarter.
_POLICIES_PER_EXIT = 70
# A with-profit fund holds this much more than its guarantees, for future bonuses.
_BONUS_MARGIN = 0.2

RING_FENCED, MATCHING = "With-profit fund", "Matched pensions"


@dataclass(frozen=True)
class LifeBook:
    """`policies` are in force at the last date. Amounts are scaled to a currency by `per_euro`.
    A `marked` book has a ring-fenced fund and a matching portfolio."""

    prefix: str
    policies: int
    per_euro: float
    seed: int
    marked: bool = False

    def products(self, currency: str) -> list[Product]:
        """Without marks, two products are in the other of the modules life and health."""
        lines = {} if self.marked else {"income": "other_life", "injury": "health_claims_annuities"}
        portfolios = {"savings": RING_FENCED, "pension": MATCHING} if self.marked else {}
        products = sample_products(currency, self.per_euro).values()
        return [
            replace(
                each,
                line=lines.get(each.name, each.line),
                marked_portfolio=portfolios.get(each.name),
            )
            for each in products
        ]

    def write(self, folder: Path, day: date, market: Market) -> Backing:
        units: list[float] = []
        write_batches(folder, "policies", self._counting_units(day, units))
        rows, scale = next(self._in_force(day)), max(self.policies / _CHUNK, 1.0)
        flows, premium, past_year, values = np.zeros(151), 0.0, [], {}
        for product in sample_products(market.currency, self.per_euro).values():
            if len(own := rows.filter(pc.equal(rows["product"], product.name))):
                curve = market.curves_for(market.currency).base
                expected = Projection.of(policies_from(own, product), product, curve, day).expect()
                values[product.name] = expected.values.sum() * scale
                earned = _earned(product, own, expected.values.sum()) * scale
                past_year.append(_past_year(product, earned, len(own) * scale))
                premium += earned
                yearly = by_year(expected.flows.T).sum(axis=1) * scale
                flows[: len(yearly)] += 0 if product.is_linked else yearly
        write_rows(folder, "life_premiums", past_year)
        self._write_treaties(folder)

        with_profit = max(values.get("savings", 0.0), 1000 * self.per_euro) * (1 + _BONUS_MARGIN)
        others = sum(each for name, each in values.items() if name not in ("savings", "investment"))
        health = [each.name for each in self.products(market.currency) if each.line == "health_slt"]
        if self.marked:
            self._write_measures(folder, with_profit)
        return Backing(
            cash_flows=flows,
            best_estimate=others + with_profit,
            capital=0.21 * max(others + with_profit, 0) + 0.4 * premium,
            yearly_premium=premium,
            shared_funds={WITH_PROFIT.fund: with_profit},
            linked_funds={LINKED.fund: sum(units)},
            matched=values["pension"] if self.marked else 0.0,
            premiums={
                row["product"]: row["earned_last_year"]
                for row in past_year
                if row["product"] in health
            },
        )

    def _write_measures(self, folder: Path, with_profit: float) -> None:
        fenced = {"ring_fenced": True, "shareholder_transfers": round(0.02 * with_profit)}
        rows: list[Row] = [
            {"marked_portfolio": RING_FENCED} | fenced,
            {"marked_portfolio": MATCHING, "matching_adjustment": 0.003},
        ]
        write_rows(folder, "marked_portfolios", rows)
        own = {
            "rules": "2027",
            "currency": "EUR",
            "risk_corrected_spread": 0.0025,
            "sensitivity_ratio": 0.9,
        }
        write_rows(folder, "volatility_adjustments", [own])

    def _write_treaties(self, folder: Path) -> None:
        shared = {"reinsurer": "Sample Life Re", "credit_quality_step": 1}
        surplus = {"kind": "surplus", "share": 1.0, "retention": round(200_000 * self.per_euro)}
        quota = {"kind": "quota_share", "share": 0.3, "commission_rate": 0.15}
        rows = [
            {
                "treaty": "large_lives",
                "product": "protection",
                "risk_premium_rate": 1.15,
                **surplus,
            },
            {"treaty": "income_quota", "product": "income", **quota},
        ]
        write_rows(folder, "life_reinsurance", [row | shared for row in rows])

    def _counting_units(self, day: date, units: list[float]) -> Iterator[pa.Table]:
        for rows in self._in_force(day):
            units.append(float(floats(rows, "fund_value", 0.0).sum()))
            yield rows

    def _in_force(self, day: date) -> Iterator[pa.Table]:
        for number, first in enumerate(range(0, self.policies, _CHUNK)):
            staying = min(_CHUNK, self.policies - first)
            count, random = (
                staying + staying // _POLICIES_PER_EXIT,
                np.random.default_rng([self.seed, number]),
            )
            ids = pa.array([f"{self.prefix}{number:03d}{each:06d}" for each in range(count)])
            rows = draw_policies(random, count, self.per_euro).add_column(0, "policy_id", ids)
            rows = rows.slice(0, staying) if day == DATES[-1] else rows
            yield rows.filter(pc.less_equal(rows["start_date"], day))


def _earned(product: Product, rows: pa.Table, value: float) -> float:
    """Single premiums bring in about a twelfth of their policies' value each year."""
    single = value / 12 if product.name in ("pension", "bond") else 0.0
    return float(floats(rows, "annual_premium", 0.0).sum() + single)


def _past_year(product: Product, earned: float, policies: float) -> Row:
    expenses = round(product.expense_per_policy * policies)
    return {
        "product": product.name,
        "earned_last_year": round(earned),
        "earned_prior_year": round(earned * 0.96),
        "expenses_last_year": expenses if product.is_linked else None,
    }
