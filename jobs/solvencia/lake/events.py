"""What happened to runs: stages that started, finished or failed, limits and deadlines."""

import uuid
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from typing import Any, Literal

from solvencia.contracts.records import from_table
from solvencia.lake.folder import Lake
from solvencia.lake.publications import Subject
from solvencia.lake.runs import append_once

Kind = Literal[
    "started", "finished", "failed", "refused", "abandoned", "limit_breached", "deadline_missed"
]


@dataclass(frozen=True)
class Event(Subject):
    run_id: str
    at: datetime
    event: Kind
    stage: str | None = None
    seconds: float | None = None
    message: str | None = None

    @classmethod
    def now(
        cls,
        subject: Subject,
        run_id: str,
        event: Kind,
        stage: str | None = None,
        seconds: float | None = None,
        message: str | None = None,
    ) -> "Event":
        what: dict[str, Any] = {
            "event": event,
            "stage": stage,
            "seconds": seconds,
            "message": message,
        }
        return cls(**asdict(subject) | what, run_id=run_id, at=datetime.now(UTC))


def record_event(lake: Lake, event: Event) -> None:
    append_once(lake, "run_events", [event], uuid.uuid4().hex)


def load_events(lake: Lake, **equal_to: str) -> list[Event]:
    """Oldest first."""
    events = from_table(lake.table("run_events").rows(**equal_to), Event)
    return sorted(events, key=lambda each: each.at)
