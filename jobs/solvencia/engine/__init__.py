"""Runs tasks on Spark or in this process, with the same results."""

import logging
import os
import shutil
from pathlib import Path

from solvencia.engine.tasks import Engine, LocalEngine
from solvencia.errors import SolvenciaError, UsageError
from solvencia.settings.model import EngineKind, EngineSettings

__all__ = ["Engine", "LocalEngine", "engine_settings", "java_found", "open_engine"]

log = logging.getLogger(__name__)


def java_found() -> bool:
    """Whether Spark's launcher would find Java: it looks in JAVA_HOME, or else on PATH."""
    home = os.environ.get("JAVA_HOME")
    return shutil.which("java", path=Path(home, "bin") if home else None) is not None


def engine_settings(
    settings: EngineSettings, kind: EngineKind | None, master: str | None
) -> EngineSettings:
    """The settings with a request's choices. Naming a master asks for Spark."""
    if master and kind == "local":
        raise UsageError("A master is for Spark, so it cannot go with the local engine.")
    chosen = {"kind": kind or ("spark" if master else None), "master": master}
    return EngineSettings.model_validate(
        settings.model_dump() | {name: value for name, value in chosen.items() if value}
    )


def open_engine(settings: EngineSettings) -> Engine:
    """The engine that the settings ask for. Spark starts only when it is first given work."""
    if settings.kind == "local":
        return LocalEngine()
    if java_found():
        from solvencia.engine.spark import SparkEngine

        return SparkEngine(settings)
    if settings.kind == "spark" or not settings.master.startswith("local"):
        raise SolvenciaError(
            "Spark needs Java 17 or later, and none was found. "
            "Install it, or run in this process with --engine local."
        )
    log.warning(
        "Java was not found, so this runs in process, not on Spark. The figures are the same."
    )
    return LocalEngine()
