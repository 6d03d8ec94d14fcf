"""Lays out one segment's rows of the table `triangles`."""

import numpy as np
import pyarrow as pa

from solvencia.errors import blaming, refusal
from solvencia.intake.findings import Findings
from solvencia.nonlife.cells import Cells, absent, behind, lay_out
from solvencia.nonlife.triangle import Triangle
from solvencia.notes import Note, listed, warning
from solvencia.stages.columns import floats, integers

AMOUNTS = ("cumulative_paid", "cumulative_incurred", "net_paid", "net_incurred")


def given_triangles(
    rows: pa.Table, valuation: int, year_end: int, file: str
) -> dict[str, Triangle]:
    """The triangle of each column that has amounts.

    A close needs every origin's amount at the valuation date; only earlier cells may be missing.
    """
    cells = Cells.read(rows["origin"].to_pylist(), integers(rows, "development"), year_end)
    findings = Findings(file)
    findings.flag(
        rows,
        cells.months > valuation,
        "development",
        "the cell ends after the valuation date",
        "Remove it; for a part of a year, give development in months, such as 9, 21, 33",
    )
    findings.refuse_if_any()
    triangles: dict[str, Triangle] = {}
    for column in AMOUNTS:
        if not np.isnan(amounts := floats(rows, column)).all():
            with blaming(file, column):
                triangle = lay_out(cells, amounts, cumulative=True, valuation=valuation)
                _require_latest(triangle, triangles.get(AMOUNTS[0], triangle))
            triangles[column] = triangle.with_notes(*_cut_corner(triangle))
    return triangles


def _require_latest(triangle: Triangle, paid: Triangle) -> None:
    reached = dict(zip(triangle.labels, triangle.ages[triangle.latest_column], strict=True))
    due = zip(paid.labels, paid.ages[paid.latest_column], strict=True)
    short = [label for label, age in due if reached.get(label) != age]
    if lacking := sorted({*short, *behind(triangle), *absent(triangle)}):
        reason = f"the latest amount is missing for {listed(lacking)}"
        raise refusal(reason, "Fill it in; a missing amount is never read as zero")


def _cut_corner(triangle: Triangle) -> list[Note]:
    """With just one origin past the last column, a trapezoid looks like a triangle less a cell."""
    if (triangle.due_column >= len(triangle.ages)).sum() != 1:
        return []
    text = f"Origin {triangle.labels[0]} has no amount at the valuation date"
    return [warning(f"{text}, so development is taken to end at {triangle.ages[-1]} months.")]
