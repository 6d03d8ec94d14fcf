"""`check` and `run`."""

import sys
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

import click

from solvencia.cli import options
from solvencia.cli.show import print_rows
from solvencia.progress import printable

if TYPE_CHECKING:
    from solvencia.settings.model import EngineKind
    from solvencia.stages.close import Outcome

_HEADLINES = {
    "entity": None,
    "valuation_date": None,
    "currency": None,
    "best_estimate": "amount",
    "risk_margin": "amount",
    "eligible_own_funds_scr": "amount",
    "scr": "amount",
    "scr_ratio": "ratio",
    "mcr_ratio": "ratio",
    "status": None,
}


@click.command()
@options.workspace
@options.valuation_date
@options.entity
@options.rules
@options.lake
def check(
    folder: Path | None, day: date | None, entity: str | None, rules: str | None, lake: str | None
) -> None:
    """Pull and validate the inputs, and list every problem."""
    from solvencia.settings.workspace import Workspace
    from solvencia.stages import close

    outcome = close.check(
        Workspace.open(folder or "."), close.CloseRequest(day, entity, rules, lake=lake)
    )
    for passed in outcome.run_ids:
        click.echo(f"{passed}: the inputs pass")
    exit_on_errors(outcome)


@click.command()
@options.workspace
@options.valuation_date
@options.entity
@options.engine
@options.master
@options.lake
@options.rules
@options.what_if
@click.option("--force", is_flag=True, help="Reuse nothing from earlier runs.")
@options.output_format
def run(
    folder: Path | None,
    day: date | None,
    entity: str | None,
    engine: "EngineKind | None",
    master: str | None,
    lake: str | None,
    rules: str | None,
    what_if: str | None,
    force: bool,
    style: str,
) -> None:
    """Close each subsidiary and the group, and publish the figures."""
    from solvencia.reports.published import Selection, read_published
    from solvencia.settings.workspace import Workspace
    from solvencia.stages.close import CloseRequest, close

    workspace = Workspace.open(folder or ".")
    outcome = close(
        workspace, CloseRequest(day, entity, rules, engine, master, lake, force, what_if)
    )
    rows = [
        row
        for run_id in outcome.run_ids.values()
        for batch in read_published(
            workspace, "solvency", Selection(run_id=run_id, lake=lake)
        ).batches
        for row in batch.to_pylist()
    ]
    if rows:
        print_rows(_HEADLINES, [{name: row[name] for name in _HEADLINES} for row in rows], style)
    if what_if and rows:
        click.echo("These are what-if figures. The official ones are as they were.", err=True)
    if any(row["status"] == "supplied" for row in rows):
        click.echo(
            "Some figures rest on supplied ones, which the table `supplied_items` lists.", err=True
        )
    exit_on_errors(outcome)


def exit_on_errors(outcome: "Outcome") -> None:
    for entity, error in outcome.errors.items():
        click.echo(f"{entity} stopped:", err=True)
        for line in str(error).split("\n"):
            click.echo(f"  {printable(line)}", err=True)
    if outcome.errors:
        sys.exit(outcome.worst_error.exit_status)
