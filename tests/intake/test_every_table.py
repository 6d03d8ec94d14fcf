"""Each input table, written in each ordinary form, has the same contents."""

import csv
import gzip
import io
import zipfile
from datetime import date
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from solvencia import InputRefused
from solvencia.contracts import contract, contracts
from solvencia.intake.deliveries import open_parts
from solvencia.intake.reader import TableReader
from solvencia.intake.sheet import SourceFile
from solvencia.settings.reading import Files, TableMapping
from tests.support.workbooks import write_workbook

VALUES = {
    "text": ["007", "Peña; S.A., |", "0100"],
    "code": ["EUR", "CZK", "EUR"],
    "integer": [7, 2025, 0],
    "flag": [True, False, True],
    "date": [date(2025, 4, 3), date(1961, 12, 31), date(2040, 2, 29)],
    "amount": [1234567.5, -1000.0, 0.25],
    "number": [0.035, -0.0125, 1.5],
}


def rows_of(table):
    """The second row leaves optional columns blank."""

    def value(column, at):
        if column.optional and at == 1:
            return None
        usual = VALUES["amount" if column.unit == "amount" else column.type]
        return column.values[at % len(column.values)] if column.values else usual[at]

    return [{each.name: value(each, at) for each in table.columns} for at in range(3)]


def cells(table, rows, **styles):
    """`styles` write the cells of a type or a unit."""

    def cell(column, value):
        style = styles.get(column.unit or column.type) if column.type != "integer" else None
        return "" if value is None else (style or styles.get(column.type, str))(value)

    return [[cell(each, row[each.name]) for each in table.columns] for row in rows]


def text(lines, separator=",", ending="\n"):
    out = io.StringIO()
    csv.writer(out, delimiter=separator, lineterminator=ending).writerows(lines)
    return out.getvalue()


def comma(number):
    return str(number).replace(".", ",")


def continental(amount):
    return f"{amount:,.2f} €".translate(str.maketrans(",.", ".,"))


def with_its_code(table, amount):
    """The negative one is of the row in koruna, where rows have a currency."""
    code = "CZK" if amount < 0 and "currency" in table.names else "EUR"
    return f"{amount:,.2f} {code}".replace(",", "\u00a0")


def percent(rate):
    return f"{Decimal(str(rate)) * 100}%"


def day_first(day):
    return f"{day:%d.%m.%Y}"


def totals(table, rows):
    sums = [
        sum(row[e.name] or 0 for row in rows) if e.unit == "amount" else "" for e in table.columns
    ]
    return ["Total", *sums]


def forms(table, rows):
    """Each as a file's name, its bytes, and any mapping."""
    names, plain = table.names, cells(table, rows)
    clean = text([names, *plain])
    for name, separator in (("comma", ","), ("semicolon", ";"), ("tab", "\t"), ("bar", "|")):
        yield name, "t.csv", text([names, *plain], separator).encode(), {}
    for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"):
        yield encoding, "t.txt", clean.encode(encoding), {}
    for ending in ("\r\n", "\r", "\r\r\n"):
        yield repr(ending), "t.csv", text([names, *plain], ending=ending).encode(), {}
    styled = {
        "decimal commas": {"number": comma, "amount": continental},
        "brackets": {"amount": lambda x: f"(${-x:,.2f})" if x < 0 else f"${x:,.2f}"},
        "spaces and codes": {"amount": lambda x: with_its_code(table, x)},
        "percent": {"decimal": percent},
        "flags": {"flag": lambda yes: "Y" if yes else "N"},
        "serial dates": {"date": lambda day: str((day - date(1899, 12, 30)).days)},
    }
    for layout in ("%d/%m/%Y", "%m/%d/%Y", "%Y%m%d", "%d%m%Y", "%d-%b-%Y", "%B %d, %Y", "%F %T"):
        styled[layout] = {"date": lambda day, layout=layout: day.strftime(layout)}
    for name, styles in styled.items():
        yield name, "t.csv", text([names, *cells(table, rows, **styles)], ";").encode(), {}
    shouted = [f" {each.replace('_', ' ').upper()} " for each in names]
    yield "headers", "t.csv", text(each[::-1] for each in (shouted, *plain)).encode(), {}
    spaced = [["", *each, ""] for each in (names, plain[0], [""] * len(names), *plain[1:])]
    yield "titles", "t.csv", text([["Export", "Q4"], [], *spaced, [], []]).encode(), {}
    summed = [["", *each] for each in (names, *plain)] + [totals(table, rows)]
    yield "totals", "t.csv", text(summed).encode(), {}
    yield "gzip", "t.csv.gz", gzip.compress(clean.encode()), {}
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("export/part_1.csv", text([names, plain[0]]))
        archive.writestr("export/part_2.tsv", text([names, *plain[1:]], "\t"))
        archive.writestr("__MACOSX/._part_1.csv", "\0")
    yield "parts in a zip", "t.zip", packed.getvalue(), {}
    typed = [names, *(list(row.values()) for row in rows)]
    yield "xlsx", "t.xlsx", write_workbook(io.BytesIO(), data=[["Title"], *typed]).getvalue(), {}
    pq.write_table(pa.Table.from_pylist(rows, table.schema), stored := io.BytesIO())
    yield "Parquet", "t.parquet", stored.getvalue(), {}

    own = [f"Columna nº {at}" for at in range(len(names))]
    local = cells(
        table, rows, amount=lambda x: comma(Decimal(str(x)) / 1000), number=comma, date=day_first
    )
    mapping = {"columns": dict(zip(names, own, strict=True)), "units": {"amounts": 1000}}
    mapping |= {"sheet": "Datos", "decimal_mark": ",", "date_order": "dmy"}
    book = write_workbook(io.BytesIO(), Viejo=[own], Datos=[["En miles"], own, *local])
    yield "mapped", "t.xlsx", book.getvalue(), mapping


def read(path, table, **mapping):
    own = TableMapping(table=table.name, **mapping)
    sheets = open_parts(SourceFile(path, path.name), table, own)
    parts = [TableReader(each, table, Files(), own).read_all() for each in sheets]
    return pa.concat_tables(parts).select(table.names).to_pylist()


@pytest.mark.parametrize("name", contracts("inputs"))
def test_each_form_gives_the_same_contents(tmp_path, name):
    table, found = contract(name), {}
    rows = rows_of(table)
    for form, file, content, mapping in forms(table, rows):
        (tmp_path / file).write_bytes(content)
        try:
            found[form] = read(tmp_path / file, table, **mapping)
        except InputRefused as refused:
            found[form] = str(refused)
    assert {form: each for form, each in found.items() if each != rows} == {}


@pytest.mark.parametrize("name", contracts("inputs"))
def test_what_is_ambiguous_is_refused_with_the_setting_that_decides(tmp_path, name):
    table = contract(name)
    unclear = {"date": lambda _: "03/04/2025", "number": lambda _: "1.234"}
    (path := tmp_path / "t.csv").write_text(
        text([table.names, *cells(table, rows_of(table), **unclear)], ";")
    )
    wanted = {"date": "date_order", "number": "decimal_mark"}
    try:
        said = str(read(path, table))
    except InputRefused as refused:
        said = str(refused)
    assert [each for each in wanted.values() if f"Set {each}" in said] == [
        setting for kind, setting in wanted.items() if any(e.type == kind for e in table.columns)
    ]
    first = read(path, table, date_order="mdy", decimal_mark=",")[0]
    expected = {"date": date(2025, 3, 4), "number": 1234}
    assert all(first[e.name] == expected[e.type] for e in table.columns if e.type in expected)
