"""Loads the table contracts in `schemas/`."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any, Literal

import pyarrow as pa

from solvencia.shipped import shipped

Family = Literal["inputs", "results", "lake"]
ColumnType = Literal["text", "code", "integer", "number", "numbers", "flag", "date", "time"]

_ARROW_TYPES = {
    "text": pa.string(),
    "code": pa.string(),
    "integer": pa.int64(),
    "number": pa.float64(),
    "numbers": pa.list_(pa.field("element", pa.float64())),
    "flag": pa.bool_(),
    "date": pa.date32(),
    "time": pa.timestamp("us", "UTC"),
}


@dataclass(frozen=True)
class Column:
    """A `code` is text in capitals. `references` is `table.column`, whose values it must take.
    `aliases` are other headers under which it is read."""

    name: str
    type: ColumnType
    meaning: str = ""
    unit: str | None = None
    optional: bool = False
    values: tuple[str, ...] = ()
    references: str | None = None
    aliases: tuple[str, ...] = ()

    @property
    def field(self) -> pa.Field:
        return pa.field(self.name, _ARROW_TYPES[self.type], nullable=self.optional)


@dataclass(frozen=True)
class Grid:
    """A second layout, in which the values of column `names` are headers over `values`."""

    names: str
    values: str


@dataclass(frozen=True)
class Totalling:
    """How a table is added up for `input_totals`: by `group` and currency, whole and by each of
    the `splits`, of which a date counts by its month and `a/b` is two columns.

    A row counts `weight` times, and its `size` is the sum of those columns. Amounts are in the
    row's currency, unless they are `untranslated`. Where a column dates what is `current`, only
    the rows of the last week count. A gross-up stays within a group's `cohort`, of which a date
    counts by its year, and a waiver's limit is on the size and what is `also_at_stake`.
    """

    group: str
    size: tuple[str, ...]
    weight: str | None = None
    splits: tuple[str, ...] = ()
    untranslated: tuple[str, ...] = ()
    current: str | None = None
    cohort: str | None = None
    also_at_stake: tuple[str, ...] = ()


@dataclass(frozen=True)
class Contract:
    """One table. `common` holds the columns that the lake puts before its own.

    It has the columns and checks of the table that it `extends`. Headers that match `ignored` are
    left out without a warning. `set_aside` says whether a waiver may take rows out of it, and
    `several_files` that any files in its place are its parts, numbered or not. A table that is
    `only_for` the working runs of one purpose is left alone by all other runs. The group's
    `consolidated` table is another document than its members', so it does not share their source.
    """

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
    only_for: str = ""
    several_files: bool = False
    consolidated: bool = False
    grid: Grid | None = None
    extends: str | None = None
    ignored: str | None = None
    set_aside: Literal["never", "freely", "with_cover"] = "never"
    totals: Totalling | None = None

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def headers(self) -> dict[str, str]:
        """The column that each header stands for."""
        return {name: each.name for each in self.columns for name in (each.name, *each.aliases)}

    @cached_property
    def schema(self) -> pa.Schema:
        return pa.schema([column.field for column in self.columns])

    @cached_property
    def lake_schema(self) -> pa.Schema:
        return pa.schema([column.field for column in (*self.common, *self.columns)])


@cache
def contracts(family: Family) -> Mapping[str, Contract]:
    """The contracts of one folder of `schemas/`, by table name."""
    folder = shipped("schemas")
    common = _columns(_read(folder / "common.toml")[family])
    paths = sorted((folder / family).glob("*.toml"))
    return {path.stem: _contract(path, family, common) for path in paths}


@cache
def contract(table: str) -> Contract:
    return {**contracts("inputs"), **contracts("results"), **contracts("lake")}[table]


def _read(path: Path) -> dict[str, Any]:
    return tomllib.loads(path.read_text(encoding="utf-8"))


def _contract(path: Path, family: Family, common: tuple[Column, ...]) -> Contract:
    declared = _read(path)
    if "extends" in declared:
        base, left_out = _read(path.with_stem(declared["extends"])), declared.pop("leaves_out")
        declared["columns"] |= {n: each for n, each in base["columns"].items() if n not in left_out}
        declared["ignored"] = base.get("ignored")
    declared["columns"] = _columns(declared["columns"])
    declared["key"] = tuple(declared.get("key", ()))
    if "grid" in declared:
        declared["grid"] = Grid(**declared["grid"])
    if "totals" in declared:
        declared["totals"] = Totalling(**_with_tuples(declared["totals"]))
    return Contract(name=path.stem, family=family, common=common, **declared)


def _columns(declared: Mapping[str, dict[str, Any]]) -> tuple[Column, ...]:
    return tuple(Column(name, **_with_tuples(column)) for name, column in declared.items())


def _with_tuples(values: dict[str, Any]) -> dict[str, Any]:
    return {key: tuple(each) if isinstance(each, list) else each for key, each in values.items()}
