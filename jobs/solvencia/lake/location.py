"""A file or folder of the lake, on a disk or on S3. It is small, so a task can carry it."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from functools import cache
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import NamedTuple

import pyarrow as pa
from pyarrow import fs

from solvencia.limits import S3_ATTEMPTS, S3_CONNECT_SECONDS, S3_REQUEST_SECONDS

_S3 = "s3://"


class Entry(NamedTuple):
    location: "Location"
    size: int
    modified: datetime


@dataclass(frozen=True, order=True)
class Location:
    """`uri` is a path, or starts with `s3://`. Credentials come from each process's environment."""

    uri: str

    def __str__(self) -> str:
        return self.uri

    def __truediv__(self, name: str) -> "Location":
        return Location(f"{self.uri.rstrip('/')}/{name}")

    @property
    def on_s3(self) -> bool:
        return self.uri.startswith(_S3)

    @property
    def parts(self) -> tuple[str, ...]:
        return tuple(self.uri.split("/")) if self.on_s3 else Path(self.uri).parts

    @property
    def delta_options(self) -> dict[str, str]:
        if not self.on_s3:
            return {}
        return {
            "allow_http": str((s3_endpoint() or "").startswith("http://")).lower(),
            "max_retries": str(S3_ATTEMPTS),
            "connect_timeout": f"{S3_CONNECT_SECONDS}s",
            "timeout": f"{S3_REQUEST_SECONDS}s",
        }

    def exists(self) -> bool:
        return bool(self._filesystem.get_file_info(self._path).type != fs.FileType.NotFound)

    def names(self) -> list[str]:
        """Of what is directly in this folder."""
        selector = fs.FileSelector(self._path, allow_not_found=True)
        return [each.base_name for each in self._filesystem.get_file_info(selector)]

    def files(self) -> list[Entry]:
        """All that are below this folder."""
        selector = fs.FileSelector(self._path, allow_not_found=True, recursive=True)
        return sorted(
            Entry(Location(_S3 * self.on_s3 + each.path), each.size, each.mtime)
            for each in self._filesystem.get_file_info(selector)
            if each.is_file
        )

    def open(self) -> pa.NativeFile:
        return self._filesystem.open_input_file(self._path)

    def read_bytes(self) -> bytes:
        with self.open() as file:
            return bytes(file.read())

    @contextmanager
    def creating(self) -> Iterator[pa.NativeFile]:
        """For a file with a new name. If the writing fails, nothing is left."""
        if not self.on_s3:
            Path(self.uri).parent.mkdir(parents=True, exist_ok=True)
        try:
            with self._filesystem.open_output_stream(self._path, compression=None) as file:
                yield file
        except BaseException:
            with suppress(OSError):
                self.delete()
            raise
        if not self.on_s3:
            # A commit must never name a file that a power cut could still lose.
            with Path(self.uri).open("rb+") as written:
                os.fsync(written.fileno())

    @contextmanager
    def replacing(self) -> Iterator[pa.NativeFile]:
        """For a file that others may look for: it appears whole or not at all."""
        if self.on_s3:
            # An upload that is cut short would still be completed under its name.
            from solvencia.lake.s3 import upload

            with NamedTemporaryFile() as draft:
                with pa.OSFile(draft.name, "wb") as file:
                    yield file
                upload(Path(draft.name), self.uri)
            return
        hidden = Path(self.uri).with_name(f".{uuid.uuid4().hex}")
        with Location(str(hidden)).creating() as file:
            yield file
        hidden.replace(self.uri)

    def delete(self) -> None:
        with suppress(FileNotFoundError):
            self._filesystem.delete_file(self._path)

    @property
    def _path(self) -> str:
        return self.uri.removeprefix(_S3)

    @property
    def _filesystem(self) -> fs.FileSystem:
        if not self.on_s3:
            return fs.LocalFileSystem()
        settings = tuple(sorted(each for each in os.environ.items() if each[0].startswith("AWS_")))
        return _s3(os.getpid(), settings)


def s3_endpoint() -> str | None:
    return os.environ.get("AWS_ENDPOINT_URL")


@cache
def _s3(_process: int, _settings: tuple[tuple[str, str], ...]) -> fs.FileSystem:
    return fs.S3FileSystem(
        endpoint_override=s3_endpoint(),
        region=os.environ.get("AWS_REGION") or os.environ.get("AWS_DEFAULT_REGION"),
        connect_timeout=S3_CONNECT_SECONDS,
        request_timeout=S3_REQUEST_SECONDS,
        retry_strategy=fs.AwsStandardS3RetryStrategy(S3_ATTEMPTS),
    )
