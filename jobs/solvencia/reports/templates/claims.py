"""One segment's claims by financial year of origin and of development, in its own currency."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from solvencia.markets.curves import Curve
from solvencia.nonlife.flows import discounted
from solvencia.nonlife.periods import Grain, grain_of, month_of
from solvencia.reports.templates.sheets import UNKNOWN


@dataclass(frozen=True)
class Reserve:
    """A row of `reserves`."""

    segment: str
    origin: str
    method: str
    latest: float
    incurred: float | None
    reserve: float
    period_months: int
    expected_payments: Sequence[float]

    def present_value(self, curve: Curve) -> float:
        """Its expected payments give the pattern, but include events that are still to occur."""
        payments = np.array(self.expected_payments, dtype=np.float64)
        value = math.fsum(discounted(payments, curve, self.period_months))
        return value * self.reserve / whole if (whole := math.fsum(payments)) else value


@dataclass(frozen=True)
class Movement:
    """A row of `claims_by_month`."""

    segment: str
    retention: float | None
    origin_month: date
    month: date
    paid: float
    reserve_change: float | None


@dataclass(frozen=True)
class Developed:
    """A row of `development_triangles`."""

    segment: str
    triangle: str
    origin: str
    development_months: int
    cumulative: float
    status: str


@dataclass(frozen=True)
class History:
    """Monthly sums give any year's amounts. A delivered triangle gives those of the year ends that
    it has a diagonal for. The current year runs up to the month `valuation`."""

    years: Grain
    valuation: int
    observed_from: date | None
    reserves: Sequence[Reserve]
    movements: Sequence[Movement]
    developed: Sequence[Developed]

    @cached_property
    def by_origin(self) -> dict[int, list[Reserve]]:
        found = defaultdict(list)
        for each in self.reserves:
            found[self.years.origin_of(self._first_month(each.origin))].append(each)
        return dict(found)

    def paid(self, origin: int, year: int) -> float:
        """In that year, on the claims of that year of origin."""
        if origin not in self.by_origin:
            return 0.0
        if not self.movements:
            return self._at_end("paid", origin, year) - self._at_end("paid", origin, year - 1)
        if self.observed_from and self.years.first_month(year) < month_of(self.observed_from):
            return UNKNOWN
        return math.fsum(each.paid for each in self._moved.get((origin, year), ()))

    def paid_so_far(self, origin: int) -> float:
        """Not known where the reserving had to estimate some of it."""
        own = self.by_origin.get(origin, ())
        current = self.years.origin_of(self.valuation)
        is_observed = not math.isnan(self._at_end("paid", origin, current))
        return math.fsum(each.latest for each in own) if is_observed else UNKNOWN

    def outstanding(self, origin: int, year: int) -> float:
        """The case reserves at the end of that year."""
        if math.isnan(self.outstanding_now(origin)):
            return UNKNOWN
        if not self.movements:
            return self._at_end("incurred", origin, year) - self._at_end("paid", origin, year)
        moved = (e for own in range(origin, year + 1) for e in self._moved.get((origin, own), ()))
        return math.fsum(each.reserve_change or 0.0 for each in moved)

    def outstanding_now(self, origin: int) -> float:
        own = self.by_origin.get(origin, ())
        return math.fsum(UNKNOWN if e.incurred is None else e.incurred - e.latest for e in own)

    def _at_end(self, triangle: str, origin: int, year: int) -> float:
        month, amounts = min(self.years.last_month(year), self.valuation), []
        for each in self.by_origin.get(origin, ()):
            if (age := month - self._first_month(each.origin) + 1) > 0:
                amounts.append(self._observed.get((triangle, each.origin, age), UNKNOWN))
        return math.fsum(amounts)

    def _first_month(self, label: str) -> int:
        grain = grain_of([label], self.years.year_end)
        return grain.first_month(grain.origin_named(label) or 0)

    @cached_property
    def _observed(self) -> dict[tuple[str, str, int], float]:
        return {
            (each.triangle, each.origin, each.development_months): each.cumulative
            for each in self.developed
            if each.status == "observed"
        }

    @cached_property
    def _moved(self) -> dict[tuple[int, int], list[Movement]]:
        found = defaultdict(list)
        for each in (e for e in self.movements if month_of(e.month) <= self.valuation):
            origin, year = (
                self.years.origin_of(month_of(day)) for day in (each.origin_month, each.month)
            )
            found[origin, year].append(each)
        return dict(found)
