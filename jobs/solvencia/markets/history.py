"""Factors' histories, month by month."""

import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from solvencia.arrays import Days, Floats, Integers
from solvencia.markets.factors import LONGEST, SHAPES
from solvencia.months import month_number

FEWEST_CHANGES, FEWEST_MONTHS = 8, 36

# Longer rates are mostly extrapolated, and so take no part in choosing the factors.
_LAST_LIQUID = 30
# A component with less of the variance than this is rounding.
_LEAST_SHARE = 1e-8


def month_ends(days: Days) -> Integers:
    """The place of each month's last day, in order."""
    order = np.argsort(days, kind="stable")
    last: Integers = order[np.diff(month_number(days[order]), append=np.inf) != 0]
    return last


@dataclass(frozen=True, eq=False)
class Series:
    """`levels` are in the units of the factor's moves, with the months along their first axis."""

    months: Integers
    levels: Floats

    @classmethod
    def of(cls, days: Days, levels: Floats) -> Self:
        last = month_ends(days)
        return cls(month_number(days[last]), levels[last])

    @property
    def is_long_enough(self) -> bool:
        return len(self.months) > FEWEST_CHANGES and int(np.ptp(self.months)) >= FEWEST_MONTHS

    def at(self, months: Integers) -> Self:
        return type(self)(months, self.levels[np.searchsorted(self.months, months)])

    def without_trend(self) -> Self:
        elapsed = (self.months - self.months[0]) / np.ptp(self.months)
        trend = np.multiply.outer(elapsed, self.levels[-1] - self.levels[0])
        return type(self)(self.months, self.levels - trend)

    def without_seasons(self) -> Self:
        """Less what each calendar month usually adds, which leaves a year's change as it is.
        A series with gaps keeps its seasons."""
        steps, changes = np.diff(self.months), np.diff(self.levels)
        if np.ptp(steps) or 12 % steps[0]:
            return self
        _, season = np.unique(self.months[1:] % 12, return_inverse=True)
        means = np.bincount(season, changes) / np.bincount(season)
        usual = np.cumsum((means - means.mean())[season])
        return type(self)(self.months, self.levels - np.append(0.0, usual))

    def surprises(self) -> Floats:
        """The changes less their trend, each scaled to a year by the root of time."""
        changes = np.diff(self.without_trend().levels, axis=0)
        scaled: Floats = (changes.T / np.sqrt(np.diff(self.months) / 12)).T
        return scaled

    def yearly_changes(self) -> Floats:
        """Back from the last month, as far as every twelfth is there."""
        wanted = np.arange(self.months[-1], self.months[0] - 1, -12)
        unbroken = np.logical_and.accumulate(np.isin(wanted, self.months))
        return np.diff(self.at(wanted[unbroken][::-1]).levels)


def common_months(series: Sequence[Series]) -> Integers:
    if not series:
        return np.empty(0, np.int64)
    return functools.reduce(np.intersect1d, (each.months for each in series))


def smoothing_factor(series: Series) -> float:
    """What a year's deviation is over that by the root of time, if changes follow an AR(1).
    It is 1 unless their autocorrelation is positive beyond doubt, as that of appraisals is."""
    surprises, steps = series.surprises(), round(12 / np.median(np.diff(series.months)))
    variance = surprises @ surprises
    follows = float(surprises[1:] @ surprises[:-1] / variance) if variance else 0.0
    if follows < 2 / math.sqrt(len(surprises)):
        return 1.0
    lags = np.arange(1, steps)
    return math.sqrt(1 + 2 * ((1 - lags / steps) * follows**lags).sum())


def principal_shapes(curves: Series, maturities: Integers) -> list[tuple[Floats, Series]]:
    """The first three principal components of the changes in a curve: each one's shape, by maturity
    from 0, and its series. A shape is 1 at its largest, and flat outside the given maturities."""
    surprises, liquid = curves.surprises(), maturities <= max(_LAST_LIQUID, maturities[0])
    _, sizes, components = np.linalg.svd(surprises[:, liquid], full_matrices=False)
    count, found = liquid.sum(), []
    # A rise is in all rates, in the long ones over the short, and in the middle over the ends.
    middle = np.linspace(-1, 1, count)
    signs = np.ones(count), middle, (middle**2).mean() - middle**2
    for size, component, sign in zip(sizes[: len(SHAPES)], components, signs, strict=False):
        if size**2 <= _LEAST_SHARE * (sizes @ sizes):
            break
        weights = component * np.abs(component).max() * (-1 if component @ sign < 0 else 1)
        scores = surprises[:, liquid] @ weights
        shape = np.interp(
            np.arange(LONGEST + 1), maturities, scores @ surprises / (scores @ scores)
        )
        found.append((shape, Series(curves.months, curves.levels[:, liquid] @ weights)))
    return found


@dataclass(frozen=True, eq=False)
class JointChanges:
    """Of several factors, over periods of `step` months that begin with the months `starts`."""

    step: int
    starts: Integers
    by_factor: Mapping[str, Floats]

    @classmethod
    def of(cls, histories: Mapping[str, Series]) -> Self | None:
        """At the most usual distance between the months that all have, if it divides a year."""
        months = common_months(list(histories.values()))
        distances = np.diff(months)
        if not len(distances) or 12 % (step := int(np.bincount(distances).argmax())):
            return None
        usual = distances == step
        changes = {name: np.diff(each.at(months).levels)[usual] for name, each in histories.items()}
        return cls(step, months[:-1][usual], changes)
