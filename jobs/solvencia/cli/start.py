"""`demo` and `init`."""

from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING

import click

from solvencia.cli import close, options

if TYPE_CHECKING:
    from solvencia.settings.model import EngineKind

_SAMPLE_POLICIES = 60_000


@click.command()
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
@click.option("--sample", is_flag=True, help="A made-up group in place of empty templates.")
@click.option(
    "--policies",
    type=click.IntRange(min=10),
    metavar="N",
    help=f"Life policies in the sample.  [default: {_SAMPLE_POLICIES}]",
)
def init(folder: Path, sample: bool, policies: int | None) -> None:
    """Start a workspace in DIR."""
    if sample:
        _write_sample(folder, policies or _SAMPLE_POLICIES)
        click.echo(f"Close it with: solvencia run -w {folder}", err=True)
        return
    if policies:
        raise click.UsageError("--policies goes with --sample.")
    from solvencia.sample.templates import write_templates

    write_templates(folder, datetime.now(UTC).date())
    click.echo(f"Fill in the files in {folder}, then: solvencia check -w {folder}", err=True)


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
