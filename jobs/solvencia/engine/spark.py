"""Spreads tasks over Spark. No data passes through the JVM: tasks read and write the lake."""

import gc
import logging
import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import copy_context
from functools import cache, partial
from typing import TYPE_CHECKING, Any

from solvencia.code_version import code_version
from solvencia.engine.tasks import Engine, Result, Task, one_blas_thread
from solvencia.errors import SolvenciaError
from solvencia.progress import Progress
from solvencia.settings.model import EngineSettings

if TYPE_CHECKING:
    from pyspark import SparkContext

log = logging.getLogger(__name__)


class SparkEngine(Engine):
    def __init__(self, settings: EngineSettings) -> None:
        self._settings = settings
        self._context: SparkContext | None = None
        self._borrowed = False

    def map(
        self, work: Callable[[Task], Result], tasks: Sequence[Task], label: str
    ) -> list[Result]:
        if not tasks:
            return []
        from py4j.protocol import Py4JError

        context = self._started()
        done = context.accumulator(0)
        context.setJobDescription(label)
        job = context.parallelize(tasks, len(tasks)).map(
            partial(run_on_worker, work, code_version(), done)
        )
        try:
            with _watching(lambda: done.value, Progress(label, "blocks", len(tasks))):
                outcomes = job.collect()
        except Py4JError as error:
            raise SolvenciaError(f"Spark failed at {label}: {_cause(error)}") from error
        results = []
        for outcome in outcomes:
            if isinstance(outcome, SolvenciaError):
                raise outcome
            results.append(outcome)
        return results

    def cores(self) -> int:
        return self._started().defaultParallelism

    def close(self) -> None:
        if self._context is not None and not self._borrowed:
            self._context.stop()
        self._context = None

    def _started(self) -> "SparkContext":
        if self._context is None:
            from py4j.protocol import Py4JError
            from pyspark import SparkConf, SparkContext
            from pyspark.errors import PySparkRuntimeError

            # A notebook's own Spark is used as it is, and left running.
            self._borrowed = SparkContext._active_spark_context is not None
            try:
                self._context = SparkContext.getOrCreate(SparkConf().setAll(self._configuration()))
            except (Py4JError, PySparkRuntimeError) as error:
                raise SolvenciaError(
                    f"Spark did not start: {_cause(error)}\n"
                    "Check the master and that Java is 17 or later, or use --engine local."
                ) from error
            log.info("Spark is running on %s", self._context.master)
        return self._context

    def _configuration(self) -> list[tuple[str, str]]:
        master = self._settings.master
        configuration = {"spark.app.name": "solvencia", "spark.master": master}
        if "PYSPARK_GATEWAY_PORT" in os.environ:
            # Under spark-submit, which has chosen the master already.
            del configuration["spark.master"]
        if master.startswith("local"):
            os.environ["PYSPARK_PYTHON"] = sys.executable
            os.environ.setdefault("SPARK_LOCAL_IP", "127.0.0.1")
            configuration |= {"spark.ui.enabled": "false"}
        quiet = {"spark.ui.showConsoleProgress": "false", "spark.log.level": "ERROR"}
        return list((configuration | quiet | self._settings.spark).items())


def run_on_worker(
    work: Callable[[Task], Result], driver_version: str, done: Any, task: Task
) -> Result | SolvenciaError:
    """Run one task. A user's error is returned, because Spark would retry it and then bury it."""
    if code_version() != driver_version:
        return SolvenciaError(
            f"A Spark worker has code version {code_version()}, and the driver {driver_version}. "
            "Install the same solvencia and the same libraries on every machine."
        )
    try:
        with one_blas_thread():
            return work(task)
    except SolvenciaError as error:
        return error
    finally:
        done.add(1)
        _spare_the_collector(len(sys.modules))


@cache
def _spare_the_collector(_modules: int) -> None:
    """Spark collects garbage after each task, which with our libraries loaded takes longer than
    many a task. What a new import has left is set aside for good."""
    gc.collect()
    gc.freeze()


@contextmanager
def _watching(count: Callable[[], int], progress: Progress) -> Iterator[None]:
    finished = threading.Event()

    def watch() -> None:
        while not finished.wait(0.5):
            progress.update(count())

    threading.Thread(target=copy_context().run, args=[watch], daemon=True).start()
    try:
        yield
    finally:
        finished.set()


def _cause(error: Exception) -> str:
    """The message without Java's stack frames."""
    lines = [line for line in str(error).splitlines() if not line.startswith(("\tat ", "\t..."))]
    return "\n".join(lines[:30]).strip()
