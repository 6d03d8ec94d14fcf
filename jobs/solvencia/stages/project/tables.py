"""Mortality tables, improvement scales and disability tables, from their rows."""

import math
from collections import defaultdict

import pyarrow as pa

from solvencia.errors import InputRefused, Problem, refusal
from solvencia.life.mortality import DisabilityTable, ImprovementScale, MortalityTable, Rate


def mortality_tables(rows: pa.Table) -> dict[str, MortalityTable]:
    """A blank is no rate, so it ends a table or else leaves a gap that is refused."""
    rates: dict[str, list[Rate]] = {name: [] for name in rows["table"].unique().to_pylist()}
    filled = rows.filter(rows["q"].is_valid())
    for name, *rate in zip(
        *(filled[each].to_pylist() for each in ("table", *Rate._fields)), strict=True
    ):
        rates[name].append(Rate(*rate))
    for name in (name for name, given in rates.items() if not given):
        raise refusal(f"mortality table {name!r} has no rates", "Give them in a column q")
    return {name: MortalityTable.from_rates(name, given) for name, given in rates.items()}


def improvement_scales(rows: pa.Table) -> dict[str, ImprovementScale]:
    falls: dict[str, dict[tuple[int, int | None], float]] = defaultdict(dict)
    for row in rows.to_pylist():
        if (row["rate"] is None) == (row["force"] is None):
            reason = "a row needs either a rate or a force"
            raise InputRefused(Problem(reason, "Give one", row=row["source_row"], column="rate"))
        fall = row["force"] if row["rate"] is None else -math.log1p(-row["rate"])
        falls[row["scale"]][row["age"], row["year"]] = fall
    return {name: ImprovementScale.from_falls(name, each) for name, each in falls.items()}


def disability_tables(rows: pa.Table) -> dict[str, DisabilityTable]:
    rates: dict[str, dict[int, tuple[float, float]]] = defaultdict(dict)
    for row in rows.to_pylist():
        rates[row["table"]][row["age"]] = row["inception"], row["recovery"]
    return {name: DisabilityTable.from_ages(name, each) for name, each in rates.items()}
