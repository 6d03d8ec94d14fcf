"""A lake for calculating one run again, which leaves the real one as it is."""

from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from solvencia.contracts import contract
from solvencia.lake.delta import TableReader
from solvencia.lake.folder import Lake
from solvencia.lake.location import Location


@dataclass(frozen=True)
class ScratchLake(Lake):
    """It writes under its own root. It reads the received files and all other runs from `real`."""

    real: Lake
    run_id: str

    @classmethod
    def over(cls, real: Lake, run_id: str, uri: str | Path) -> Self:
        return cls(Lake.open_or_create(uri).root, real, run_id)

    def table(self, table: str) -> TableReader:
        if table not in self._readers:
            self._readers[table] = _Reader(self, table)
        return self._readers[table]

    def received(self, table: str, sha256: str) -> Path:
        return self.real.received(table, sha256)


class _Reader(TableReader):
    def __init__(self, lake: ScratchLake, table: str) -> None:
        super().__init__(contract(table), lake.table_folder(table))
        self._real, self._run_id = lake.real.table(table), lake.run_id

    def files(self, **equal_to: str) -> list[Location]:
        if equal_to.get("run_id", self._run_id) == self._run_id:
            return super().files(**equal_to)
        return self._real.files(**equal_to)

    def files_by_step(self) -> dict[tuple[str, ...], list[Location]]:
        others = {key: e for key, e in self._real.files_by_step().items() if key[0] != self._run_id}
        return defaultdict(list, others | super().files_by_step())
