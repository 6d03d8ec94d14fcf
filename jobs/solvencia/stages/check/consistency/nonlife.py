"""Checks that each non-life segment has sound premiums and one whole history of payments."""

import itertools
from collections.abc import Collection
from datetime import date, timedelta

import numpy as np
import pyarrow as pa

from solvencia.errors import InputRefused, Problem, blaming
from solvencia.intake.findings import Findings
from solvencia.markets.market import Market
from solvencia.nonlife.periods import month_of
from solvencia.stages.check.consistency.payments import scan_payments
from solvencia.stages.check.consistency.reserving import Delivered, reserving_problems
from solvencia.stages.columns import floats, is_blank, texts
from solvencia.stages.given_triangles import given_triangles
from solvencia.stages.market_data import flag_unquoted
from solvencia.stages.origins import flag_unreadable_origins
from solvencia.stages.segments import of_segment
from solvencia.stages.step import Step

# Discounting and cancellations can explain this much of a shortfall, but no more.
_LEAST_EARNED = 0.8
_RECENT_PAYMENT_DAYS = 24
_ORDINARY_PAUSE = timedelta(days=21)


def check_segments(year_end: int, step: Step, market: Market, supplied: Collection[str]) -> None:
    """`supplied` names the segments that are calculated elsewhere."""
    premiums, triangles = step.read("premiums"), step.read("triangles")
    payments = scan_payments(step)
    with_premiums = texts(premiums, "segment")
    given, paid = set(triangles["segment"].to_pylist()), set(payments.days)

    findings = Findings(step.file("premiums"))
    findings.flag(
        premiums,
        ~np.isin(with_premiums, [*paid, *given, *supplied]),
        "segment",
        "the segment has neither claims nor a triangle",
        "Deliver its payments in `claims` or in `triangles`, or supply its best estimate",
    )
    ahead = floats(premiums, "earned_next_year") + floats(premiums, "earned_later")
    unexpired = floats(premiums, "unearned_premium") + floats(premiums, "future_premium")
    findings.flag(
        premiums,
        ahead < _LEAST_EARNED * unexpired,
        "earned_next_year",
        "with earned_later, this is well below the unearned and future premium that will be earned",
        "Include the existing contracts' premium",
    )
    findings.add(
        Problem(f"segment {segment!r} has payments, but no row here", "Add one, with 0 if closed")
        for segment in sorted((paid | given) - set(with_premiums))
    )
    problems = findings.problems() + [
        Problem(f"segment {segment!r} is in `claims` too", "Keep one", step.file("triangles"))
        for segment in sorted(paid & given)
    ]

    problems += [
        Problem(
            f"segment {segment!r} has payments, and a supplied best estimate too",
            "Keep one, or post an adjustment",
            step.file("premiums"),
        )
        for segment in sorted((paid | given) & set(supplied))
    ]
    segments, findings = step.read("segments"), Findings(step.file("segments"))
    own = segments.filter(np.isin(texts(segments, "segment"), with_premiums))
    flag_unquoted(own, market, findings, discounted=True)
    problems += findings.problems()
    problems += payments.findings.problems()
    for segment, days in sorted(payments.days.items()):
        problems += _ends_early(step, segment, sorted(days))
    problems += _triangle_problems(step, triangles, year_end)
    net = np.unique(texts(triangles, "segment")[~is_blank(triangles, "net_paid")]).tolist()
    problems += reserving_problems(step, Delivered(sorted(paid), sorted(given), net))
    if problems:
        raise InputRefused(*problems)


def _ends_early(step: Step, segment: str, payment_days: list[date]) -> list[Problem]:
    """A last diagonal with months missing would lower every reserve, and look normal."""
    recent = payment_days[-_RECENT_PAYMENT_DAYS:]
    if len(recent) < _RECENT_PAYMENT_DAYS:
        return []
    longest_pause = max(later - earlier for earlier, later in itertools.pairwise(recent))
    if step.run.data_date - recent[-1] <= max(2 * longest_pause, _ORDINARY_PAUSE):
        return []
    return [
        Problem(
            f"segment {segment!r}: payments stop on {recent[-1]}, though they never paused for "
            f"more than {longest_pause.days} days just before",
            "Deliver them up to the valuation date; if there truly were none, add one of 0 on it",
            step.file("claims"),
            column="payment_date",
        )
    ]


def _triangle_problems(step: Step, rows: pa.Table, year_end: int) -> list[Problem]:
    file, findings = step.file("triangles"), Findings(step.file("triangles"))
    flag_unreadable_origins(rows, "origin", findings)
    if problems := findings.problems():
        return problems
    for segment in sorted(set(rows["segment"].to_pylist())):
        try:
            with blaming(file, f"segment {segment!r}"):
                given_triangles(
                    of_segment(rows, segment), month_of(step.run.data_date), year_end, file
                )
        except InputRefused as refused:
            problems += refused.problems
    return problems
