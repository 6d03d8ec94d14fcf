"""One pass over the claims, on the engine: when each segment paid, and what its rows lack."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from solvencia.errors import Problem
from solvencia.intake.findings import Findings
from solvencia.intake.spool import engine_for
from solvencia.lake.parts import BLOCK_ROWS, Block
from solvencia.nonlife.reinsurance import EXCESS_OF_LOSS
from solvencia.stages.columns import is_blank, texts
from solvencia.stages.step import Step

_BLOCKS_PER_TASK = 20
_WHY_NEEDED = {
    "claim_id": "large losses and excess of loss are found claim by claim",
    "underwriting_date": "the segment is reserved by underwriting period",
}


@dataclass
class Payments:
    """By segment. `without_reserves` has the file and row of the first with no reserve change."""

    findings: Findings
    days: dict[str, set[date]] = field(default_factory=dict)
    with_reserves: set[str] = field(default_factory=set)
    without_reserves: dict[str, tuple[str, int]] = field(default_factory=dict)

    def take(self, later: "Payments") -> None:
        self.findings.take(later.findings)
        for segment, days in later.days.items():
            self.days.setdefault(segment, set()).update(days)
        self.with_reserves |= later.with_reserves
        self.without_reserves = later.without_reserves | self.without_reserves


def scan_payments(step: Step) -> Payments:
    found, blocks = Payments(Findings(step.file("claims"))), step.blocks("claims")
    tasks = [blocks[at : at + _BLOCKS_PER_TASK] for at in range(0, len(blocks), _BLOCKS_PER_TASK)]
    work = partial(_scan_blocks, _segments_needing(step), found.findings.file)
    engine = engine_for(len(blocks) * BLOCK_ROWS, step.engine)
    for of_task in engine.stream(work, tasks, f"{step.run.entity}: looking over payments"):
        found.take(of_task)
    reason = "the value is missing, and other rows of the segment have one"
    found.findings.add(
        Problem(reason, "Fill in every row, with 0 for no change", *place, "reserve_change")
        for segment, place in sorted(found.without_reserves.items())
        if segment in found.with_reserves
    )
    return found


def _segments_needing(step: Step) -> dict[str, list[str]]:
    """By optional column."""
    segments, treaties = step.read("segments"), step.read("reinsurance")
    names = texts(segments, "segment")
    return {
        "claim_id": [
            *names[~is_blank(segments, "large_loss_threshold")],
            *texts(treaties, "segment")[texts(treaties, "kind") == EXCESS_OF_LOSS],
        ],
        "underwriting_date": names[texts(segments, "origin_basis") == "underwriting"].tolist(),
    }


def _scan_blocks(needing: Mapping[str, list[str]], file: str, blocks: Sequence[Block]) -> Payments:
    rows, found = pa.concat_tables(each.read() for each in blocks), Payments(Findings(file))
    by_segment = rows.group_by("segment", use_threads=False)
    for each in by_segment.aggregate([("payment_date", "distinct")]).to_pylist():
        found.days[each["segment"]] = set(each["payment_date_distinct"])
    for column, segments in needing.items():
        wanted = np.asarray(pc.is_in(rows["segment"], pa.array(segments, pa.string())))
        reason = f"the value is missing, and {_WHY_NEEDED[column]}"
        found.findings.flag(rows, wanted & is_blank(rows, column), column, reason, "Fill it in")
    blank = is_blank(rows, "reserve_change")
    found.with_reserves = set(rows["segment"].filter(~blank).unique().to_pylist())
    places = rows.select(["segment", "source_file", "source_row"]).filter(blank)
    firsts = [("source_file", "first"), ("source_row", "first")]
    for each in places.group_by("segment", use_threads=False).aggregate(firsts).to_pylist():
        found.without_reserves[each["segment"]] = (
            each["source_file_first"],
            each["source_row_first"],
        )
    return found
