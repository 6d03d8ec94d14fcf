from datetime import date, datetime
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from solvencia import InputRefused
from solvencia.contracts import Column, Contract, contract
from solvencia.intake.reader import TableReader, open_table
from solvencia.intake.sheet import SourceFile
from solvencia.settings.model import Files
from tests.support.workbooks import write_workbook

TABLE = Contract(
    "things",
    (
        Column("id", "text"),
        Column("start_date", "date"),
        Column("amount", "number", unit="amount"),
        Column("rate", "number", unit="decimal", optional=True),
    ),
)
HEADER = "id,start_date,amount,rate\n"
CLEAN = HEADER + "007,2025-04-03,1234.5,0.035\nPeña,2025-12-31,-1000,\n"
EXPECTED = [
    {"id": "007", "start_date": date(2025, 4, 3), "amount": 1234.5, "rate": 0.035},
    {"id": "Peña", "start_date": date(2025, 12, 31), "amount": -1000.0, "rate": None},
]


def read(path, table=TABLE, **files):
    sheet = open_table(SourceFile(path, path.name), table)
    return TableReader(sheet, table, Files(**files)).read_all()


def read_text(folder, text, table=TABLE, **files):
    path = folder / "things.csv"
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return read(path, table, **files)


def values(rows):
    return rows.drop_columns("source_row").to_pylist()


FORMS = {
    "clean": CLEAN,
    "byte-order mark and CRLF": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "CR alone": CLEAN.replace("\n", "\r"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "no last newline": CLEAN.rstrip(),
    "bars and spaces": CLEAN.replace(",", " | "),
    "rows that end in a separator": HEADER + CLEAN.removeprefix(HEADER).replace("\n", ",\n"),
    "title and blank rows": "Export, 2025\n\n" + CLEAN.replace("\nP", "\n\n,,,\nP") + "\n \n",
    "headers in another order and case": (
        "Rate,AMOUNT, Start Date ,Id\n0.035,1234.5,2025-04-03,007\nN/A,-1000,2025-12-31,Peña\n"
    ),
    "continental": (
        "id;start_date;amount;rate\n007;03.04.2025;1.234,50 €;3,5 %\nPeña;31.12.2025;-1.000;\n"
    ),
    "American": HEADER + '007,4/3/2025,"$1,234.50",3.5%\nPeña,12/31/2025,"(1,000)",\n',
    "named months": HEADER + '007,03-Apr-2025,1234.5,3.5e-2\nPeña,"December 31, 2025",-1e3,\n',
    "serial dates": HEADER + "007,45750,1234.5,.035\nPeña,46022,-1000,\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_ordinary_csv_files_read_alike(tmp_path, form):
    assert values(read_text(tmp_path, FORMS[form])) == EXPECTED


def test_a_workbook_reads_like_csv(tmp_path):
    rows = [
        ["Export"],
        [],
        [None, "id", "start_date", "amount", "rate"],
        [None, "007", datetime.fromisoformat("2025-04-03"), 1234.5, 0.035],
        [None, "Peña", "31/12/2025", "-1000,00"],
    ]
    table = read(write_workbook(tmp_path / "things.xlsx", notes=[["hello"]], data=rows))
    assert values(table) == EXPECTED
    assert table["source_row"].to_pylist() == [4, 5]


def test_parquet_of_other_types_reads_like_csv(tmp_path):
    columns = {
        "id": pa.array(["007", "Peña"]).dictionary_encode(),
        "start_date": pa.array(["2025-04-02T22:00Z", "2025-12-30T23:00Z"]).cast(
            pa.timestamp("s", "Europe/Madrid")
        ),
        "amount": [Decimal("1234.50"), Decimal("-1000.00")],
        "rate": pa.array([0.035, float("nan")], pa.float32()),
    }
    pq.write_table(pa.table(columns), tmp_path / "things.parquet")
    assert values(read(tmp_path / "things.parquet")) == EXPECTED


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("a,03/04/2025,1,\n", "row 2, column start_date: either day or month.*date_order"),
        ("a,2025-01-01,1.234,\n", "row 2, column amount: the mark may be.*decimal_mark"),
        ("a,13/04/2025,1,\nb,14/04/2025,1,\nc,04/15/2025,1,\n", "row 4, column start_date"),
        ('a,2025-01-01,1.5,\nb,2025-01-01,2.5,\nc,2025-01-01,"3,5",\n', "row 4, column amount"),
        ("a,2025-02-30,1,\n", "row 2, column start_date: this is not a date"),
        ("a,01/02/25,1,\n", "this is not a date"),
        ("a,2025-01-01,,\n", "row 2, column amount: the value is missing"),
        ("a,2025-01-01,5%,\n", "this is not a number"),
        ("a,2025-01-01,1e999,\n", "this is not a number"),
        ("a,2025-01-01,nan,\n", "this is not a number"),
        (
            "a,2025-01-01,1,\nb,2025-01-01,1,5,0.1\nc,2025-01-01,x,\n",
            r"(?s)row 4, .*row 3: the row has 5",
        ),
        ("a,2025-01-01,1,5,0.1\n", "row 2, column 5: a value stands under no header"),
        ('a,2025-01-01,1,"0.1\nb,2025-01-01,1,\n', "row 2, column rate: a quotation mark"),
        ("", "the file has no rows"),
    ],
)
def test_what_cannot_be_read_for_sure_is_refused(tmp_path, rows, message):
    with pytest.raises(InputRefused, match=message):
        read_text(tmp_path, HEADER + rows)


