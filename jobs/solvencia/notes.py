"""What a reader of a figure has to know about how it was reached."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Note:
    """A default, fallback or simplification. A `warning` is also printed during the run."""

    text: str
    level: Literal["note", "warning"] = "note"

    def about(self, subject: str) -> "Note":
        return Note(f"{subject}: {self.text}", self.level)


def warning(text: str) -> Note:
    return Note(text, "warning")


def listed(names: Sequence[object], most: int = 6) -> str:
    """The first few names, and a count of the rest."""
    shown = ", ".join(str(name) for name in names[:most])
    return f"{shown} and {len(names) - most:,} more" if len(names) > most else shown
