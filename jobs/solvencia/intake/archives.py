"""Takes files out of gzip and zip archives. A member's name is never used as a path."""

import errno
import gzip
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import IO

from solvencia.errors import refusal
from solvencia.intake.sheet import SourceFile
from solvencia.limits import (
    ANY_RATIO_BELOW_BYTES,
    MAX_FILES_IN_AN_ARCHIVE,
    MAX_PACKING_RATIO,
    MAX_UNPACKED_BYTES,
)

SUFFIXES = (".gz", ".zip")

_CHUNK_BYTES = 4 << 20
_DAMAGE = (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, lzma.LZMAError, EOFError, ValueError)
# A password, or a method of packing that Python lacks.
_CLOSED = (RuntimeError, NotImplementedError)


def unpacked(source: SourceFile) -> Iterator[SourceFile]:
    """The file itself, or each that it holds."""
    if source.suffix not in SUFFIXES:
        yield source
    elif source.suffix == ".gz":
        with _reading(source), gzip.open(source.path) as packed:
            inner = Path(source.name).with_suffix("").suffix.lower()
            file = _copied(packed, source, source.name, inner or ".csv")
        yield file
    else:
        for name in members(source):
            yield _member(source, name, f"{source.name}/{name}")


def only_file(source: SourceFile) -> SourceFile:
    if source.suffix == ".zip" and len(members(source)) > 1:
        raise refusal("the archive holds several files", "Name one of them", source.name)
    return next(unpacked(source))


def unpack(source: SourceFile, name: re.Pattern[str], what: str) -> SourceFile:
    """The member with this name, in whatever folder, under the archive's own name."""
    found = [each for each in members(source) if name.fullmatch(PurePosixPath(each).name)]
    if len(found) != 1:
        reason = f"the archive does not hold exactly one {what}"
        raise refusal(reason, "Download it again", source.name)
    return _member(source, found[0], source.name)


def members(source: SourceFile) -> list[str]:
    """Of a zip archive, without folders and what operating systems hide in one."""
    with _reading(source), zipfile.ZipFile(source.path) as archive:
        listed = archive.infolist()
    refuse_bombs(source, sum(each.file_size for each in listed))
    names = sorted(
        each.filename
        for each in listed
        if not re.search(r"(^|/)(__MACOSX/|\.[^./]|Thumbs\.db$|$)", each.filename)
    )
    if not 0 < len(names) <= MAX_FILES_IN_AN_ARCHIVE or len(set(names)) < len(names):
        reason = f"an archive holds from 1 to {MAX_FILES_IN_AN_ARCHIVE:,} files, each named once"
        raise refusal(reason, "Pack it again", source.name)
    return names


def refuse_bombs(source: SourceFile, size: int, limit: int = MAX_UNPACKED_BYTES) -> None:
    """`size` is what the file unpacks to."""
    by_ratio = max(MAX_PACKING_RATIO * source.path.stat().st_size, ANY_RATIO_BELOW_BYTES)
    if size > min(limit, by_ratio):
        raise refusal(
            f"it unpacks to more than the limit of {limit / 1e9:g} GB, "
            f"or of {MAX_PACKING_RATIO} times its size",
            "Deliver it as plain CSV",
            source.name,
        )


def _member(source: SourceFile, member: str, name: str) -> SourceFile:
    with _reading(source), zipfile.ZipFile(source.path) as archive, archive.open(member) as packed:
        return _copied(packed, source, name, PurePosixPath(member).suffix.lower() or ".csv")


def _copied(
    packed: IO[bytes] | gzip.GzipFile, source: SourceFile, name: str, suffix: str
) -> SourceFile:
    scratch = TemporaryDirectory(prefix="solvencia-", ignore_cleanup_errors=True)
    with Path(scratch.name, "unpacked").open("wb") as file:
        while chunk := packed.read(_CHUNK_BYTES):
            refuse_bombs(source, file.tell() + len(chunk))
            file.write(chunk)
    return SourceFile(Path(scratch.name, "unpacked"), name, suffix, scratch)


@contextmanager
def _reading(source: SourceFile) -> Iterator[None]:
    try:
        yield
    except (*_DAMAGE, *_CLOSED, OSError) as error:
        if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
            raise  # the disk's fault, and not the archive's
        reason = f"the archive is damaged, or cannot be opened ({error})"
        raise refusal(
            reason, "Send it again, as zip or gzip with no password", source.name
        ) from None
