"""The file in which a member that closes elsewhere hands in one run: a zip of Parquet tables."""

import hashlib
import io
import json
import uuid
import zipfile
import zlib
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Self

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from pydantic import BaseModel, ConfigDict

from solvencia.contracts import Contract, contract
from solvencia.errors import refusal
from solvencia.intake.sheet import SourceFile
from solvencia.lake.provenance import Provenance

FORMAT_VERSION = 1

_MANIFEST, _HASHED = "manifest.json", "sha256:"
# A million holdings take a tenth of this.
_MAX_UNPACKED_BYTES = 2_000_000_000

# By the last measure that is taken away, or "" for the booked figures, and then by table.
Tables = Mapping[str, Mapping[str, pa.Table]]


class Origin(BaseModel):
    """The run that a package holds."""

    model_config = ConfigDict(frozen=True)

    run_id: str
    entity: str
    kind: str
    currency: str
    valuation_date: date
    rules: str
    basis: str
    what_if: str
    provenance: Provenance


class _Manifest(BaseModel):
    """`tables` holds each one's hash, which also names its file."""

    format_version: int
    origin: Origin
    tables: dict[str, dict[str, str]]


def without_names(table: str, rows: pa.Table) -> pa.Table:
    """An insured risk may bear its policyholder's name. Its hash still accumulates with others."""
    if table != "catastrophe_risks":
        return rows
    hashed = [
        each if not each or each.startswith(_HASHED) else _HASHED + _hash(each.encode())
        for each in rows["risk"].to_pylist()
    ]
    return rows.set_column(rows.column_names.index("risk"), "risk", pa.array(hashed, pa.string()))


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def write_package(path: Path, origin: Origin, tables: Tables) -> None:
    files: dict[str, bytes] = {}

    def stored(table: str, rows: pa.Table) -> str:
        content = io.BytesIO()
        pq.write_table(without_names(table, rows).select(_schema(contract(table)).names), content)
        files[digest := _hash(content.getvalue())] = content.getvalue()
        return digest

    hashes = {
        without: {table: stored(table, rows) for table, rows in own.items()}
        for without, own in tables.items()
    }
    manifest = _Manifest(format_version=FORMAT_VERSION, origin=origin, tables=hashes)
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{uuid.uuid4().hex}")
    try:
        # A ZipInfo has no time in it, so one run always gives the same bytes.
        with zipfile.ZipFile(draft, "w") as archive:
            archive.writestr(zipfile.ZipInfo(_MANIFEST), manifest.model_dump_json(indent=1))
            for digest, content in files.items():
                archive.writestr(zipfile.ZipInfo(f"{digest}.parquet"), content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


@dataclass(frozen=True)
class Package:
    source: SourceFile
    manifest: _Manifest

    @classmethod
    def open(cls, source: SourceFile) -> Self:
        with _archive(source) as archive:
            declared = json.loads(archive.read(_MANIFEST))
            if (version := declared["format_version"]) > FORMAT_VERSION:
                reason = (
                    f"the package has format {version}, and this release knows {FORMAT_VERSION}"
                )
                raise refusal(reason, "Upgrade solvencia", source.name)
            return cls(source, _Manifest.model_validate(declared))

    @property
    def origin(self) -> Origin:
        return self.manifest.origin

    def tables(self, expected: Collection[str], variations: Collection[str]) -> Tables:
        listed = self.manifest.tables
        with _archive(self.source) as archive:
            if "" not in listed or not set(listed) <= {"", *variations}:
                raise ValueError("it lists other sets of figures than it should")
            if any(set(own) != set(expected) for own in listed.values()):
                raise ValueError("it lists other tables than it should")
            return {
                without: {table: _read(archive, table, digest) for table, digest in own.items()}
                for without, own in listed.items()
            }


@contextmanager
def _archive(source: SourceFile) -> Iterator[zipfile.ZipFile]:
    damage = (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, pa.ArrowException, OSError)
    try:
        with zipfile.ZipFile(source.path) as archive:
            if sum(each.file_size for each in archive.infolist()) > _MAX_UNPACKED_BYTES:
                raise ValueError("it unpacks to more than 2 GB")
            yield archive
    except (*damage, KeyError, TypeError, ValueError) as error:
        reason = f"this is not a whole package ({str(error).partition(chr(10))[0]})"
        remedy = "Have it written again with `solvencia package`, by this release"
        raise refusal(reason, remedy, source.name) from None


def _schema(table: Contract) -> pa.Schema:
    places = [each.field for each in table.common if each.name.startswith("source_")]
    return pa.schema([*table.schema, *places])


def _read(archive: zipfile.ZipFile, table: str, digest: str) -> pa.Table:
    content = archive.read(f"{digest}.parquet")
    if _hash(content) != digest:
        raise ValueError(f"its table {table} has been changed")
    rows, schema = pq.ParquetFile(io.BytesIO(content)).read(), _schema(contract(table))
    for name in set(rows.column_names) - set(schema.names):
        if rows[name].null_count < len(rows):
            raise ValueError(f"{table}.{name} is not known to this release")
    columns = [
        rows[each.name].cast(each.type)
        if each.name in rows.column_names
        else pa.nulls(len(rows), each.type)
        for each in schema
    ]
    for field, values in zip(schema, columns, strict=True):
        finite = not pa.types.is_floating(field.type) or pc.all(pc.is_finite(values)).as_py()
        if finite is False or (values.null_count and not field.nullable):
            raise ValueError(f"{table}.{field.name} lacks values")
    return pa.Table.from_arrays(columns, schema=schema)
