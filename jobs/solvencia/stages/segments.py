"""Non-life segments and their treaties, from the checked tables."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from solvencia.errors import InputRefused, Problem, blaming
from solvencia.nonlife.periods import GRAINS, Grain, month_of
from solvencia.nonlife.provisions import CostRatios, UnexpiredCover
from solvencia.nonlife.reinsurance import Treaty, check_shares
from solvencia.rules.parameters import RuleSet
from solvencia.stages.counterparties import default_probability, read_standings
from solvencia.stages.step import Step

SEGMENT_TABLES = ("segments", "premiums", "unexpired_cover")


@dataclass(frozen=True)
class Cutting:
    """How a segment's payments become triangles. Grains and `observed_from` are in months."""

    underwriting: bool
    origin_months: int
    step: int
    observed_from: int | None
    large_loss_threshold: float | None

    @classmethod
    def of(cls, row: dict[str, Any]) -> "Cutting":
        origin_grain = row["origin_grain"] or "year"
        start: date | None = row["observed_from"]
        return cls(
            underwriting=row["origin_basis"] == "underwriting",
            origin_months=GRAINS[origin_grain],
            step=GRAINS[row["development_grain"] or origin_grain],
            # The first month that was observed whole.
            observed_from=month_of(start - timedelta(days=1)) + 1 if start else None,
            large_loss_threshold=row["large_loss_threshold"],
        )


@dataclass(frozen=True)
class Segment:
    """One of the subsidiary's segments. Amounts are in the segment's currency."""

    name: str
    line: str
    currency: str
    region: int | None
    cutting: Cutting
    ratios: CostRatios
    cover: UnexpiredCover
    earned_prior_year: float
    earned_last_year: float
    earned_next_year: float
    earned_later: float
    written_last_year: float


def of_segment(rows: pa.Table, segment: str) -> pa.Table:
    return rows.filter(pc.equal(rows["segment"], segment))


def read_segments(step: Step) -> list[Segment]:
    """The segments that have premiums; shared assumptions may list others."""
    assumptions = {row["segment"]: row for row in step.read("segments").to_pylist()}
    schedules = step.read("unexpired_cover")
    segments = []
    for premiums in step.read("premiums").sort_by("segment").to_pylist():
        row = assumptions[premiums["segment"]]
        segments.append(
            Segment(
                name=row["segment"],
                line=row["line"],
                currency=row["currency"] or step.run.currency,
                region=row["region"],
                cutting=Cutting.of(row),
                ratios=CostRatios(
                    loss=row["loss_ratio"],
                    administration=row["administration_ratio"],
                    acquisition=row["acquisition_ratio"],
                    claims_handling=row["claims_handling_ratio"],
                    not_in_data=row["events_not_in_data_ratio"] or 0.0,
                    refund=row["refund_share"],
                ),
                cover=_cover(premiums, of_segment(schedules, row["segment"])),
                earned_prior_year=premiums["earned_prior_year"],
                earned_last_year=premiums["earned_last_year"],
                earned_next_year=premiums["earned_next_year"],
                earned_later=premiums["earned_later"],
                written_last_year=premiums["written_last_year"],
            )
        )
    return segments


def origin_reader(grain: Grain, file: str) -> Callable[[dict[str, Any], str], int]:
    """Reads a row's origin, which must be of the triangle's grain."""

    def read(row: dict[str, Any], column: str) -> int:
        if (origin := grain.origin_named(row[column])) is None:
            reason = "this is not an origin of the segment's triangle"
            remedy = f"Write it like {grain.label(2024 * 12 // grain.months)}"
            raise InputRefused(
                Problem(reason, remedy, file, row["source_row"], column, row[column])
            )
        return origin

    return read


def read_treaties(step: Step, segment: str, grain: Grain, rules: RuleSet) -> list[Treaty]:
    rows = of_segment(step.read("reinsurance"), segment).sort_by(
        [("treaty", "ascending"), ("reinsurer", "ascending")]
    )
    origin, treaties = origin_reader(grain, step.file("reinsurance")), []
    standings = read_standings(step, rules)
    for row in rows.to_pylist():
        treaties.append(
            Treaty(
                name=row["treaty"],
                reinsurer=row["reinsurer"],
                kind=row["kind"],
                share=row["share"],
                default_probability=default_probability(row, standings, rules),
                first_origin=origin(row, "first_origin") if row["first_origin"] else -math.inf,
                last_origin=origin(row, "last_origin") if row["last_origin"] else math.inf,
                retention=row["retention"] or 0.0,
                limit=row["limit"] or math.inf,
                premium_rate=row["premium_rate"] or 0.0,
                commission=row["commission_rate"] or 0.0,
                applies_last=bool(row["applies_last"]),
            )
        )
    with blaming(step.file("reinsurance")):
        check_shares(treaties)
    return treaties


def _cover(premiums: dict[str, Any], schedule: pa.Table) -> UnexpiredCover:
    future = premiums["future_premium"]
    if not len(schedule):
        return UnexpiredCover(np.array([premiums["unearned_premium"] + future]), np.array([future]))
    years = schedule["year"].to_numpy() - 1
    return UnexpiredCover(
        *(np.bincount(years, schedule[name]).astype(np.float64) for name in ("earned", "received"))
    )
