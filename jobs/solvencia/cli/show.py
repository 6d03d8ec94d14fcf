"""`show`."""

import sys
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import click

from solvencia import formats
from solvencia.cli import options
from solvencia.progress import printable

if TYPE_CHECKING:
    from solvencia.reports.published import Selection
    from solvencia.settings.workspace import Workspace

# For reading, these would repeat on every line. CSV and JSON have them.
_NOT_IN_A_TABLE = ("run_id", "step", "valuation_date", "data_date", "rules", "basis")
_TOO_WIDE = {"runs": ("libraries", "settings")}


@click.command()
@click.argument("table")
@options.selection
@options.output_format
def show(table: str, workspace: "Workspace", selection: "Selection", style: str) -> None:
    """Print the published rows of TABLE.

    Tables include solvency, scr, best_estimate, risk_margin, balance_sheet, own_funds, cash_flows,
    holdings, measure_impacts, policy_values, life_totals, fair_values, reserves,
    reserve_distribution, recoverables, group_members, internal_transactions, diversification,
    economic_capital, risk_capital, portfolio_risk, notes and steps. The manual's page "Result
    tables" has them all.
    """
    print_published(table, workspace, selection, style)


def print_published(table: str, workspace: "Workspace", selection: "Selection", style: str) -> None:
    from solvencia.contracts import contract
    from solvencia.reports.published import read_published

    published = read_published(workspace, table, selection)
    common, own = contract(table).common, contract(table).columns
    if style == "table":
        common = tuple(column for column in common if column.name not in _NOT_IN_A_TABLE)
        own = tuple(column for column in own if column.name not in _TOO_WIDE.get(table, ()))
        click.echo(published.caption, err=True)
    rows = (row for batch in published.batches for row in batch.to_pylist())
    print_rows({column.name: column.unit for column in (*common, *own)}, rows, style)
    for warning in published.warnings:
        click.echo(f"warning: {warning}", err=True)


def print_rows(
    units: Mapping[str, str | None], rows: Iterable[Mapping[str, Any]], style: str
) -> None:
    """`units` names the columns, in order."""
    if style == "json":
        formats.write_json(rows, sys.stdout)
    elif style == "csv":
        formats.write_csv(list(units), rows, sys.stdout)
    else:
        formats.write_table(units, rows, sys.stdout)


def print_notes(texts: Iterable[str]) -> None:
    for text in texts:
        click.echo(printable(text), err=True)
