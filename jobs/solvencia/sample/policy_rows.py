"""Draws rows of `policies` for the sample's products."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from solvencia.arrays import Booleans, Days, Floats
from solvencia.contracts import contract
from solvencia.months import add_months
from solvencia.sample.life_basis import inception, makeham
from solvencia.sample.market import DATES

# Each product's share of the policies, and its usual sum assured, annuity or fund in euros.
_MIX = {
    "protection": (0.30, 105_000),
    "mortgage": (0.15, 140_000),
    "funeral": (0.06, 7_000),
    "savings": (0.20, 32_000),
    "bond": (0.03, 25_000),
    "pension": (0.09, 5_200),
    "retirement": (0.03, 4_000),
    "injury": (0.005, 9_000),
    "investment": (0.08, 18_000),
    "income": (0.055, 15_000),
}


@dataclass(frozen=True, eq=False)
class _Draw:
    """Ages and terms are in years."""

    random: np.random.Generator
    product: np.ndarray
    is_male: Booleans
    entry_age: Floats
    term: np.ndarray
    years_run: Floats
    start: Days
    size: Floats

    def of(self, *products: str) -> Booleans:
        return np.isin(self.product, products)

    def some(self, share: float, *products: str) -> Booleans:
        return self.of(*products) & (self.random.random(len(self.size)) < share)


def draw_policies(random: np.random.Generator, count: int, per_euro: float) -> pa.Table:
    """Every column but `policy_id`. A large book has every product, and so does a small one."""
    shares, sizes = np.array(list(_MIX.values())).T
    kind = random.choice(len(_MIX), count, p=shares)
    kind[: len(_MIX)] = np.arange(len(_MIX))[:count]
    product = np.array(list(_MIX))[kind]
    entry_age = random.triangular(22, 36, 54, count)
    entry_age = np.where(product == "pension", random.uniform(60, 72, count), entry_age)
    term = random.choice([10, 15, 20, 25, 30], count, p=[0.15, 0.2, 0.3, 0.2, 0.15])
    to_retirement = np.isin(product, ("retirement", "income"))
    term = np.where(to_retirement, np.minimum(65 - entry_age.astype(int), 35), term)
    years_run = random.beta(1, 1.6, count) * (term - 0.1)
    draw = _Draw(
        random=random,
        product=product,
        is_male=random.random(count) < 0.54,
        entry_age=entry_age,
        term=term,
        years_run=years_run,
        start=np.datetime64(DATES[-1]) - (years_run * 365).astype(np.int64),
        size=np.maximum((random.lognormal(0, 0.55, count) * sizes[kind] * per_euro).round(-2), 100),
    )
    columns = _lives(draw) | _amounts(draw, per_euro)
    schema = contract("policies").schema.remove(0)
    return pa.table(
        [columns.get(each.name, pa.nulls(count, each.type)) for each in schema], schema.names
    )


def _lives(draw: _Draw) -> dict[str, object]:
    born = draw.start - (draw.entry_age * 365.25).astype(np.int64)
    end, married = add_months(draw.start, 12 * draw.term), draw.some(0.3, "pension")
    in_claim = draw.some(0.02, "income") & (draw.years_run > 0.5)
    return {
        "product": draw.product,
        "sex": np.where(draw.is_male, "M", "F"),
        "birth_date": born,
        "start_date": draw.start,
        "maturity_date": pa.array(end, mask=draw.of("funeral", "pension", "retirement", "injury")),
        "premium_end_date": pa.array(end, mask=~draw.of("funeral")),
        "annuity_start_date": pa.array(end, mask=~draw.of("retirement")),
        "status": pa.array(np.full(len(born), "disabled"), mask=~in_claim),
        "second_sex": pa.array(np.where(draw.is_male, "F", "M"), mask=~married),
        "second_birth_date": pa.array(born + np.where(draw.is_male, 1000, -1000), mask=~married),
        "guarantee_years": pa.array(np.full(len(born), 10), mask=~draw.some(0.25, "pension")),
    }


def _amounts(draw: _Draw, per_euro: float) -> dict[str, object]:
    size, midway = draw.size, draw.entry_age + 0.5 * draw.term
    risk, saving = makeham(midway, draw.is_male), 0.02 / (1.02**draw.term - 1)
    rates = {
        "protection": 1.45 * risk,
        "mortgage": 0.75 * risk,
        "funeral": 0.75 * saving,
        "savings": 1.06 * saving + 0.5 * risk,
        "retirement": 16 * saving,
        "income": 5.0 * inception(midway),
        "investment": 0.04,
    }
    premium = size * np.select([draw.of(name) for name in rates], list(rates.values()))
    premium = np.where(premium > 0, premium + 50 * per_euro, 0.0).round(2)
    paying_out, linked = draw.of("pension", "retirement", "injury", "income"), draw.of("investment")
    guaranteed = draw.some(0.3, "investment")
    promised = (0.9 * size + 0.8 * premium * (draw.term - draw.years_run)).round(-2)
    bonus = (size * 0.002 * draw.years_run**2 / draw.term).round(2)
    return {
        "sum_assured": pa.array(size, mask=paying_out | (linked & ~guaranteed)),
        "annual_premium": pa.array(premium, mask=draw.of("pension", "injury")),
        "annual_annuity": pa.array(size, mask=~paying_out),
        "declared_bonus": pa.array(bonus, mask=~draw.of("savings")),
        "fund_value": pa.array(size, mask=~linked),
        "maturity_guarantee": pa.array(promised, mask=~guaranteed),
    }
