"""The ECB's file of euro reference rates, as rows of the table `exchange_rates`."""

import re

from solvencia.errors import refusal
from solvencia.intake.archives import unpack
from solvencia.intake.csv_file import open_csv
from solvencia.intake.sheet import Sheet, SourceFile, count_of, unpivot

FILE_NAME = re.compile(r"eurofxref.*\.(zip|csv)", re.IGNORECASE)


def open_ecb_file(source: SourceFile) -> Sheet:
    """A column of dates, then one for each currency, with N/A where it was not quoted."""
    if source.suffix == ".zip":
        source = unpack(source, FILE_NAME, "eurofxref CSV file")
    sheet = open_csv(source, count_of(["date", "usd"]))
    if "date" not in sheet.names:
        raise refusal("there is no column Date", "Deliver the ECB's file unchanged", source.name)
    return unpivot(sheet, "date", "currency", "per_euro", blank=["N/A"])
