"""A portfolio's market VaR in three ways, its back-test, and replays of the past."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator
from scipy import stats

from solvencia.arrays import Floats
from solvencia.capital.model.drivers import Drivers
from solvencia.capital.model.market import MarketRisk, drawn_moves
from solvencia.capital.model.outcome import TAIL_LEVEL, tail_measures
from solvencia.capital.model.shocks import LEVEL
from solvencia.markets.factors import Moves
from solvencia.markets.history import JointChanges, Series, common_months
from solvencia.stats.draws import BLOCK_SCENARIOS, Draws
from solvencia.stats.resampling import drawn_blocks
from solvencia.stats.tails import Bounded, Tail

FEWEST_PERIODS = 36

_BLOCK_MONTHS, _RESAMPLED_BLOCKS = 3, 5
_WINDOW, _FEWEST_TESTS, _TESTED_LEVELS, _SIGNIFICANCE = 60, 24, (0.95, 0.99), 0.05
# In deviations, for a slope.
_BUMP = 1e-3


@dataclass(frozen=True)
class Backtest:
    """Columns of `var_backtests`."""

    method: str
    level: float
    horizon_months: int
    periods: int
    exceptions: int
    expected: float
    p_value: float
    rejected: bool


@dataclass(frozen=True)
class Replay:
    """From the end of one month to that of another. `unmoved` factors lack one of the two."""

    start: int
    end: int
    loss: float
    unmoved: list[str]


@dataclass(frozen=True)
class Portfolio:
    risk: MarketRisk
    histories: Mapping[str, Series]

    @cached_property
    def factors(self) -> list[str]:
        return [name for name in self.risk.moved_by() if self.risk.factors.volatilities[name]]

    @property
    def without_history(self) -> list[str]:
        return [name for name in self.factors if name not in self.histories]

    @cached_property
    def past(self) -> JointChanges | None:
        past = JointChanges.of(self._known)
        return past if past and len(past.starts) >= FEWEST_PERIODS else None

    def parametric(self, drivers: Drivers) -> dict[str, Bounded]:
        """Linear in normal factors."""
        places = [drivers.names.index(name) for name in self.factors]
        deviations = self._slopes * [self.risk.factors.volatilities[e] for e in self.factors]
        variance = float(deviations @ drivers.matrix[np.ix_(places, places)] @ deviations)
        deviation = math.sqrt(max(variance, 0.0))
        beyond = stats.norm.pdf(stats.norm.ppf(TAIL_LEVEL)) / (1 - TAIL_LEVEL)
        multiples = {"var_995": stats.norm.ppf(LEVEL), "tvar_99": beyond}
        return {name: Bounded(float(deviation * each)) for name, each in multiples.items()}

    def drawn_losses(self, draws: Draws) -> Floats:
        return self.risk.total_losses(drawn_moves(self.risk.factors, draws))

    def historical(self, random: Generator) -> dict[str, Bounded]:
        """Years are joined from blocks of past months, without their trend. There is no interval,
        since the length of the history limits it far more than the number of years drawn."""
        if (past := self.past) is None:
            return {}
        length, losses = max(_BLOCK_MONTHS // past.step, 1), []
        for _ in range(_RESAMPLED_BLOCKS):
            rows = drawn_blocks(
                len(past.starts), BLOCK_SCENARIOS, random, length, rows=12 // past.step
            )
            years = {name: (x - x.mean())[rows].sum(axis=1) for name, x in past.by_factor.items()}
            losses.append(self._losses(years))
        measures = tail_measures(Tail.of(np.concatenate(losses)))
        return {name: Bounded(each.amount) for name, each in measures.items()}

    def backtests(self) -> Iterator[Backtest]:
        """Each past period's loss on today's portfolio, against the VaR of one period from the
        window before it. The test is binomial, and two-sided."""
        if (past := self.past) is None or len(past.starts) < _WINDOW + _FEWEST_TESTS:
            return
        losses = self._losses(past.by_factor)
        slopes = dict(zip(self.factors, self._slopes, strict=True))
        linear = np.sum([slopes[name] * each for name, each in past.by_factor.items()], axis=0)
        whole, approximate = (
            np.lib.stride_tricks.sliding_window_view(each[:-1], _WINDOW)
            for each in (losses, linear)
        )
        for level in _TESTED_LEVELS:
            forecasts = {
                "parametric": stats.norm.ppf(level) * approximate.std(axis=1, ddof=1),
                "historical": np.quantile(whole, level, axis=1, method="weibull"),
            }
            for method, forecast in forecasts.items():
                count, exceptions = len(forecast), int((losses[_WINDOW:] > forecast).sum())
                chance = float(stats.binomtest(exceptions, count, 1 - level).pvalue)
                figures = count, exceptions, count * (1 - level), chance, chance < _SIGNIFICANCE
                yield Backtest(method, level, past.step, *figures)

    def replay(self, start: int, end: int) -> Replay | None:
        """None if no factor's history has both months."""
        both = np.array([start, end])
        changes = {
            name: np.diff(each.at(both).levels)
            for name, each in self._known.items()
            if np.isin(both, each.months).all()
        }
        if not changes:
            return None
        unmoved = [name for name in self.factors if name not in changes]
        return Replay(start, end, float(self._losses(changes)[0]), unmoved)

    def worst_year(self) -> Replay | None:
        months = common_months(list(self._known.values()))
        if not len(starts := months[np.isin(months + 12, months)]):
            return None
        changes = {
            name: x.at(starts + 12).levels - x.at(starts).levels for name, x in self._known.items()
        }
        start = int(starts[self._losses(changes).argmax()])
        return self.replay(start, start + 12)

    @cached_property
    def _known(self) -> dict[str, Series]:
        return {name: self.histories[name] for name in self.factors if name in self.histories}

    @cached_property
    def _slopes(self) -> Floats:
        """The loss for a unit move of each factor."""
        bumps = _BUMP * np.array([self.risk.factors.volatilities[name] for name in self.factors])
        up, down = (
            self._losses(dict(zip(self.factors, np.diag(each), strict=True)))
            for each in (bumps, -bumps)
        )
        slopes: Floats = (up - down) / (2 * bumps)
        return slopes

    def _losses(self, changes: Mapping[str, Floats]) -> Floats:
        size = len(next(iter(changes.values())))
        return self.risk.total_losses(Moves(self.risk.factors, changes, size))
