"""What an engine does, and the one that does it in this process."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Self, TypeVar

from threadpoolctl import threadpool_limits

from solvencia.progress import Progress

Task = TypeVar("Task")
Result = TypeVar("Result")


class Engine(ABC):
    """A task is a small description of work; its result is a small total."""

    @abstractmethod
    def map(
        self, work: Callable[[Task], Result], tasks: Sequence[Task], label: str
    ) -> list[Result]:
        """The results in the order of the tasks. A task may run twice, so it must be safe to."""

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
        progress = Progress(label, "blocks", len(tasks))
        results = []
        with one_blas_thread():
            for task in tasks:
                results.append(work(task))
                progress.update(len(results))
        return results


def one_blas_thread() -> threadpool_limits:
    """A product of matrices differs in its last bits between one thread and several."""
    return threadpool_limits(limits=1, user_api="blas")
