"""What all kinds of source share."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from solvencia.contracts import Contract
from solvencia.intake.sheet import SourceFile
from solvencia.settings.operations import Pull, Source, filled

_UNFINISHED = (".part", ".partial", ".tmp", ".filepart", ".crdownload")


@dataclass(frozen=True)
class Fetcher(ABC):
    """One table of one entity and date. A fault that may pass is an OSError, and is tried again."""

    source: Source
    table: Contract
    entity: str
    day: date
    pull: Pull
    workspace: Path

    @abstractmethod
    def awaited(self) -> str | None:
        """Why the delivery cannot be taken yet."""

    @abstractmethod
    def fetch(self, folder: Path) -> list[SourceFile]:
        """`folder` is its own, for what it downloads."""

    def filled(self, template: str | None) -> str:
        return filled(template or "", self.day, self.entity)


class Listed(NamedTuple):
    name: str
    modified: datetime
    version: str


class ListingFetcher(Fetcher):
    """Of files in a folder or under a prefix."""

    @property
    @abstractmethod
    def place(self) -> str:
        """As the user knows it."""

    @abstractmethod
    def listing(self) -> list[Listed]: ...

    @abstractmethod
    def copy(self, file: Listed, target: Path) -> None: ...

    def awaited(self) -> str | None:
        listing = self.listing()
        if not (files := self._matching(listing)):
            return f"there is no {self._pattern} in {self.place}"
        pull = self.pull.model_copy(update={"marker": self.source.marker or self.pull.marker})
        reason = unfinished(files, listing, pull)
        return reason and f"in {self.place}, {reason}"

    def fetch(self, folder: Path) -> list[SourceFile]:
        files = self._matching(self.listing())
        for number, file in enumerate(files):
            self.copy(file, folder / str(number))
        if self.awaited() or self._matching(self.listing()) != files:
            raise OSError(f"{self.place} changed while it was read")
        return [
            SourceFile(folder / str(number), f"{self.place}/{file.name}")
            for number, file in enumerate(files)
        ]

    @property
    def _pattern(self) -> str:
        return self.filled(self.source.files) or f"{self.table.name}.*"

    def _matching(self, listing: Sequence[Listed]) -> list[Listed]:
        """With those that are still being written under another ending."""
        patterns = [self._pattern + each for each in ("", *_UNFINISHED)]
        marker = self.source.marker or self.pull.marker
        return sorted(
            each
            for each in listing
            if each.name != marker and any(fnmatchcase(each.name, pattern) for pattern in patterns)
        )


def unfinished(files: Sequence[Listed], beside: Sequence[Listed], pull: Pull) -> str | None:
    """Why these files may still be being written. The marker is among those `beside` them."""
    if partial := [each for each in files if PurePosixPath(each.name).suffix in _UNFINISHED]:
        return f"{partial[0].name} is still being written"
    marked = next((each.modified for each in beside if each.name == pull.marker), None)
    if pull.marker and marked is None:
        return f"the marker {pull.marker} is missing"
    for file in files:
        if marked and file.modified > marked:
            return f"{file.name} is newer than the marker {pull.marker}"
        age = (datetime.now(UTC) - file.modified).total_seconds()
        if pull.settle_seconds and age < pull.settle_seconds:
            return f"{file.name} changed less than {pull.settle_seconds:g} seconds ago"
    return None
