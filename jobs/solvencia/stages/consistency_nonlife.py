"""Checks that each non-life segment has premiums and exactly one history of payments."""

import numpy as np
import pyarrow as pa

from solvencia.errors import InputRefused, Problem, blaming, refusal
from solvencia.intake.findings import Findings
from solvencia.markets.market import Market
from solvencia.nonlife.triangle import Triangle
from solvencia.stages.columns import integers, texts
from solvencia.stages.market_data import flag_unquoted
from solvencia.stages.nonlife_inputs import cells_by_segment
from solvencia.stages.step import Step


def check_segments(step: Step, market: Market) -> None:
    premiums, triangles = step.read("premiums"), step.read("triangles")
    with_premiums = texts(premiums, "segment")
    given = set(triangles["segment"].to_pylist())
    paid = {
        segment
        for block in step.blocks("claims")
        for segment in block.read()["segment"].unique().to_pylist()
    }

    findings = Findings(step.file("premiums"))
    findings.flag(
        premiums,
        ~np.isin(with_premiums, list(paid | given)),
        "segment",
        "the segment has neither claims nor a triangle",
        "Deliver its payments in `claims` or in `triangles`",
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
    try:
        _check_triangles(step, triangles)
    except InputRefused as refused:
        problems += refused.problems
    if problems:
        raise InputRefused(*problems)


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
