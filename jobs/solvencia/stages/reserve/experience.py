"""Lands actual against expected payments since the last close."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from solvencia.lake import runs
from solvencia.lake.sources import RowsLost, read_sources
from solvencia.nonlife.experience import Expectation, actual_against_expected, hindsight
from solvencia.nonlife.periods import last_day, month_of
from solvencia.stages.context import Run
from solvencia.stages.reserve.histories import ReservedSegments
from solvencia.stages.segments import of_segment
from solvencia.stages.step import Step


@dataclass(frozen=True)
class PreviousClose:
    valuation: int
    reserves: pa.Table
    fingerprint: str

    def expectations(self, segment: str) -> list[Expectation]:
        return [
            Expectation(
                row["origin"],
                self.valuation,
                row["latest"],
                np.array(row["expected_payments"], dtype=np.float64),
                row["period_months"],
            )
            for row in of_segment(self.reserves, segment).to_pylist()
        ]


def previous_close(run: Run, year_end: int) -> PreviousClose | None:
    """None too if its rows are gone, or its origins were of another financial year."""
    run_id = next((each.source for each in run.inputs if each.kind == "previous"), None)
    if run_id is None:
        return None
    record = runs.load_run(run.lake, run_id)
    subsidiary = record.read_settings().subsidiaries[record.entity]
    for step in runs.load_steps(run.lake, run_id=run_id):
        if step.step == "reserve.development" and subsidiary.year_end_month == year_end:
            try:
                reserves = read_sources(run.lake, "reserves", step.sources)
            except RowsLost:
                return None
            return PreviousClose(month_of(record.valuation_date), reserves, step.fingerprint)
    return None


def land_experience(previous: PreviousClose | None, reserved: ReservedSegments, step: Step) -> None:
    for each in reserved(step):
        name, developed = each.segment.name, each.reserve.whole
        source, expected = "published", previous.expectations(name) if previous else []
        if not actual_against_expected(developed.triangle, expected):
            source, expected = "refitted", hindsight(developed)
        rows = [
            {
                "segment": name,
                "since": last_day(expected[0].valuation),
                "source": source,
                **vars(row),
            }
            for row in actual_against_expected(
                developed.triangle, expected, underwriting=each.segment.cutting.underwriting
            )
        ]
        step.add("actual_vs_expected", rows)
