"""`check` and `run`."""

import logging
import sys
from datetime import date
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING

import click

from solvencia.cli import options
from solvencia.cli.show import print_rows
from solvencia.progress import logging_for, logs_are_json, printable

if TYPE_CHECKING:
    from solvencia.settings.model import EngineKind
    from solvencia.settings.operations import Cycle
    from solvencia.stages.close import Outcome

log = logging.getLogger(__name__)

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
@options.engine
@options.master
def check(
    folder: Path | None,
    day: date | None,
    entity: str | None,
    rules: str | None,
    lake: str | None,
    engine: "EngineKind | None",
    master: str | None,
) -> None:
    """Pull and validate the inputs, and list every problem."""
    from solvencia.settings.workspace import Workspace
    from solvencia.stages import close

    outcome = close.check(
        Workspace.open(folder or "."), close.CloseRequest(day, entity, rules, engine, master, lake)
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
@options.cycle
@click.option("--reason", metavar="TEXT", help="Why a filed run is replaced.")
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
    cycle: "Cycle",
    reason: str | None,
    style: str,
) -> None:
    """Close each subsidiary and the group, and publish the figures."""
    from solvencia.reports.published import Selection, read_published
    from solvencia.settings.workspace import Workspace
    from solvencia.stages.close import CloseRequest, close

    workspace = Workspace.open(folder or ".")
    outcome = close(
        workspace,
        CloseRequest(day, entity, rules, engine, master, lake, force, what_if, cycle, reason),
    )
    if workspace.settings.monitoring.metrics_file:
        from solvencia.lake.folder import Lake
        from solvencia.reports.metrics import write_metrics

        write_metrics(workspace, Lake.open(workspace.lake_uri(lake)))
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
    for row, name in product(rows, ("scr", "mcr")):
        if (ratio := row[f"{name}_ratio"]) is not None and ratio < 1:
            log.warning("%s: The %s is not covered.", row["entity"], name.upper())
    if what_if and rows:
        log.info("These are what-if figures. The official ones are as they were.")
    if cycle == "nightly" and rows:
        log.info("These figures are indicative, on the books of %s.", rows[0]["data_date"])
    if any(row["status"] == "supplied" for row in rows):
        log.info("Some figures rest on supplied ones, which the table `supplied_items` lists.")
    exit_on_errors(outcome)


def exit_on_errors(outcome: "Outcome") -> None:
    for entity, error in outcome.errors.items():
        if logs_are_json():
            with logging_for(run_id=error.run_id or "", entity=entity, stage=error.stage or ""):
                log.error("%s", error.for_logs)
            continue
        click.echo(f"{entity} stopped:", err=True)
        for line in str(error).split("\n"):
            click.echo(f"  {printable(line)}", err=True)
    if outcome.errors:
        sys.exit(outcome.worst_error.exit_status)
