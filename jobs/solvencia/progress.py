"""Progress of long work, as log lines, so that a terminal and Airflow both show it."""

import json
import logging
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime

log = logging.getLogger(__name__)

LOG_FORMAT = "SOLVENCIA_LOG_FORMAT"

_SECONDS_BETWEEN_LINES = 3.0
_LABELS: ContextVar[tuple[tuple[str, str], ...]] = ContextVar("labels", default=())


class Progress:
    """Says nothing about work that ends quickly."""

    def __init__(self, label: str, unit: str, total: int | None = None) -> None:
        self._label = label
        self._ending = unit if total is None else f"of {total:,} {unit}"
        self._last_line = time.monotonic()

    def update(self, done: int) -> None:
        if time.monotonic() - self._last_line >= _SECONDS_BETWEEN_LINES:
            self._last_line = time.monotonic()
            log.info("%s: %s %s", self._label, f"{done:,}", self._ending)


@contextmanager
def logging_for(**labels: str) -> Iterator[None]:
    """JSON logs carry these labels, such as the run's id."""
    token = _LABELS.set((*_LABELS.get(), *labels.items()))
    try:
        yield
    finally:
        _LABELS.reset(token)


def log_to_stderr(style: str | None = None) -> None:
    """For a program's entry point: progress and warnings go to standard error."""
    handler = logging.StreamHandler()
    is_json = (style or os.environ.get(LOG_FORMAT)) == "json"
    handler.setFormatter(_Json() if is_json else _Plain())
    logger = logging.getLogger("solvencia")
    logger.handlers = [handler]
    logger.setLevel(logging.INFO)
    logger.propagate = False


def logs_are_json() -> bool:
    return any(isinstance(e.formatter, _Json) for e in logging.getLogger("solvencia").handlers)


class _Json(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(),
            "level": record.levelname.lower(),
            "message": record.getMessage(),
        }
        return json.dumps(line | dict(_LABELS.get()))


class _Plain(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        prefix = "warning: " if record.levelno >= logging.WARNING else ""
        return prefix + printable(record.getMessage())


def printable(text: str) -> str:
    """Users' text with its control characters spelt out, so that it cannot drive a terminal."""
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in text)


@contextmanager
def quietly() -> Iterator[None]:
    """For work that repeats a close, whose progress and warnings were given then."""
    logging.disable(logging.WARNING)
    try:
        yield
    finally:
        logging.disable(logging.NOTSET)
