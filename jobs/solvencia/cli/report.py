"""`report`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from solvencia.cli import options
from solvencia.cli.show import print_notes

if TYPE_CHECKING:
    from solvencia.reports.published import Selection
    from solvencia.settings.workspace import Workspace


@click.command()
@options.selection
@click.option(
    "--output",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="FILE",
    help="Where to write it. [default: under reports/<date>/]",
)
def report(workspace: "Workspace", selection: "Selection", output: Path | None) -> None:
    """Write a published close as one HTML file, to read offline or print."""
    from solvencia.reports.html.page import write_report

    written = write_report(workspace, selection, output)
    print_notes(f"warning: {each}" for each in written.warnings)
    click.echo(written.path)
