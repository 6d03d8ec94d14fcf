"""Turns yearly assumptions and the law's shocks into the kernels' monthly tables."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solvencia.arrays import Floats, Integers
from solvencia.life.layout import Basis, Book, Shocks, Terms
from solvencia.life.policies import Lives
from solvencia.life.products import ANNUITY_KINDS, Product
from solvencia.markets.curves import Curve, ShockedCurves
from solvencia.rules.parameters import LifeShocks

# Instalments a year, in the order of the rows of `Basis.due`.
FREQUENCIES = (1, 2, 3, 4, 6, 24, 26, 52, 12)

_PER_YEAR = np.array(FREQUENCIES)[:, None]
_DUE = np.diff(-(-np.arange(13) * _PER_YEAR // 12)) / _PER_YEAR


@dataclass(frozen=True, eq=False)
class YearlyRates:
    """Probabilities by age from 0, NaN where a table has none, and lapses by policy year."""

    deaths: Floats  # [life, age]
    tabled_deaths: Floats
    inception: Floats  # [is male, age]
    recovery: Floats
    lapses: Floats


def yearly_rates(
    product: Product, lives: Lives, rating: Floats, ages: int, policy_years: int
) -> tuple[YearlyRates, Integers]:
    """The rates of each distinct life, and each of `lives`' row among them."""
    examples, rows = _distinct(lives, rating)
    tabled, deaths = np.empty((2, len(examples), ages))
    for sex, mortality in enumerate(product.mortality):
        of_sex = lives.is_male[examples] == sex
        if len(chosen := examples[of_sex]):
            table, born = mortality.table, lives.birth_year[chosen]
            rates = table.for_lives(born, lives.entry_age[chosen])
            tabled[of_sex] = _from_birth(rates, table.first_age, ages)
            expected = mortality.expected(rates, born, rating[chosen])
            deaths[of_sex] = _from_birth(expected, table.first_age, ages)
    inception, recovery = np.zeros((2, 2, ages))
    for sex, each in enumerate(product.disability or ()):
        both = np.array([each.inception, each.recovery])
        inception[sex], recovery[sex] = _from_birth(both, each.first_age, ages)
    lapses = _extended(product.lapse_rates, policy_years)
    return YearlyRates(deaths, tabled, inception, recovery, lapses), rows


def tabulate(product: Product, rates: YearlyRates, book: Book, curve: Curve, rate: float) -> Basis:
    """`rate` translates the product's expenses to the policies' currency."""
    months, policy_years = int(book.remaining.max()), len(rates.lapses)
    commission = np.full(12 * policy_years, product.commission_rate, dtype=np.float64)
    if product.first_year_commission_rate is not None:
        commission[:12] = product.first_year_commission_rate
    longest_loan = (book.term_end - book.start).max() if product.kind == "decreasing_term" else 0
    inflation = (1 + product.expense_inflation) ** (np.arange(months + 1) / 12)
    prices = monthly_prices(curve, months)
    return Basis(
        deaths=_monthly(rates.deaths),
        tariff_deaths=_monthly(rates.tabled_deaths if product.has_reserve else rates.deaths[:0]),
        inception=_monthly(rates.inception),
        recovery=_monthly(rates.recovery),
        lapses=_monthly(rates.lapses).repeat(12),
        surrender_share=_extended(product.surrender_shares, policy_years).repeat(12),
        commission_rate=commission,
        due=np.tile(_DUE, policy_years),
        loan=np.cumsum(
            [0, *(1 + product.loan_rate) ** -(np.arange(longest_loan) / 12)], dtype=float
        ),
        expense=product.expense_per_policy * rate / 12 * inflation,
        prices=prices,
        discount=prices[1:] / prices[:-1],
    )


