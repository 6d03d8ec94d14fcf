"""The way from one run to another, as the closes at which it stops."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from solvencia.lake.runs import OFFICIAL
from solvencia.notes import Note
from solvencia.stages.diff import causes
from solvencia.stages.diff.states import State


@dataclass(frozen=True)
class Close:
    """A group's run with those of its members, or a member's run alone."""

    members: Mapping[str, State]
    group: State | None = None

    @classmethod
    def of(cls, state: State) -> "Close":
        return cls(state.members, state) if state.is_group else cls({state.entity: state})

    @property
    def states(self) -> dict[str, State]:
        """By entity, with the group last."""
        return {**self.members, **({self.group.entity: self.group} if self.group else {})}

    @property
    def top(self) -> State:
        return [*self.states.values()][-1]

    @property
    def is_official(self) -> bool:
        return self.top.finished.record.basis == OFFICIAL

    def __getitem__(self, entity: str) -> State:
        return self.states[entity]


@dataclass(frozen=True)
class Stop:
    cause: str
    close: Close
    leg: str | None = None


@dataclass(frozen=True)
class Walk:
    """`notes` has an entry for each entity that gets a split."""

    stops: Sequence[Stop]
    notes: Mapping[str, Sequence[Note]]

    def with_every_cause(self, start: Close) -> "Walk":
        """One that changes nothing stops where the last one did."""
        reached, stops = {each.cause: each.close for each in self.stops}, []
        for cause in causes.CAUSES:
            start = reached.get(cause, start)
            stops.append(Stop(cause, start))
        return replace(self, stops=stops)
