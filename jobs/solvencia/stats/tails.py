"""VaR and TVaR with confidence intervals, from only the largest losses, and their allocation."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import stats

from solvencia.arrays import Floats
from solvencia.stats.measures import quantile_rank

CONFIDENCE = 0.95


@dataclass(frozen=True)
class Bounded:
    """A figure and its confidence interval, where it has one."""

    amount: float
    lower: float | None = None
    upper: float | None = None


@dataclass(frozen=True, eq=False)
class Tail:
    """The largest of `count` losses, from the largest down."""

    losses: Floats
    count: int

    @classmethod
    def of(cls, losses: Floats, count: int | None = None) -> Self:
        return cls(-np.sort(-losses), count or len(losses))

    def place(self, level: float) -> int:
        """Of the quantile, among the `losses`."""
        return self.count - quantile_rank(level, self.count)

    def value_at_risk(self, level: float) -> Bounded:
        """The number of losses beyond the true one is binomial, whatever their law."""
        fewest, most = map(int, stats.binom.interval(CONFIDENCE, self.count, 1 - level))
        places = [self.place(level), most, max(fewest - 1, 0)]
        return Bounded(*(self.losses[places] + 0.0).tolist())

    def tail_value_at_risk(self, level: float) -> Bounded:
        """VaR + E[excess] / (1 - level), which holds with ties too. The interval is normal."""
        place = self.place(level)
        excess = self.losses[:place] - self.losses[place]
        mean = math.fsum(excess) / self.count
        error = math.sqrt(max(math.fsum(excess**2) / self.count - mean**2, 0.0) / self.count)
        amount = float(self.losses[place]) + mean / (1 - level)
        reach = float(stats.norm.ppf((1 + CONFIDENCE) / 2)) * error / (1 - level)
        return Bounded(amount, amount - reach, amount + reach)

    def tail_shares(self, parts: Floats, level: float) -> Floats:
        """Euler's allocation of the TVaR: the mean in the tail of `parts`, by [part, loss]."""
        in_tail = (1 - level) * self.count
        weights = np.clip(in_tail - np.arange(len(self.losses)), 0, 1) / in_tail
        shares: Floats = (parts * weights).sum(axis=1)
        return shares

    def quantile_shares(self, parts: Floats, level: float) -> Floats:
        """And of the VaR: each part's mean in the scenarios around it. What their mean misses of
        the VaR is shared by the parts' sizes."""
        place = self.place(level)
        reach = min(place // 2, math.ceil(math.sqrt(self.count)))
        means = parts[:, place - reach : place + reach + 1].mean(axis=1)
        missed, sizes = self.losses[place] - means.sum(), np.abs(means)
        shares: Floats = means + missed * sizes / (sizes.sum() or 1.0)
        return shares


def frequency(events: int, count: int) -> Bounded:
    """With the exact interval of Clopper and Pearson (1934)."""
    interval = stats.binomtest(events, count).proportion_ci(CONFIDENCE)
    return Bounded(events / count, float(interval.low), float(interval.high))
