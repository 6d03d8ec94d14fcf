"""`demo` and `init`."""

from datetime import UTC, date, datetime
from pathlib import Path
from typing import TYPE_CHECKING

import click

from solvencia.cli import close, options

if TYPE_CHECKING:
    from solvencia.settings.model import EngineKind

_SAMPLE_POLICIES = 60_000
_HINTS = {
    "balance_items": "receivables, payables and the like, if there are any",
    "curves": "or put EIOPA's EIOPA_RFR_<date>.zip beside it",
    "exchange_rates": "or put the ECB's eurofxref-hist.zip beside it",
    "symmetric_adjustment": "if equities or funds are held",
    "triangles": "or deliver the payments as claims.csv",
}


@click.command()
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
@click.option(
    "--kind",
    type=click.Choice(["life", "non_life", "composite", "holding"]),
    help="Decides which tables it needs.  [default: composite]",
)
@click.option("--currency", metavar="CODE", help="[default: EUR]")
@click.option(
    "--date",
    "day",
    callback=options.as_date,
    metavar="YYYY-MM-DD",
    help="The valuation date.  [default: the last quarter end]",
)
@click.option("--all-tables", is_flag=True, help="A file for every table, needed or not.")
@click.option("--sample", is_flag=True, help="A made-up group in place of empty templates.")
@click.option(
    "--policies",
    type=click.IntRange(min=10),
    metavar="N",
    help=f"Life policies in the sample.  [default: {_SAMPLE_POLICIES}]",
)
def init(
    folder: Path,
    kind: str | None,
    currency: str | None,
    day: date | None,
    all_tables: bool,
    sample: bool,
    policies: int | None,
) -> None:
    """Start a workspace in DIR, with empty files for what one company needs."""
    if sample:
        if kind or currency or day or all_tables:
            raise click.UsageError("--sample goes only with --policies.")
        _write_sample(folder, policies or _SAMPLE_POLICIES)
        click.echo(f"Close it with: solvencia run -w {folder}", err=True)
        return
    if policies:
        raise click.UsageError("--policies goes with --sample.")
    from solvencia.sample.templates import last_quarter_end, write_templates

    day, currency = day or last_quarter_end(datetime.now(UTC).date()), (currency or "EUR").upper()
    for path in write_templates(folder, day, kind or "composite", currency, all_tables=all_tables):
        hint = f"  ({_HINTS[path.stem]})" if path.stem in _HINTS else ""
        click.echo(f"{folder / path}{hint}", err=True)
    click.echo(f"Fill in those files, then: solvencia check -w {folder}", err=True)


@click.command()
@click.option(
    "-w",
    "--workspace",
    "folder",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="Where to put the sample.  [default: demo]",
)
@options.engine
@click.pass_context
def demo(context: click.Context, folder: Path | None, engine: "EngineKind | None") -> None:
    """Generate the sample group, close it, show its solvency and write its report."""
    from solvencia.reports.html.page import write_report
    from solvencia.reports.published import Selection
    from solvencia.sample.group import is_sample
    from solvencia.settings.workspace import Workspace

    folder = folder or context.find_root().params["folder"] or Path("demo")
    if not is_sample(folder):
        _write_sample(folder, _SAMPLE_POLICIES)
    context.invoke(close.run, folder=folder, engine=engine)
    click.echo(f"The lake is in {folder / 'lake'}. Try: solvencia show scr -w {folder}", err=True)
    written = write_report(Workspace.open(folder), Selection(), None)
    click.echo(f"The report is in {written.path}", err=True)


def _write_sample(folder: Path, policies: int) -> None:
    from solvencia.sample.group import write_sample

    click.echo(f"Generating a sample group with {policies:,} policies in {folder}", err=True)
    write_sample(folder, policies)
