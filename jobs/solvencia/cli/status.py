"""`status`."""

import sys
from dataclasses import asdict
from datetime import date, timedelta
from pathlib import Path
from typing import TYPE_CHECKING

import click

from solvencia.cli import options
from solvencia.cli.show import print_rows
from solvencia.progress import printable

if TYPE_CHECKING:
    from solvencia.reports.status import EntityStatus

_OF_AN_ENTITY = {
    **dict.fromkeys(("entity", "valuation_date", "state", "sign_off")),
    "age_hours": "duration",
    "scr_ratio": "ratio",
    "mcr_ratio": "ratio",
    "run_id": None,
}
_OF_A_STAGE = {
    **dict.fromkeys(("entity", "stage", "state")),
    "seconds": "duration",
    **dict.fromkeys(("rows", "warnings", "steps", "steps_reused")),
}


@click.command()
@options.workspace
@options.valuation_date
@options.entity
@options.cycle
@options.rules
@options.lake
@click.option(
    "--max-age",
    type=click.FloatRange(min=0, max=1e6),
    metavar="HOURS",
    help="Older or missing figures are then a problem.",
)
@click.option(
    "--format",
    "style",
    type=click.Choice(["table", "csv", "json", "prometheus"]),
    default="table",
    show_default=True,
)
def status(
    folder: Path | None,
    day: date | None,
    entity: str | None,
    cycle: str,
    rules: str | None,
    lake: str | None,
    max_age: float | None,
    style: str,
) -> None:
    """Show each entity's stages, freshness and last error. Exits with 1 if any has a problem."""
    from solvencia.lake.folder import Lake, reaching
    from solvencia.lake.runs import NIGHTLY, OFFICIAL
    from solvencia.reports.status import Probe, statuses
    from solvencia.settings.workspace import Workspace

    workspace = Workspace.open(folder or ".")
    if entity:
        workspace.require_entity(entity)
    age = None if max_age is None else timedelta(hours=max_age)
    probe = Probe(NIGHTLY if cycle == "nightly" else OFFICIAL, day, rules, age)
    opened = Lake.open(workspace.lake_uri(lake))
    with reaching(opened.root):
        found = statuses(opened, workspace.settings, probe)
    found = [each for each in found if entity in (None, each.entity)]
    _print(found, style)
    sys.exit(any(each.problems for each in found))


def _print(found: list["EntityStatus"], style: str) -> None:
    if style == "prometheus":
        from prometheus_client import generate_latest

        from solvencia.reports.metrics import metrics

        click.echo(generate_latest(metrics(found)).decode(), nl=False)
    elif style == "json":
        print_rows({}, map(asdict, found), style)
    else:
        print_rows(_OF_AN_ENTITY, map(asdict, found), style)
    if style == "table":
        click.echo()
        stages = [{"entity": each.entity, **vars(x)} for each in found for x in each.stages]
        print_rows(_OF_A_STAGE, stages, style)
        for each in found:
            for line in "\n".join(each.problems).splitlines():
                click.echo(f"{each.entity}: {printable(line)}")
