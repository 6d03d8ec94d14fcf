"""`members` and `package`."""

from datetime import date
from pathlib import Path

import click

from solvencia.cli import options
from solvencia.cli.show import print_rows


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
@options.workspace
@options.valuation_date
@options.entity
@options.rules
@options.basis
@options.what_if
@options.run_id
@options.lake
@click.option(
    "--output",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="FILE",
    help="[default: a zip under reports/]",
)
def package(
    folder: Path | None,
    day: date | None,
    entity: str | None,
    rules: str | None,
    basis: str | None,
    what_if: str | None,
    run_id: str | None,
    lake: str | None,
    output: Path | None,
) -> None:
    """Write a subsidiary's published exposures and own funds to one file, for its group."""
    from solvencia.reports.package import export_package
    from solvencia.reports.published import Selection
    from solvencia.settings.workspace import Workspace

    selection = Selection(day, entity, rules, basis, run_id, lake, what_if)
    click.echo(export_package(Workspace.open(folder or "."), selection, output))
