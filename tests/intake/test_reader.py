import gzip
import io
import zipfile
from datetime import date, datetime, timedelta
from decimal import Decimal

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from solvencia import InputRefused
from solvencia.contracts import Column, Contract, contract
from solvencia.intake.reader import TableReader, open_table
from solvencia.intake.sheet import SourceFile
from solvencia.settings.reading import NO_MAPPING, Files, TableMapping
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


def read(path, table=TABLE, mapping=None, **files):
    mapping = TableMapping(table=table.name, **mapping) if mapping is not None else NO_MAPPING
    sheet = open_table(SourceFile(path, path.name), table, mapping)
    return TableReader(sheet, table, Files(**files), mapping).read_all()


def read_text(folder, text, table=TABLE, **files):
    path = folder / "things.csv"
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return read(path, table, **files)


def values(rows):
    return rows.drop_columns(["source_file", "source_row"]).to_pylist()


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
    "Swiss": HEADER.replace(",", ";")
    + "=\"007\";3. 4. 2025;Fr. 1'234.50;3.5 %\nPeña;31. 12. 2025;-1'000.-;\n",
    "a database's console": HEADER + "--,--,--,--\n" + CLEAN.removeprefix(HEADER) + "(2 rows)\n",
    "spaces before quotes": HEADER
    + '007, "2025. 04. 03.", 1234.5+, 0.035\n "Pen\u0303a",2025-12-31,-1000,\n',
    "Spanish months": HEADER + "007,3 de abril de 2025,1234.5,0.035\nPeña,31-dic-2025,1000-,\n",
    "times": HEADER + "007,03APR2025:00:00:00,1234.5,0.035\nPeña,12/31/2025 1:00 PM,-1000,\n",
    "a total": CLEAN + "Total:,,234.50,\n\n",
    "a total with no label": CLEAN + ",,234.5,\n",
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
        ("a,2025-01-01,100,\nTOTAL,,300,\n", "row 3, column amount: .*add up to 100.00"),
        ("a,2025-01-01,1,3%\nb,2025-01-01,1,4%\nc,2025-01-01,1,5\n", "row 4, column rate"),
        ("a,2025-01-01,1,\nb,45000,1,\n", "row 3, column start_date: this is not a date"),
        ("a,45000,1,\nb,45001,1,\nc,1950,1,\n", "row 4, column start_date"),
        ("a,31/12/25,1,\n", "first_year"),
        ('"a,2025-01-01,1,\n"b",2025-01-01,2,\n', "row 2, column id: a quotation mark"),
        ("a,2025-01-01,25.000,\nb,2025-01-01,150.000,\nc,2025-01-01,12.5,\n", "decimal_mark"),
        ("a,2025-01-01,1,\nTotal 5 records,,,\n", "it says 5 records"),
        ("#REF!,2025-01-01,1,\n", "row 2, column id"),
        ("a,2025-01-01,12€50,\n", "this is not a number"),
        ("a,2025-01-01,€1,\nb,2025-01-01,$1,\n", "several currencies"),
        (
            "".join(f"a,2025-01-{day:02d},1,\n" for day in range(2, 12)) + "b,25/01/2025,1,\n",
            "swapped day and month",
        ),
        ("a" * 10_001 + ",2025-01-01,1,\n", "row 2, column id: the cell is over the limit"),
        ("a,2025-01-01,1,\n" * 9_000 + "," * 100_001, "a line is over the limit"),
        ("a,2025-01-01,1,\n" * 200 + "a,b\n" * 10_001, "over 10,000 rows do not fit"),
    ],
    ids=lambda each: each[:30],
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


def test_a_row_of_data_may_be_called_total(tmp_path):
    assert len(read_text(tmp_path, CLEAN + "Total,2025-01-01,5,\n")) == 3


def test_codes_constants_centuries_and_an_encoding(tmp_path):
    text = "Číslo;sex;birth date;Start;Konec;Agent\n1;H;03.04.50;01.01.20;9999-12-31;x\n"
    text += "2;m;03.04.05;01.01.20;31.12.60;x\n"
    mapping = {
        "encoding": "cp1250",
        "date_order": "dmy",
        "ignore": ["agent"],
        "columns": {"policy_id": "Číslo", "start_date": "Start", "maturity_date": "Konec"},
        "constants": {"product": "život", "sum_assured": 1.234},
        "codes": {"sex": {"H": "M", "M": "F"}, "maturity_date": {"9999-12-31": ""}},
        "first_year": {"birth_date": 1920, "start_date": 1980, "maturity_date": 2000},
    }
    rows = read_text(tmp_path, text.encode("cp1250"), contract("policies"), mapping=mapping)
    assert [tuple(each.values())[:7] for each in values(rows)] == [
        ("1", "život", "M", date(1950, 4, 3), date(2020, 1, 1), None, 1.234),
        ("2", "život", "F", date(2005, 4, 3), date(2020, 1, 1), date(2060, 12, 31), 1.234),
    ]
    mapping["codes"]["sex"] = {"H": "M"}
    with pytest.raises(InputRefused, match="row 3, column sex: another code is mapped to this"):
        read_text(tmp_path, text.encode("cp1250"), contract("policies"), mapping=mapping)