def test_settings_decide_what_is_ambiguous(tmp_path):
    text = "id;start_date;amount\na;03/04/2025;1.234\n"
    (row,) = values(read_text(tmp_path, text, decimal_mark=",", date_order="dmy"))
    assert (row["start_date"], row["amount"]) == (date(2025, 4, 3), 1234)
    (row,) = values(read_text(tmp_path, text, decimal_mark=".", date_order="mdy"))
    assert (row["start_date"], row["amount"]) == (date(2025, 3, 4), 1.234)


def test_the_last_row_of_a_long_file_decides_for_its_whole_column(tmp_path):
    text = HEADER + "a,03/04/2025,1,\n" * 400_000 + "\nb,04/13/2025,1,\n"
    rows = read_text(tmp_path, text)
    assert rows["start_date"][0].as_py() == date(2025, 3, 4)
    assert rows["source_row"][-1].as_py() == 400_003


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("id,start_date,amuont,rate", "column amount: .*'amuont' looks like it"),
        ("id,start_date,amount,rates", "column rate: .*'rates' looks like it"),
        ("id,start_date,amount,Amount", "more than once"),
    ],
)
def test_a_wrong_header_is_refused(tmp_path, header, message):
    with pytest.raises(InputRefused, match=message):
        read_text(tmp_path, header + "\na,2025-01-01,1,1\n")


def test_many_problems_of_one_kind_are_counted(tmp_path):
    with pytest.raises(InputRefused, match="15 more rows where this is not a number"):
        read_text(tmp_path, HEADER + "a,2025-01-01,x,\n" * 25)


def test_an_error_in_a_workbook_is_not_a_blank(tmp_path):
    rows = [TABLE.names, ["a", "2025-01-01", 1, "#DIV/0!"]]
    with pytest.raises(InputRefused, match="row 2, column rate"):
        read(write_workbook(tmp_path / "things.xlsx", data=rows))


def test_two_sheets_that_could_be_the_table_are_refused(tmp_path):
    rows = [TABLE.names, ["a", "2025-01-01", 1]]
    with pytest.raises(InputRefused, match="'old' and 'new'"):
        read(write_workbook(tmp_path / "things.xlsx", old=rows, new=rows))


def test_mortality_may_have_a_column_for_each_table(tmp_path):
    rows = read_text(tmp_path, "Age,Men 2020,W\n99,0.6,0.5\n100,,1\n", contract("mortality"))
    assert [tuple(row.values())[:3] for row in values(rows)] == [
        ("Men 2020", 99, 0.6),
        ("W", 99, 0.5),
        ("W", 100, 1),
    ]


FRAGMENTS = [*'\n\r,;"\t %(-.e', "1", "234", "2025-01-01", "3/4/2025", "\0", "é", "id", "amount"]


@settings(
    max_examples=300, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck)
)
@given(
    suffix=st.sampled_from([".csv", ".csv", ".csv", ".xlsx", ".parquet"]),
    start=st.sampled_from(["", HEADER, CLEAN]),
    rest=st.binary(max_size=60) | st.lists(st.sampled_from(FRAGMENTS)).map("".join).map(str.encode),
)
def test_any_bytes_give_a_table_or_a_refusal(tmp_path, suffix, start, rest):
    path = tmp_path / f"things{suffix}"
    path.write_bytes(start.encode() + rest)
    try:
        outcome = read(path).drop_columns("source_row").column_names
    except InputRefused as refused:
        outcome = {problem.file for problem in refused.problems}
    assert outcome in (TABLE.names, {path.name})
