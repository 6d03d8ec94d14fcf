"""Moves rows between Arrow tables and dataclasses whose fields are named like the columns."""

from collections.abc import Iterable, Mapping
from dataclasses import fields, is_dataclass
from typing import TYPE_CHECKING, Any, TypeVar

import pyarrow as pa

from solvencia.contracts import Contract

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

Record = TypeVar("Record", bound="DataclassInstance")
Rows = Iterable["DataclassInstance | Mapping[str, Any]"]


def to_table(rows: Rows, contract: Contract) -> pa.Table:
    """The contract's own columns. A field that is not one of them is a fault, not dropped."""
    listed = [vars(row) if is_dataclass(row) else dict(row) for row in rows]
    if stray := {name for row in listed for name in row} - set(contract.names):
        raise ValueError(f"table {contract.name} has no column {sorted(stray)}")
    return pa.Table.from_pylist(listed, schema=contract.schema)


def from_table(table: pa.Table, record: type[Record]) -> list[Record]:
    names = [field.name for field in fields(record)]
    return [record(**row) for row in table.select(names).to_pylist()]
