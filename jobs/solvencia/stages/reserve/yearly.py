"""A segment's payments by whole financial year."""

from dataclasses import replace

import pyarrow.compute as pc

from solvencia.errors import refusal
from solvencia.nonlife.periods import last_day
from solvencia.nonlife.reinsurance import kept_claims
from solvencia.nonlife.segment import WHOLE
from solvencia.nonlife.triangle import Triangle
from solvencia.stages.reserve.histories import Reserved
from solvencia.stages.reserve.triangles import from_sums
from solvencia.stages.segments import of_segment
from solvencia.stages.step import Step


def paid_by_year(step: Step, reserved: Reserved, *, net: bool) -> Triangle:
    """At the end of the last financial year."""
    history, segment = reserved.reserve.history, reserved.segment
    paid, nets = history.whole.paid, history.net
    year_end = paid.grain.last_month(paid.grain.origin_of(paid.valuation + 1) - 1)
    sums = of_segment(step.read("claims_by_month"), segment.name)
    if len(sums) and paid.grain.months == 12:
        sums = sums.filter(pc.less_equal(sums["month"], last_day(year_end)))
        cutting = replace(segment.cutting, step=12, large_loss_threshold=None)
        cut = from_sums(sums, cutting, paid.grain, year_end, reserved.treaties)
        paid, nets = cut.whole.paid, cut.net
    if (paid.grain.months, paid.step, paid.valuation) != (12, 12, year_end):
        reason = f"segment {segment.name!r} is not by year at a financial year's end"
        raise refusal(reason, "Deliver its payments, with yearly origins")
    if not net:
        return paid
    ceded = {treaty: paid.cumulative - each[WHOLE].paid.cumulative for treaty, each in nets.items()}
    kept = kept_claims(reserved.treaties, paid.origins, paid.cumulative, ceded)
    return replace(paid, cumulative=kept)
