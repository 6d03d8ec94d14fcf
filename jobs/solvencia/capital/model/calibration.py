"""The factors' volatilities and correlations: from history, unless they are set by hand."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.random import Generator

from solvencia.arrays import Floats
from solvencia.markets import estimates
from solvencia.markets.estimates import Uncertainty, YearlyInflation
from solvencia.markets.factors import (
    INFLATION,
    MORTALITY_TREND,
    SHAPES,
    Factors,
    kind_of,
    usual_shape,
)
from solvencia.markets.history import FEWEST_CHANGES, Series, common_months, smoothing_factor

USUAL_PERSISTENCE = 0.6

Pair = tuple[str, str]


@dataclass(frozen=True)
class Parameter:
    """A row of `model_parameters`."""

    driver: str
    parameter: str
    value: float
    source: str
    uncertainty: Uncertainty | None = None


@dataclass(frozen=True)
class Calibration:
    """`histories` are long enough, and `shapes` are those of the rate factors among them."""

    histories: Mapping[str, Series]
    shapes: Mapping[str, Floats] = field(default_factory=dict)
    set_volatilities: Mapping[str, float] = field(default_factory=dict)
    set_persistence: float | None = None

    @cached_property
    def factors(self) -> Factors:
        volatilities = {name: self._volatility(name) for name in self._estimated}
        volatilities = dict(sorted({**volatilities, **self.set_volatilities}.items()))
        shapes = {
            name: usual_shape(kind_of(name)) for name in volatilities if kind_of(name) in SHAPES
        }
        return Factors(volatilities, shapes | dict(self.shapes), self._persistence.value)

    @property
    def trend_years(self) -> float:
        """On which the drift of mortality is estimated; endless if there is no history."""
        series = self.histories.get(MORTALITY_TREND)
        return len(series.months) - 1 if series else np.inf

    @cached_property
    def paired(self) -> dict[Pair, tuple[Floats, Floats]]:
        """The surprises of each two market factors, between the months that both have."""
        pairs, names = {}, sorted(set(self.histories) - {MORTALITY_TREND})
        for pair in itertools.combinations(names, 2):
            both = [self.histories[name] for name in pair]
            if len(months := common_months(both)) > FEWEST_CHANGES:
                first, second = (each.at(months).surprises() for each in both)
                pairs[pair] = first, second
        return pairs

    @property
    def correlations(self) -> dict[Pair, float]:
        return {pair: float(estimates.correlations(*both)) for pair, both in self.paired.items()}

    def parameters(self, random: Generator) -> Iterator[Parameter]:
        for name, value in self.factors.volatilities.items():
            if name in self.set_volatilities:
                yield Parameter(name, "volatility", value, "set")
            else:
                yield Parameter(
                    name, "volatility", value, "history", self._uncertainty(name, random)
                )
        if INFLATION in self.factors.volatilities:
            found = self._persistence
            if self._inflation and found.source == "history":
                uncertainty = self._inflation.persistence_uncertainty(random)
                found = replace(found, uncertainty=uncertainty)
            yield found

    @property
    def _estimated(self) -> list[str]:
        return [name for name in self.histories if name != INFLATION or self._inflation]

    @cached_property
    def _inflation(self) -> YearlyInflation | None:
        series = self.histories.get(INFLATION)
        rates = series.yearly_changes() if series else np.empty(0)
        return YearlyInflation(rates) if len(rates) > FEWEST_CHANGES and np.ptp(rates) else None

    @property
    def _persistence(self) -> Parameter:
        if self.set_persistence is not None:
            return Parameter(INFLATION, "persistence", self.set_persistence, "set")
        if self._inflation:
            return Parameter(INFLATION, "persistence", self._inflation.persistence, "history")
        return Parameter(INFLATION, "persistence", USUAL_PERSISTENCE, "default")

    def _yearly_surprises(self, name: str) -> Floats:
        return self.histories[name].surprises() * smoothing_factor(self.histories[name])

    def _volatility(self, name: str) -> float:
        if name == INFLATION and self._inflation:
            return self._inflation.volatility
        return estimates.deviation(self._yearly_surprises(name))

    def _uncertainty(self, name: str, random: Generator) -> Uncertainty:
        if name == INFLATION and self._inflation:
            return self._inflation.volatility_uncertainty(random)
        if name == MORTALITY_TREND:
            return estimates.normal_deviation_uncertainty(self._yearly_surprises(name), random)
        return estimates.deviation_uncertainty(self._yearly_surprises(name), random)
