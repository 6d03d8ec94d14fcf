"""Gathers each segment's triangles and assumptions, and reserves it.

That takes moments, so every step that needs the reserves works them out again from its own tables.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from solvencia.errors import blaming, refusal
from solvencia.nonlife.inflation import Inflation
from solvencia.nonlife.periods import Grain, month_of
from solvencia.nonlife.reinsurance import Treaty
from solvencia.nonlife.segment import SegmentHistory, SegmentReserve, reserve_segment
from solvencia.nonlife.selections import Selections
from solvencia.notes import listed
from solvencia.rules.parameters import RuleSet
from solvencia.stages.choices import choices_by_segment
from solvencia.stages.given_triangles import given_triangles
from solvencia.stages.reserve.origin_premiums import OriginPremiums
from solvencia.stages.reserve.triangles import SegmentTriangles, from_given, from_sums
from solvencia.stages.segments import (
    SEGMENT_TABLES,
    Segment,
    of_segment,
    read_segments,
    read_treaties,
)
from solvencia.stages.step import Step

HISTORY_TABLES = (
    *SEGMENT_TABLES,
    *("claims_by_month", "triangles", "origin_premiums"),
    *("selections", "claims_inflation", "reinsurance", "counterparties"),
)

# Recoveries can lower what has been paid, but not to less than this share of it.
_LEAST_KEPT = 0.25


@dataclass(frozen=True, eq=False)
class Reserved:
    """`file` is where the segment's claims came from."""

    segment: Segment
    treaties: list[Treaty]
    reserve: SegmentReserve
    file: str

    @contextmanager
    def blamed(self) -> Iterator[None]:
        with blaming(self.file, f"segment {self.segment.name!r}"):
            yield


ReservedSegments = Callable[[Step], list[Reserved]]


def reserved_segments(year_end: int, rules: RuleSet, step: Step) -> list[Reserved]:
    sums, reserved = step.read("claims_by_month"), []
    for segment in read_segments(step):
        rows = of_segment(sums, segment.name)
        if not len(rows) and not len(of_segment(step.read("triangles"), segment.name)):
            continue  # its best estimate is supplied
        file = step.file("claims" if len(rows) else "triangles")
        with blaming(file, f"segment {segment.name!r}"):
            triangles, treaties = _triangles(step, segment, rows, year_end, rules)
            reserved.append(Reserved(segment, treaties, _reserve(step, segment, triangles), file))
    return reserved


def _triangles(
    step: Step, segment: Segment, sums: pa.Table, year_end: int, rules: RuleSet
) -> tuple[SegmentTriangles, list[Treaty]]:
    valuation = month_of(step.run.data_date)
    if len(sums):
        grain = Grain(segment.cutting.origin_months, year_end)
        treaties = read_treaties(step, segment.name, grain, rules)
        return from_sums(sums, segment.cutting, grain, valuation, treaties), treaties
    rows = of_segment(step.read("triangles"), segment.name)
    given = given_triangles(rows, valuation, year_end, step.file("triangles"))
    treaties = read_treaties(step, segment.name, given["cumulative_paid"].grain, rules)
    return from_given(given, treaties), treaties


def _reserve(step: Step, segment: Segment, triangles: SegmentTriangles) -> SegmentReserve:
    premiums = OriginPremiums.read(step, segment.name, triangles.whole.paid)
    choices = choices_by_segment(step.read("selections"), step.file("selections"))
    by_policy = segment.cutting.underwriting
    reserve = reserve_segment(
        SegmentHistory(
            whole=triangles.whole,
            parts=triangles.parts,
            net=triangles.net,
            occurred=premiums.earned_share(segment.cover) if by_policy else triangles.occurred,
            premiums=premiums.earned,
            inflation=_inflation(step, segment.name),
            selections=Selections(choices.get(segment.name, ())),
        )
    )
    _refuse_shrinking(reserve)
    if segment.earned_last_year > 0 and premiums.current != 0:
        _require_newest_origin(reserve)
    return reserve


def _inflation(step: Step, segment: str) -> Inflation | None:
    rows = of_segment(step.read("claims_inflation"), segment).sort_by("year")
    if not len(rows):
        return None
    years, rates, today = (
        rows["year"].to_pylist(),
        rows["rate"].to_pylist(),
        step.run.data_date.year,
    )
    if gaps := sorted(set(range(min(years[0], today), max(years[-1], today + 1) + 1)) - set(years)):
        raise refusal(
            f"there is no rate for {listed(gaps)}", "Add it", step.file("claims_inflation")
        )
    past = years.index(today) + 1
    return Inflation(tuple(rates[:past]), tuple(rates[past:]))


def _refuse_shrinking(reserve: SegmentReserve) -> None:
    growth = np.cumprod([1.0, *reserve.whole.factors])
    if growth[-1] < _LEAST_KEPT * growth.max():
        raise refusal(
            f"paid amounts end at {growth[-1] / growth.max():.0%} of their peak",
            "Check that triangles are cumulative, and that only recoveries are negative",
        )


def _require_newest_origin(reserve: SegmentReserve) -> None:
    """The chain ladder would reserve nothing for a period that has had claims."""
    triangle, selections = reserve.history.whole.paid, reserve.history.selections
    newest = triangle.grain.origin_of(triangle.valuation)
    if triangle.origins[-1] == newest and (
        reserve.payments[-1].sum() > 0
        or triangle.latest[-1] > 0
        or selections.names_origin(triangle, len(triangle.origins) - 1)
    ):
        return
    raise refusal(
        f"premium was earned in the last twelve months, but nothing is paid on origin "
        f"{triangle.grain.label(newest)}, so the chain ladder cannot reserve it",
        "Deliver its amounts, select a method such as bf for it, or give it an origin premium of 0",
    )
