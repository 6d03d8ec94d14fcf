"""Why a policy cannot be valued, where that depends on its product, tables or curve."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from solvencia.arrays import Booleans, Integers
from solvencia.life.policies import DECEASED, DISABLED, Lives, Policies, Timeline
from solvencia.life.products import ANNUITY_KINDS, SAVINGS_KINDS, Product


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
            product, times, times.second, now, times.has_second, "second_birth_date"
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
    too_young = lives.age + since < 12 * first_age
    too_old = alive & (lives.months_in_table <= np.maximum(times.start, 0))
    yield Fault(
        too_young & (alive | (column == "birth_date")) | too_old,
        column,
        "the age is outside the product's mortality table, now or at a start that counts",
        "Correct the date, or extend the table",
    )
    # A reserve depends on the true term, so that term cannot be cut short.
    may_be_cut = np.array([each.is_closed for each in tables])[lives.is_male]
    may_be_cut &= product.kind not in ("endowment", "pure_endowment")
    yield Fault(
        alive & ~too_old & ~may_be_cut & (times.maturity > lives.months_in_table),
        "maturity_date",
        "the policy runs beyond the last age of its mortality table",
        "Correct the date, or extend the table to an age at which q is 1",
    )
    for sex, table in enumerate(tables):
        if table.by_year is not None:
            years, cohort = np.unique(lives.birth_year, return_inverse=True)
            gaps = np.pad(np.isnan(table.for_lives(years, years)).cumsum(axis=1), ((0, 0), (1, 0)))
            ends = np.array([lives.age + since, lives.age + times.remaining + 11]) // 12
            lower, upper = np.clip(ends - table.first_age, 0, len(table.rates))
            yield Fault(
                (lives.is_male == sex)
                & (alive | (column == "birth_date"))
                & (gaps[cohort, upper] > gaps[cohort, lower]),
                column,
                "the policy runs beyond the last year of its generational table",
                "Project the table further",
            )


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
    if product.kind in SAVINGS_KINDS:
        yield Fault(policies.sum_assured == 0, "sum_assured", "nothing is assured", "Correct it")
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
