"""A segment's triangles, gross and net: cut from its monthly sums, or as they were given."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from solvencia.arrays import Floats
from solvencia.errors import refusal
from solvencia.nonlife.payments import Cut, Movements, seems_to_start_late
from solvencia.nonlife.periods import Grain, last_day
from solvencia.nonlife.reinsurance import EXCESS_OF_LOSS, NET_TRIANGLE, Treaty
from solvencia.nonlife.segment import CAPPED, LARGE, WHOLE, Claims
from solvencia.nonlife.triangle import Triangle
from solvencia.notes import Note, listed, warning
from solvencia.stages.reserve.monthly_sums import WHOLE_CLAIMS, Layer, read_layer
from solvencia.stages.segments import Cutting


@dataclass(frozen=True, eq=False)
class SegmentTriangles:
    """As in `SegmentHistory`. `occurred` is that of accident periods."""

    whole: Claims
    parts: dict[str, Claims]
    net: dict[Treaty, dict[str, Claims]]
    occurred: Floats


def from_given(given: dict[str, Triangle], treaties: Sequence[Treaty]) -> SegmentTriangles:
    whole = Claims(given["cumulative_paid"], given.get("cumulative_incurred"))
    net = {
        each: {WHOLE: Claims(given["net_paid"], given.get("net_incurred"))}
        for each in treaties
        if each.kind == NET_TRIANGLE
    }
    return SegmentTriangles(whole, {WHOLE: whole}, net, whole.paid.elapsed)


def from_sums(
    rows: pa.Table, cutting: Cutting, grain: Grain, valuation: int, treaties: Sequence[Treaty]
) -> SegmentTriangles:
    gross, threshold = read_layer(rows, WHOLE_CLAIMS), cutting.large_loss_threshold
    if cutting.observed_from is None and seems_to_start_late(gross):
        raise refusal(
            f"payments begin long after claims do, in {last_day(int(gross.month.min())):%B %Y}",
            "Deliver the earlier ones, or give the segment's observed_from",
        )
    first = grain.origin_of(int(gross.origin_month.min()))
    cut = Cut(grain, cutting.step, valuation, first, cutting.observed_from)
    # Without the opening case reserves, their changes add up to nothing that is known.
    from_the_start = cutting.observed_from is None or cutting.observed_from <= grain.first_month(
        first
    )
    with_reserves = from_the_start and not rows["reserve_change"].null_count

    def claims(movements: Movements, *notes: Note) -> Claims:
        incurred = cut.triangle(movements, movements.incurred) if with_reserves else None
        return Claims(cut.triangle(movements, movements.paid).with_notes(*notes), incurred)

    def parts(kept: Movements, large: Movements | None, *notes: Note) -> dict[str, Claims]:
        if large is None:
            return {WHOLE: claims(kept, *notes)}
        return {CAPPED: claims(kept - large, *notes), LARGE: claims(large)}

    excess, net = read_layer(rows, Layer(threshold)) if threshold else None, {}
    for treaty in (each for each in treaties if each.kind == EXCESS_OF_LOSS):
        layer = Layer(treaty.retention, treaty.limit)
        ceded, large = read_layer(rows, layer), None
        if threshold and excess:
            beyond = layer.net_excess_over(threshold)
            large = read_layer(rows, beyond) if beyond else excess - ceded
        net[treaty] = parts(gross - ceded, large)
    gross_parts = parts(gross, excess, *_empty_years(gross, valuation))
    return SegmentTriangles(claims(gross), gross_parts, net, cut.occurred(gross))


def _empty_years(movements: Movements, valuation: int) -> list[Note]:
    """Twelve months with no payment are more often missing from the extract than free of claims."""
    years_back = (valuation - movements.month) // 12
    empty = np.setdiff1d(np.arange(years_back.max()), years_back)[::-1].tolist()
    if not empty:
        return []
    ends = listed([last_day(valuation - 12 * back) for back in empty])
    return [warning(f"No payment is dated in the twelve months up to {ends}; that counts as zero.")]
