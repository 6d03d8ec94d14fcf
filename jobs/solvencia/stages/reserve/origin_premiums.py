"""A segment's premiums by origin, and what they say of its underwriting periods."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from solvencia.arrays import Floats
from solvencia.errors import refusal
from solvencia.nonlife.patterns import exposure_months
from solvencia.nonlife.provisions import UnexpiredCover
from solvencia.nonlife.triangle import Triangle
from solvencia.notes import listed
from solvencia.stages.segments import of_segment, origin_reader
from solvencia.stages.step import Step

_LEAST_OCCURRED = 1e-9
# Uneven writing and cancellations can explain this much of a shortfall, but no more.
_LEAST_UNEXPIRED = 0.7


@dataclass(frozen=True, eq=False)
class OriginPremiums:
    """For each origin of the triangle, with NaN if not given. `current` is the earned premium of
    the period that holds the valuation date, which a closed book's triangle lacks."""

    triangle: Triangle
    earned: Floats
    ultimate: Floats
    current: float | None
    file: str

    @classmethod
    def read(cls, step: Step, segment: str, triangle: Triangle) -> Self:
        file = step.file("origin_premiums")
        rows = of_segment(step.read("origin_premiums"), segment).to_pylist()
        origin = origin_reader(triangle.grain, file)
        by_origin = {origin(row, "origin"): row for row in rows}
        if len(by_origin) < len(rows):
            raise refusal("an origin is given twice, in two spellings", "Keep one", file)
        earned, ultimate = (
            np.array([by_origin.get(each, {}).get(name) for each in triangle.origins], np.float64)
            for name in ("earned_premium", "ultimate_premium")
        )
        current = by_origin.get(triangle.grain.origin_of(triangle.valuation), {})
        return cls(triangle, earned, ultimate, current.get("earned_premium"), file)

    def earned_share(self, cover: UnexpiredCover) -> Floats:
        """Of each underwriting period. The rest belongs in the premium provision."""
        triangle = self.triangle
        unexpired = triangle.ages_now < exposure_months(triangle.grain, underwriting=True)
        if rows := np.flatnonzero(unexpired & np.isnan(self.ultimate)).tolist():
            names = listed([triangle.labels[row] for row in rows])
            raise refusal(
                f"it is not known how much is earned of the underwriting periods {names}",
                "Give their earned_premium and ultimate_premium",
                self.file,
            )
        unearned = np.nansum(np.maximum(self.ultimate * triangle.elapsed - self.earned, 0.0))
        if cover.earned.sum() < _LEAST_UNEXPIRED * unearned:
            raise refusal(
                f"about {unearned:,.0f} is written and not yet earned, and `premiums` has unearned "
                f"and future premium of only {cover.earned.sum():,.0f}",
                "Correct one of the two, or the claims on the rest are in neither provision",
                self.file,
            )
        shares = np.ones(len(self.earned))
        np.divide(self.earned, self.ultimate, out=shares, where=self.ultimate > 0)
        return np.maximum(shares, _LEAST_OCCURRED)
