"""Sums up a simulation block by block, and judges whether it can be trusted."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from solvencia.arrays import Floats
from solvencia.errors import refusal
from solvencia.nonlife.bootstrap.replicates import Replicates, Simulation
from solvencia.nonlife.bootstrap.variants import LEAST_DENOMINATOR
from solvencia.nonlife.flows import by_year
from solvencia.notes import Note, warning
from solvencia.stats.measures import Moments

# Shares of unusable resamples at which a simulation is unstable, and at which it is refused.
_UNSTABLE, _HOPELESS = 0.01, 0.5
# A mean that is this share of the central reserve away from it, and this many of its own sampling
# errors, is biased. If it is also a standard deviation away, the simulation is refused.
_BIASED, _SAMPLING_ERRORS = 0.1, 4.0
# A standard deviation whose sampling error is this many times a normal sample's has outliers.
_ERRATIC = 5.0


@dataclass(frozen=True, eq=False)
class Totals:
    """All that is kept of some replicates. `of_total` holds the total and its squared departure
    from the central reserve, and the rest is as in `Replicates`."""

    by_origin: Moments
    undrawn: Floats
    by_period: Moments
    by_year: Moments
    of_total: Moments
    redrawn: int

    @classmethod
    def of(cls, drawn: Replicates, total: Floats, simulation: Simulation) -> Self:
        of_total = np.stack([total, (total - simulation.central.sum()) ** 2])
        periods = years = Moments.of(drawn.by_period)
        if simulation.step != 12:
            years = Moments.of(by_year(drawn.by_period.T, simulation.step).T)
        return cls(
            drawn.by_origin, drawn.undrawn, periods, years, Moments.of(of_total), drawn.redrawn
        )

    @property
    def origin_means(self) -> Floats:
        """The mean process error of whole periods is shared by variance, so that all add up."""
        gap = self.by_period.means.sum() - self.by_origin.means.sum()
        means: Floats = self.by_origin.means + gap * self.undrawn / (self.undrawn.sum() or 1.0)
        return means

    @property
    def origin_errors(self) -> Floats:
        return np.sqrt(self.by_origin.deviations**2 + self.undrawn / self.by_origin.count)

    def __add__(self, other: "Totals") -> "Totals":
        return Totals(
            self.by_origin + other.by_origin,
            self.undrawn + other.undrawn,
            self.by_period + other.by_period,
            self.by_year + other.by_year,
            self.of_total + other.of_total,
            self.redrawn + other.redrawn,
        )


def judge(simulation: Simulation, totals: Totals) -> list[Note]:
    """Say what makes a simulation unstable, or refuse one that has no sound figure."""
    count, central = totals.of_total.count, float(simulation.central.sum())
    mean, mean_square = totals.of_total.means
    deviation, of_squares = totals.of_total.deviations
    share, bias = totals.redrawn / (totals.redrawn + count), abs(mean - central)
    unusable = (
        f"{totals.redrawn:,} resampled triangles ({share:.1%}) had a factor whose denominator was "
        f"at most {LEAST_DENOMINATOR:.0%} of its fitted value"
    )
    apart = f"the mean is {mean:,.2f}, against {central:,.2f} without resampling"
    biased = bias > max(_BIASED * abs(central), _SAMPLING_ERRORS * deviation / count**0.5, 1e-9)
    if share > _HOPELESS or (biased and bias > deviation):
        raise refusal(
            f"the bootstrap is unstable: {unusable if share > _HOPELESS else apart}",
            "Use Mack's method, exclude outlying link ratios, or merge the triangle with another",
        )
    notes = []
    if share > _UNSTABLE:
        notes.append(warning(f"The bootstrap is unstable: {unusable}, and were drawn again."))
    elif totals.redrawn:
        notes.append(Note(f"{unusable}, and were drawn again."))
    if biased:
        notes.append(warning(f"The bootstrap is biased: {apart}."))
    if deviation > 1e-9 * abs(mean) and of_squares > _ERRATIC * 2**0.5 * mean_square:
        notes.append(warning("The bootstrap is unstable: a few replicates decide its deviation."))
    return notes
