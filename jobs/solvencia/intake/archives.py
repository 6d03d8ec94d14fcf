"""Takes the one wanted file out of a zip archive."""

import re
import zipfile
import zlib
from pathlib import Path, PurePosixPath

from solvencia.errors import refusal
from solvencia.intake.sheet import SourceFile

# The files of EIOPA and the ECB have a few megabytes.
_MAX_UNPACKED_BYTES = 100_000_000


def unpack(source: SourceFile, name: re.Pattern[str], what: str, folder: Path) -> SourceFile:
    """The member with this name, in whatever folder, under the archive's own name."""
    try:
        with zipfile.ZipFile(source.path) as archive:
            members = [
                each
                for each in archive.infolist()
                if name.fullmatch(PurePosixPath(each.filename).name)
            ]
            if len(members) == 1 and members[0].file_size <= _MAX_UNPACKED_BYTES:
                (folder / "unpacked").write_bytes(archive.read(members[0]))
                return SourceFile(folder / "unpacked", source.name)
            reason = f"the archive does not hold exactly one {what} of under 100 MB"
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError) as error:
        reason = f"the archive is damaged ({error})"
    raise refusal(reason, "Download it again", source.name)
