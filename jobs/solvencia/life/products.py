"""Products and the policies sold under them."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal

import numpy as np

from solvencia.arrays import Booleans, Days, Floats, Integers
from solvencia.life.mortality import MortalityTable
from solvencia.months import month_number, nearest_months

Kind = Literal["term", "endowment", "annuity"]


@dataclass(frozen=True, eq=False)
class Product:
    """Terms and assumptions. Rates are yearly; scales run by policy year, and their last entry
    holds for all later years."""

    name: str
    line: str
    kind: Kind
    female_mortality: MortalityTable
    male_mortality: MortalityTable
    mortality_multiplier: float
    payments_per_year: int
    expense_per_policy: float
    expense_currency: str
    expense_inflation: float
    commission_rate: float
    surrender_discount_rate: float
    lapse_rates: Floats
    surrender_shares: Floats

    @property
    def tables(self) -> tuple[MortalityTable, MortalityTable]:
        """Indexed by `Policies.is_male`."""
        return self.female_mortality, self.male_mortality


@dataclass(frozen=True, eq=False)
class Policies:
    """A block of policies. `product` indexes the products; a life annuity has no maturity (NaT).

    Amounts are in each policy's own currency, and zero where the product has none.
    """

    product: Integers
    is_male: Booleans
    birth_date: Days
    start_date: Days
    maturity_date: Days
    sum_assured: Floats
    annual_premium: Floats
    annual_annuity: Floats


@dataclass(frozen=True, eq=False)
class Timeline:
    """Each policy's place in time, in months, on the day after the valuation date.

    Instalments fall due while `elapsed` is below `term`; cover lasts for `remaining`.
    """

    age: Integers
    elapsed: Integers
    term: Integers
    remaining: Integers
    before_table: Booleans
    after_table: Booleans
    outlives_table: Booleans


def timeline(policies: Policies, products: Sequence[Product], valuation_date: date) -> Timeline:
    """Put policies on the monthly grid that starts the day after a month-end valuation.

    A policy's payment dates move to the first of their month, so one due by the valuation date
    has been paid. Age, term and the end of cover are rounded to the nearest month.
    """
    tomorrow = np.array(valuation_date, dtype="datetime64[D]") + 1
    age = nearest_months(policies.birth_date, tomorrow)
    elapsed = month_number(tomorrow) - month_number(policies.start_date)

    tables = [table for product in products for table in product.tables]
    table = 2 * policies.product + policies.is_male
    first_age = np.array([12 * each.first_age for each in tables])[table]
    months_in_table = np.array([12 * (each.last_age + 1) for each in tables])[table] - age
    is_closed = np.array([each.is_closed for each in tables])[table]
    # An endowment's surrender value depends on its true term, so that term cannot be cut short.
    may_be_cut = (
        is_closed & np.array([each.kind != "endowment" for each in products])[policies.product]
    )

    for_life = np.isnat(policies.maturity_date)
    maturity = np.where(for_life, policies.start_date, policies.maturity_date)
    to_maturity = np.maximum(nearest_months(tomorrow, maturity), 0)
    term = np.maximum(nearest_months(policies.start_date, maturity), 1)
    return Timeline(
        age=age,
        elapsed=elapsed,
        term=np.where(for_life, elapsed + months_in_table, term),
        remaining=np.where(for_life, months_in_table, np.minimum(to_maturity, months_in_table)),
        before_table=age < first_age,
        after_table=months_in_table <= 0,
        outlives_table=~may_be_cut & (for_life | (to_maturity > months_in_table)),
    )
