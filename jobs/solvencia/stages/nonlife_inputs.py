"""Segments and given triangles, from the checked non-life tables."""

from collections import defaultdict
from dataclasses import dataclass

import pyarrow as pa

from solvencia.nonlife.provisions import CostRatios, UnexpiredCover
from solvencia.nonlife.triangle import Cell
from solvencia.stages.step import Step

SEGMENT_TABLES = ("segments", "premiums")


@dataclass(frozen=True)
class Segment:
    """One of the subsidiary's segments. Amounts are in the segment's currency."""

    name: str
    line: str
    currency: str
    region: int | None
    ratios: CostRatios
    cover: UnexpiredCover
    earned_prior_year: float
    earned_last_year: float
    earned_next_year: float
    earned_later: float
    written_last_year: float


def read_segments(step: Step) -> list[Segment]:
    """The segments that have premiums; shared assumptions may list others."""
    assumptions = {row["segment"]: row for row in step.read("segments").to_pylist()}
    segments = []
    for premiums in step.read("premiums").sort_by("segment").to_pylist():
        row = assumptions[premiums["segment"]]
        segments.append(
            Segment(
                name=row["segment"],
                line=row["line"],
                currency=row["currency"] or step.run.currency,
                region=row["region"],
                ratios=CostRatios(
                    loss=row["loss_ratio"],
                    administration=row["administration_ratio"],
                    acquisition=row["acquisition_ratio"],
                    claims_handling=row["claims_handling_ratio"],
                ),
                cover=UnexpiredCover(premiums["unearned_premium"], premiums["future_premium"]),
                earned_prior_year=premiums["earned_prior_year"],
                earned_last_year=premiums["earned_last_year"],
                earned_next_year=premiums["earned_next_year"],
                earned_later=premiums["earned_later"],
                written_last_year=premiums["written_last_year"],
            )
        )
    return segments


def cells_by_segment(rows: pa.Table) -> dict[str, list[Cell]]:
    """The cumulative cells of `triangles` or of `paid_triangles`, by segment in order."""
    cells = defaultdict(list)
    for row in rows.sort_by("segment").to_pylist():
        cells[row["segment"]].append(
            Cell(row["origin"], row["development"], row["cumulative_paid"])
        )
    return dict(cells)
