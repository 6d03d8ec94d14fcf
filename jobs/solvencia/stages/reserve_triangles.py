"""Sums claims payments into triangles on the engine, and develops them by chain ladder."""

from collections import defaultdict
from datetime import date
from functools import partial

import numpy as np
import pyarrow.compute as pc

from solvencia.arrays import Floats
from solvencia.errors import blaming, refusal
from solvencia.lake.parts import Block
from solvencia.nonlife.chain_ladder import ChainLadder, chain_ladder
from solvencia.nonlife.payments import sum_payments, triangle_from_sums
from solvencia.nonlife.triangle import Triangle
from solvencia.notes import Note, warning
from solvencia.stages.columns import days, floats
from solvencia.stages.nonlife_inputs import cells_by_segment
from solvencia.stages.step import Step

# Recoveries can lower what has been paid, but not to less than this share of it.
_LEAST_KEPT = 0.25


def land_triangles(step: Step) -> None:
    for table, triangles in (
        ("claims", _from_claims(step)),
        ("triangles", _given(step, "triangles")),
    ):
        for segment, triangle in triangles.items():
            with blaming(step.file(table), f"segment {segment!r}"):
                developed = chain_ladder(triangle)
                _refuse_shrinking(developed)
            _land(step, segment, developed)


def developed_triangles(step: Step) -> dict[str, ChainLadder]:
    """The chain ladder of each triangle that `land_triangles` landed."""
    return {name: chain_ladder(each) for name, each in _given(step, "paid_triangles").items()}


def _given(step: Step, table: str) -> dict[str, Triangle]:
    segments = cells_by_segment(step.read(table))
    return {name: Triangle.from_cells(cells, cumulative=True) for name, cells in segments.items()}


def _from_claims(step: Step) -> dict[str, Triangle]:
    today = step.run.valuation_date
    label = f"{step.run.entity}: summing payments"
    squares = defaultdict(list)
    for of_block in step.engine.map(partial(_sum_block, today), step.blocks("claims"), label):
        for segment, square in of_block.items():
            squares[segment].append(square)
    triangles = {name: triangle_from_sums(squares[name], today) for name in sorted(squares)}
    if triangles and today.month != 12:
        step.note(Note(f"Origin and development years are twelve months that end in {today:%B}."))
    for segment, triangle in triangles.items():
        step.note(*_empty_years(triangle), about=segment)
    return triangles


def _sum_block(valuation_date: date, block: Block) -> dict[str, Floats]:
    payments = block.read()
    squares = {}
    for segment in payments["segment"].unique().to_pylist():
        rows = payments.filter(pc.equal(payments["segment"], segment))
        accident, paid = days(rows, "accident_date"), days(rows, "payment_date")
        squares[segment] = sum_payments(accident, paid, floats(rows, "amount"), valuation_date)
    return squares


def _empty_years(triangle: Triangle) -> list[Note]:
    """A year without any payment is more often missing from the extract than free of claims."""
    rows, columns = np.nonzero(np.nan_to_num(triangle.incremental))
    paid = set((triangle.first_origin + rows + columns).tolist())
    empty = [str(year) for year in triangle.origins if year not in paid]
    if not empty:
        return []
    return [warning(f"No payment is dated in {', '.join(empty)}, so those years count as zero.")]


def _refuse_shrinking(developed: ChainLadder) -> None:
    growth = np.cumprod([1.0, *developed.factors])
    if growth[-1] < _LEAST_KEPT * growth.max():
        raise refusal(
            f"paid amounts end at {growth[-1] / growth.max():.0%} of their peak",
            "Check that triangles are cumulative, and that only recoveries are negative",
        )


def _land(step: Step, segment: str, result: ChainLadder) -> None:
    triangle = result.triangle
    step.add(
        "paid_triangles",
        [
            {
                "segment": segment,
                "origin": each.origin,
                "development": each.development,
                "cumulative_paid": each.amount,
            }
            for each in triangle.cells()
        ],
    )
    step.add(
        "development_factors",
        [
            {"segment": segment, "development": development, "factor": factor}
            for development, factor in enumerate(result.factors, start=1)
        ],
    )
    step.add(
        "reserves",
        [
            {
                "segment": segment,
                "origin": origin,
                "latest": latest,
                "ultimate": ultimate,
                "reserve": ultimate - latest,
            }
            for origin, latest, ultimate in zip(
                triangle.origins, triangle.latest, result.ultimate, strict=True
            )
        ],
    )
    step.note(*result.notes, about=segment)
