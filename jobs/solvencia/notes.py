"""What a reader of a figure has to know about how it was reached."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Note:
    """A default, fallback or simplification. A `warning` is also printed during the run."""

    text: str
    level: Literal["note", "warning"] = "note"


def warning(text: str) -> Note:
    return Note(text, "warning")
