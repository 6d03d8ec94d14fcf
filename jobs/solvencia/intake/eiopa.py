"""EIOPA's monthly workbook of risk-free rates, as rows of the table `curves`."""

import re
from collections.abc import Iterator

import numpy as np

from solvencia.errors import refusal
from solvencia.intake.sheet import Cells, Sheet, SourceFile
from solvencia.intake.xlsx_file import cell_array, sheet_rows, workbook

FILE_NAME = re.compile(r"EIOPA_RFR_.*Term_Structures.*\.xlsx", re.IGNORECASE)

# The shocked sheets hold stale formulas, so only the basic curve is read.
_SHEET = "RFR_spot_no_VA"
# Columns come and go and countries are renamed, but each column's label keeps this form.
_LABEL = re.compile(r"(?P<area>[A-Z]{2,3})_(?P<day>\d\d?)_(?P<month>\d\d?)_(?P<year>\d{4})_.*")
# Euro countries have columns of their own, which repeat the euro's.
_CURRENCIES = {
    "EUR": "EUR", "AU": "AUD", "BG": "BGN", "BR": "BRL", "CA": "CAD", "CH": "CHF", "CL": "CLP",
    "CN": "CNY", "CO": "COP", "CZ": "CZK", "DK": "DKK", "HK": "HKD", "HU": "HUF", "IN": "INR",
    "IS": "ISK", "JP": "JPY", "KR": "KRW", "MX": "MXN", "MY": "MYR", "NO": "NOK", "NZ": "NZD",
    "PL": "PLN", "RO": "RON", "SE": "SEK", "SG": "SGD", "TH": "THB", "TR": "TRY", "TW": "TWD",
    "UK": "GBP", "GB": "GBP", "US": "USD", "ZA": "ZAR",
}  # fmt: skip


def open_eiopa_workbook(source: SourceFile) -> Sheet:
    with workbook(source) as book:
        titles = [title for title in book.sheetnames if title.lower() == _SHEET.lower()]
        rows = list(sheet_rows(book[titles[0]])) if titles else []
    labels = {
        place: label
        for row in rows[:10]
        for place, cell in enumerate(row)
        if (label := _LABEL.fullmatch(str(cell)))
    }
    if not labels:
        raise refusal(
            f"there is no sheet {_SHEET} with labels such as EUR_31_12_2025_SWP",
            "Deliver EIOPA's workbook unchanged, or a table `curves` in its place",
            source.name,
        )
    maturities = min(labels) - 1
    rates = {
        number: (*row, *[None] * max(labels))
        for number, row in enumerate(rows, start=1)
        if len(row) > maturities and isinstance(row[maturities], int | float)
    }

    def batches() -> Iterator[Cells]:
        for place, label in labels.items():
            if label["area"] in _CURRENCIES:
                columns = (
                    [f"{label['year']}-{label['month']}-{label['day']}"] * len(rates),
                    [_CURRENCIES[label["area"]]] * len(rates),
                    [row[maturities] for row in rates.values()],
                    [row[place] for row in rates.values()],
                )
                yield Cells([cell_array(each) for each in columns], np.array(list(rates)))

    return Sheet(source.name, ["date", "currency", "maturity", "rate"], None, batches)
