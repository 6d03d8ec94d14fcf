"""Policies as delivered, and their place on the monthly grid."""

from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np

from solvencia.arrays import Booleans, Days, Floats, Integers
from solvencia.life.mortality import Mortality
from solvencia.life.products import Product
from solvencia.months import Dates

# As a number of months: later than any projection runs.
NEVER = 12 * 400

STATUSES = ("active", "disabled", "deceased")
ACTIVE, DISABLED, DECEASED = range(len(STATUSES))


@dataclass(frozen=True, eq=False)
class Policies:
    """Policies of one product. Fields are named like the columns of `policies`.

    Amounts are for one policy, in its own currency. A blank amount is zero, a blank date NaT,
    and any other blank has been filled from the product.
    """

    count: Floats
    is_male: Booleans
    birth_date: Days
    start_date: Days
    maturity_date: Days
    premium_end_date: Days
    annuity_start_date: Days
    second_is_male: Booleans
    second_birth_date: Days
    status: Integers
    mortality_multiplier: Floats
    payments_per_year: Integers
    sum_assured: Floats
    annual_premium: Floats
    single_premium: Floats
    annual_annuity: Floats
    declared_bonus: Floats
    fund_value: Floats
    maturity_guarantee: Floats
    escalation_rate: Floats
    guarantee_years: Integers
    reversion_share: Floats


class Lives(NamedTuple):
    """`age` is in months. A year or an age that the tables do not depend on is 0."""

    is_male: Integers
    age: Integers
    birth_year: Integers
    entry_age: Integers
    months_in_table: Integers


@dataclass(frozen=True, eq=False)
class Timeline:
    """Months are counted from the day after the valuation date; what is past is negative.

    Instalments fall due before `term_end`; the projection ends at `remaining`. Where `is_late`, an
    anniversary is nearer to the end of its month than to the start.
    """

    first: Lives
    second: Lives | None
    has_second: Booleans
    start: Integers
    is_late: Booleans
    premium_end: Integers
    vesting: Integers
    guarantee_end: Integers
    term_end: Integers
    maturity: Integers
    remaining: Integers


def timeline(policies: Policies, product: Product, valuation_date: date) -> Timeline:
    """Put policies on the monthly grid that starts the day after a month-end valuation.

    A policy's payment dates move to the first of their month, so one due by the valuation date
    has been paid. Age, term and the end of cover are rounded to the nearest month.
    """
    now = Dates.of(np.array([valuation_date], dtype="datetime64[D]") + 1)
    started = Dates.of(policies.start_date)
    start = started.month - now.month
    first = _lives(product, policies.is_male, policies.birth_date, now, start)
    last_alive = np.where(policies.status == DECEASED, 0, first.months_in_table)
    second, has_second = None, ~np.isnat(policies.second_birth_date)
    if has_second.any():
        born = np.where(has_second, policies.second_birth_date, policies.birth_date)
        is_male = np.where(has_second, policies.second_is_male, policies.is_male)
        second = _lives(product, is_male, born, now, start)
        last_alive = np.maximum(last_alive, second.months_in_table * has_second)

    vested, vesting = started, start
    if not (at_start := np.isnat(policies.annuity_start_date)).all():
        vested = Dates.of(np.where(at_start, policies.start_date, policies.annuity_start_date))
        vesting = vested.month - now.month
    guarantee_end = vesting + 12 * policies.guarantee_years

    for_life, ends = np.isnat(policies.maturity_date), Dates.of(policies.maturity_date)
    term_end = np.where(for_life, NEVER, vesting + np.maximum(vested.months_until(ends), 1))
    maturity = np.where(for_life, NEVER, np.maximum(now.months_until(ends), 0))
    premium_end = np.where(vesting > start, vesting, term_end)
    if not (throughout := np.isnat(policies.premium_end_date)).all():
        paying = np.maximum(started.months_until(Dates.of(policies.premium_end_date)), 1)
        premium_end = np.where(throughout, premium_end, np.minimum(start + paying, premium_end))
    horizon = np.maximum(last_alive, guarantee_end * (policies.guarantee_years > 0))
    return Timeline(
        first=first,
        second=second,
        has_second=has_second,
        start=start,
        is_late=started.day - now.day > 15,
        premium_end=premium_end,
        vesting=vesting,
        guarantee_end=guarantee_end,
        term_end=term_end,
        maturity=maturity,
        remaining=np.minimum(maturity, horizon),
    )


def _lives(product: Product, is_male: Booleans, born: Days, now: Dates, start: Integers) -> Lives:
    sex, birth = is_male.astype(np.int64), Dates.of(born)
    age = birth.months_until(now)
    birth_year = entry_age = np.zeros_like(age)
    female, male = product.mortality
    if _is_select(female) or _is_select(male):
        # Select rates run by policy year, from the nearest age at entry.
        entry_age = (age + start + 6) // 12
        is_select = np.array([_is_select(female), _is_select(male)])[sex]
        age = np.where(is_select, 12 * entry_age - start, age)
    if female.differs_by_generation or male.differs_by_generation:
        birth_year = 1970 + (now.month - age) // 12
    ends = np.array([12 * (each.table.last_age + 1) for each in product.mortality])
    return Lives(sex, age, birth_year, entry_age, ends[sex] - age)


def _is_select(mortality: Mortality) -> bool:
    return mortality.table.select is not None
