"""`scenarios`."""

from typing import TYPE_CHECKING

import click

from solvencia.cli import options
from solvencia.cli.show import print_notes, print_rows

if TYPE_CHECKING:
    from solvencia.reports.published import Selection
    from solvencia.settings.workspace import Workspace


@click.command()
@options.selection
@click.option("--currency", metavar="CODE", help="Of the rates. [default: the subsidiary's]")
@click.option(
    "--paths",
    type=click.IntRange(100, 100_000),
    default=10_000,
    show_default=True,
    metavar="N",
    help="How many scenarios.",
)
@click.option(
    "--years",
    type=click.IntRange(1, 140),
    default=30,
    show_default=True,
    metavar="N",
    help="How far each goes.",
)
@options.output_format
def scenarios(
    workspace: "Workspace",
    selection: "Selection",
    currency: str | None,
    paths: int,
    years: int,
    style: str,
) -> None:
    """Print a subsidiary's risk-neutral scenarios of rates and equity.

    With the default numbers they are those that its close has tested.
    """
    from solvencia.reports.scenarios import COLUMNS, Request, risk_neutral_scenarios

    rows, tested = risk_neutral_scenarios(workspace, selection, Request(currency, paths, years))
    print_rows(dict.fromkeys(COLUMNS), rows, style)
    print_notes([tested.text])