def product_terms(product: Product, rate: float) -> Terms:
    kind = product.kind
    return Terms(
        on_death=float(kind != "pure_endowment"),
        at_maturity=float(kind in ("endowment", "pure_endowment")),
        is_decreasing=kind == "decreasing_term",
        has_reserve=product.has_reserve,
        is_linked=product.is_linked,
        has_annuity=kind in (*ANNUITY_KINDS, "disability_income"),
        is_disability=kind == "disability_income",
        annuity_lag=int(product.annuity_paid == "in_arrears"),
        claim_lag=product.claim_lag,
        acquisition_expense=float(product.acquisition_expense * rate),
        premium_expense_rate=float(product.premium_expense_rate),
        fund_expense_rate=product.fund_expense_rate / 12,
        technical_discount=(1 + (product.technical_rate or 0.0)) ** (-1 / 12),
        allocation_rate=float(product.allocation_rate),
        fund_kept=(1 - product.management_charge) ** (1 / 12),
        volatility=0.0,
        risk_premium_rate=0.0,
    )


def tabulate_shocks(
    product: Product, rates: YearlyRates, curves: ShockedCurves, months: int, law: LifeShocks
) -> Shocks:
    """Art. 137 to 143, or 152 to 159. Certain death, which closes a table, stays certain."""

    def deaths(shocked: Floats) -> Floats:
        return _monthly(np.where(rates.tabled_deaths == 1, 1.0, shocked))

    persistency = 1 - rates.recovery
    recovery = np.where(
        persistency <= law.persistency_limit,
        1 - persistency * (1 + law.persistency_rise),
        rates.recovery * (1 - law.recovery_fall),
    )
    fall = np.minimum(rates.lapses * law.lapse_fall, law.lapse_fall_limit)
    risen = np.maximum(rates.lapses * (1 + law.lapse_rise), rates.lapses + law.least_lapse_rise)
    up, down = monthly_prices(curves.up, months), monthly_prices(curves.down, months)
    is_pension = product.contract == "group_pension"
    return Shocks(
        more_deaths=deaths(rates.deaths * (1 + law.mortality_rise)),
        fewer_deaths=deaths(rates.deaths * (1 - law.longevity_fall)),
        catastrophe_deaths=deaths(rates.deaths + law.catastrophe_rise),
        first_year_inception=_monthly(rates.inception * (1 + law.first_year_inception_rise)),
        later_inception=_monthly(rates.inception * (1 + law.later_inception_rise)),
        recovery=_monthly(recovery),
        more_lapses=_monthly(risen).repeat(12),
        fewer_lapses=_monthly(rates.lapses - fall).repeat(12),
        discount_up=up[1:] / up[:-1],
        discount_down=down[1:] / down[:-1],
        expense_rise=law.expense_rise,
        extra_inflation=(1 + law.expense_inflation_rise / (1 + product.expense_inflation))
        ** (1 / 12),
        revision=law.revision if product.kind == "claims_annuity" else 0.0,
        mass_lapse=law.group_pension_mass_lapse if is_pension else law.mass_lapse,
    )


def monthly_prices(curve: Curve, months: int) -> Floats:
    return curve.discount_factors(np.arange(months + 1) / 12)


def _distinct(lives: Lives, rating: Floats) -> tuple[Integers, Integers]:
    """One place of each distinct life, and each life's number among those."""
    code = lives.is_male
    for each in (lives.birth_year, lives.entry_age):
        code = code * (np.ptp(each) + 1) + (each - each.min())
    if np.ptp(rating):
        ratings = np.unique(rating, return_inverse=True)[1]
        code = np.unique(code * len(rating) + ratings, return_inverse=True)[1]
    # Codes are small, so counting them is faster than sorting them.
    places = np.full(code.max() + 1, -1)
    places[code] = np.arange(len(code))
    return places[places >= 0], (np.cumsum(places >= 0) - 1)[code]


def _monthly(yearly: Floats) -> Floats:
    """Monthly probabilities under a constant force within the year."""
    monthly: Floats = 1 - (1 - np.minimum(yearly, 1.0)) ** (1 / 12)
    return monthly


def _from_birth(rates: Floats, first_age: int, ages: int) -> Floats:
    """Ones after the table: `life.faults` lets no life get there, but another may outlive it."""
    by_age = np.ones((len(rates), max(ages, first_age + rates.shape[1])))
    by_age[:, :first_age] = np.nan
    by_age[:, first_age : first_age + rates.shape[1]] = rates
    return by_age[:, :ages]


def _extended(scale: Sequence[float], years: int) -> Floats:
    return np.array(scale, dtype=np.float64).take(np.arange(years), mode="clip")
