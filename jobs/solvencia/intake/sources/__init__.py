"""Takes an entity's deliveries from their sources, or else from the workspace's folders."""

import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path
from tempfile import mkdtemp
from typing import TypeVar

from tenacity import Retrying, retry_if_exception_type, stop_after_attempt, wait_exponential

from solvencia.contracts import Contract, contracts
from solvencia.errors import NotDelivered, SolvenciaError, choose_from, refusal
from solvencia.intake.deliveries import Found, find_deliveries, missing_tables
from solvencia.intake.refusals import Refusal
from solvencia.intake.sources.base import Fetcher, unfinished
from solvencia.intake.sources.folder import FolderFetcher, list_folder
from solvencia.settings.operations import Cycle, Source
from solvencia.settings.reading import TableMapping
from solvencia.settings.workspace import SETTINGS_FILE, Workspace

log = logging.getLogger(__name__)

Result = TypeVar("Result")

_LONGEST_PAUSE_SECONDS = 60
# Each is optional, and a non-life insurer needs one of them.
_OF_CLAIMS = ("claims", "triangles", "supplied", "supplied_cash_flows")


@dataclass(frozen=True)
class Deliveries:
    workspace: Workspace
    day: date
    entity: str
    tables: Sequence[Contract]
    cycle: Cycle = "quarterly"

    def awaited(self) -> list[str]:
        """All that is not there yet, or not finished."""
        missing = missing_tables(self.workspace, self.day, self.entity, self._in_the_workspace)
        needed = [each.name for each in self.tables if each.name in missing and not each.optional]
        if set(_OF_CLAIMS) <= set(missing):
            needed.append("claims or triangles")
        return [*(f"the table {name} is missing" for name in needed), *self._unfinished()]

    def fetch(self, scratch: Path) -> Found:
        """Downloads go below `scratch`."""
        if awaited := list(self._unfinished()):
            reasons = "; ".join(awaited)
            raise NotDelivered(
                f"The delivery of {self.entity} for {self.day} is not ready: {reasons}."
            )
        fetchers = self._fetchers()
        found = find_deliveries(self.workspace, self.day, self.entity, self.tables, fetchers)
        for name, fetcher in fetchers.items():
            files = self._retried(name, partial(fetcher.fetch, Path(mkdtemp(dir=scratch))))
            if len(files) > 1 and not (fetcher.table.several_files or fetcher.source.files):
                reason = f"{files[0].name} and {files[1].name} are each the table {name}"
                remedy = "Keep one, or name the parts in the source's `files`"
                found.refusals.append(Refusal(name, reason, remedy, SETTINGS_FILE))
            else:
                found.files[name] = files
        names = (each.name for each in self.tables if each.name in found.files)
        return Found({name: found.files[name] for name in names}, found.refusals)

    @property
    def _in_the_workspace(self) -> list[Contract]:
        return [each for each in self.tables if each.name not in self._fetchers()]

    def _unfinished(self) -> Iterator[str]:
        inputs, pull = self.workspace.inputs(self.day), self.workspace.settings.pull
        places = {each.place for each in self._in_the_workspace}
        # A member with no tables hands in a package.
        names = ["market"] * ("market" in places) + [self.entity] * (
            "entity" in places or not self.tables
        )
        for name in names:
            listing = list_folder(inputs / name)
            files = [each for each in listing if each.name != pull.marker]
            if files and (reason := unfinished(files, listing, pull)):
                yield f"in inputs/{self.day}/{name}, {reason}"
        for name, fetcher in self._fetchers().items():
            if reason := self._retried(name, fetcher.awaited):
                yield reason

    def _fetchers(self) -> dict[str, Fetcher]:
        settings, known = self.workspace.settings, contracts("inputs")
        named: list[Source | TableMapping] = [*settings.sources, *settings.mappings]
        for table in (each.table for each in named if each.table not in known):
            raise refusal(
                f"there is no input table {table!r}", choose_from(table, known), SETTINGS_FILE
            )
        return {
            table.name: _kind_of(source)(
                source, table, self.entity, self.day, settings.pull, self.workspace.folder
            )
            for table in self.tables
            if (source := settings.source_of(table, self.entity, self.cycle))
        }

    def _retried(self, table: str, action: Callable[[], Result]) -> Result:
        attempts = self.workspace.settings.pull.retries + 1
        retrying = Retrying(
            retry=retry_if_exception_type(OSError),
            stop=stop_after_attempt(attempts),
            wait=wait_exponential(max=_LONGEST_PAUSE_SECONDS),
            before_sleep=lambda state: log.warning(
                "%s: pulling %s failed, and is tried again: %s",
                *(self.entity, table, state.outcome and state.outcome.exception()),
            ),
            reraise=True,
        )
        try:
            return retrying(action)
        except OSError as error:
            raise SolvenciaError(
                f"The table {table} could not be pulled in {attempts} tries: {error}\n"
                "Check its source and the credentials, and run again."
            ) from None


def _kind_of(source: Source) -> type[Fetcher]:
    """The clients are slow to import."""
    if source.s3:
        from solvencia.intake.sources.s3 import S3Fetcher

        return S3Fetcher
    if source.url:
        from solvencia.intake.sources.http import HttpFetcher

        return HttpFetcher
    if source.query:
        from solvencia.intake.sources.sql import SqlFetcher

        return SqlFetcher
    return FolderFetcher
