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
    _exit_on_errors(outcome)


@click.command()
@options.workspace
@options.valuation_date
@options.entity
@options.engine
@options.master
@options.lake
@options.rules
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
    force: bool,
    style: str,
) -> None:
    """Close each subsidiary and the group, and publish the figures."""
    from solvencia.reports.published import Selection, read_published
    from solvencia.settings.workspace import Workspace
    from solvencia.stages.close import CloseRequest, close

    workspace = Workspace.open(folder or ".")
    outcome = close(workspace, CloseRequest(day, entity, rules, engine, master, lake, force))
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
    if any(row["status"] == "incomplete" for row in rows):
        click.echo(
            "warning: incomplete figures lack modules that this release does not calculate, and "
            "cannot be filed. The table `notes` lists them.",
            err=True,
        )
    _exit_on_errors(outcome)


def _exit_on_errors(outcome: "Outcome") -> None:
    for entity, error in outcome.errors.items():
        click.echo(f"{entity} stopped:", err=True)
        for line in str(error).split("\n"):
            click.echo(f"  {printable(line)}", err=True)
    if outcome.errors:
        sys.exit(outcome.worst_error.exit_status)
