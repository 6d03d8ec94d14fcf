"""Trinomial trees node by node, as Pozuelo writes them."""

import itertools
import math
from collections import Counter
from functools import cache

# Hull and White's terms for a positive correlation, from the highest branch to the lowest.
TOGETHER = [[5, -4, -1], [-4, 8, -4], [-1, -4, 5]]


class SlowTree:
    def __init__(self, a, sigma, targets):
        """`targets` are the prices of years 1, 2, 3, ..."""
        self.pull = math.exp(-a) - 1
        self.spacing = math.sqrt(3 * sigma**2 * (1 - math.exp(-2 * a)) / (2 * a))
        self.edge = math.floor((1 - math.sqrt(2 / 3)) / -self.pull) + 1
        self.shifts, self.state_prices = [], [{0: 1.0}]
        for year, target in enumerate(targets):
            now, later = self.state_prices[-1], Counter()
            total = sum(q * math.exp(-j * self.spacing) for j, q in now.items())
            self.shifts.append(math.log(total / target))
            for j, q in now.items():
                for to, p in self.branches(j):
                    later[to] += q * p * math.exp(-self.rate(year, j))
            self.state_prices.append(later)
        self.price = cache(self._price)

    def rate(self, year, j):
        return self.shifts[year] + j * self.spacing

    def branches(self, j):
        """The book's three cases, highest successor first."""
        m = j * self.pull
        if j == self.edge:
            chances = 7 / 6 + (m * m + 3 * m) / 2, -1 / 3 - m * m - 2 * m, 1 / 6 + (m * m + m) / 2
            return list(zip((j, j - 1, j - 2), chances, strict=True))
        if j == -self.edge:
            chances = 1 / 6 + (m * m - m) / 2, -1 / 3 - m * m + 2 * m, 7 / 6 + (m * m - 3 * m) / 2
            return list(zip((j + 2, j + 1, j), chances, strict=True))
        chances = 1 / 6 + (m * m + m) / 2, 2 / 3 - m * m, 1 / 6 + (m * m - m) / 2
        return list(zip((j + 1, j, j - 1), chances, strict=True))

    def _price(self, year, j, maturity):
        if year == maturity:
            return 1.0
        later = sum(p * self.price(year + 1, to, maturity) for to, p in self.branches(j))
        return math.exp(-self.rate(year, j)) * later


class PlainLattice:
    """Every one of the 9 or 27 branches. Flows are by year, and deaths are paid at its start."""

    def __init__(self, rate, mortality, spread=None, correlation=0.0):
        self.rate, self.mortality, self.spread, self.correlation = (
            rate,
            mortality,
            spread,
            correlation,
        )
        if spread and correlation:
            self._refit_spread()

    def market_branches(self, j, s):
        if not self.spread:
            return [((to, 0), p) for to, p in self.rate.branches(j)]
        pairs = itertools.product(
            enumerate(self.rate.branches(j)), enumerate(self.spread.branches(s))
        )
        return [
            (
                (j2, s2),
                p * r
                + abs(self.correlation) / 36 * TOGETHER[a][b if self.correlation > 0 else 2 - b],
            )
            for (a, (j2, p)), (b, (s2, r)) in pairs
        ]

    def market_rate(self, year, j, s):
        return self.rate.rate(year, j) + (self.spread.rate(year, s) if self.spread else 0)

    def _refit_spread(self):
        now = {(0, 0): 1.0}
        for year in range(len(self.spread.shifts)):
            target = sum(self.rate.state_prices[year + 1].values())
            target *= sum(self.spread.state_prices[year + 1].values())
            total = sum(q * math.exp(-self.market_rate(year, *node)) for node, q in now.items())
            self.spread.shifts[year] += math.log(total / target)
            later = Counter()
            for node, q in now.items():
                for to, p in self.market_branches(*node):
                    later[to] += q * p * math.exp(-self.market_rate(year, *node))
            now = later

    def expected(self, function, year, j, k, s):
        """The value at a node of `function` a year later, if the life survives."""
        total = sum(
            p * r * function(year + 1, j2, k2, s2)
            for (j2, s2), p in self.market_branches(j, s)
            for k2, r in self.mortality.branches(k)
        )
        return total * math.exp(-self.market_rate(year, j, s) - self.mortality.rate(year, k))

    def values(self, on_survival, on_death, floors=None):
        @cache
        def value(year, j, k, s):
            if year == len(on_survival):
                return 0.0
            going_on = self.expected(lambda *node: on_survival[year] + value(*node), year, j, k, s)
            going_on += on_death[year] * (1 - math.exp(-self.mortality.rate(year, k)))
            return max(going_on, floors[year]) if floors else going_on

        return value

    def bonuses(self, cover, years, share, technical_rate):
        @cache
        def value(year, j, k, s):
            if year == years:
                return 0.0
            bonus = max(share * self.market_rate(year, j, s) - technical_rate, 0)
            return bonus * cover(year, j, k, s) + self.expected(value, year, j, k, s)

        return value
