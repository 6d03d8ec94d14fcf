"""Why a policy cannot be valued, where that depends on its product, tables or curve."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from solvencia.arrays import Booleans, Integers
from solvencia.life.mortality import MortalityTable
from solvencia.life.policies import DECEASED, DISABLED, Lives, Policies, Timeline
from solvencia.life.products import ANNUITY_KINDS, SAVINGS_KINDS, TERM_KINDS, Product


class Fault(NamedTuple):
    failing: Booleans
    column: str
    reason: str
    remedy: str


def table_faults(policies: Policies, product: Product, times: Timeline) -> Iterator[Fault]:
    now = np.maximum(times.start, 0)
    # A net premium is found from the policy's start.
    from_start = product.has_reserve & (policies.annual_premium > 0) & (times.premium_end > 0)
    since, alive = np.where(from_start, times.start, now), policies.status != DECEASED
    yield from _life_faults(product, times, times.first, since, alive, "birth_date")
    if times.second:
        yield from _life_faults(
            product, times, times.second, since, times.has_second, "second_birth_date"
        )
    if product.disability:
        ages, sex = times.first.age, times.first.is_male
        first, last = np.array([[each.first_age, each.last_age] for each in product.disability]).T
        yield Fault(
            ((ages + now) // 12 < first[sex]) | ((ages + times.remaining - 1) // 12 > last[sex]),
            "birth_date",
            "the policy has an age that is outside the product's disability table",
            "Correct the dates, or extend the table",
        )


def _life_faults(
    product: Product, times: Timeline, lives: Lives, since: Integers, alive: Booleans, column: str
) -> Iterator[Fault]:
    tables = [each.table for each in product.mortality]
    first_age = np.array([each.first_age for each in tables])[lives.is_male]
    projected = alive | (lives is times.first)
    too_young = lives.age + since < 12 * first_age
    too_old = alive & (lives.months_in_table <= np.maximum(times.start, 0))
    yield Fault(
        too_young & projected | too_old,
        column,
        "the age is outside the product's mortality table, now or at a start that counts",
        "Correct the date, or extend the table",
    )
    # A reserve depends on the true term, so that term cannot be cut short.
    may_be_cut = np.array([each.is_closed for each in tables])[lives.is_male]
    may_be_cut &= product.kind not in ("endowment", "pure_endowment")
    outliving = alive & ~too_old & ~may_be_cut & (times.maturity > lives.months_in_table)
    for sex, table in enumerate(tables):
        yield Fault(
            (lives.is_male == sex) & outliving,
            "maturity_date",
            f"the policy runs beyond the last age of its mortality table, {table.last_age}",
            f"Extend {table.name!r} to an age at which q is 1, or give an earlier date",
        )
        if table.first_years is not None:
            yield Fault(
                (lives.is_male == sex) & projected & _meets_a_gap(table, lives, times),
                column,
                f"the policy needs a year that the generational table {table.name!r} lacks",
                "Deliver the table for this generation, to the policy's end",
            )


def _meets_a_gap(table: MortalityTable, lives: Lives, times: Timeline) -> Booleans:
    """Only the past may borrow an age's first rate. The current year of age began in the past."""
    born, cohort = np.unique(lives.birth_year, return_inverse=True)
    years = born[:, None] + table.first_age + np.arange(len(table.rates))
    unknown = np.isnan(table.for_lives(born, born)) | (years + 1 < table.first_years) & (
        table.rates < 1
    )
    gaps = np.pad(unknown.cumsum(axis=1), ((0, 0), (1, 0)))
    ages = (
        np.array([lives.age + np.maximum(times.start, 0), lives.age + times.remaining + 11]) // 12
    )
    lower, upper = np.clip(ages - table.first_age, 0, len(table.rates))
    meets: Booleans = gaps[cohort, upper] > gaps[cohort, lower]
    return meets


def term_faults(policies: Policies, product: Product, times: Timeline) -> Iterator[Fault]:
    """Amounts that would not be valued, or not rightly."""
    clear = "Clear it, or correct the policy"
    yield Fault(
        (policies.single_premium > 0) & (times.start < 0),
        "single_premium",
        "the policy has started, so its single premium is no future flow",
        "Clear it; if it is unpaid, deliver it as a receivable",
    )
    yield Fault(
        (policies.status == DISABLED) & ((product.disability is None) | (times.start >= 0)),
        "status",
        "only disability income that has started can be in claim",
        clear,
    )
    if product.kind not in ANNUITY_KINDS:
        yield Fault(
            policies.status == DECEASED, "status", "only an annuity outlives a death", clear
        )
    else:
        yield from _annuity_faults(policies, product, times)
    if product.has_reserve:
        mixed = (policies.single_premium > 0) & (policies.annual_premium > 0)
        reason = "a reserve is found for either a single or a regular premium"
        yield Fault(mixed, "single_premium", reason, "Deliver the two parts as two rows")
    benefit = "sum_assured" if product.kind in (*TERM_KINDS, *SAVINGS_KINDS) else "annual_annuity"
    amounts = getattr(policies, benefit)
    if product.is_linked:
        benefit = "fund_value"
        amounts = policies.fund_value + policies.annual_premium + policies.single_premium
    yield Fault(
        amounts == 0, benefit, "the policy has no benefit", "Correct it, or leave the row out"
    )
    if product.is_linked:
        early = (policies.fund_value > 0) & (times.start >= 0)
        yield Fault(early, "fund_value", "the policy has not started", "Give a single_premium")
        endless = (policies.maturity_guarantee > 0) & np.isnat(policies.maturity_date)
        yield Fault(endless, "maturity_guarantee", "the policy has no maturity", clear)


def _annuity_faults(policies: Policies, product: Product, times: Timeline) -> Iterator[Fault]:
    clear, immediate = "Clear it, or correct the policy", times.vesting == times.start
    for column in ("sum_assured", "annual_premium"):
        reason = "an annuity that is not deferred has no such amount, so it would not be valued"
        yield Fault(immediate & (getattr(policies, column) > 0), column, reason, clear)
    yield Fault(
        (policies.annual_premium > 0)
        & (times.vesting > 0)
        & ~immediate
        & (not product.has_reserve),
        "annual_premium",
        "an annuity with regular premiums needs a reserve",
        "Give its product a technical_rate",
    )
    yield Fault(
        times.has_second & (policies.reversion_share == 0),
        "second_birth_date",
        "the second life would get nothing",
        "Give the policy or its product a reversion_share, or clear the second life",
    )
    yield Fault(
        ~immediate & (times.vesting >= times.first.months_in_table) & (policies.status != DECEASED),
        "annuity_start_date",
        "the annuity would begin after the last age of its mortality table",
        "Correct the date",
    )
    lag = product.annuity_paid == "in_arrears"
    guaranteed = (policies.guarantee_years > 0) & (times.guarantee_end + lag > 0)
    yield Fault(
        (policies.status == DECEASED) & ((times.vesting >= 0) | ~(guaranteed | times.has_second)),
        "status",
        "the annuitant has died, and nothing is left to pay",
        "Deliver only the policies in force",
    )
    if product.surrender == "rational":
        yield Fault(
            guaranteed | times.has_second,
            "product",
            "rational surrender is not offered with a guarantee period or a second life",
            "Give these policies a product with realistic surrender",
        )
