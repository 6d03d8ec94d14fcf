"""Loads the table contracts in `schemas/`."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Literal

import pyarrow as pa

from solvencia.shipped import shipped

Family = Literal["inputs", "results", "lake"]
ColumnType = Literal["text", "code", "integer", "number", "numbers", "date", "time"]

_ARROW_TYPES = {
    "text": pa.string(),
    "code": pa.string(),
    "integer": pa.int64(),
    "number": pa.float64(),
    "numbers": pa.list_(pa.field("element", pa.float64())),
    "date": pa.date32(),
    "time": pa.timestamp("us", "UTC"),
}


@dataclass(frozen=True)
class Column:
    """A `code` is text in capitals. `references` is `table.column`, whose values it must take."""

    name: str
    type: ColumnType
    meaning: str = ""
    unit: str | None = None
    optional: bool = False
    values: tuple[str, ...] = ()
    references: str | None = None

    @property
    def field(self) -> pa.Field:
        return pa.field(self.name, _ARROW_TYPES[self.type], nullable=self.optional)


@dataclass(frozen=True)
class Grid:
    """A second layout, in which the values of column `names` are headers over `values`."""

    names: str
    values: str


@dataclass(frozen=True)
class Contract:
    """One table. `common` holds the columns that the lake puts before its own."""

    name: str
    columns: tuple[Column, ...]
    family: Family = "inputs"
    description: str = ""
    common: tuple[Column, ...] = ()
    key: tuple[str, ...] = ()
    personal: bool = False
    place: Literal["market", "assumptions", "entity"] = "entity"
    business: Literal["life", "non_life"] | None = None
    optional: bool = False
    several_files: bool = False
    grid: Grid | None = None

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def schema(self) -> pa.Schema:
        return pa.schema([column.field for column in self.columns])

    @property
    def lake_schema(self) -> pa.Schema:
        return pa.schema([column.field for column in (*self.common, *self.columns)])


@cache
def contracts(family: Family) -> Mapping[str, Contract]:
    """The contracts of one folder of `schemas/`, by table name."""
    folder = shipped("schemas")
    common = _columns(_read(folder / "common.toml")[family])
    paths = sorted((folder / family).glob("*.toml"))
    return {path.stem: _contract(path, family, common) for path in paths}


def contract(table: str) -> Contract:
    return {**contracts("inputs"), **contracts("results"), **contracts("lake")}[table]


def _read(path: Path) -> dict[str, Any]:
    return tomllib.loads(path.read_text(encoding="utf-8"))


def _contract(path: Path, family: Family, common: tuple[Column, ...]) -> Contract:
    declared = _read(path)
    declared["columns"] = _columns(declared["columns"])
    declared["key"] = tuple(declared.get("key", ()))
    if "grid" in declared:
        declared["grid"] = Grid(**declared["grid"])
    return Contract(name=path.stem, family=family, common=common, **declared)


def _columns(declared: Mapping[str, dict[str, Any]]) -> tuple[Column, ...]:
    return tuple(
        Column(name, **{**column, "values": tuple(column.get("values", ()))})
        for name, column in declared.items()
    )
