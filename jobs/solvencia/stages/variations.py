"""Steps that are repeated without some measures or under other shocks, or that come before
waivers. Their rows are in the lake, and not published."""

from collections.abc import Mapping

from solvencia.lake.runs import StepRecord
from solvencia.lake.sources import Source

# They are taken away in this order, each with all those before it, as in EIOPA's S.22.01.
MEASURES = (
    "add_on",
    "provisions_transitional",
    "rate_transitional",
    "volatility_adjustment",
    "matching_adjustment",
)
ALL_MEASURES = MEASURES[-1]

WAIVERS = "waivers"

_MARK = ".without_"


def variation_name(step: str, without: str) -> str:
    return f"{step}{_MARK}{without}" if without else step


def is_variation(step: str) -> bool:
    return _MARK in step


def under_shocks(name: str) -> str:
    """The variation that has no measure at all, and a regime's shocks."""
    return f"{ALL_MEASURES}.{name}"


def is_taken_away(measure: str, without: str) -> bool:
    return bool(without) and MEASURES.index(measure) <= MEASURES.index(without.partition(".")[0])


def sources_without(steps: Mapping[str, StepRecord], without: str = "") -> dict[str, list[Source]]:
    """Where each step's rows are, by its plain name, in an order that no scheduler can change.

    A step that a measure does not touch is not repeated for it, so its last variation holds.
    """
    chosen = {}
    taken = (measure for measure in MEASURES if is_taken_away(measure, without))
    for each in dict.fromkeys(("", *taken, without)):
        for name, record in steps.items():
            plain, _, own = name.partition(_MARK)
            if own == each:
                chosen[plain] = record.sources
    return dict(sorted(chosen.items()))


def steps_of_the_check(steps: Mapping[str, StepRecord]) -> list[StepRecord]:
    """In the order of their work. A table as it was before its waivers counts only until they
    are applied."""
    applied = {variation_name(name, WAIVERS) for name in steps}
    return [e for name, e in steps.items() if name.startswith("check") and name not in applied]
