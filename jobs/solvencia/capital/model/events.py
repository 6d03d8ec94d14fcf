"""Catastrophes as Poisson events with Pareto sizes, through the reinsurance.

A size is a multiple of the standard formula's gross loss, which the year's largest event exceeds
once in 200 years.
"""

import math
import operator
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import log_ndtr, ndtri

from solvencia.arrays import Floats, Integers
from solvencia.capital.catastrophe.losses import catastrophe_modules
from solvencia.capital.model.insurer import Insurer
from solvencia.capital.model.shocks import LEVEL, by_currency
from solvencia.capital.model.strikes import Strike, Strikes
from solvencia.stats.draws import Draws
from solvencia.stats.tables import tabulated

LIFE = "life.catastrophe"
USUAL_LARGEST = 5.0

_FIRST_POINTS, _POINTS_OF_THE_MEAN = 9, 20_000
# As a share of the gross loss of an event of size 1.
_TOLERANCE = 1e-4


@dataclass(frozen=True)
class Arrivals:
    """`frequency` events a year. Those over a size s come at a rate that falls like s^-tail."""

    frequency: float
    tail: float
    largest: float

    def size(self, rate: Floats) -> Floats:
        """Which is exceeded at this yearly rate."""
        with np.errstate(divide="ignore"):
            return np.minimum((-math.log(LEVEL) / rate) ** (1 / self.tail), self.largest)

    def draw(self, score: Floats, random: np.random.Generator) -> tuple[Integers, Floats]:
        """The scenario and the size of each event. Their rates are the times of a Poisson process,
        so the largest comes first and follows the score."""
        scenarios = np.flatnonzero(score > ndtri(math.exp(-self.frequency)))
        rates = -log_ndtr(score[scenarios])
        found = [(scenarios, self.size(rates))]
        while len(scenarios):
            rates = rates + random.standard_exponential(len(rates))
            happens = rates < self.frequency
            rates, scenarios = rates[happens], scenarios[happens]
            found.append((scenarios, self.size(rates)))
        every, sizes = zip(*found, strict=True)
        return np.concatenate(every), np.concatenate(sizes)


@dataclass(frozen=True)
class Season:
    """A year's events share their covers' reinstatements. That cannot matter until their sizes
    over `least` add up to `room`."""

    net: Callable[..., float]
    least: float
    room: float


@dataclass(frozen=True, eq=False)
class Events:
    """A year's net losses less their mean, which premiums are taken to pay for. A `place` has
    a score of its own, with this `correlation` to that of another."""

    driver: str
    place: str
    correlation: float
    arrivals: Arrivals
    sizes: Floats
    net: Floats
    mean: float
    season: Season | None = None
    currency: str = ""

    def losses(self, draws: Draws) -> Iterator[tuple[str, Floats]]:
        scenarios, sizes = draws.shared((self.driver, self.place), partial(self._draw, draws))
        each_alone = np.interp(sizes, self.sizes, self.net)
        losses = np.bincount(scenarios, each_alone, draws.size).astype(np.float64)
        if self.season:
            over = np.maximum(sizes - self.season.least, 0.0)
            several = np.bincount(scenarios, over > 0, draws.size) > 1
            exhausting = several & (np.bincount(scenarios, over, draws.size) > self.season.room)
            for each in np.flatnonzero(exhausting).tolist():
                losses[each] = self.season.net(*sizes[scenarios == each].tolist())
        yield ".".join(self.driver.split(".")[:2]), losses - self.mean

    def _draw(self, draws: Draws) -> tuple[Integers, Floats]:
        random, score = draws.random("events", self.driver, self.place), draws.score(self.driver)
        if self.place:
            own = math.sqrt(1 - self.correlation) * random.standard_normal(draws.size)
            score = math.sqrt(self.correlation) * score + own
        return self.arrivals.draw(score, random)


@dataclass(frozen=True)
class Catastrophes:
    """`arrivals` are by scenario, with `life` for that of life."""

    arrivals: Mapping[str, Arrivals]
    correlation: float
    strikes: Strikes

    def of(self, insurer: Insurer) -> Iterator[Events]:
        modules = catastrophe_modules(self.strikes.rules)
        for each in self.strikes.by_insurer[insurer.name]:
            labels = each.scenario, modules[each.scenario], each.place
            found = self._events(*labels, each.net, each.gross, self._season(each))
            yield replace(found, currency=each.currency)
        for currency, losses in by_currency(insurer).items():
            if loss := losses.get(LIFE):
                found = self._events("life", LIFE, "", partial(operator.mul, loss), abs(loss))
                yield replace(found, currency=currency)

    def _season(self, strike: Strike) -> Season | None:
        if not strike.hits:
            return None
        covers = self.strikes.protection.covers
        limited = [(e, e.limit) for e in covers if e.scenario == strike.scenario and e.limit]
        least = min((each.retention for each, _ in limited), default=math.inf)
        room = min((x * max(each.reinstatements, 1) for each, x in limited), default=math.inf)
        return Season(strike.net, least / strike.reach, room / strike.reach)

    def _events(
        self,
        name: str,
        driver: str,
        place: str,
        net: Callable[[float], float],
        gross: float,
        season: Season | None = None,
    ) -> Events:
        arrivals = self.arrivals[name]
        smallest = float(arrivals.size(np.array(arrivals.frequency)))
        starts = np.geomspace(smallest, arrivals.largest, _FIRST_POINTS).tolist()
        sizes, losses = tabulated(net, starts, _TOLERANCE * gross)
        # Over the square root of the rate, which puts more points on the large events.
        roots = (np.arange(_POINTS_OF_THE_MEAN) + 0.5) / _POINTS_OF_THE_MEAN
        each = np.interp(arrivals.size(arrivals.frequency * roots**2), sizes, losses)
        mean = arrivals.frequency * float((2 * roots * each).mean())
        return Events(driver, place, self.correlation, arrivals, sizes, losses, mean, season)
