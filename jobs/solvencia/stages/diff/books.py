"""The way from one close's books to another's, through all causes in their order."""

import logging
from collections.abc import Mapping, Sequence

from solvencia.errors import Fault, InputRefused, UsageError
from solvencia.notes import Note, listed, warning
from solvencia.progress import quietly
from solvencia.stages.diff import causes
from solvencia.stages.diff.group import GroupBridge
from solvencia.stages.diff.member import Bridge
from solvencia.stages.diff.states import State
from solvencia.stages.diff.walks import Close, Stop, Walk

log = logging.getLogger(__name__)


def between_books(start: Close, end: Close) -> Walk:
    """Neither has any moves."""
    first, last = start.members, end.members
    group = GroupBridge(start.group, end.group) if start.group and end.group else None
    alike = [each for each in first if each in last and _is_alike(first[each], last[each])]
    bridges = {each: Bridge(first[each], last[each]) for each in alike if last[each].has_books}
    if not (group or bridges):
        raise UsageError(f"{end.top.entity} has changed its kind, so it has no split.")
    for own in bridges.values():
        own.later.require_this_code()
        own.provided = [x for e in bridges.values() for x in e.capital.provided_by(own.capital)]
    notes = {name: _remarks(bridge) for name, bridge in bridges.items()}
    if group:
        notes[group.later.entity] = _notes(first, last, alike, bridges)

    stops: dict[str, Stop] = {}
    for cause in causes.CAUSES:
        if any(each not in stops for each in causes.RESTS_ON.get(cause, ())):
            continue
        log.info("Closing after %s", cause.replace("_", " "))
        try:
            with quietly():
                members = {each: bridge.after(cause) for each, bridge in bridges.items()}
                if group:
                    arrived = {each: last[each] for each in alike if cause == causes.EXPERIENCE}
                    is_later = cause in (causes.TIME, causes.EXPERIENCE) or causes.TIME in stops
                    day = (end if is_later else start).top.day
                    group.states[cause] = group.after(cause, {**first, **arrived, **members}, day)
        except (InputRefused, Fault) as error:
            if cause == causes.EXPERIENCE:
                raise
            reason = error.for_logs.splitlines()[0]
            doubt = warning(f"There is no close after {cause}, so experience has it: {reason}")
            for listing in notes.values():
                listing.append(doubt)
            continue
        for each, state in members.items():
            bridges[each].states[cause] = state
        stops[cause] = Stop(cause, Close(members, group.now if group else None))
    return Walk([*stops.values()], notes)


def _is_alike(earlier: State, later: State) -> bool:
    then, now = (each.settings.subsidiaries[later.entity] for each in (earlier, later))
    return (then.kind, then.currency, then.delivers) == (now.kind, now.currency, now.delivers)


def _notes(
    first: Mapping[str, State],
    last: Mapping[str, State],
    alike: Sequence[str],
    bridges: Mapping[str, Bridge],
) -> list[Note]:
    notes = []
    if elsewhere := [each for each in alike if each not in bridges]:
        text = "But for exchange rates, any change in the books of these counts as experience"
        notes.append(warning(f"{text}: {listed(elsewhere)}."))
    if others := sorted({*first, *last} - set(alike)):
        text = "These have come, gone or changed their kind, which is a capital movement"
        notes.append(Note(f"{text}: {listed(others)}."))
    return notes


def _remarks(bridge: Bridge) -> list[Note]:
    notes, capital = [], bridge.capital
    if indices := bridge.repricing().lacking_indices():
        text = "buying more or selling a part of a holding counts as markets"
        notes.append(warning(f"With no index of {' or '.join(indices)}, {text}."))
    if capital.has_moved_cash and capital.raised:
        notes.append(
            Note(f"Capital movements are taken to have brought {capital.raised:,.0f} in cash.")
        )
    return notes
