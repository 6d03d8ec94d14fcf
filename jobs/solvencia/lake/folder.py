"""The lake's folder: its format version, its tables and the files kept as received."""

import hashlib
import json
import os
import re
import shutil
import uuid
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from solvencia.contracts import contract
from solvencia.errors import SolvenciaError, UsageError

FORMAT_VERSION = 1
_MARKER = "lake.json"


@dataclass(frozen=True)
class Lake:
    """Policy- and claim-level data stays under `personal/`, so that it can be purged alone."""

    root: Path

    @classmethod
    def open(cls, root: Path) -> Self:
        """An existing lake of a format that this release reads."""
        if not (root / _MARKER).is_file():
            raise UsageError(f"There is no lake in {root} yet. `solvencia run` makes one.")
        try:
            version = int(json.loads((root / _MARKER).read_text())["format_version"])
        except (ValueError, KeyError, TypeError):
            raise SolvenciaError(f"{root / _MARKER} is damaged; restore it.") from None
        if version > FORMAT_VERSION:
            raise SolvenciaError(
                f"The lake in {root} has format {version}, and this release knows only format "
                f"{FORMAT_VERSION}. Upgrade solvencia."
            )
        return cls(root)

    @classmethod
    def open_or_create(cls, root: Path) -> Self:
        if re.search("%[0-9A-Fa-f]{2}", str(root)):
            raise UsageError(f"Delta Lake misreads the % in {root}. Choose another folder.")
        root.mkdir(parents=True, exist_ok=True)
        # Listed before the marker is looked for: another process may be creating this lake now.
        occupied = any(not path.name.startswith((".", "lost+found")) for path in root.iterdir())
        if not (root / _MARKER).exists():
            if occupied:
                raise UsageError(f"{root} is neither empty nor a lake. Choose another folder.")
            draft = _draft_in(root)
            draft.write_text(json.dumps({"format_version": FORMAT_VERSION}) + "\n")
            _settle(draft, root / _MARKER)
        return cls.open(root)

    def table_folder(self, table: str) -> Path:
        return self._area(table) / "tables" / table

    def received(self, table: str, sha256: str) -> Path:
        return self._area(table) / "received" / sha256

    def receive(self, table: str, source: Path) -> str:
        """Keep a delivered file as it is, under its content hash, and return that hash."""
        digest = file_hash(source)
        kept = self.received(table, digest)
        if not kept.exists():
            kept.parent.mkdir(parents=True, exist_ok=True)
            draft = _draft_in(kept.parent)
            shutil.copyfile(source, draft)
            if file_hash(draft) != digest:
                draft.unlink()
                raise SolvenciaError(f"{source} changed while it was read. Run again.")
            _settle(draft, kept)
        return digest

    def _area(self, table: str) -> Path:
        return self.root / "personal" if contract(table).personal else self.root


def file_hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def flush_to_disk(path: Path) -> None:
    """A commit must never name a file that a power cut could still lose."""
    with path.open("rb+") as file:
        os.fsync(file.fileno())


def _draft_in(folder: Path) -> Path:
    return folder / f".{uuid.uuid4().hex}"


def _settle(draft: Path, final: Path) -> None:
    flush_to_disk(draft)
    draft.replace(final)