@pytest.mark.parametrize(
    ("top", "units", "message"),
    [
        ("Amounts in EUR '000\n" + HEADER, {"amounts": 1000}, "the title or header says"),
        ("id,start_date,amount,Rate (%)\n", {"rate": 0.01}, "the header says percent"),
    ],
)
def test_a_unit_that_the_file_states_must_be_in_the_mapping(tmp_path, top, units, message):
    with pytest.raises(InputRefused, match=message):
        read_text(tmp_path, top + "a,2025-01-01,1.0011,0.7\n", mapping={})
    (row,) = values(
        read_text(tmp_path, top + "a,2025-01-01,1.0011,0.7\n", mapping={"units": units})
    )
    assert (row["amount"], row["rate"]) == ((1.0011, 0.007) if "rate" in units else (1001.1, 0.7))


def test_a_mapping_outweighs_a_stray_cell(tmp_path):
    text = HEADER + "a,04/01/2025,1,\nb,13/01/2025,1,\n"
    with pytest.raises(InputRefused, match="row 3, column start_date"):
        read_text(tmp_path, text, mapping={"date_order": "mdy"})


def test_ids_and_formulas_in_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in (TABLE.names, [7, "2025-01-01", 1]):
        book.active.append(row)
    book.active["A2"].number_format = "00000"
    book.save(path := tmp_path / "things.xlsx")
    assert read(path)["id"].to_pylist() == ["00007"]
    book.active["D2"] = "=1/100"
    book.save(path)
    with pytest.raises(InputRefused, match="the formula in D2 has never been calculated"):
        read(path)


def test_a_workbooks_percentages_are_not_divided_again(tmp_path):
    book = openpyxl.Workbook()
    for row in (
        [*TABLE.names[:3], "Rate (%)"],
        [1.1, "2025-01-01", 1, 0.03],
        ["b", "2025-01-01", 1],
    ):
        book.active.append(row)
    book.active["D2"].number_format = "0.0%"
    book.save(path := tmp_path / "things.xlsx")
    for mapping in (None, {"units": {"rate": 0.01}}):
        (first, _) = values(read(path, mapping=mapping))
        assert (first["id"], first["rate"]) == ("1.1", 0.03)
    book.active.merge_cells("D2:D3")
    book.save(path)
    with pytest.raises(InputRefused, match="the cells D2:D3 are merged"):
        read(path)


def test_no_block_of_rows_is_lost_to_a_better_header(tmp_path):
    short = [TABLE.names[:3], ["a", "2025-01-01", 1]]
    with pytest.raises(InputRefused, match="could each be this table"):
        read(write_workbook(tmp_path / "things.xlsx", old=short, new=[TABLE.names]))
    with pytest.raises(InputRefused, match="row 1: this is a header too"):
        read_text(tmp_path, "id,start_date,amount\na,2025-01-01,1\n" + CLEAN)


def test_a_total_is_no_asset_and_a_sign_is_of_the_rows_currency(tmp_path):
    text = "asset_id;currency;market_value\nA;EUR;100 €\nB;EUR;200 EUR\nTotal assets;EUR;300\n"
    assert read_text(tmp_path, text, contract("assets"))["asset_id"].to_pylist() == ["A", "B"]
    with pytest.raises(InputRefused, match="row 2, column market_value: its sign is not of"):
        read_text(tmp_path, text.replace("€", "£"), contract("assets"))


def test_parquet_from_a_database(tmp_path):
    columns = {
        "start_date": [date(2025, 1, 1)],
        "amount": [1],
        "lag": [timedelta(1)],
        "k": [b"\xff"],
    }
    for ids, expected in (([b"007"], "007"), ([Decimal(12345678901)], "12345678901")):
        pq.write_table(pa.table(columns | {"id": ids}), path := tmp_path / "things.parquet")
        assert read(path)["id"].to_pylist() == [expected]
    midnight = pa.array(["2025-04-02T22:00Z"]).cast(pa.timestamp("s", "UTC"))
    pq.write_table(pa.table(columns | {"id": ["a"], "start_date": midnight}), path)
    with pytest.raises(InputRefused, match="a local midnight"):
        read(path)


