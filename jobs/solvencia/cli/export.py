"""`export`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from solvencia.cli import options
from solvencia.errors import SolvenciaError
from solvencia.progress import printable

if TYPE_CHECKING:
    from solvencia.reports.published import Selection
    from solvencia.settings.workspace import Workspace


@click.command()
@options.selection
@click.option(
    "--output",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="The folder for the files. [default: reports/<date>/templates]",
)
def export(workspace: "Workspace", selection: "Selection", output: Path | None) -> None:
    """Write the reporting templates, as Excel and CSV, and validate them.

    Each entity gets S.02.01, S.12.01, S.17.01, S.19.01, S.23.01, S.25.01, S.26 and S.28, as far as
    it has them, with EIOPA's row and column codes. One that fails a blocking validation gets none.
    This is not an XBRL filing.
    """
    from solvencia.reports.templates.export import export_templates

    done = export_templates(workspace, selection, output)
    for path in done.written:
        click.echo(path)
    for warning in done.warnings:
        click.echo(f"warning: {printable(warning)}", err=True)
    if done.failures:
        raise SolvenciaError("\n".join(done.failures))
