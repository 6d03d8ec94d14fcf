"""`history`."""

from dataclasses import fields
from datetime import date
from pathlib import Path

import click

from solvencia.cli import options
from solvencia.cli.show import print_rows


@click.command()
@options.workspace
@options.entity
@click.option(
    "--date", "day", callback=options.as_date, metavar="YYYY-MM-DD", help="One date. [default: all]"
)
@click.option(
    "--basis",
    type=click.Choice(["official", "nightly", "what_if", "working"]),
    help="[default: all but working]",
)
@options.lake
@options.output_format
def history(
    folder: Path | None,
    entity: str | None,
    day: date | None,
    basis: str | None,
    lake: str | None,
    style: str,
) -> None:
    """List the published runs with their ids, superseded ones too."""
    from solvencia.lake.folder import Lake, reaching
    from solvencia.reports.history import PublishedRun, run_history
    from solvencia.settings.workspace import Workspace

    opened = Lake.open(Workspace.open(folder or ".").lake_uri(lake))
    with reaching(opened.root):
        runs = run_history(opened, entity, day, basis)
    if not runs:
        click.echo("No such run is published.", err=True)
    print_rows({each.name: None for each in fields(PublishedRun)}, map(vars, runs), style)
