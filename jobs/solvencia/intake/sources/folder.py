"""Files in a folder."""

import shutil
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from solvencia.intake.sources.base import Listed, ListingFetcher


def list_folder(folder: Path) -> list[Listed]:
    listing = []
    for path in folder.glob("[!.]*"):
        with suppress(FileNotFoundError):  # a draft that has just been renamed
            found = path.stat()
            modified = datetime.fromtimestamp(found.st_mtime, UTC)
            listing += [Listed(path.name, modified, str(found.st_size))] if path.is_file() else []
    return listing


class FolderFetcher(ListingFetcher):
    @property
    def place(self) -> str:
        return self.filled(self.source.folder).rstrip("/")

    def listing(self) -> list[Listed]:
        return list_folder(self.workspace / self.place)

    def copy(self, file: Listed, target: Path) -> None:
        shutil.copyfile(self.workspace / self.place / file.name, target)
