"""EIOPA's monthly workbook of risk-free rates, or its archive, as rows of the table `curves`."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from solvencia.errors import refusal
from solvencia.intake.archives import members, unpack
from solvencia.intake.sheet import Cells, Sheet, SourceFile
from solvencia.intake.xlsx_file import Row, cell_array, sheet_rows, workbook

# The spelling of the archive's members changes from month to month.
_WORKBOOK = re.compile(r"EIOPA_RFR_.*Term[_ ]?Structures.*\.xlsx", re.IGNORECASE)
FILE_NAME = re.compile(rf"{_WORKBOOK.pattern}|EIOPA_RFR_.*\.zip", re.IGNORECASE)

# The shocked sheets hold stale formulas, so only these two are read.
_BASIC, _ADJUSTED = "RFR_spot_no_VA", "RFR_spot_with_VA"
_HEADERS = [
    *("date", "currency", "maturity", "rate", "rate_with_va"),
    *("volatility_adjustment", "ufr", "last_liquid_point", "convergence_period"),
]
# Columns come and go and countries are renamed, but each column's label keeps this form.
_LABEL = re.compile(r"(?P<area>[A-Z]{2,3})_(?P<day>\d\d?)_(?P<month>\d\d?)_(?P<year>\d{4})_.*")
# Euro countries have columns of their own, which repeat the euro's.
_CURRENCIES = {
    "EUR": "EUR", "AU": "AUD", "BG": "BGN", "BR": "BRL", "CA": "CAD", "CH": "CHF", "CL": "CLP",
    "CN": "CNY", "CO": "COP", "CZ": "CZK", "DK": "DKK", "HK": "HKD", "HU": "HUF", "IN": "INR",
    "IS": "ISK", "JP": "JPY", "KR": "KRW", "MX": "MXN", "MY": "MYR", "NO": "NOK", "NZ": "NZD",
    "PL": "PLN", "RO": "RON", "RU": "RUB", "SE": "SEK", "SG": "SGD", "TH": "THB", "TR": "TRY",
    "TW": "TWD", "UK": "GBP", "GB": "GBP", "US": "USD", "ZA": "ZAR",
}  # fmt: skip


# Croatia's column was the kuna's until then.
_FIRST_EURO_YEAR_OF_CROATIA = 2023


@dataclass(frozen=True)
class _Curve:
    """One column: its rates by maturity, with their rows, and the parameters above them."""

    label: re.Match[str]
    rates: dict[Any, Any]
    rows: list[int]
    parameters: dict[str, float]

    @property
    def currency(self) -> str | None:
        if self.label["area"] == "HR" and int(self.label["year"]) < _FIRST_EURO_YEAR_OF_CROATIA:
            return "HRK"
        return _CURRENCIES.get(self.label["area"])

    def parameter(self, name: str, per_unit: float = 1) -> float | None:
        return round(self.parameters[name] / per_unit, 10) if name in self.parameters else None


def is_eiopa_file(source: SourceFile) -> bool:
    """By its content, for a file that may have been renamed."""
    if source.suffix != ".xlsx":
        return source.suffix == ".zip" and any(map(_WORKBOOK.search, members(source)))
    with workbook(source) as book:
        return _BASIC.lower() in map(str.lower, book.sheetnames)


def open_eiopa_file(source: SourceFile) -> Sheet:
    if source.suffix == ".zip":
        source = unpack(source, _WORKBOOK, "workbook of term structures")
    with workbook(source) as book:
        sheets = {title.lower(): book[title] for title in book.sheetnames}
        basic, adjusted = (
            _curves(list(sheet_rows(sheets[name])) if name in sheets else [])
            for name in (_BASIC.lower(), _ADJUSTED.lower())
        )
    if not basic:
        raise refusal(
            f"there is no sheet {_BASIC} with labels such as EUR_31_12_2025_SWP",
            "Deliver EIOPA's workbook unchanged, or a table `curves` in its place",
            source.name,
        )

    def batches() -> Iterator[Cells]:
        for area, curve in basic.items():
            if curve.currency:
                yield _cells(curve, adjusted.get(area))

    return Sheet(source.name, _HEADERS, None, batches, remarks=_remarks(basic, adjusted))


def _curves(rows: list[Row]) -> dict[str, _Curve]:
    labels = {
        place: label
        for row in rows[:10]
        for place, cell in enumerate(row)
        if (label := _LABEL.fullmatch(str(cell)))
    }
    if not labels:
        return {}
    first = min(labels) - 1
    padded: dict[int, Row] = {
        number: (*row, *[None] * (max(labels) + 1)) for number, row in enumerate(rows, 1)
    }
    rates = {number: row for number, row in padded.items() if _is_number(row[first])}
    named = [row for row in padded.values() if isinstance(row[first], str)]
    return {
        label["area"]: _Curve(
            label,
            {row[first]: row[place] for row in rates.values()},
            list(rates),
            {row[first].lower(): row[place] for row in named if _is_number(row[place])},
        )
        for place, label in labels.items()
    }


def _is_number(cell: object) -> bool:
    return isinstance(cell, int | float)


def _cells(basic: _Curve, adjusted: _Curve | None) -> Cells:
    label, count = basic.label, len(basic.rates)
    parameters = (
        # A currency with no adjustment has its basic curve in both sheets.
        adjusted and (adjusted.parameter("va", 10_000) or 0.0),
        basic.parameter("ufr", 100),
        basic.parameter("llp"),
        basic.parameter("convergence"),
    )
    columns: tuple[list[Any], ...] = (
        [f"{label['year']}-{label['month']}-{label['day']}"] * count,
        [basic.currency] * count,
        list(basic.rates),
        list(basic.rates.values()),
        [adjusted and adjusted.rates.get(maturity) for maturity in basic.rates],
        *([each] * count for each in parameters),
    )
    return Cells([cell_array(each) for each in columns], np.array(basic.rows))


def _remarks(basic: dict[str, _Curve], adjusted: dict[str, _Curve]) -> tuple[str, ...]:
    if "EUR" not in basic or "EUR" not in adjusted:
        return ()
    return tuple(
        f"gives {area} a volatility adjustment of its own, {curve.parameter('va')} basis points, "
        "which is used only if it is in the table `volatility_adjustments`"
        for area, curve in adjusted.items()
        if area in basic
        and not curve.currency
        and basic[area].rates == basic["EUR"].rates
        and curve.rates != adjusted["EUR"].rates
    )
