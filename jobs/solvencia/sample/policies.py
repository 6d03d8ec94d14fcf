"""Generates a life book. Both valuation dates see the same policies, less exits and new ones."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from solvencia.arrays import Floats
from solvencia.life import layout
from solvencia.life.valuation import value_policies
from solvencia.markets.market import Market
from solvencia.months import add_months
from solvencia.rules import choose_rules
from solvencia.sample.files import write_batches, write_rows
from solvencia.sample.life_basis import makeham, sample_products
from solvencia.sample.market import DATES
from solvencia.sample.obligations import Backing
from solvencia.stages.columns import floats
from solvencia.stages.life_inputs import policies_from

_CHUNK = 100_000
_TERM, _ENDOWMENT, _ANNUITY = range(3)
# For every this many policies at the year end, one more left during the last quarter.
_POLICIES_PER_EXIT = 70


@dataclass(frozen=True)
class LifeBook:
    """`policies` are in force at the last date. Amounts are scaled to a currency by `per_euro`."""

    prefix: str
    policies: int
    per_euro: float
    seed: int

    def write(self, folder: Path, day: date, market: Market) -> Backing:
        write_batches(folder, "policies", self._in_force(day))
        rows = next(self._in_force(day))
        scale = max(self.policies / _CHUNK, 1.0)
        products = sample_products(market.currency, self.per_euro)
        policies = policies_from(rows, products)
        one_currency = np.zeros(len(rows), dtype=np.int64)
        shocks = choose_rules(day, None).life
        valued = value_policies(
            policies, one_currency, [market.currency], market, products, shocks, day
        )

        # Annuities are bought with a single premium: about a twelfth of their value each year.
        income = np.where(
            policies.product == _ANNUITY,
            valued.values[:, 0] / 12,
            floats(rows, "annual_premium", 0.0),
        )
        earned = np.bincount(policies.product, weights=income, minlength=len(products)) * scale
        write_rows(
            folder,
            "life_premiums",
            [
                {
                    "product": each.name,
                    "earned_last_year": round(amount),
                    "earned_prior_year": round(amount * 0.96),
                }
                for each, amount in zip(products, earned, strict=True)
            ],
        )
        first, *others = valued.totals.values()
        totals = sum(others, first)
        best_estimate = totals.values[layout.BEST_ESTIMATE]
        stresses = totals.run_off[0, layout.MORTALITY :].sum()
        return Backing(
            cash_flows=np.sum(list(totals.yearly_flows().values()), axis=0) * scale,
            best_estimate=best_estimate * scale,
            capital=(0.15 * max(best_estimate, 0) + 1.35 * stresses) * scale,
            yearly_premium=earned.sum(),
        )

    def _in_force(self, day: date) -> Iterator[pa.Table]:
        for first in range(0, self.policies, _CHUNK):
            staying = min(_CHUNK, self.policies - first)
            rows = self._chunk(first // _CHUNK, staying + staying // _POLICIES_PER_EXIT)
            rows = rows.slice(0, staying) if day == DATES[-1] else rows
            yield rows.filter(pc.less_equal(rows["start_date"], day))

    def _chunk(self, number: int, count: int) -> pa.Table:
        random = np.random.default_rng([self.seed, number])
        kind = random.choice(3, count, p=[0.52, 0.36, 0.12])
        annuity = kind == _ANNUITY
        is_male = random.random(count) < 0.54
        term = random.choice([10, 15, 20, 25, 30], count, p=[0.15, 0.2, 0.3, 0.2, 0.15])
        entry_age = np.where(
            annuity, random.uniform(60, 72, count), random.triangular(22, 36, 58, count)
        )
        years_run = random.beta(1, 1.6, count) * np.where(annuity, 22, term - 0.1)
        start = np.datetime64(DATES[-1]) - (years_run * 365).astype(np.int64)

        size = random.lognormal(0, 0.55, count) * self.per_euro
        sum_assured = np.maximum((size * np.where(kind == _TERM, 105_000, 32_000)).round(-3), 1000)
        premium = _premiums(kind, sum_assured, entry_age, term, is_male) + 55 * self.per_euro
        return pa.table(
            {
                "policy_id": [f"{self.prefix}{number:03d}{each:06d}" for each in range(count)],
                "product": pa.array([each.name for each in sample_products()]).take(kind),
                "sex": np.where(is_male, "M", "F"),
                "birth_date": start - (entry_age * 365.25).astype(np.int64),
                "start_date": start,
                "maturity_date": pa.array(add_months(start, 12 * term), mask=annuity),
                "sum_assured": pa.array(sum_assured, mask=annuity),
                "annual_premium": pa.array(premium.round(2), mask=annuity),
                "annual_annuity": pa.array((size * 5_200).round(), mask=~annuity),
                "currency": pa.nulls(count, pa.string()),
            }
        )


def _premiums(
    kind: np.ndarray, sum_assured: Floats, entry_age: Floats, term: np.ndarray, is_male: object
) -> Floats:
    """A loaded risk premium for term policies, and savings at 2% for endowments."""
    risk = makeham(entry_age + 0.5 * term, is_male)
    savings = 0.02 / (1.02**term - 1)
    return sum_assured * np.where(kind == _TERM, 1.45 * risk, 1.04 * savings + 0.5 * risk)
