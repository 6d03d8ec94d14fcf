"""Splits the change between two published closes by cause, through real closes in between."""

import logging
from collections.abc import Mapping, Sequence
from functools import partial

from solvencia.errors import Fault, InputRefused, UsageError
from solvencia.lake.runs import OFFICIAL, WORKING
from solvencia.notes import Note, listed, warning
from solvencia.progress import quietly
from solvencia.stages.diff import causes
from solvencia.stages.diff.group import GroupBridge, members_of
from solvencia.stages.diff.member import Bridge
from solvencia.stages.diff.same_books import only_cause
from solvencia.stages.diff.states import State
from solvencia.stages.step import Step

log = logging.getLogger(__name__)


def split_change(earlier: State, later: State) -> list[str]:
    """The runs that hold the `movements`: for a group, its members' and then its own."""
    _require_comparable(earlier, later)
    name = later.finished.record.entity
    group = GroupBridge(earlier, later) if name == later.settings.group.id else None
    first, last = map(members_of, (earlier, later)) if group else ({name: earlier}, {name: later})
    if {each.finished.record.basis for each in (earlier, later)} != {OFFICIAL}:
        solo = [Bridge(first[each], last[each]) for each in first if each in last]
        return _split_on_the_same_books([*solo, group] if group else solo)
    alike = [each for each in first if each in last and _is_alike(first[each], last[each])]
    bridges = {each: Bridge(first[each], last[each]) for each in alike if _has_books(last[each])}
    if not (group or bridges):
        raise UsageError(f"{name} closes elsewhere, or has changed its kind, so it has no split.")
    for own in bridges.values():
        _require_comparable(own.earlier, own.later)
        own.provided = [x for e in bridges.values() for x in e.capital.provided_by(own.capital)]
    notes, remarks = (
        _notes(first, last, alike, bridges),
        {e: _remarks(x) for e, x in bridges.items()},
    )

    for cause in causes.CAUSES:
        taken = (group or bridges[name]).states
        if any(each not in taken for each in causes.RESTS_ON.get(cause, ())):
            continue
        log.info("Closing after %s", cause.replace("_", " "))
        try:
            with quietly():
                members = {each: bridge.after(cause) for each, bridge in bridges.items()}
            if group:
                arrived = {each: last[each] for each in alike if cause == causes.EXPERIENCE}
                is_later = cause in (causes.TIME, causes.EXPERIENCE) or causes.TIME in taken
                day = later.day if is_later else earlier.day
                with quietly():
                    group.states[cause] = group.after(cause, first | arrived | members, day)
        except (InputRefused, Fault) as error:
            if cause == causes.EXPERIENCE:
                raise
            reason = error.for_logs.splitlines()[0]
            doubt = warning(f"There is no close after {cause}, so experience has it: {reason}")
            for listing in (notes, *remarks.values()):
                listing.append(doubt)
            continue
        for each, state in members.items():
            bridges[each].states[cause] = state
    run_ids = [_published(bridge, remarks[each]) for each, bridge in bridges.items()]
    return [*run_ids, _published(group, notes)] if group else run_ids


def _split_on_the_same_books(bridges: Sequence[Bridge | GroupBridge]) -> list[str]:
    at = causes.CAUSES.index(only_cause([(each.earlier, each.later) for each in bridges]))
    own = [e for e in bridges if isinstance(e, GroupBridge) or _has_books(e.later)]
    if not own:
        raise UsageError("This member closes elsewhere, so it has no split.")
    for each in own:
        each.states.update(dict.fromkeys(causes.CAUSES[:at], each.earlier))
        each.states.update(dict.fromkeys(causes.CAUSES[at:], each.later))
    return [_published(each, []) for each in own]


def _require_comparable(earlier: State, later: State) -> None:
    first, last = earlier.finished.record, later.finished.record
    if (first.entity, first.currency) != (last.entity, last.currency):
        raise UsageError("Both runs must be of one entity, in one currency.")
    if WORKING in (first.basis, last.basis):
        raise UsageError("Each run must be an official close, a night or a what-if.")
    if earlier.day > later.day:
        raise UsageError(f"Name the earlier close first: {earlier.day} is after {later.day}.")
    if not later.is_of_this_code:
        raise UsageError(
            f"Another release closed {last.entity} at {later.day}, and the steps in between would "
            "be this one's. Use that release, or close that date again."
        )


def _is_alike(earlier: State, later: State) -> bool:
    name = later.finished.record.entity
    then, now = (each.settings.subsidiaries[name] for each in (earlier, later))
    return (then.kind, then.currency, then.delivers) == (now.kind, now.currency, now.delivers)


def _has_books(state: State) -> bool:
    return state.settings.subsidiaries[state.finished.record.entity].delivers == "books"


def _notes(
    first: Mapping[str, State],
    last: Mapping[str, State],
    alike: Sequence[str],
    bridges: Mapping[str, Bridge],
) -> list[Note]:
    notes = []
    if elsewhere := [each for each in alike if each not in bridges]:
        text = "But for exchange rates, all of the change in these counts as experience"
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


def _published(bridge: Bridge | GroupBridge, notes: Sequence[Note]) -> str:
    later = bridge.later
    run = later.begin(
        "", [], day=later.day, rules=later.finished.record.rules, settings=later.settings
    )
    ids = {
        cause: each.run_id
        for cause, each in ({causes.OPENING: bridge.earlier} | bridge.states).items()
    }
    run.step("diff", partial(_land_movements, bridge, notes), given={"runs": ids, "notes": notes})
    return later.published(run).run_id


def _land_movements(bridge: Bridge | GroupBridge, notes: Sequence[Note], step: Step) -> None:
    ends = {"earlier_run_id": bridge.earlier.run_id, "later_run_id": bridge.later.run_id}
    before = _figures(bridge.earlier)
    rows = [{"cause": causes.OPENING, "state_run_id": bridge.earlier.run_id, **before}]
    for cause, state in bridge.states.items():
        after = _figures(state)
        changes = {name: after[name] - before[name] for name in causes.FIGURES}
        rows.append({"cause": cause, "state_run_id": state.run_id, **changes})
        before = after
    rows.append({"cause": causes.CLOSING, "state_run_id": bridge.later.run_id, **before})
    step.add("movements", [each | ends for each in rows])
    step.note(*notes)


def _figures(state: State) -> dict[str, float]:
    row = next(e for e in state.read("measure_impacts").to_pylist() if e["without"] == "nothing")
    return {name: row[name] for name in causes.FIGURES}
