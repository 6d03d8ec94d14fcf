"""Records each stage's start and end as events, and labels its log."""

import logging
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from solvencia.contracts import contract
from solvencia.errors import Fault, InputRefused, SolvenciaError
from solvencia.lake.events import Event, Kind, record_event
from solvencia.lake.folder import Lake, reaching
from solvencia.lake.publications import Subject
from solvencia.lake.runs import RunInput, RunRecord
from solvencia.progress import logging_for

log = logging.getLogger(__name__)


@contextmanager
def observed(
    lake: Lake, run: RunRecord, stage: str, inputs: Sequence[RunInput] = ()
) -> Iterator[None]:
    started = time.monotonic()

    def record(kind: Kind, message: str | None = None) -> None:
        seconds = None if kind == "started" else time.monotonic() - started
        record_event(lake, Event.now(Subject.of(run), run.run_id, kind, stage, seconds, message))

    def record_if_possible(kind: Kind, message: str | None = None) -> None:
        try:
            with reaching(lake.root):
                record(kind, message)
        except SolvenciaError:
            log.warning("%s: the lake could not record that %s %s", run.entity, stage, kind)

    with logging_for(run_id=run.run_id, entity=run.entity, stage=stage):
        try:
            with _fit_for_logs(inputs), reaching(lake.root):
                record("started")
                yield
        except SolvenciaError as error:
            error.run_id, error.stage = run.run_id, stage
            record_if_possible(error.kind, error.for_logs)
            raise
        record_if_possible("finished")


@contextmanager
def _fit_for_logs(inputs: Sequence[RunInput]) -> Iterator[None]:
    """A value is taken to be a policy's or a claim's, unless its file is known to be another."""
    others = [each.source for each in inputs if each.sha256 and not contract(each.kept_as).personal]
    # A file's name goes on with its member or its sheet.
    starts = tuple(f"{name}{sign}" for name in others for sign in "/[")
    try:
        yield
    except InputRefused as refused:
        marked = (
            replace(each, is_personal=not f"{each.file}/".startswith(starts))
            for each in refused.problems
        )
        raise InputRefused(*marked) from None
    except (SolvenciaError, BrokenPipeError):
        raise
    except Exception as error:
        raise Fault(error) from error
