"""What an engine does, and the one that does it in this process."""

import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from functools import lru_cache
from typing import Self, TypeVar

from threadpoolctl import ThreadpoolController

from solvencia.progress import Progress

Task = TypeVar("Task")
Result = TypeVar("Result")

_LEAST_WAVE = 40
# Cores stand idle while the last tasks of a wave finish, so each gets several.
_TASKS_PER_CORE = 4


class Engine(ABC):
    """A task is a small description of work; its result is a small total."""

    @abstractmethod
    def map(
        self, work: Callable[[Task], Result], tasks: Sequence[Task], label: str
    ) -> list[Result]:
        """The results in the order of the tasks. A task may run twice, so it must be safe to."""

    def stream(
        self, work: Callable[[Task], Result], tasks: Sequence[Task], label: str
    ) -> Iterator[Result]:
        """Like `map`, in waves, so that a caller who adds results up never holds them all."""
        progress, first = Progress(label, "blocks", len(tasks)), 0
        while first < len(tasks):
            progress.update(first)
            wave = tasks[first : first + max(_LEAST_WAVE, _TASKS_PER_CORE * self.cores())]
            yield from self.map(work, wave, label)
            first += len(wave)

    def cores(self) -> int:
        """How many tasks can run at once, which on a cluster may change."""
        return 1

    def close(self) -> None:  # noqa: B027 - only Spark has something to stop
        """Release what the engine started."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class LocalEngine(Engine):
    def map(
        self, work: Callable[[Task], Result], tasks: Sequence[Task], label: str
    ) -> list[Result]:
        return list(self.stream(work, tasks, label))

    def stream(
        self, work: Callable[[Task], Result], tasks: Sequence[Task], label: str
    ) -> Iterator[Result]:
        progress = Progress(label, "blocks", len(tasks))
        with one_blas_thread():
            for done, task in enumerate(tasks, start=1):
                yield work(task)
                progress.update(done)


def one_blas_thread() -> AbstractContextManager[object]:
    """A product of matrices differs in its last bits between one thread and several."""
    limit: AbstractContextManager[object] = _libraries(len(sys.modules)).limit(
        limits=1, user_api="blas"
    )
    return limit


@lru_cache(maxsize=1)
def _libraries(_modules: int) -> ThreadpoolController:
    """Finding the loaded libraries takes milliseconds, and only an import can add one."""
    return ThreadpoolController()
