"""`members` and `package`."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

import click

from solvencia.cli import options
from solvencia.cli.show import print_rows

if TYPE_CHECKING:
    from solvencia.reports.published import Selection
    from solvencia.settings.workspace import Workspace


@click.command()
@options.workspace
@options.valuation_date
@options.rules
@options.lake
@options.output_format
def members(
    folder: Path | None, day: date | None, rules: str | None, lake: str | None, style: str
) -> None:
    """List the group's members: who has published, who is missing, and what is stale."""
    from solvencia.reports.members import progress_of_close
    from solvencia.settings.workspace import Workspace

    workspace = Workspace.open(folder or ".")
    day = workspace.valuation_date(day)
    rows = [vars(each) for each in progress_of_close(workspace, day, rules, lake)]
    if style == "table":
        click.echo(f"The close at {day}", err=True)
    print_rows(dict.fromkeys(rows[0]) | {"group_share": "share"}, rows, style)


@click.command()
@options.selection
@click.option(
    "--output",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="FILE",
    help="Where to write it. [default: a zip under reports/]",
)
def package(workspace: "Workspace", selection: "Selection", output: Path | None) -> None:
    """Write a subsidiary's published exposures and own funds to one file, for its group."""
    from solvencia.reports.package import export_package

    click.echo(export_package(workspace, selection, output))
