"""A filing as an Excel workbook: a cover, the templates, and their validations."""

import io
import math
from collections import Counter
from collections.abc import Sequence

from openpyxl import Workbook
from openpyxl.cell.cell import Cell
from openpyxl.styles import Alignment, Border, Font, NamedStyle, PatternFill, Side
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.hyperlink import Hyperlink
from openpyxl.worksheet.worksheet import Worksheet

from solvencia.progress import printable
from solvencia.reports.templates.filing import Filing
from solvencia.reports.templates.listings import RESULT_COLUMNS, result_rows
from solvencia.reports.templates.sheets import Block, Sheet, Value
from solvencia.reports.templates.validation import OUTCOMES

_NAVY, _AMOUNT, _RATIO = "1F3864", "#,##0", "0.00%"
_LABEL_WIDTH, _CELL_WIDTH = 72, 17
_KEYS = {"Z0010": "line", "Z0020": "by", "Z0030": "currency", "Z0040": "amounts in"}
_READING = (
    "Amounts are in whole currency units. An empty cell has nothing to report.",
    "A shaded empty cell is not known: the close does not give it, and it is not zero.",
    "This is not an XBRL filing, and only a part of EIOPA's validations has been run.",
)


def workbook_bytes(filing: Filing) -> bytes:
    book, record = Workbook(), filing.figures.record
    for style in _styles():
        book.add_named_style(style)
    close = f"{record.rules} rules, {record.basis} {record.what_if}".strip()
    caption = f"{_name(filing)}, {record.valuation_date}, {record.currency}, {close}"
    caption += f". Run {record.run_id}"
    tabs = _tabs(filing.sheets)
    book.remove(book.worksheets[0])
    _cover(_page(book, "About", [26, 100]), filing, tabs)
    for tab, sheet in zip(tabs, filing.sheets, strict=True):
        columns = max(len(each.columns) for each in sheet.layout.blocks)
        labels = 16 if sheet.keys else _LABEL_WIDTH
        _template(_page(book, tab, [labels, 8, *[_CELL_WIDTH] * columns]), sheet, caption)
    _validations(_page(book, "Validations", [14, 22, 10, 10, 30, 17, 17, 90, 60]), filing, caption)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _styles() -> list[NamedStyle]:
    def fill(colour: str) -> PatternFill:
        return PatternFill("solid", fgColor=colour)

    def style(name: str, font: Font | None = None, **others: object) -> NamedStyle:
        return NamedStyle(name, font or Font("Calibri", 11), **others)  # type: ignore[arg-type]

    line, bold = Side("thin", color="D0D5DD"), Font("Calibri", 11, bold=True)
    box, centred = Border(line, line, line, line), Alignment("center", "center", wrap_text=True)
    grey = Font("Calibri", 10, color="595959")
    return [
        style("heading", Font("Calibri", 14, bold=True, color=_NAVY)),
        style("caption", grey),
        style("text"),
        style("section", Font("Calibri", 11, bold=True, color=_NAVY)),
        style(
            "header",
            Font("Calibri", 10, bold=True, color="FFFFFF"),
            fill=fill(_NAVY),
            alignment=centred,
            border=box,
        ),
        style("code", grey, fill=fill("E7ECF4"), alignment=centred, border=box),
        style("entry", border=box, number_format=_AMOUNT),
        style("sum", bold, border=box, number_format=_AMOUNT),
        style("not known", fill=fill("FFF2CC"), border=box),
    ]


def _page(book: Workbook, title: str, widths: Sequence[int]) -> Worksheet:
    page: Worksheet = book.create_sheet(title)
    page.sheet_view.showGridLines = False
    page.page_setup.orientation, page.page_setup.fitToHeight = "landscape", 0
    if page.sheet_properties.pageSetUpPr:
        page.sheet_properties.pageSetUpPr.fitToPage = True
    for number, width in enumerate(widths, start=1):
        page.column_dimensions[get_column_letter(number)].width = width
    return page


def _write(page: Worksheet, row: int, column: int, value: Value, style: str) -> Cell:
    """Text stays text, whatever it starts with, also once the cell is edited."""
    cell = page.cell(row, column)
    assert isinstance(cell, Cell)
    cell.style = style
    cell.value = printable(value) if isinstance(value, str) else value
    if isinstance(value, str):
        cell.data_type = "s"
        cell.quotePrefix = value.startswith(("=", "+", "-", "@"))
    return cell


def _name(filing: Filing) -> str:
    figures = filing.figures
    return (figures.subsidiary or figures.run.settings.group).name or figures.record.entity


