"""`explain`."""

from datetime import date
from pathlib import Path

import click

from solvencia.cli import options
from solvencia.cli.show import print_notes, print_rows


@click.command()
@click.option("--policy", required=True, metavar="ID", help="A life policy, as delivered.")
@options.workspace
@options.valuation_date
@options.entity
@options.rules
@options.run_id
@options.lake
@options.output_format
def explain(
    policy: str,
    folder: Path | None,
    day: date | None,
    entity: str | None,
    rules: str | None,
    run_id: str | None,
    lake: str | None,
    style: str,
) -> None:
    """Print a policy's month-by-month projection, which adds up to its published value."""
    from solvencia.reports.policy import explain_policy
    from solvencia.reports.published import Selection
    from solvencia.settings.workspace import Workspace

    selection = Selection(day, entity, rules, run_id=run_id, lake=lake)
    explained = explain_policy(Workspace.open(folder or "."), selection, policy)
    print_rows(explained.units, explained.months, style)
    print_notes(explained.remarks)
