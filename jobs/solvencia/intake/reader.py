"""The one reader: any delivered file to rows of a contract's types."""

from collections.abc import Iterator

import pyarrow as pa

from solvencia.contracts import Contract
from solvencia.errors import refusal
from solvencia.intake.archives import only_file
from solvencia.intake.conventions import decide_conventions, evidence_in
from solvencia.intake.conversion import Conversion
from solvencia.intake.csv_file import open_csv
from solvencia.intake.findings import Findings
from solvencia.intake.headers import known_headers
from solvencia.intake.layout import Layout
from solvencia.intake.parquet_file import open_parquet
from solvencia.intake.sheet import HeaderScore, Sheet, SourceFile, count_of, unpivot
from solvencia.intake.totals_row import NO_SUMS, Body, Sums
from solvencia.intake.xlsx_file import open_xlsx
from solvencia.settings.reading import NO_MAPPING, Files, TableMapping

SUFFIXES = (".csv", ".tsv", ".txt", ".psv", ".dat", ".xlsx", ".xlsm", ".parquet")


def open_sheet(source: SourceFile, score: HeaderScore, mapping: TableMapping = NO_MAPPING) -> Sheet:
    source = only_file(source)
    if source.suffix not in SUFFIXES:
        raise refusal(
            "this kind of file is not read", "Save it as CSV, xlsx or Parquet", source.name
        )
    if source.suffix in (".xlsx", ".xlsm"):
        return open_xlsx(source, score, mapping.sheet)
    if source.suffix == ".parquet":
        return open_parquet(source)
    return open_csv(source, score, mapping.encoding)


def open_table(source: SourceFile, contract: Contract, mapping: TableMapping = NO_MAPPING) -> Sheet:
    """The file's cells, with a grid turned into rows where the contract allows one."""
    known = known_headers(contract, mapping)
    sheet = open_sheet(source, count_of(known), mapping)
    if (grid := contract.grid) and not {grid.names, grid.values} & {*mapping.columns}:
        needed = {column.name for column in contract.columns if not column.optional}
        found = {known[name]: name for name in sheet.names if name in known}
        if set(found) == needed - {grid.names, grid.values}:
            return unpivot(sheet, found.popitem()[1], grid.names, grid.values, skip=mapping.ignore)
    return sheet


class TableReader:
    """Reads one file in this process. Iterating gives the readable rows, with `source_file` and
    `source_row`; `findings` then holds the others."""

    def __init__(
        self, sheet: Sheet, contract: Contract, files: Files, mapping: TableMapping = NO_MAPPING
    ) -> None:
        self._layout = layout = Layout.of(sheet, contract, files, mapping)
        self._body = Body(sheet, layout)
        evidence = (evidence_in(layout, cells) for cells in self._body)
        self._conversion = Conversion(layout, decide_conventions(layout, evidence))
        self.findings = Findings(sheet.file)
        self.notes = list(layout.notes)

    def __iter__(self) -> Iterator[pa.Table]:
        sums = NO_SUMS
        for cells in self._body:
            rows, sound = self._conversion.convert(cells, self.findings)
            sums += Sums.of(rows, self._layout.contract, whole=bool(sound.all()))
            yield rows.filter(sound)
        self.notes += self._body.settle(sums, self.findings)

    def read_all(self) -> pa.Table:
        """The whole of a small table, or a refusal that lists its problems."""
        batches = [batch for batch in self if len(batch)]
        self.findings.refuse_if_any()
        if not batches:
            raise refusal("the file has no rows", "Fill it in", self._layout.file)
        return pa.concat_tables(batches)
