"""What one policy pays, written out plainly. It shares nothing with the kernels."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

SAVINGS = ("whole_life", "endowment", "pure_endowment")
ANNUITIES = ("annuity", "claims_annuity")


def in_year(scale, policy_month):
    return scale[min(policy_month // 12, len(scale) - 1)]


def monthly(rate):
    return 1 - (1 - min(rate, 1)) ** (1 / 12)


@dataclass(frozen=True, eq=False)
class SlowPolicy:
    """Ages and terms are in months. A `month` counts from the valuation date, 2025-12-31."""

    kind: str
    age: int
    elapsed: int  # not positive if it has not started
    term: int | None
    q: dict
    sum_assured: float = 0.0
    premium: float = 0.0
    annuity: float = 0.0
    multiplier: float = 1.0
    frequency: int = 12
    expense: float = 0.0
    inflation: float = 0.0
    commission: float = 0.0
    lapses: list = field(default_factory=lambda: [0.0])
    shares: list = field(default_factory=lambda: [0.0])
    technical_rate: float | None = None
    late_in_month: bool = False  # its anniversaries fall after the 16th
    count: float = 1.0
    rating: float = 1.0
    improvement: float = 0.0  # each year since 2020
    single_premium: float = 0.0
    premium_term: int | None = None
    first_commission: float | None = None
    acquisition: float = 0.0
    premium_expense: float = 0.0
    claims_at_start: bool = False
    boundary_years: int | None = None
    loan_rate: float = 0.0
    deferment: int = 0
    arrears: bool = False
    escalation: float = 0.0
    guarantee: int = 0
    second_age: int | None = None
    reversion: float = 0.0
    status: str = "active"
    health: bool = False
    inception: dict | None = None
    recovery: dict | None = None
    claim_multiplier: float = 1.0
    declared_bonus: float = 0.0
    profit_share: float = 0.0
    compound: bool = True
    rational: bool = False
    fund_value: float = 0.0
    allocation: float = 1.0
    charge: float = 0.0
    fund_expense: float = 0.0
    maturity_guarantee: float = 0.0
    volatility: float = 0.0
    no_more_premiums: bool = False
    future_bonus: Callable = lambda month: 0.0

    @cached_property
    def end(self):
        """The month in which the last benefit may be paid."""
        youngest = min(self.age, self.second_age or self.age)
        for_life = max(12 * (max(self.q) + 1) - youngest, self.vesting + 12 * self.guarantee)
        end = (
            min(self.term + self.late_in_month - self.elapsed, for_life) if self.term else for_life
        )
        return min(end, self.cover_end) if self.kind.endswith("term") else end

    @property
    def vesting(self):
        return self.deferment - self.elapsed

    @property
    def paying_months(self):
        return self.premium_term or self.deferment or self.term or 10_000

    def instalment(self, run):
        """The share of a yearly amount that falls due in a policy month."""
        due = sum(12 * each // self.frequency == run % 12 for each in range(self.frequency))
        return due / self.frequency

    @cached_property
    def boundary(self):
        """The month of the first premium that does not count."""
        period = 1 if self.no_more_premiums else self.boundary_years
        if period is None or not self.premium:
            return math.inf
        run = max(self.elapsed, 0 if self.no_more_premiums else 1)
        while not self.instalment(run) or (not self.no_more_premiums and run % (12 * period or 1)):
            run += 1
        return run - self.elapsed if run < self.paying_months else math.inf

    @property
    def cover_end(self):
        return self.boundary + self.late_in_month

    def premium_due(self, month):
        run = self.elapsed + month
        paying = run < self.paying_months and month < self.boundary
        return self.premium * self.instalment(run) * paying + self.single_premium * (run == 0)

    def annuity_due(self, month):
        run = month - self.vesting
        paid_for = run - self.arrears
        if paid_for < 0 or (self.term and paid_for >= self.term - self.deferment):
            return 0.0
        rises = paid_for // 12 - max(-self.vesting - 1, 0) // 12
        share = 1 / 12 if self.kind == "disability_income" else self.instalment(run)
        return self.annuity * (1 + self.escalation) ** rises * share

    def cover(self, month):
        """What a death during the month pays, before bonuses and any paying up."""
        if self.kind == "decreasing_term":
            left = max(self.term - self.elapsed - month, 1)
            if not self.loan_rate:
                return self.sum_assured * left / self.term
            v = (1 + self.loan_rate) ** (-1 / 12)
            return self.sum_assured * (1 - v**left) / (1 - v**self.term)
        if self.kind == "pure_endowment" or (self.kind in ANNUITIES and month >= self.vesting):
            return 0.0
        return self.sum_assured

    @cached_property
    def tariff(self):
        """By month: the single premium for the benefits, and the net premium reserve.

        From commutation columns, at the technical rate and the table's own rates.
        """
        first = -self.elapsed if self.premium else max(-self.elapsed, 0)
        months, v = range(first, self.end + 1), (1 + self.technical_rate) ** (-1 / 12)
        lives, benefits, premiums = {first: 1.0}, {}, {}
        for month in months[:-1]:
            q = monthly(self.q.get((self.age + month) // 12, 1))
            lives[month + 1] = lives[month] * (1 - q) * v
            on_death = self.cover(month) + (month >= self.vesting) * self.certain(month + 1)
            benefits[month] = lives[month] * (q * v * on_death + self.annuity_due(month))
            run = self.elapsed + month
            premiums[month] = lives[month] * self.instalment(run) * (run < self.paying_months)
        maturing = self.sum_assured * self.kind.endswith("endowment") + self.annuity_due(self.end)
        benefits[self.end], premiums[self.end] = lives[self.end] * maturing, 0.0
        reversion = self.reversions(first)
        whole = sum(benefits.values()) + reversion[first]
        net = whole / sum(premiums.values()) if self.premium else 0.0
        tariff, ahead, owed = {}, 0.0, 0.0
        for month in reversed(months):
            ahead, owed = ahead + benefits[month], owed + premiums[month]
            if alive := lives[month]:
                price = ahead / alive + reversion[month]
                tariff[month] = price, max(price - net * owed / alive, 0)
            else:  # in the table's last year, whoever were alive would die within the month
                price, run = v * self.cover(month) * (month < self.end), self.elapsed + month
                due = net * self.instalment(run) * (run < self.paying_months)
                tariff[month] = price, max(price - due, 0)
        return tariff

    def is_guaranteed(self, month):
        return month - self.vesting - self.arrears < 12 * self.guarantee

    def certain(self, month):
        """The tariff's value of the guaranteed instalments from a month on."""
        months = range(month, min(self.vesting + 12 * self.guarantee + self.arrears, self.end + 1))
        v = (1 + self.technical_rate) ** (-1 / 12)
        return sum(self.annuity_due(each) * v ** (each - month) for each in months)

    def reversions(self, first):
        """By month up to the vesting, with both alive: the tariff's value of the second's share."""
        months, v = range(first, self.end + 1), (1 + self.technical_rate) ** (-1 / 12)
        values, x, y = dict.fromkeys(months, 0.0), {first: 1.0}, {first: 1.0}
        if not self.second_age:
            return values
        for month in months:
            x[month + 1] = x[month] * (1 - monthly(self.q.get((self.age + month) // 12, 1)))
            y[month + 1] = y[month] * (1 - monthly(self.q.get((self.second_age + month) // 12, 1)))
        widowed = sum(
            self.reversion
            * self.annuity_due(each)
            * v**each
            * y[each]
            * (x[self.vesting] - x[each])
            for each in months
            if not self.is_guaranteed(each)
        )
        return values | {t: widowed / v**t / x[t] / y[t] for t in range(first, self.vesting + 1)}

    def paid_up_share(self, month):
        if month < self.boundary or self.technical_rate is None:
            return 1.0
        price, reserve = self.tariff[self.boundary]
        return reserve / price

    def bonus(self, month):
        return self.declared_bonus + self.future_bonus(month)

    def reserve(self, month):
        if self.technical_rate is None or self.elapsed + month <= 0:
            return 0.0
        price, reserve = self.tariff[month]
        own = reserve if month < self.boundary else price * self.paid_up_share(month)
        return own + (self.bonus(month) * price / self.sum_assured if self.kind in SAVINGS else 0)

    def on_death(self, month):
        cover = self.cover(month)
        return cover * self.paid_up_share(month) + (self.bonus(month + 1) if cover else 0)

    def on_surrender(self, month):
        if month == self.end and self.kind.endswith("endowment"):
            return self.on_maturity()
        return self.reserve(month) * in_year(self.shares, max(self.elapsed + month - 1, 0))

    def on_maturity(self):
        if not self.kind.endswith("endowment"):
            return 0.0
        return self.sum_assured * self.paid_up_share(self.end) + self.bonus(self.end)
