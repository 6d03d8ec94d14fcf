"""The errors that a user can mend. Any other exception is a fault of the product."""

import difflib
import traceback
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import PurePath
from typing import Any, Literal

_FRAMES = 6


@dataclass(frozen=True)
class Problem:
    """One thing wrong with an input: what, where, and how to mend it.

    `kind` ends the name of its check, and `check` is the whole name where a waiver could use it.
    `flagged` holds all the rows of which it is an example.
    """

    reason: str
    remedy: str
    file: str | None = None
    row: int | None = None
    column: str | None = None
    value: str | None = None
    is_personal: bool = False
    kind: str | None = None
    check: str | None = None
    flagged: Sequence[Any] = field(default=(), compare=False, repr=False)

    @property
    def for_logs(self) -> str:
        """Without a value from a policy or a claim."""
        return str(replace(self, value=None) if self.is_personal else self)

    def __str__(self) -> str:
        place = [
            self.file,
            None if self.row is None else f"row {self.row}",
            None if self.column is None else f"column {self.column}",
        ]
        where = ", ".join(part for part in place if part)
        found = "" if self.value is None else f" (found {self.value[:60]!r})"
        check = f" [{self.check}]" if self.check else ""
        return f"{where}{': ' if where else ''}{self.reason}{found}. {self.remedy}.{check}"


class SolvenciaError(Exception):
    """The work failed, for a reason that the message gives."""

    exit_status = 1
    # What is refused would be refused again, and what has failed may be worth another try.
    kind: Literal["failed", "refused"] = "failed"
    # Where it stopped a run.
    run_id: str | None = None
    stage: str | None = None

    @property
    def for_logs(self) -> str:
        return str(self)


class Fault(SolvenciaError):
    """Stands for any other exception, whose message is kept out of logs: it might quote data."""

    def __init__(self, cause: Exception) -> None:
        super().__init__("".join(traceback.format_exception(cause)).rstrip())
        frames = traceback.extract_tb(cause.__traceback__)[-_FRAMES:]
        places = " > ".join(f"{PurePath(each.filename).name}:{each.lineno}" for each in frames)
        self._summary = f"A fault of solvencia itself: {type(cause).__name__} at {places}."

    @property
    def for_logs(self) -> str:
        return f"{self._summary} `solvencia run` prints all of it."


class NotDelivered(SolvenciaError):
    """A delivery is not there yet, or is still being written."""


class UsageError(SolvenciaError):
    """The request names something that does not exist."""

    exit_status = 2
    kind = "refused"


class InputRefused(SolvenciaError):
    """Input data or settings were refused; `problems` lists why."""

    exit_status = 3
    kind = "refused"

    def __init__(self, *problems: Problem) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(str(problem) for problem in self.problems)

    @property
    def for_logs(self) -> str:
        return "\n".join(problem.for_logs for problem in self.problems)


def refusal(reason: str, remedy: str, file: str | None = None) -> InputRefused:
    """A refusal for one problem that belongs to no single row."""
    return InputRefused(Problem(reason, remedy, file))


@contextmanager
def blaming(file: str | None, subject: str | None = None) -> Iterator[None]:
    """Name the file, or what was being worked on, in refusals from code that sees only numbers."""
    try:
        yield
    except InputRefused as refused:
        prefix = f"{subject}: " if subject else ""
        problems = [
            replace(problem, file=problem.file or file, reason=prefix + problem.reason)
            for problem in refused.problems
        ]
        raise InputRefused(*problems) from None


def nearest(name: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The known name that `name` is most likely a misspelling of."""
    matches = difflib.get_close_matches(name, list(known), n=1, cutoff=cutoff)
    return matches[0] if matches else None


def choose_from(name: str, known: Iterable[str]) -> str:
    """The remedy for a name that is not one of the known ones."""
    choices = list(known)
    if match := nearest(name, choices):
        # Naming one of two that are as near, such as the tables for men and women, would mislead.
        ratios = {each: difflib.SequenceMatcher(None, each, name).ratio() for each in choices}
        tied = [repr(each) for each, ratio in ratios.items() if ratio == ratios[match]]
        return f"Write {' or '.join(tied[:5])} if that is what you meant"
    shown = ", ".join(choices[:15]) + (", ..." if len(choices) > 15 else "")
    return f"Use one of: {shown}" if choices else "Clear it"