def _tabs(sheets: Sequence[Sheet]) -> list[str]:
    seen: Counter[str] = Counter()
    tabs = []
    for sheet in sheets:
        seen[sheet.template] += 1
        tabs.append(f"{sheet.template} ({seen[sheet.template]})" if sheet.keys else sheet.template)
    return tabs


def _keys(sheet: Sheet) -> str:
    return "; ".join(f"{code} {_KEYS[code]}: {value}" for code, value in sheet.keys.items())


def _cover(page: Worksheet, filing: Filing, tabs: Sequence[str]) -> None:
    record = filing.figures.record
    counts = (f"{len(filing.with_outcome(e)):,} {e.replace('_', ' ')}" for e in reversed(OUTCOMES))
    facts = {
        "Undertaking": _name(filing),
        "Entity": record.entity,
        "Scope": "Group" if filing.figures.is_group else "Solo",
        "Valuation date": str(record.valuation_date),
        "Currency": record.currency,
        "Rules": record.rules,
        "Basis": f"{record.basis} {record.what_if}".strip(),
        "Run": record.run_id,
        "Sign-off when exported": filing.state,
        "Validations": ", ".join(counts),
    }
    _write(page, 1, 1, "Solvency II reporting templates", "heading")
    for row, (name, text) in enumerate(facts.items(), start=3):
        _write(page, row, 1, name, "section")
        _write(page, row, 2, text, "text")
    for row, text in enumerate((*filing.notes, *_READING), start=page.max_row + 2):
        _write(page, row, 1, text, "caption")
    titles = [f"{e.layout.title}. {_keys(e)}".removesuffix(". ") for e in filing.sheets]
    contents = zip([*tabs, "Validations"], [*titles, "Each rule, with both sides"], strict=True)
    for row, (tab, title) in enumerate(contents, start=page.max_row + 2):
        link = _write(page, row, 1, tab, "section")
        link.hyperlink = Hyperlink(link.coordinate, location=f"'{tab}'!A1")
        _write(page, row, 2, title, "text")


def _template(page: Worksheet, sheet: Sheet, caption: str) -> None:
    _write(page, 1, 1, f"{sheet.template} {sheet.layout.title}", "heading")
    _write(page, 2, 1, caption, "caption")
    if sheet.keys:
        _write(page, 3, 1, _keys(sheet), "section")
    for block in sheet.layout.blocks:
        _block(page, sheet, block, max(page.max_row + 2, 4))
    for row, note in enumerate(sheet.notes, start=page.max_row + 2):
        _write(page, row, 1, note, "caption")
    # The column headers can stay in view only where there is one table.
    page.freeze_panes = "C7" if len(sheet.layout.blocks) == 1 else f"C{3 + bool(sheet.keys)}"


def _block(page: Worksheet, sheet: Sheet, block: Block, top: int) -> None:
    _write(page, top, 1, block.title, "section")
    for place, (column, label) in enumerate(block.columns.items(), start=3):
        _write(page, top + 1, place, label, "header")
        _write(page, top + 2, place, column, "code")
    lines = max(math.ceil(len(label) / (_CELL_WIDTH - 2)) for label in block.columns.values())
    page.row_dimensions[top + 1].height = 13.5 * lines + 6
    for line, (row, label) in enumerate(block.rows.items(), start=top + 3):
        style = "sum" if row in sheet.layout.totals else "entry"
        indent = (len(label) - len(label.lstrip())) // 2
        named = _write(page, line, 1, label.strip(), style)
        named.alignment = Alignment(indent=indent, vertical="center", wrap_text=True)
        _write(page, line, 2, row, "code")
        for place, column in enumerate(block.columns, start=3):
            value = sheet.cells.get((row, column))
            is_unknown = value is None and (row, column) in sheet.cells
            cell = _write(page, line, place, value, "not known" if is_unknown else style)
            if isinstance(value, float):
                cell.number_format = _RATIO if abs(value) >= 0.001 else "0.0000%"
            elif isinstance(value, str):
                cell.alignment = Alignment(wrap_text=True)


def _validations(page: Worksheet, filing: Filing, caption: str) -> None:
    _write(page, 1, 1, "Validations", "heading")
    _write(page, 2, 1, caption, "caption")
    for place, name in enumerate(RESULT_COLUMNS, start=1):
        _write(page, 4, place, name.capitalize(), "header")
    for line, row in enumerate(result_rows(filing), start=5):
        style = "sum" if row["outcome"] == "warning" else "entry"
        for place, name in enumerate(RESULT_COLUMNS, start=1):
            _write(page, line, place, None if row[name] == "" else row[name], style)
    page.freeze_panes = "A5"
    page.auto_filter.ref = f"A4:{get_column_letter(len(RESULT_COLUMNS))}{page.max_row}"