def test_an_id_that_a_spreadsheet_has_rounded_is_refused(tmp_path):
    text = "asset_id,currency\n1.23457E+15,EUR\n"
    with pytest.raises(InputRefused, match="row 2, column asset_id: a spreadsheet has rounded"):
        read_text(tmp_path, text, contract("assets"))


def zipped(members):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def workbook_with(change):
    with zipfile.ZipFile(
        write_workbook(io.BytesIO(), data=[TABLE.names, ["a", "2025-01-01", 1]])
    ) as book:
        parts = {name: book.read(name) for name in book.namelist()}
    name = "xl/worksheets/sheet2.xml"
    return zipped(parts | {name: change(parts[name])})


ENTITIES = b'<!DOCTYPE x [<!ENTITY a "aaaaaaaaaa"><!ENTITY b "&a;&a;&a;&a;&a;&a;">]>'


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("t.csv.gz", lambda: gzip.compress(b"\n" * 60_000_000, 9), "250 times its size"),
        ("t.zip", lambda: zipped({"t.csv": b"\n" * 60_000_000}), "250 times its size"),
        ("t.zip", lambda: zipped({f"{at}.csv": "" for at in range(1_001)}), "1 to 1,000 files"),
        ("t.csv.gz", lambda: gzip.compress(CLEAN.encode())[:-9], "the archive is damaged"),
        ("t.csv", lambda: (HEADER.strip() + ",x" * 2_000).encode(), "2,000 columns"),
        ("t.xlsx", lambda: workbook_with(lambda xml: xml + b" " * 60_000_000), "250 times"),
        ("t.xlsx", lambda: workbook_with(lambda xml: ENTITIES + xml), "not a readable xlsx"),
        (
            "t.xlsx",
            lambda: workbook_with(lambda xml: xml.replace(b'row r="2"', b'row r="999999999"')),
            "1,048,576 rows",
        ),
    ],
)
def test_a_file_beyond_the_limits_is_refused(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content())
    with pytest.raises(InputRefused, match=message):
        read(tmp_path / name)


def test_a_members_name_is_never_a_path(tmp_path):
    (path := tmp_path / "t.zip").write_bytes(zipped({f"../..{tmp_path}/out.csv": CLEAN}))
    assert (values(read(path)), list(tmp_path.iterdir())) == (EXPECTED, [path])


FRAGMENTS = [*'\n\r,;"\t %(-.e€', "1", "234", "2025-01-01", "3/4/2025", "\0", "é", "id", "amount"]
FRAGMENTS += ["Total", "1/2/25", "45000", '="', "NA"]
SEEDED = settings(
    max_examples=400, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck)
)


def assert_a_table_or_a_refusal(path, table=TABLE, **options):
    try:
        outcome = read(path, table, **options).select(table.names).column_names
    except InputRefused as refused:
        outcome = {problem.file[: len(path.name)] for problem in refused.problems}
    assert outcome in (table.names, {path.name})


@SEEDED
@given(
    suffix=st.sampled_from([".csv", ".csv", ".csv", ".xlsx", ".parquet", ".zip", ".gz"]),
    start=st.sampled_from(["", HEADER, CLEAN, "age,a,b\n"]),
    rest=st.binary(max_size=60) | st.lists(st.sampled_from(FRAGMENTS)).map("".join).map(str.encode),
    mapping=st.sampled_from(
        [None, {"units": {"amounts": 1000}, "first_year": {"start_date": 1950}}]
    ),
)
def test_any_bytes_give_a_table_or_a_refusal(tmp_path, suffix, start, rest, mapping):
    (path := tmp_path / f"things{suffix}").write_bytes(start.encode() + rest)
    table = contract("mortality") if start.startswith("age") else TABLE
    assert_a_table_or_a_refusal(path, table, mapping=mapping)


def sound_files():
    pq.write_table(pa.Table.from_pylist(EXPECTED), stored := io.BytesIO())
    return {
        ".xlsx": workbook_with(lambda xml: xml),
        ".parquet": stored.getvalue(),
        ".zip": zipped({"t.csv": CLEAN}),
        ".csv.gz": gzip.compress(CLEAN.encode(), mtime=0),
        ".txt": CLEAN.encode("utf-16"),
    }


SOUND = sound_files()


@SEEDED
@given(
    suffix=st.sampled_from(list(SOUND)),
    damage=st.lists(st.tuples(st.floats(0, 0.999), st.integers(0, 255)), min_size=1, max_size=4),
)
def test_a_damaged_file_gives_a_table_or_a_refusal(tmp_path, suffix, damage):
    content = bytearray(SOUND[suffix])
    for place, byte in damage:
        content[int(place * len(content))] = byte
    (path := tmp_path / f"things{suffix}").write_bytes(content)
    assert_a_table_or_a_refusal(path)
