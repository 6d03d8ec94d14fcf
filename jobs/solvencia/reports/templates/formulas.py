"""Formulas on cells, such as `R1000/C0010 = R0500/C0010 - R0900/C0010`, in interval arithmetic.

A rounded cell stands for all that rounds to it, so a formula holds if it can hold before rounding.
"""

import ast
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from solvencia.reports.templates.sheets import DECIMALS

_CELL = re.compile(r"(?:(S\.\d\d\.\d\d) )?(R\d{4})/(C\d{4})")


class Reference(NamedTuple):
    """`template` is empty for the formula's own."""

    template: str
    row: str
    column: str


@dataclass(frozen=True)
class Interval:
    """`written` is what the cells give as they stand."""

    written: float
    low: float
    high: float

    @classmethod
    def exactly(cls, number: float) -> "Interval":
        return cls(number, number, number)

    @classmethod
    def around(cls, cell: int | float) -> "Interval":
        half = 0.5 if isinstance(cell, int) else 0.5 * 10**-DECIMALS
        return cls(cell, cell - half, cell + half)

    def __add__(self, other: "Interval") -> "Interval":
        return Interval(self.written + other.written, self.low + other.low, self.high + other.high)

    def __neg__(self) -> "Interval":
        return Interval(-self.written, -self.high, -self.low)

    def __mul__(self, other: "Interval") -> "Interval":
        corners = [a * b for a in (self.low, self.high) for b in (other.low, other.high)]
        return Interval(self.written * other.written, min(corners), max(corners))


class Sides(NamedTuple):
    left: float
    right: float
    holds: bool


@dataclass(frozen=True)
class Formula:
    """Of sums, products, `min` and `max`, on both sides of `=`, `>=` or `<=`."""

    references: tuple[Reference, ...]
    comparison: ast.Compare

    def evaluate(self, cells: Sequence[Interval]) -> Sides:
        """`cells` are in the order of `references`."""
        left, right = (
            _value(each, cells) for each in (self.comparison.left, *self.comparison.comparators)
        )
        operator = self.comparison.ops[0]
        too_low = left.high < right.low and not isinstance(operator, ast.LtE)
        too_high = left.low > right.high and not isinstance(operator, ast.GtE)
        return Sides(left.written, right.written, not (too_low or too_high))


@cache
def parse(text: str) -> Formula:
    references: list[Reference] = []

    def numbered(cell: re.Match[str]) -> str:
        references.append(Reference(*cell.groups("")))
        return f"_{len(references) - 1}"

    tree = ast.parse(_CELL.sub(numbered, text).replace(" = ", " == "), mode="eval").body
    if not isinstance(tree, ast.Compare):
        raise ValueError(f"{text} compares nothing")
    return Formula(tuple(references), tree)


def _value(node: ast.expr, cells: Sequence[Interval]) -> Interval:
    match node:
        case ast.Name(name):
            return cells[int(name.removeprefix("_"))]
        case ast.Constant(int() | float() as number):
            return Interval.exactly(number)
        case ast.UnaryOp(ast.USub(), operand):
            return -_value(operand, cells)
        case ast.BinOp(left, ast.Add(), right):
            return _value(left, cells) + _value(right, cells)
        case ast.BinOp(left, ast.Sub(), right):
            return _value(left, cells) + -_value(right, cells)
        case ast.BinOp(left, ast.Mult(), right):
            return _value(left, cells) * _value(right, cells)
        case ast.Call(ast.Name("min" | "max" as name), arguments):
            pick, parts = min if name == "min" else max, [_value(e, cells) for e in arguments]
            return Interval(
                pick(each.written for each in parts),
                pick(each.low for each in parts),
                pick(each.high for each in parts),
            )
    raise ValueError(f"a formula cannot have {ast.unparse(node)}")
