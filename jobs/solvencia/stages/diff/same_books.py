"""Nights and what-ifs: the books of one close, on other markets or other assumptions."""

from collections.abc import Sequence

from solvencia.errors import UsageError
from solvencia.lake.runs import NIGHTLY
from solvencia.stages.context import moves_of
from solvencia.stages.diff import causes
from solvencia.stages.diff.states import State

_ASSUMPTION_MOVES = {"mortality", "lapses", "expenses", "claims"}
_NOT_OF_THE_BOOKS = {"what_if", "limits"}


def only_cause(pairs: Sequence[tuple[State, State]]) -> str:
    """The one cause in which each entity's two runs differ. With two, nothing lies in between."""
    for earlier, later in pairs:
        then, now = _books(earlier), _books(later)
        if apart := [name for name in then if then[name] != now[name]]:
            raise UsageError(
                "A night or a what-if is compared only with a run on the same books, and those of "
                f"{later.finished.record.entity} differ in their {apart[0]}. Compare through "
                "an official close of its books, made again if they have changed."
            )
    if all(_assumptions(earlier) == _assumptions(later) for earlier, later in pairs):
        return causes.MARKETS
    if all(_markets(earlier) == _markets(later) for earlier, later in pairs):
        return causes.ASSUMPTIONS
    raise UsageError(
        "These runs differ in both markets and assumptions. Compare each with a run that has the "
        "markets of one and the assumptions of the other, such as a what-if of the market moves."
    )


def _books(state: State) -> dict[str, object]:
    record, inputs = state.finished.record, state.finished.inputs
    return {
        "date": record.data_date,
        "rules": record.rules,
        "release": record.code_version,
        "settings": state.settings.model_dump(exclude=_NOT_OF_THE_BOOKS),
        "files": _files(state, "file", "package", "suite"),
        "earlier closes": {e.kind: e.source for e in inputs if e.kind in ("previous", "year_end")},
    }


def _markets(state: State) -> object:
    record = state.finished.record
    night = (record.valuation_date, _files(state, "night")) if record.basis == NIGHTLY else None
    return night, moves_of(record, state.settings).model_dump(exclude=_ASSUMPTION_MOVES)


def _assumptions(state: State) -> object:
    return moves_of(state.finished.record, state.settings).model_dump(include=_ASSUMPTION_MOVES)


def _files(state: State, *kinds: str) -> set[tuple[str, str | None]]:
    return {(each.name, each.sha256) for each in state.finished.inputs if each.kind in kinds}
