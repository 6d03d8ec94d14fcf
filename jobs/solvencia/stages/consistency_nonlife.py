"""Checks that each non-life segment has sound premiums and one whole history of payments."""

import itertools
from datetime import date, timedelta

import numpy as np
import pyarrow as pa

from solvencia.errors import InputRefused, Problem, blaming, refusal
from solvencia.intake.findings import Findings
from solvencia.markets.market import Market
from solvencia.nonlife.triangle import Triangle
from solvencia.stages.columns import floats, integers, texts
from solvencia.stages.market_data import flag_unquoted
from solvencia.stages.nonlife_inputs import cells_by_segment
from solvencia.stages.step import Step

# Discounting and cancellations can explain this much of a shortfall, but no more.
_LEAST_EARNED = 0.8
_RECENT_PAYMENT_DAYS = 24
_ORDINARY_PAUSE = timedelta(days=21)


def check_segments(step: Step, market: Market) -> None:
    premiums, triangles = step.read("premiums"), step.read("triangles")
    with_premiums = texts(premiums, "segment")
    given = set(triangles["segment"].to_pylist())
    paid: set[str] = set()
    payment_days: set[date] = set()
    for block in step.blocks("claims"):
        payments = block.read()
        paid |= set(payments["segment"].unique().to_pylist())
        payment_days |= set(payments["payment_date"].unique().to_pylist())

    findings = Findings(step.file("premiums"))
    findings.flag(
        premiums,
        ~np.isin(with_premiums, list(paid | given)),
        "segment",
        "the segment has neither claims nor a triangle",
        "Deliver its payments in `claims` or in `triangles`",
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

    segments, findings = step.read("segments"), Findings(step.file("segments"))
    own = segments.filter(np.isin(texts(segments, "segment"), with_premiums))
    flag_unquoted(own, market, findings, discounted=True)
    problems += findings.problems()
    problems += _ends_early(step, sorted(payment_days))
    try:
        _check_triangles(step, triangles)
    except InputRefused as refused:
        problems += refused.problems
    if problems:
        raise InputRefused(*problems)


def _ends_early(step: Step, payment_days: list[date]) -> list[Problem]:
    """A last diagonal with months missing would lower every reserve, and look normal."""
    recent = payment_days[-_RECENT_PAYMENT_DAYS:]
    if len(recent) < _RECENT_PAYMENT_DAYS:
        return []
    longest_pause = max(later - earlier for earlier, later in itertools.pairwise(recent))
    if step.run.valuation_date - recent[-1] <= max(2 * longest_pause, _ORDINARY_PAUSE):
        return []
    return [
        Problem(
            f"payments stop on {recent[-1]}, though they never paused for more than "
            f"{longest_pause.days} days just before",
            "Deliver them up to the valuation date; if there truly were none, add one of 0 on it",
            step.file("claims"),
            column="payment_date",
        )
    ]


def _check_triangles(step: Step, rows: pa.Table) -> None:
    today, file = step.run.valuation_date, step.file("triangles")
    if len(rows) and today.month != 12:
        reason = f"triangles by calendar year cannot be closed at {today}"
        raise refusal(reason, "Deliver the payments in `claims` instead", file)
    findings = Findings(file)
    findings.flag(
        rows,
        integers(rows, "origin") + integers(rows, "development") - 1 > today.year,
        "development",
        "the cell lies after the valuation date",
        "Remove it; development is counted in years, from 1 in the accident year",
    )
    findings.refuse_if_any()
    for segment, cells in cells_by_segment(rows).items():
        with blaming(file, f"segment {segment!r}"):
            last_year = Triangle.from_cells(cells, cumulative=True).last_year
            if last_year < today.year:
                reason = f"the latest diagonal is of {last_year}, not of {today.year}"
                raise refusal(reason, "Deliver the triangle as at the valuation date")
