"""A template's rows and columns, and the cells that are written in them."""

import math
import tomllib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

# For a figure that the lake cannot give. Whatever it is added to is not known either.
UNKNOWN = math.nan
DECIMALS = 6

# An amount is whole and a ratio is not. None is not known; what has nothing has no cell.
Value = int | float | str | None
Place = tuple[str, str]


def codes(first: str, last: str) -> list[str]:
    """From one row or column to another, in steps of ten."""
    return [f"{first[0]}{each:04d}" for each in range(int(first[1:]), int(last[1:]) + 1, 10)]


def after(code: str, steps: int) -> str:
    return f"{code[0]}{int(code[1:]) + 10 * steps:04d}"


@dataclass(frozen=True)
class Block:
    """One table of a template: labels by code. A row's label is indented under its parent's."""

    title: str
    columns: Mapping[str, str]
    rows: Mapping[str, str]


@dataclass(frozen=True)
class Layout:
    template: str
    title: str
    blocks: tuple[Block, ...]
    totals: Collection[str]

    @classmethod
    def load(cls, template: str, *, group: bool, reviewed: bool) -> "Layout":
        """`reviewed` adds the rows that only the rules of 2027 need."""
        path = Path(__file__).parent / "layouts" / f"{template}.toml"
        given = tomllib.loads(path.read_text(encoding="utf-8"))
        hidden = set(given.get("solo_only" if group else "group_only", ()))
        hidden |= set(() if reviewed else given.get("after_review", ()))
        blocks = (
            replace(block, rows={row: x for row, x in block.rows.items() if row not in hidden})
            for block in (Block(**each) for each in given["blocks"])
        )
        return cls(template, given["title"], tuple(e for e in blocks if e.rows), given["totals"])

    @cached_property
    def places(self) -> dict[Place, Block]:
        """In the order in which they are read."""
        return {
            (row, column): block
            for block in self.blocks
            for row in block.rows
            for column in block.columns
        }


@dataclass(frozen=True)
class Sheet:
    """`keys` tell the sheets of one template apart, by their Z codes. `departures` say why a cell
    need not follow from the others, such as that it is supplied."""

    layout: Layout
    keys: Mapping[str, str] = field(default_factory=dict)
    cells: dict[Place, Value] = field(default_factory=dict)
    departures: dict[Place, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    @property
    def template(self) -> str:
        return self.layout.template

    @property
    def key(self) -> str:
        return "; ".join(f"{code}={value}" for code, value in self.keys.items())

    def put(self, row: str, column: str, amount: float) -> None:
        """In whole currency units."""
        self._set(row, column, None if math.isnan(amount) else round(float(amount)))

    def put_column(self, column: str, amounts: Mapping[str, float]) -> None:
        for row, amount in amounts.items():
            self.put(row, column, amount)

    def put_ratio(self, row: str, column: str, ratio: float) -> None:
        self._set(row, column, round(float(ratio), DECIMALS))

    def put_text(self, row: str, column: str, text: str) -> None:
        self._set(row, column, text)

    def _set(self, row: str, column: str, value: Value) -> None:
        if (row, column) not in self.layout.places:
            raise KeyError(f"{self.template} has no cell {row}/{column}")
        self.cells[row, column] = value
