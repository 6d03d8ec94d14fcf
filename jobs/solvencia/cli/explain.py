"""`explain`."""

import sys
from dataclasses import replace
from typing import TYPE_CHECKING

import click

from solvencia.cli import options
from solvencia.cli.show import print_notes, print_rows
from solvencia.progress import printable

if TYPE_CHECKING:
    from solvencia.reports.published import Selection
    from solvencia.settings.workspace import Workspace


@click.command()
@click.argument("figure", required=False)
@click.option("--policy", metavar="ID", help="A life policy, as delivered, in place of FIGURE.")
@options.selection
@options.output_format
def explain(
    figure: str | None,
    policy: str | None,
    workspace: "Workspace",
    selection: "Selection",
    style: str,
) -> None:
    """Say where FIGURE comes from: its formula, parameters, parts, contributors and input files.

    FIGURE is a module of the SCR such as market.spread, mcr, own_funds, best_estimate[.LINE
    [.SEGMENT]] or risk_margin[.LINE]. With none, the figures are listed. They are the group's,
    unless --entity names a subsidiary or there is only one.

    With --policy, print that policy's projection, which adds up to its published value.
    """
    if figure is not None and policy is not None:
        raise click.UsageError("Give either FIGURE or --policy.")
    if policy is not None:
        _explain_policy(workspace, selection, policy, style)
    elif figure is not None:
        _explain_figure(workspace, selection, figure, style)
    else:
        _list_figures(workspace, selection, style)


def _explain_policy(workspace: "Workspace", selection: "Selection", name: str, style: str) -> None:
    from solvencia.reports.policy import explain_policy

    explained = explain_policy(workspace, selection, name)
    print_rows(explained.units, explained.months, style)
    print_notes(explained.remarks)


def _explain_figure(workspace: "Workspace", selection: "Selection", name: str, style: str) -> None:
    from solvencia.reports.explain.assembly import explain_figure, open_books
    from solvencia.reports.explain.rendering import write_explanation

    books, warnings = open_books(workspace, selection)
    explained = explain_figure(books, name)
    explained = replace(explained, warnings=[*explained.warnings, *warnings])
    write_explanation(explained, style, sys.stdout)
    print_notes(f"warning: {each}" for each in explained.warnings)


def _list_figures(workspace: "Workspace", selection: "Selection", style: str) -> None:
    from solvencia.reports.explain.assembly import open_books
    from solvencia.reports.explain.figures import published_figures

    books, warnings = open_books(workspace, selection)
    run, shown = books.record, str if style == "json" else printable
    rows = [
        {"figure": shown(name), "amount": each.amount, "net": each.net, "status": each.status}
        for name, each in published_figures(books).items()
    ]
    print_notes([f"{run.entity} at {run.valuation_date}, {run.rules} rules, in {run.currency}"])
    print_rows({"figure": None, "amount": "amount", "net": "amount", "status": None}, rows, style)
    print_notes(f"warning: {each}" for each in warnings)
