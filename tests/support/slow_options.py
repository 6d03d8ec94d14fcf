"""Bonuses and rational surrender for a `SlowPolicy`, node by node on a slow tree."""

import math
from collections import Counter
from dataclasses import dataclass, replace
from functools import cache, cached_property
from statistics import NormalDist

from tests.support import slow_life
from tests.support.slow_lattice import SlowTree
from tests.support.slow_life import Scenario
from tests.support.slow_policy import SlowPolicy

REVERSION, VOLATILITY, SMOOTHING, NOISE = 0.07, 0.009, 4, 0.012


@dataclass(frozen=True, eq=False)
class SlowMarket:
    """`gain` is a sudden change in the with-profit fund's assets."""

    policy: SlowPolicy
    spot: list
    gain: float = 0.0
    certain: bool = False

    @property
    def years(self):
        return self.policy.end // 12 + 1

    @cached_property
    def tree(self):
        targets = [slow_life.discount(self.spot, year + 1) for year in range(self.years)]
        return SlowTree(REVERSION, 0 if self.certain else VOLATILITY, targets)

    def prices_from(self, year, j):
        def price(month):
            whole, part = divmod(month, 12)
            before = self.tree.price(year, j, whole)
            return (
                before * (self.tree.price(year, j, whole + 1) / before) ** (part / 12)
                if part
                else before
            )

        return price

    def bonus_rate(self, year, j):
        policy = self.policy
        earned = math.expm1(self.tree.rate(year, j)) + self.gain / SMOOTHING * (year < SMOOTHING)
        excess, noise = (
            policy.profit_share * earned - policy.technical_rate,
            policy.profit_share * NOISE,
        )
        if self.certain or not noise:
            return max(excess, 0) if noise else 0.0
        return excess * NormalDist().cdf(excess / noise) + noise * NormalDist().pdf(excess / noise)

    def weight(self, year):
        """The sum assured that has been paid for, in mid-year."""
        policy, middle = self.policy, min(12 * year + 6, self.policy.end)
        if 12 * year >= policy.end or policy.elapsed + middle <= 0 or not policy.tariff[middle][0]:
            return 0.0
        paid_for = policy.reserve(middle) / policy.tariff[middle][0] * policy.sum_assured
        return paid_for if policy.compound else paid_for - policy.declared_bonus

    def after(self, year, j, accrued):
        earning = self.weight(year) + accrued * self.policy.compound
        return accrued + self.bonus_rate(year, j) * earning

    def with_bonuses(self, year=0, j=0, accrued=0.0):
        """The policy as seen from a node, with each bonus at the certain amount of equal value."""

        @cache
        def worth(now, level, paid):
            """Of the bonus at `paid`: what is still to be declared, and each 1 declared so far."""
            if now == paid:
                return 0.0, 1.0
            later = [(p, worth(now + 1, to, paid)) for to, p in self.tree.branches(level)]
            discount = math.exp(-self.tree.rate(now, level))
            to_come, unit = (discount * sum(p * each[part] for p, each in later) for part in (0, 1))
            first = self.after(now, level, 0)
            return to_come + unit * first, unit * (self.after(now, level, 1) - first)

        @cache
        def certain(paid):
            to_come, unit = worth(year, j, paid)
            return (to_come + accrued * unit) / self.tree.price(year, j, paid)

        def bonus(month):
            whole, part = divmod(month, 12)
            return certain(whole) + (certain(whole + 1) - certain(whole)) * part / 12

        return replace(self.policy, future_bonus=bonus)

    def paths(self, years):
        """(level, accrued bonus, state price) for every path."""
        paths = [(0, 0.0, 1.0)]
        for year in range(years):
            paths = [
                (to, self.after(year, j, accrued), q * p * math.exp(-self.tree.rate(year, j)))
                for j, accrued, q in paths
                for to, p in self.tree.branches(j)
            ]
        return paths

    def year_of(self, policy, year, shock=None, since=0):
        """For a policy then in force: the year's flows at its start and end, and its survival.

        Each flow's value is shared between the two ends by how near it is to them.
        """
        price, start, end, survival = slow_life.prices(self.spot), 0.0, 0.0, 0.0
        scenario = Scenario(
            policy, shock if shock != "catastrophe" or year == since else None, 12 * year
        )
        for month, chances, flows in scenario.months("alive", policy):
            if month == 12 * year + 12:
                survival = chances.get("alive", 0.0)
                break
            for paid, kind, amount in flows:
                if shock == "expense" and kind == "expenses":
                    faster = (1.01 + policy.inflation) / (1 + policy.inflation)
                    amount *= faster ** (year - since)
                late = paid / 12 - year
                start += (1 - late) * amount * price(paid) / price(12 * year)
                end += late * amount * price(paid) / price(12 * year + 12)
        return start, end, survival

    def rational(self, shock=None, since=0, decided=None):
        """The provision at (year, level), with no bonuses; and whether the holder leaves there."""
        policy, years = (
            self.policy,
            cache(lambda year: self.year_of(self.policy, year, shock, since)),
        )

        @cache
        def going_on(year, j):
            start, end, survival = years(year)
            later = sum(p * value(year + 1, to) for to, p in self.tree.branches(j))
            return start + math.exp(-self.tree.rate(year, j)) * (end + survival * later)

        def leaves(year, j):
            may = year > 0 and policy.elapsed + 12 * year > 0
            may = may and Scenario(policy).can_lapse(12 * year, "alive")
            return may and policy.on_surrender(12 * year) >= going_on(year, j)

        def value(year, j):
            if year == self.years:
                return 0.0
            return (
                policy.on_surrender(12 * year)
                if (decided or leaves)(year, j)
                else going_on(year, j)
            )

        return going_on, leaves

    def rational_shocks(self, year, j):
        going_on, leaves = self.rational()
        base = going_on(year, j)
        changes = {
            shock: self.rational(shock, year, leaves if shock == "expense" else None)[0](year, j)
            - base
            for shock in slow_life.SHOCKS
        }
        may = Scenario(self.policy).can_lapse(12 * year, "alive")
        changes["lapse_mass"] = 0.4 * (self.policy.on_surrender(12 * year) - base) * may
        return {"best_estimate": base, **changes}

    def nested_rational(self, year):
        """The shocks as they will count, with the sign tested at each node."""
        reaching, (_, leaves) = {0: 1.0}, self.rational()
        for past in range(year):
            later, survival = Counter(), self.year_of(self.policy, past)[2]
            for j, q in reaching.items():
                for to, p in self.tree.branches(j):
                    kept = not leaves(past + 1, to)
                    later[to] += kept * q * p * survival * math.exp(-self.tree.rate(past, j))
            reaching = later
        return self._averaged(
            [(q, self.rational_shocks(year, j)) for j, q in reaching.items()], year
        )

    def nested_with_profit(self, year):
        """Likewise on each path."""
        in_force = math.prod(self.year_of(self.policy, past)[2] for past in range(year))
        outcomes = []
        for j, accrued, q in self.paths(year):
            policy, price = self.with_bonuses(year, j, accrued), self.prices_from(year, j)
            outcomes.append((q * in_force, slow_life.life_shocks(policy, price, 12 * year)))
        return self._averaged(outcomes, year)

    def _averaged(self, outcomes, year):
        totals = Counter()
        for weight, values in outcomes:
            for name, value in slow_life.counted(values).items():
                totals[name] += self.policy.count * weight * value / self.tree.price(0, 0, year)
        return dict(totals)
