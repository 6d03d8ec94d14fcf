"""The lake's folder: its format version, its tables and the files kept as received."""

import hashlib
import json
import re
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO, Self

from deltalake.exceptions import DeltaError

from solvencia.contracts import contract
from solvencia.errors import SolvenciaError, UsageError
from solvencia.lake.delta import Snapshot, TableReader
from solvencia.lake.location import Location
from solvencia.lake.parts import Block

FORMAT_VERSION = 1
_MARKER = "lake.json"
_CHUNK_BYTES = 8 << 20


class NoLakeYet(UsageError):
    """Nothing has been run."""


@dataclass(frozen=True)
class Lake:
    """Policy- and claim-level data stays under `personal/`, so that it can be purged alone."""

    root: Location

    @classmethod
    def open(cls, uri: str | Path) -> Self:
        """An existing lake of a format that this release reads."""
        root = Location(str(uri))
        with reaching(root):
            if not (root / _MARKER).exists():
                raise NoLakeYet(f"There is no lake in {root} yet. `solvencia run` makes one.")
            content = (root / _MARKER).read_bytes()
        try:
            version = int(json.loads(content)["format_version"])
        except (ValueError, KeyError, TypeError):
            raise SolvenciaError(f"{root / _MARKER} is damaged; restore it.") from None
        if version > FORMAT_VERSION:
            raise SolvenciaError(
                f"The lake in {root} has format {version}, and this release knows only format "
                f"{FORMAT_VERSION}. Upgrade solvencia."
            )
        return cls(root)

    @classmethod
    def open_or_create(cls, uri: str | Path) -> Self:
        root = Location(str(uri))
        if re.search("%[0-9A-Fa-f]{2}", root.uri):
            raise UsageError(f"Delta Lake misreads the % in {root}. Choose another folder.")
        with reaching(root):
            # Listed before the marker is looked for: another process may be creating this lake now.
            occupied = any(not name.startswith((".", "lost+found")) for name in root.names())
            if not (root / _MARKER).exists():
                if occupied:
                    raise UsageError(f"{root} is neither empty nor a lake. Choose another folder.")
                with (root / _MARKER).replacing() as file:
                    file.write(json.dumps({"format_version": FORMAT_VERSION}).encode() + b"\n")
        return cls.open(uri)

    def table_folder(self, table: str) -> Location:
        return self._area(table) / "tables" / table

    def snapshot(self, table: str) -> Snapshot:
        """For one commit. The last one serves again, unless its holder has yet to commit."""
        snapshot = self._snapshots.get(table)
        if not (snapshot and snapshot.has_committed):
            snapshot = self._snapshots[table] = Snapshot(contract(table), self.table_folder(table))
        snapshot.has_committed = False
        snapshot.catch_up()
        return snapshot

    def table(self, table: str) -> TableReader:
        """To read from."""
        if table not in self._readers:
            self._readers[table] = TableReader(contract(table), self.table_folder(table))
        return self._readers[table]

    def papers(self, run_id: str, *, personal: bool) -> Location:
        """The folder of the files that tell of a run's checks."""
        return (self.root / "personal" if personal else self.root) / "checks" / run_id

    def kept_at(self, table: str, sha256: str) -> Location:
        return self._area(table) / "received" / sha256

    def receive(self, table: str, source: Path) -> str:
        """Keep a delivered file as it is, under its content hash, and return that hash."""
        digest = file_hash(source)
        if not (kept := self.kept_at(table, digest)).exists():
            with kept.replacing() as target, source.open("rb") as file:
                if _copied(file, target) != digest:
                    raise SolvenciaError(f"{source} changed while it was read. Run again.")
        return digest

    def received(self, table: str, sha256: str) -> Path:
        """From S3 it is a copy, which goes with this object."""
        kept = self.kept_at(table, sha256)
        if not kept.on_s3:
            return Path(kept.uri)
        copy = Path(self._scratch.name, sha256)
        if not (copy.exists() and file_hash(copy) == sha256):
            with kept.open() as file, copy.open("wb") as target:
                if _copied(file, target) != sha256:
                    raise SolvenciaError(f"{kept} is damaged, or came incomplete. Run again.")
        return copy

    @cached_property
    def found_blocks(self) -> dict[Hashable, list[Block]]:
        """Where the rows of finished steps were found. They do not move."""
        return {}

    @cached_property
    def _snapshots(self) -> dict[str, Snapshot]:
        return {}

    @cached_property
    def _readers(self) -> dict[str, TableReader]:
        return {}

    @cached_property
    def _scratch(self) -> TemporaryDirectory[str]:
        return TemporaryDirectory(prefix="solvencia-", ignore_cleanup_errors=True)

    def _area(self, table: str) -> Location:
        return self.root / "personal" if contract(table).personal else self.root


@contextmanager
def reaching(root: Location) -> Iterator[None]:
    """Makes a fault of the storage an error that says where it is."""
    try:
        yield
    except BrokenPipeError:
        raise
    except (OSError, DeltaError) as error:
        cause = " ".join(re.sub(r"\x1b\[[0-9;]*m", "", str(error)).split())[:400]
        raise SolvenciaError(
            f"Reading or writing failed, with the lake in {root}: {cause}\n"
            "What was published still stands. Check the storage and its credentials, and run again."
        ) from error


def file_hash(path: Path | Location) -> str:
    with path.open("rb") if isinstance(path, Path) else path.open() as file:
        return _copied(file)


def _copied(source: IO[bytes], target: IO[bytes] | None = None) -> str:
    """The hash of what was read."""
    digest = hashlib.sha256()
    while chunk := source.read(_CHUNK_BYTES):
        digest.update(chunk)
        if target is not None:
            target.write(chunk)
    return digest.hexdigest()
