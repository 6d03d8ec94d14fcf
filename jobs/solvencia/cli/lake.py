"""`lake check`, `lake clean` and `lake purge`."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, timedelta
from pathlib import Path
from typing import TYPE_CHECKING

import click

from solvencia.cli import options
from solvencia.progress import printable

if TYPE_CHECKING:
    from solvencia.lake.folder import Lake
    from solvencia.lake.upkeep.inventory import Removal

_dry_run = click.option("--dry-run", is_flag=True, help="Only say what would go.")


@click.group("lake", invoke_without_command=True)
@options.workspace
@click.pass_context
def upkeep(context: click.Context, folder: Path | None) -> None:
    """Check, clean or purge the lake. By itself it checks."""
    if context.invoked_subcommand is None:
        context.invoke(check, folder=folder)


@upkeep.command()
@options.workspace
@options.lake
def check(folder: Path | None, lake: str | None) -> None:
    """Read all that published runs rest on. Exits with 1 if any of it is damaged."""
    from solvencia.lake.upkeep.check import damage

    with _opened(folder, lake) as opened:
        found = list(damage(opened))
    click.echo("\n".join(map(printable, found)) or "The lake is whole.")
    sys.exit(bool(found))


@upkeep.command()
@options.workspace
@options.lake
@click.option(
    "--silent-for",
    type=click.FloatRange(min=0, max=1e6),
    default=24,
    show_default=True,
    metavar="HOURS",
    help="An unpublished run is dead after so long without a sign of life.",
)
@_dry_run
def clean(folder: Path | None, lake: str | None, silent_for: float, dry_run: bool) -> None:
    """Abandon dead runs, and remove what they left that no other run uses."""
    from solvencia.lake.upkeep.clean import clean

    with _opened(folder, lake) as opened:
        _print("abandoned", clean(opened, timedelta(hours=silent_for), dry_run=dry_run), dry_run)


@upkeep.command()
@options.workspace
@options.lake
@click.option(
    "--before",
    required=True,
    callback=options.as_date,
    metavar="YYYY-MM-DD",
    help="Books of earlier dates are purged.",
)
@click.option("--by", required=True, metavar="NAME", help="Who orders it.")
@_dry_run
def purge(folder: Path | None, lake: str | None, before: date, by: str, dry_run: bool) -> None:
    """Remove policies, claims and policy values for good. Their hashes and totals stay."""
    from solvencia.lake.upkeep.purge import purge

    with _opened(folder, lake) as opened:
        _print("purged", purge(opened, before, by, dry_run=dry_run), dry_run)


@contextmanager
def _opened(folder: Path | None, lake: str | None) -> Iterator["Lake"]:
    from solvencia.lake.folder import Lake, reaching
    from solvencia.settings.workspace import Workspace

    opened = Lake.open(Workspace.open(folder or ".").lake_uri(lake))
    with reaching(opened.root):
        yield opened


def _print(fate: str, removal: "Removal", dry_run: bool) -> None:
    would = "would be " if dry_run else ""
    for run_id in removal.runs:
        click.echo(f"{run_id}: {would}{fate}")
    click.echo(f"{removal.files:,} files of {removal.size:,} bytes {would}removed")
