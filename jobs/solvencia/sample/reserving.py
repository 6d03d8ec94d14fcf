"""The sample's reserving assumptions and treaties, by segment."""

from collections.abc import Collection
from pathlib import Path
from typing import cast

from solvencia.sample.files import Row, write_rows

# Columns of `segments` in which a segment departs from the others.
CUTTING: dict[str, Row] = {
    "motor_injury": {"large_loss_threshold": 150_000},
    "motor_damage": {"development_grain": "quarter"},
    "accepted_property": {"origin_basis": "underwriting"},
    "property": {"refund_share": 0.8},
    "liability": {"largest_limit": 2_000_000},
}


def _choice(segment: str, choice: str, reason: str, **values: object) -> Row:
    return {"segment": segment, "choice": choice, "reason": reason, **values}


def _treaty(treaty: str, segment: str, reinsurer: str, step: int, **terms: object) -> Row:
    names = {"treaty": treaty, "segment": segment, "reinsurer": reinsurer}
    return {**names, "credit_quality_step": step, **terms}


_LAYER = {"kind": "excess_of_loss", "retention": 250_000, "limit": 5_000_000, "premium_rate": 0.04}
_KORUNA_LAYER = {"kind": "excess_of_loss", "retention": 12_000_000, "premium_rate": 0.02}
_ASSUMPTIONS: dict[str, list[Row]] = {
    "selections": [
        _choice("motor_injury", "last_diagonals", "Older years settled differently", number=7),
        _choice(
            "motor_injury",
            "method",
            "Large claims are too few for the chain ladder",
            triangle="large_paid",
            option="cape_cod",
        ),
        _choice("liability", "tail", "Some claims reopen after ten years", number=1.01),
        _choice("liability", "method", "Little is paid so far", origin="latest", option="bf"),
        _choice("liability", "loss_ratio", "The business plan", number=0.61),
        _choice(
            "liability",
            "method",
            "Case reserves say more than payments",
            origin="latest-1",
            option="incurred_chain_ladder",
        ),
    ],
    "reserve_correlations": [
        {"segment": "motor_injury", "other_segment": "liability", "rank_correlation": 0.5},
        {"segment": "property", "other_segment": "accepted_property", "rank_correlation": 0.5},
    ],
    "claims_inflation": [
        {"segment": "czech_motor", "year": year, "rate": 0.03} for year in range(2016, 2027)
    ],
}
_TREATIES = [
    _treaty("Motor excess", "motor_injury", "Reinsurer A", 1, share=0.6, **_LAYER),
    _treaty("Motor excess", "motor_injury", "Reinsurer B", 2, share=0.4, **_LAYER),
    _treaty("Motor excess", "czech_motor", "Reinsurer A", 1, share=1.0, **_KORUNA_LAYER),
    _treaty(
        "Property share",
        "property",
        "Reinsurer B",
        2,
        kind="quota_share",
        share=0.25,
        first_origin="2021",
        commission_rate=0.27,
    ),
]


def write_assumptions(folder: Path, segments: Collection[str]) -> None:
    for table, rows in _ASSUMPTIONS.items():
        _write(folder, table, rows, segments)


def write_treaties(folder: Path, segments: Collection[str]) -> None:
    _write(folder, "reinsurance", _TREATIES, segments)


def ceded_share(segment: str, origin: int) -> float:
    """Roughly, of a provision. A layer is taken to recover what it costs."""
    return sum(
        cast(float, each["share"]) * cast(float, each.get("premium_rate", 1.0))
        for each in _TREATIES
        if each["segment"] == segment and origin >= int(str(each.get("first_origin", 0)))
    )


def _write(folder: Path, table: str, rows: list[Row], segments: Collection[str]) -> None:
    if own := [row for row in rows if row["segment"] in segments]:
        write_rows(folder, table, own)
