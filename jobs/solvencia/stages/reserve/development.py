"""Lands how each segment was reserved: triangles, selections, factors, reserves and diagnostics."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np

from solvencia.errors import InputRefused
from solvencia.nonlife.diagnostics import assumption_tests, residuals
from solvencia.nonlife.factor_table import factor_table
from solvencia.nonlife.mack import Mack, mack_if_possible
from solvencia.nonlife.poisson import fit_poisson
from solvencia.nonlife.segment import CAPPED, LARGE, WHOLE
from solvencia.nonlife.selections import BOOTSTRAP_MEAN
from solvencia.nonlife.triangle import Triangle
from solvencia.notes import Note
from solvencia.stages.reserve.histories import Reserved, ReservedSegments
from solvencia.stages.reserve.simulations import selected_by_origin
from solvencia.stages.step import Step


def land_development(reserved: ReservedSegments, step: Step) -> None:
    for each in reserved(step):
        _land_segment(step, each)


def _land_segment(step: Step, reserved: Reserved) -> None:
    reserve, segment = reserved.reserve, reserved.segment.name

    def add(table: str, rows: Iterable[Any], **labels: str) -> None:
        listed = [row if isinstance(row, dict) else vars(row) for row in rows]
        step.add(table, [{"segment": segment, **labels, **row} for row in listed])

    for of_what, part in reserve.parts.items():
        prefix = "" if of_what == WHOLE else f"{of_what}_"
        for name, triangle, result in (
            (f"{prefix}paid", part.claims.paid, part.paid),
            (f"{prefix}incurred", part.claims.incurred, part.incurred),
        ):
            if triangle:
                add("development_triangles", _cells(triangle), triangle=name)
            if result:
                add(
                    "development_factors",
                    factor_table(result),
                    triangle=name,
                )

    if WHOLE not in reserve.parts:
        add("development_triangles", _cells(reserve.whole.triangle), triangle="paid")
        add("development_factors", factor_table(reserve.whole), triangle="paid")

    choices = [
        vars(each) | {"triangle": each.triangle or "paid"}
        for each in reserve.history.selections.choices
    ]
    add(
        "reserve_selections",
        [{k: v for k, v in row.items() if k not in ("file", "source_row")} for row in choices],
    )
    errors, tests = (
        mack_if_possible(reserve.whole),
        assumption_tests(reserve.whole.development),
    )
    add("reserves", _reserves(step, reserved, errors))
    add("reserve_tests", tests)
    with suppress(InputRefused):  # the bootstrap says why
        add("reserve_residuals", residuals(fit_poisson(reserve.whole.development)))
    of_errors = errors.notes if errors else [Note("Link ratios are too few for Mack's errors.")]
    step.note(
        *reserve.notes, *of_errors, *(note for test in tests for note in test.notes), about=segment
    )


def _cells(triangle: Triangle) -> list[dict[str, object]]:
    estimated = np.logical_or.accumulate(triangle.estimated, axis=1)
    estimated |= (triangle.smoothing < 1) & (triangle.steps_back > 0)
    ages = triangle.ages.tolist()
    return [
        {
            "origin": triangle.labels[row],
            "development_months": ages[column],
            "cumulative": triangle.cumulative[row, column],
            "status": "estimated" if estimated[row, column] else "observed",
        }
        for row, column in triangle.cells()
    ]


def _reserves(step: Step, reserved: Reserved, errors: Mack | None) -> list[dict[str, object]]:
    reserve, history = reserved.reserve, reserved.reserve.history
    paid, incurred, developed = history.whole.paid, history.whole.incurred, reserve.whole
    amounts, latest, payments = selected_by_origin(step, reserved), paid.latest, reserve.payments
    main, large = reserve.parts.get(WHOLE) or reserve.parts[CAPPED], reserve.parts.get(LARGE)
    rows: list[dict[str, object]] = []
    for row, origin in enumerate(paid.labels):
        share = developed.reserved[row]
        expected = payments[row] / share if share else latest[row] * developed.per_latest[row]
        rows.append(
            {
                "origin": origin,
                "method": BOOTSTRAP_MEAN
                if history.selections.takes_bootstrap_mean
                else main.plan.methods[row],
                "latest": latest[row],
                "incurred": incurred and incurred.latest[row],
                "ultimate": latest[row] + amounts[row],
                "reserve": amounts[row],
                "large": large.reserves.by_origin[row] if large else None,
                "large_method": large.plan.methods[row] if large else None,
                "std_error": errors and errors.to_ultimate.by_origin[row],
                "one_year_std_error": errors and errors.one_year.by_origin[row],
                "occurred": history.occurred[row],
                "period_months": paid.step,
                "expected_payments": np.trim_zeros(expected, "b").tolist(),
            }
        )
    return rows
