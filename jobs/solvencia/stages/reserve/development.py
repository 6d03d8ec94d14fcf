"""Lands how each segment was reserved: triangles, selections, factors, reserves and diagnostics."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from solvencia.errors import InputRefused
from solvencia.nonlife.chain_ladder import ChainLadder
from solvencia.nonlife.diagnostics import assumption_tests, residuals
from solvencia.nonlife.factor_table import factor_table
from solvencia.nonlife.mack import Mack, mack_if_possible
from solvencia.nonlife.poisson import fit_poisson
from solvencia.nonlife.segment import CAPPED, LARGE, WHOLE, SegmentReserve
from solvencia.nonlife.selections import BOOTSTRAP_MEAN, Choice
from solvencia.nonlife.triangle import Triangle
from solvencia.notes import Note
from solvencia.stages.reserve.histories import Reserved, ReservedSegments
from solvencia.stages.reserve.simulations import selected_by_origin
from solvencia.stages.step import Step

_NO_ERRORS = Note("Link ratios are too few for Mack's errors.")


def land_development(reserved: ReservedSegments, step: Step) -> None:
    for each in reserved(step):
        _land_segment(step, each)


def _land_segment(step: Step, reserved: Reserved) -> None:
    reserve, segment = reserved.reserve, reserved.segment.name

    def add(table: str, rows: Iterable[Any], **labels: str) -> None:
        listed = [row if isinstance(row, dict) else vars(row) for row in rows]
        step.add(table, [{"segment": segment, **labels, **row} for row in listed])

    for name, triangle, developed in _named_triangles(reserve):
        add("development_triangles", _cells(triangle), triangle=name)
        add("development_factors", factor_table(developed) if developed else [], triangle=name)
    add("reserve_selections", map(_published, reserve.history.selections.choices))

    errors = mack_if_possible(reserve.whole)
    add("reserves", _reserves(step, reserved, errors))
    step.note(*reserve.notes, *(errors.notes if errors else [_NO_ERRORS]), about=segment)

    for test in assumption_tests(reserve.whole.development):
        add("reserve_tests", [test])
        step.note(*test.notes, about=segment)
    with suppress(InputRefused):  # the bootstrap says why
        add("reserve_residuals", residuals(fit_poisson(reserve.whole.development)))


def _named_triangles(reserve: SegmentReserve) -> Iterator[tuple[str, Triangle, ChainLadder | None]]:
    """An incurred triangle is developed only if a method uses it."""
    if WHOLE not in reserve.parts:
        yield "paid", reserve.whole.triangle, reserve.whole
    for name, part in reserve.parts.items():
        prefix = "" if name == WHOLE else f"{name}_"
        yield f"{prefix}paid", part.claims.paid, part.paid
        if part.claims.incurred:
            yield f"{prefix}incurred", part.claims.incurred, part.incurred


def _published(choice: Choice) -> dict[str, object]:
    row = vars(choice) | {"triangle": choice.triangle or "paid"}
    del row["file"], row["source_row"]
    return row


def _cells(triangle: Triangle) -> list[dict[str, object]]:
    estimated, ages = triangle.includes_estimates, triangle.ages.tolist()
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
