"""What the paid chain ladder would have estimated at each past year end."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from solvencia.arrays import Floats
from solvencia.errors import refusal
from solvencia.nonlife.triangle import Triangle


def added_triangles(triangles: Sequence[Triangle]) -> Triangle:
    """Yearly ones of one date, as one square. What a narrower one has paid is taken as final."""
    first = min(each.origins[0] for each in triangles)
    origins = np.arange(first, triangles[0].grain.origin_of(triangles[0].valuation) + 1)
    total, columns = np.zeros((len(origins), len(origins))), np.arange(len(origins))
    for each in triangles:
        widened = each.cumulative[:, np.minimum(columns, each.cumulative.shape[1] - 1)]
        total[each.origins - first] += widened
    future = np.add.outer(columns, columns) >= len(origins)
    if np.isnan(total[~future]).any() or any(each.estimated.any() for each in triangles):
        raise refusal("a triangle has cells that were not observed", "Keep the standard parameter")
    total[future] = np.nan
    return replace(triangles[0], origins=origins, cumulative=total, estimated=np.zeros_like(future))


@dataclass(frozen=True)
class PastEstimates:
    """Of a square yearly triangle. A step that had not been seen by then takes today's factor."""

    triangle: Triangle

    def first_year_ultimates(self) -> Floats:
        """Each origin's, as estimated at the end of its own year."""
        return np.array([self._ultimates(year)[-1] for year in range(len(self.triangle.origins))])

    def run_off_years(self) -> tuple[Floats, Floats]:
        """Each year's opening reserve, and its payments plus closing reserve on the same claims."""
        years = range(len(self.triangle.origins) - 1)
        opening = [(self._ultimates(year) - self._paid(year)).sum() for year in years]
        outcome = [(self._ultimates(year + 1)[:-1] - self._paid(year)).sum() for year in years]
        return np.array(opening), np.array(outcome)

    def _paid(self, year: int) -> Floats:
        rows = np.arange(year + 1)
        return self.triangle.cumulative[rows, year - rows]

    def _ultimates(self, year: int) -> Floats:
        last = len(self.triangle.origins) - 1
        factors = [
            self._factor(step, year) or self._factor(step, last) or 1.0 for step in range(last)
        ]
        to_ultimate = np.append(np.cumprod(factors[::-1])[::-1], 1.0)
        ultimates: Floats = self._paid(year) * to_ultimate[year::-1]
        return ultimates

    def _factor(self, step: int, year: int) -> float | None:
        before, after = self.triangle.cumulative[: max(year - step, 0), step : step + 2].sum(axis=0)
        return float(after / before) if before > 0 else None
