"""Progress of long work, as log lines, so that a terminal and Airflow both show it."""

import logging
import time

log = logging.getLogger(__name__)

_SECONDS_BETWEEN_LINES = 3.0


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


def log_to_stderr() -> None:
    """For a program's entry point: progress and warnings go to standard error."""
    handler = logging.StreamHandler()
    handler.setFormatter(_Plain())
    logger = logging.getLogger("solvencia")
    logger.handlers = [handler]
    logger.setLevel(logging.INFO)
    logger.propagate = False


class _Plain(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        prefix = "warning: " if record.levelno >= logging.WARNING else ""
        return prefix + printable(record.getMessage())


def printable(text: str) -> str:
    """Users' text with its control characters spelt out, so that it cannot drive a terminal."""
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in text)
