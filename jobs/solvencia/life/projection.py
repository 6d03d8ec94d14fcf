"""Policies of one product, made ready for the kernels and run through them."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Any, Self

import numpy as np

from solvencia.arrays import Booleans, Floats, Integers, aligned_empty
from solvencia.life import layout as at
from solvencia.life.basis import (
    FREQUENCIES,
    YearlyRates,
    monthly_prices,
    product_terms,
    tabulate,
    yearly_rates,
)
from solvencia.life.layout import (
    Basis,
    Book,
    Decrements,
    Expected,
    Schedule,
    Shocks,
    Stressed,
    Terms,
)
from solvencia.life.policies import DECEASED, DISABLED, NEVER, Lives, Policies, Timeline, timeline
from solvencia.life.products import ANNUITY_KINDS, TERM_KINDS, Product
from solvencia.markets.curves import Curve

_ROW_OF_FREQUENCY = np.bincount(FREQUENCIES, np.arange(len(FREQUENCIES))).astype(np.int64)
_MONTHS_BETWEEN = np.maximum(12 // np.array(FREQUENCIES), 1)


@dataclass(frozen=True, eq=False)
class Projection:
    """Anything that `with_book`, `with_basis` or `with_terms` changes gives a new projection."""

    product: Product
    rates: YearlyRates
    book: Book
    basis: Basis
    terms: Terms

    @classmethod
    def of(
        cls, policies: Policies, product: Product, curve: Curve, day: date, expense_rate: float = 1
    ) -> Self:
        """`expense_rate` translates the product's expenses to the policies' currency."""
        times = timeline(policies, product, day)
        rates, book = _book(policies, product, times)
        if product.boundary_years is not None:
            period, run = max(12 * product.boundary_years, 1), np.maximum(-book.start, 1)
            book = _ending_premiums(book, book.start - (-run // period) * period, product)
        basis = tabulate(product, rates, book, curve, expense_rate)
        return cls(product, rates, book, basis, product_terms(product, expense_rate))

    def __len__(self) -> int:
        return len(self.book.policies)

    @property
    def months(self) -> int:
        return int(self.book.remaining.max())

    @property
    def years(self) -> int:
        return self.months // 12 + 1

    @property
    def needs_states(self) -> Booleans:
        book = self.book
        guaranteed = book.guarantee_end > np.maximum(book.vesting, -self.terms.annuity_lag)
        needed: Booleans = (book.state != at.FIRST_ONLY) | guaranteed | self.terms.is_disability
        return needed

    def only(self, places: Integers) -> Self:
        return replace(self, book=Book._make(each.take(places, axis=0) for each in self.book))

    def with_book(self, **changed: Any) -> Self:
        return replace(self, book=self.book._replace(**changed))

    def with_basis(self, **changed: Any) -> Self:
        return replace(self, basis=self.basis._replace(**changed))

    def with_terms(self, **changed: Any) -> Self:
        return replace(self, terms=self.terms._replace(**changed))

    def on(self, curve: Curve) -> Self:
        prices = monthly_prices(curve, len(self.basis.discount))
        return self.with_basis(prices=prices, discount=prices[1:] / prices[:-1])

    def paid_up(self) -> Self:
        """With no more premiums and no penalty. A policy that needs one to start is gone."""
        book = self.book
        never_starts = (book.start >= 0) & (book.annual_premium + book.single_premium > 0)
        book = _ending_premiums(book, np.maximum(book.start, 0), self.product)
        return replace(self, book=book._replace(policies=book.policies * ~never_starts))

    def expect(
        self,
        *,
        by_year: bool = False,
        contract: bool = False,
        parts: bool = False,
        benefits: bool = False,
    ) -> Expected:
        """Values and cash flows. Each option adds to the one before it the arrays of `Expected`
        that follow: `in_force`; then up to `on_surrender`; then `parts`. `benefits` stands alone.
        """
        from solvencia.life.kernels import forward, several_states  # Numba is slow to import

        months, several = self.months, bool(self.needs_states.any())
        contract = contract or parts
        yearly = (len(self), self.years)
        terms = yearly if contract else (0, 0)
        out = Expected(
            values=np.zeros(len(self)),
            flows=_rows(len(at.FLOWS), months + 1),
            in_force=np.zeros(
                (*yearly, at.STATES if several else 1) if by_year or contract else (0, 0, 0)
            ),
            total_in_force=np.zeros(months + 1 if contract else 0),
            paid_up=np.zeros(terms),
            reserve=np.zeros(terms),
            on_surrender=np.full(terms, -np.inf),
            parts=np.zeros((*(yearly if parts else (0, 0)), at.PARTS, 2)),
            benefits=np.zeros((2, len(self) * benefits, months + 1)),
        )
        if several:
            several_states.expect(self.book, self.basis, self.terms, _schedule(months), out)
        else:
            numbers = Decrements(*_rows(len(Decrements._fields), months + 12))
            forward.expect(self.book, self.basis, self.terms, _schedule(months), numbers, out)
        return out._replace(flows=out.flows[:, : months + 1])

    def stress(self, shocks: Shocks) -> Stressed:
        from solvencia.life.kernels import backward, several_states

        several = bool(self.needs_states.any())
        shape = (len(self), self.years, at.STATES if several else 1, len(at.MEASURES))
        out = Stressed(np.zeros(shape), np.zeros((len(self), 2)), np.zeros(len(self)))
        given = (self.book, self.basis, self.terms, shocks, _schedule(self.months))
        if several:
            several_states.stress(*given, np.zeros((several_states.LANES, at.STATES)), out)
        else:
            backward.stress(*given, out)
        return out


def _rows(count: int, length: int) -> Floats:
    """Zeros, with each row a whole number of cache lines long."""
    rows = aligned_empty(count, -(-length // 8) * 8)
    rows[:] = 0.0
    return rows


def _schedule(months: int) -> Schedule:
    from solvencia.life.kernels.linked import SHORTEST_SUMS, SUMS

    rows = _rows(len(Schedule._fields) - 1, months + 1)
    return Schedule._make([*rows, np.zeros((SUMS, max(months + 1, SHORTEST_SUMS)))])


def _book(policies: Policies, product: Product, times: Timeline) -> tuple[YearlyRates, Book]:
    count, remaining = len(times.start), np.maximum(times.remaining, np.maximum(times.start, 0))
    lives, rating = times.first, policies.mortality_multiplier
    if times.second:
        lives, rating = _joined(lives, times.second), np.append(rating, np.ones(count))
    elif product.disability:
        in_claim = rating * product.disabled_mortality_multiplier
        lives, rating = _joined(lives, lives), np.append(rating, in_claim)
    ages = int((lives.age.reshape(-1, count) + remaining).max()) // 12 + 1
    policy_years = int((remaining - times.start).max()) // 12 + 2
    rates, rows = yearly_rates(product, lives, rating, ages, policy_years)

    state = np.where(times.has_second | (policies.status == DISABLED), at.BOTH, at.FIRST_ONLY)
    if (deceased := policies.status == DECEASED).any():
        state[deceased] = np.where(times.has_second, at.SECOND_ONLY, at.NEITHER)[deceased]
    is_annuity = product.kind in ANNUITY_KINDS
    return rates, Book(
        policies=policies.count,
        state=state,
        life=rows[:count],
        age=lives.age[:count],
        second_life=rows[-count:],
        second_age=lives.age[-count:],
        is_male=times.first.is_male,
        start=times.start,
        premium_end=times.premium_end,
        boundary=np.full(count, NEVER),
        cover_end=np.full(count, NEVER),
        is_late=times.is_late,
        lapse_end=np.minimum(times.vesting, remaining) if is_annuity else remaining,
        vesting=times.vesting,
        guarantee_end=times.guarantee_end,
        term_end=times.term_end,
        remaining=remaining,
        frequency=_ROW_OF_FREQUENCY[policies.payments_per_year],
        sum_assured=policies.sum_assured,
        annual_premium=policies.annual_premium,
        single_premium=policies.single_premium,
        annual_annuity=policies.annual_annuity,
        declared_bonus=policies.declared_bonus,
        fund_value=policies.fund_value,
        maturity_guarantee=policies.maturity_guarantee,
        escalation_rate=policies.escalation_rate,
        reversion_share=policies.reversion_share * times.has_second,
        bonuses=np.zeros((count, 0)),
    )


def _joined(first: Lives, second: Lives) -> Lives:
    return Lives(*map(np.append, first, second))


def _ending_premiums(book: Book, month: Integers, product: Product) -> Book:
    """Leave out the premiums due from `month` on, and the cover that they would buy (Art. 18).

    Protection ends there, though a claim in payment goes on. Savings become paid up.
    """
    between = _MONTHS_BETWEEN[book.frequency]
    due = book.start - (book.start - month) // between * between
    bites = (book.annual_premium > 0) & (due < np.minimum(book.premium_end, book.remaining))
    book = book._replace(boundary=np.where(bites, np.minimum(due, book.boundary), book.boundary))
    if product.kind not in (*TERM_KINDS, "disability_income"):
        return book
    # A premium moves to the first of its month, but the cover before it ends at the nearest one.
    end = book.boundary + book.is_late
    book = book._replace(cover_end=end, lapse_end=np.minimum(book.lapse_end, end))
    if product.kind in TERM_KINDS:
        return book._replace(remaining=np.minimum(book.remaining, end))
    return book
