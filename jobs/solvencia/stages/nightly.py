"""How equities, property and spreads have moved between the books' date and a nightly run's."""

from collections.abc import Sequence
from datetime import date, timedelta

from pydantic import ValidationError

from solvencia.errors import refusal
from solvencia.notes import Note, warning
from solvencia.rules.parameters import RuleSet
from solvencia.settings.model import Moves
from solvencia.stages.context import Run
from solvencia.stages.pull import NEEDED_AT_NIGHT
from solvencia.stages.quotes import Row, read_symmetric_adjustment
from solvencia.stages.step import Step

MOVE_TABLES = ("indices", "symmetric_adjustment", *NEEDED_AT_NIGHT)
ASSET_MOVES = ("equity", "property", "spreads", "symmetric_adjustment")

_OLDEST_LEVEL = timedelta(days=7)


def land_market_moves(rules: RuleSet, step: Step) -> None:
    night, moves = step.at_night(), dict.fromkeys(ASSET_MOVES, 0.0)
    for table in (
        each for each in NEEDED_AT_NIGHT if len(step.read(each)) and not len(night.read(each))
    ):
        reason = f"the books' market has {table}, and that of {step.run.valuation_date} has none"
        raise refusal(reason, "Deliver the day's", table)
    days = step.run.data_date, step.run.valuation_date
    # The day's file comes last and so counts, since an index may have been rebased.
    levels = [*step.read("indices").to_pylist(), *night.read("indices").to_pylist()]
    for index in ASSET_MOVES[:3]:
        then = level_on(levels, index, days[0])
        now = level_on(night.read("indices").to_pylist(), index, days[1])
        if then is None or now is None:
            day = days[then is not None]
            step.note(warning(f"`indices` has no {index} for {day}, so it is not moved."))
        else:
            moves[index] = now - then if index == "spreads" else now / then - 1
    then, now = (read_symmetric_adjustment(each, rules)[0] for each in (step, night))
    if then is None or now is None:
        step.note(Note("The symmetric adjustment is that of the books' date."))
    else:
        moves["symmetric_adjustment"] = now - then
    try:
        Moves.model_validate(moves)
    except ValidationError as error:
        name = str(error.errors()[0]["loc"][0])
        reason = f"{name} would have moved by {moves[name]:.0%}"
        raise refusal(
            reason, "Give both dates' levels on one base", night.file("indices")
        ) from None
    step.add("market_moves", [moves])
    step.note(
        Note(
            f"Indicative: the books of {days[0]} on the markets of {days[1]}, with no time "
            "passed. Rate volatilities and the insurer's own adjustments are those of the books."
        )
    )


def asset_moves(run: Run) -> Moves:
    """Those of the night, or else of any what-if."""
    return next(
        (Moves(**row) for row in run.read("market_moves").select(ASSET_MOVES).to_pylist()),
        run.moves,
    )


def level_on(rows: Sequence[Row], index: str, day: date) -> float | None:
    own = (row for row in rows if row["index"] == index and not row["currency"])
    recent = {row["date"]: row["level"] for row in own if day - _OLDEST_LEVEL <= row["date"] <= day}
    return recent[max(recent)] if recent else None
