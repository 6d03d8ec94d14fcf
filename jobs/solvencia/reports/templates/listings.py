"""A filing's cells and validations as rows, for the CSV files."""

from collections.abc import Iterator

from solvencia.formats import Row
from solvencia.reports.templates.filing import Filing

_RUN = ("run_id", "entity", "valuation_date", "currency", "rules", "basis")
RESULT_COLUMNS = (
    "outcome",
    "rule",
    "severity",
    "template",
    "sheet",
    "left",
    "right",
    "formula",
    "remark",
)


def cell_rows(filing: Filing) -> Iterator[Row]:
    """A cell that is not known has a row with no value, and an empty one has no row."""
    run = _run(filing)
    for sheet in filing.sheets:
        for (row, column), block in sheet.layout.places.items():
            if (row, column) in sheet.cells:
                yield {
                    **run,
                    "template": sheet.template,
                    "sheet": sheet.key,
                    "row": row,
                    "column": column,
                    "table": block.title,
                    "row_label": block.rows[row].strip(),
                    "column_label": block.columns[column],
                    "value": sheet.cells[row, column],
                }


def result_rows(filing: Filing) -> Iterator[Row]:
    run = _run(filing)
    for each in filing.results:
        check, sides = (
            each.check,
            (None if x is None else round(x, 2) for x in (each.left, each.right)),
        )
        place = check.template, each.sheet or check.line
        values = (
            each.outcome,
            check.rule,
            check.severity,
            *place,
            *sides,
            check.formula,
            each.remark,
        )
        yield {**run, **dict(zip(RESULT_COLUMNS, values, strict=True))}


def _run(filing: Filing) -> Row:
    return {name: getattr(filing.figures.record, name) for name in _RUN}
