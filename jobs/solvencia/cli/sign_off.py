"""`approve`."""

from datetime import date
from pathlib import Path

import click

from solvencia.cli import options


@click.command()
@options.workspace
@options.valuation_date
@options.entity
@options.rules
@options.run_id
@options.lake
@click.option("--by", required=True, metavar="NAME", help="Who signs.")
@click.option("--filed", is_flag=True, help="Mark it as filed with the supervisor.")
@click.option("--comment", metavar="TEXT", help="Kept with the signature.")
def approve(
    folder: Path | None,
    day: date | None,
    entity: str | None,
    rules: str | None,
    run_id: str | None,
    lake: str | None,
    by: str,
    filed: bool,
    comment: str | None,
) -> None:
    """Approve the published runs of a close, or mark them as filed."""
    from solvencia.reports.published import Selection
    from solvencia.reports.sign_off import sign_off
    from solvencia.settings.workspace import Workspace

    selection = Selection(day, entity, rules, run_id=run_id, lake=lake)
    workspace = Workspace.open(folder or ".")
    for each in sign_off(workspace, selection, "filed" if filed else "approved", by, comment):
        subject = f"{each.subject.entity} at {each.subject.valuation_date}"
        click.echo(f"{subject} is {'filed' if filed else 'approved'}: run {each.run_id}")
