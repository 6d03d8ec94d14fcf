"""Publishes one entity's split as the table `movements`."""

from collections.abc import Sequence
from functools import partial

from solvencia.notes import Note
from solvencia.stages.diff import causes
from solvencia.stages.diff.states import State
from solvencia.stages.diff.walks import Walk
from solvencia.stages.step import Step


def publish_movements(earlier: State, later: State, walk: Walk) -> str:
    """Returns the id of the working run that holds them."""
    notes = list(dict.fromkeys(walk.notes[later.entity]))
    run = later.begin(
        "", [], day=later.day, rules=later.finished.record.rules, settings=later.settings
    )
    stops = [(each.leg, each.cause, each.close[later.entity].run_id) for each in walk.stops]
    given = {"earlier": earlier.run_id, "stops": stops, "notes": notes}
    run.step("diff", partial(_land, earlier, later, walk, notes), given=given)
    return later.published(run).run_id


def _land(earlier: State, later: State, walk: Walk, notes: Sequence[Note], step: Step) -> None:
    before = _figures(earlier)
    rows = [{"cause": causes.OPENING, "state_run_id": earlier.run_id, **before}]
    for stop in walk.stops:
        state = stop.close[later.entity]
        after = _figures(state)
        changes = {name: after[name] - before[name] for name in causes.FIGURES}
        rows.append({"cause": stop.cause, "leg": stop.leg, "state_run_id": state.run_id, **changes})
        before = after
    rows.append({"cause": causes.CLOSING, "state_run_id": later.run_id, **_figures(later)})
    ends = {"earlier_run_id": earlier.run_id, "later_run_id": later.run_id}
    step.add("movements", [{"leg": None} | each | ends for each in rows])
    step.note(*notes)


def _figures(state: State) -> dict[str, float]:
    row = next(e for e in state.read("measure_impacts").to_pylist() if e["without"] == "nothing")
    return {name: row[name] for name in causes.FIGURES}
