"""An entity's figures under two rule sets, and the change in its ratio step by step."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from solvencia.lake.folder import Lake
from solvencia.lake.publications import find_publication, published_rows
from solvencia.rules import BLENDED_PARTS

RATIOS = ("scr_ratio", "mcr_ratio")

_HEADLINES = (
    *("best_estimate", "risk_margin", "eligible_own_funds_scr", "eligible_own_funds_mcr", "mcr"),
    *RATIOS,
)


@dataclass(frozen=True)
class Compared:
    """A step in the SCR ratio, such as `scr_ratio.curve`, has only its change."""

    figure: str
    earlier: float | None
    later: float | None
    change: float
    status: str

    @property
    def is_ratio(self) -> bool:
        return self.figure.startswith(RATIOS)


def compared(lake: Lake, run_ids: Sequence[str]) -> Iterator[Compared]:
    """`run_ids` go from the earlier rules, through the blends, to the later ones."""
    solvency = [rows_of_run(lake, run_id, "solvency")[0] for run_id in run_ids]
    first, last = solvency[0], solvency[-1]
    status = _status(first, last)
    for name in (each for each in _HEADLINES if first[each] is not None):
        yield Compared(name, first[name], last[name], last[name] - first[name], status)
    for part, (before, after) in zip(
        (*BLENDED_PARTS, "rest"), itertools.pairwise(solvency), strict=True
    ):
        yield Compared(
            f"scr_ratio.{part}", None, None, after["scr_ratio"] - before["scr_ratio"], status
        )
    earlier, later = (
        {row["module"]: row for row in rows_of_run(lake, run_ids[at], "scr")} for at in (0, -1)
    )
    for module in earlier | later:
        rows = [
            each.get(module, {"gross": 0.0, "status": "calculated"}) for each in (earlier, later)
        ]
        before, after = (row["gross"] for row in rows)
        # The module `scr` is the SCR itself, and the others are named apart from the figures above.
        yield Compared(
            module if module == "scr" else f"scr.{module}",
            before,
            after,
            after - before,
            _status(*rows),
        )


def _status(*rows: dict[str, Any]) -> str:
    return "supplied" if any(row["status"] == "supplied" for row in rows) else "calculated"


def rows_of_run(lake: Lake, run_id: str, table: str) -> list[dict[str, Any]]:
    publication = find_publication(lake, run_id)
    batches = published_rows(lake, publication, table) if publication else ()
    return [row for batch in batches for row in batch.to_pylist()]
