"""Non-life provisions at the later date, from the earlier close's claims."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from solvencia.nonlife import rolling
from solvencia.nonlife.valuation import value_segment
from solvencia.stages.context import Run
from solvencia.stages.diff.policies import FLOWS
from solvencia.stages.diff.states import State
from solvencia.stages.market_data import MARKET_TABLES, OBLIGATIONS, read_market
from solvencia.stages.reserve.histories import HISTORY_TABLES, reserved_segments
from solvencia.stages.reserve.provisions import land_segment, programme_of
from solvencia.stages.reserve.simulations import MEAN_TABLES, selected_by_period
from solvencia.stages.segments import SEGMENT_TABLES, read_segments
from solvencia.stages.step import Step
from solvencia.stages.variations import ALL_MEASURES


def land_rolled_reserves(run: Run, start: State, months: int, writing: Sequence[str]) -> None:
    """In the place of the stage `reserve`. `start` is the last state at the earlier date, and the
    segments that are `writing` take on new business."""
    member = run.settings.subsidiaries[run.record.entity]
    given = {
        "start": start.finished.steps["reserve"].fingerprint,
        "months": months,
        "writing": writing,
    }
    landing = partial(_land, start, member.year_end_month, months, writing)
    for without in (*(["volatility_adjustment"] if member.volatility_adjustment else []), ""):
        reads = [*SEGMENT_TABLES, *MARKET_TABLES]
        run.step(
            "reserve",
            landing,
            reads,
            given,
            without=without,
            reads_without=without and ALL_MEASURES,
        )


def _land(start: State, year_end: int, months: int, writing: Sequence[str], step: Step) -> None:
    earlier, rules = start.reading([*HISTORY_TABLES, *MEAN_TABLES]), start.rules
    market, cash = read_market(step, OBLIGATIONS), 0.0
    closing = {each.name: each for each in read_segments(step)}
    for each in reserved_segments(year_end, rules, earlier):
        segment, programme = each.segment, programme_of(each, rules)[0]
        curve = market.curves_for(segment.currency).base
        payments = selected_by_period(earlier, each)
        revalue = partial(value_segment, each.reserve, payments, programme=programme, curve=curve)
        terms = revalue, segment.cover, segment.ratios, months
        if segment.name in writing:
            now = closing[segment.name]
            earned = now.earned_last_year * months / 12
            valuation, outgo = rolling.with_new_business(*terms, now.cover, earned)
        else:
            now = replace(segment, cover=rolling.cover_after(segment.cover, months))
            valuation, outgo = rolling.rolled(*terms)
            outgo *= not writing  # with new business, the step before has paid it
        land_segment(step, now, valuation, programme, market, rules)
        cash -= outgo * market.closing_rate(segment.currency)
    step.add(FLOWS, [{"business": "non_life", "amount": cash}])
