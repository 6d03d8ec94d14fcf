"""The settings that say how files are read."""

import codecs
import math
from datetime import date
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from solvencia.settings.operations import FileName
from solvencia.settings.section import Section

ALL_AMOUNTS = "amounts"


def _power_of_ten(unit: float) -> float:
    if unit not in [float(f"1e{power}") for power in range(-6, 10)]:
        raise ValueError("a unit is a power of ten, such as 1000, or 0.01 for cents or percent")
    return unit


def _text_encoding(name: str) -> str:
    try:
        known = codecs.lookup(name).name
    except (LookupError, ValueError):
        known = ""
    if not known.startswith(("utf-8", "utf-16", "utf-32", "cp", "iso8859", "mac-", "koi8")):
        raise ValueError("an encoding is named like cp1250, iso8859-2 or utf-8")
    return known.removesuffix("-sig")


Year = Annotated[int, Field(ge=1800, le=2200)]


class _Conventions(Section):
    decimal_mark: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy"] | None = None


class Files(_Conventions):
    """How to read what a file itself leaves ambiguous. Years of two digits fall in the hundred
    years from `first_year`."""

    first_year: Year | None = None


class TableMapping(_Conventions):
    """How one table is exported, by one entity or by all that have no other mapping.
    The keys of its tables are the contract's columns."""

    table: str
    entity: str | None = None
    files: FileName | None = None
    sheet: str | None = None
    encoding: Annotated[str, AfterValidator(_text_encoding)] | None = None
    columns: dict[str, str] = {}
    ignore: list[str] = []
    constants: dict[str, bool | int | float | date | str] = {}
    codes: dict[str, dict[str, str]] = {}
    units: dict[str, Annotated[float, AfterValidator(_power_of_ten)]] = {}
    first_year: dict[str, Year] = {}

    def exponent(self, column: str, *, is_amount: bool) -> int | None:
        """The power of ten by which a column is multiplied, if its unit is given."""
        unit = self.units.get(column, self.units.get(ALL_AMOUNTS) if is_amount else None)
        return None if unit is None or column in self.constants else round(math.log10(unit))


NO_MAPPING = TableMapping(table="")
