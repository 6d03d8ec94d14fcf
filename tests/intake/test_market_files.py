import csv
import zipfile
from datetime import date

import pytest

from solvencia import InputRefused
from solvencia.contracts import contract
from solvencia.intake.deliveries import open_delivery
from solvencia.intake.reader import TableReader
from solvencia.intake.sheet import SourceFile
from solvencia.settings.reading import Files
from tests.support import SHARED
from tests.support.workbooks import write_workbook


def read(path, table):
    sheet = open_delivery(SourceFile(path, path.name), contract(table))
    return TableReader(sheet, contract(table), Files()).read_all().to_pylist()


@pytest.mark.shared
@pytest.mark.parametrize("year", [2024, 2025])
def test_eiopas_workbooks_give_the_published_rates(year):
    rows = read(SHARED / f"data/eiopa/EIOPA_RFR_{year}1231_Term_Structures.xlsx", "curves")
    rates = {(row["currency"], row["maturity"]): row["rate"] for row in rows}
    assert {row["date"] for row in rows} == {date(year, 12, 31)}
    with (SHARED / "data/eiopa/spot_rates.csv").open() as file:
        extract = [
            row
            for row in csv.DictReader(file)
            if (row["date"], row["curve"]) == (f"{year}-12-31", "no_va")
        ]
    assert len(extract) == 150
    for row in extract:
        for currency in ("EUR", "GBP", "USD", "CHF", "PLN"):
            assert rates[currency, int(row["maturity"])] == pytest.approx(
                float(row[currency]), abs=1e-12
            )


@pytest.mark.shared
def test_the_ecbs_archive_gives_the_published_rates():
    rows = read(SHARED / "data/market/eurofxref-hist.zip", "exchange_rates")
    rates = {row["currency"]: row["per_euro"] for row in rows if row["date"] == date(2025, 12, 31)}
    assert (rates["USD"], rates["GBP"]) == (1.1750, 0.8726)
    assert "CYP" not in rates


def test_the_ecbs_daily_file(tmp_path):
    with zipfile.ZipFile(tmp_path / "eurofxref.zip", "w") as archive:
        archive.writestr(
            "eurofxref.csv", "Date, USD, CYP, CZK, \n31 December 2025, 1.175, N/A, 24.237, \n"
        )
    rows = read(tmp_path / "eurofxref.zip", "exchange_rates")
    assert [(row["date"].day, row["currency"], row["per_euro"]) for row in rows] == [
        (31, "USD", 1.175),
        (31, "CZK", 24.237),
    ]


def test_a_damaged_archive_is_refused(tmp_path):
    (tmp_path / "eurofxref-hist.zip").write_bytes(b"PK\3\4 cut short")
    with pytest.raises(InputRefused, match="the archive is damaged"):
        read(tmp_path / "eurofxref-hist.zip", "exchange_rates")


def test_a_workbook_that_is_not_eiopas_is_refused(tmp_path):
    path = write_workbook(tmp_path / "EIOPA_RFR_20251231_Term_Structures.xlsx", rates=[[1, 0.02]])
    with pytest.raises(InputRefused, match="no sheet RFR_spot_no_VA"):
        read(path, "curves")
