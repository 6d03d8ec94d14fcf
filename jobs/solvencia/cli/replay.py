"""`replay`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from solvencia.cli import options
from solvencia.cli.show import print_notes, print_rows

if TYPE_CHECKING:
    from solvencia.settings.model import EngineKind
    from solvencia.stages.replay import Replay

_COLUMNS = ("entity", "table", "step", "finding", "row", "key", "column", "stored", "replayed")


@click.command()
@click.argument("run")
@options.workspace
@options.lake
@click.option("--engine", type=options.ENGINES, help="[default: local]")
@options.master
@click.option(
    "--scratch",
    metavar="URI",
    help="Keep the work in this folder or s3://..., which a cluster's workers must reach.",
)
@options.output_format
def replay(
    run: str,
    folder: Path | None,
    lake: str | None,
    engine: "EngineKind | None",
    master: str | None,
    scratch: str | None,
    style: str,
) -> None:
    """Calculate the published RUN again from the lake alone, and list what differs.

    A group's members are replayed too. The lake is only read, and with --lake no workspace is
    needed. The exit status is 1 if anything differs.
    """
    from solvencia.engine import engine_settings, open_engine
    from solvencia.errors import UsageError
    from solvencia.lake.folder import Lake, reaching
    from solvencia.settings.model import EngineSettings
    from solvencia.settings.workspace import SETTINGS_FILE, Workspace, checked_uri
    from solvencia.stages import replay as replaying

    here, usual = folder or Path(), EngineSettings(kind="local")
    if (here / SETTINGS_FILE).is_file():
        workspace = Workspace.open(here)
        uri, usual = (
            workspace.lake_uri(lake),
            workspace.settings.engine.model_copy(update={"kind": "local"}),
        )
    else:
        uri = checked_uri(lake or here / "lake")
    chosen, opened = engine_settings(usual, engine, master), Lake.open(uri)
    if chosen.kind != "local" and not chosen.master.startswith("local") and not scratch:
        raise UsageError("A cluster cannot write to this machine. Name a place with --scratch.")
    with open_engine(chosen) as running, reaching(opened.root):
        found = list(replaying.replay(opened, run, running, scratch and checked_uri(scratch)))
    rows = [{"entity": each.entity, **vars(own)} for each in found for own in each.listed]
    if rows or style != "table":
        print_rows(
            dict.fromkeys(_COLUMNS), rows if style != "table" else map(_in_full, rows), style
        )
    print_notes(map(_verdict, found))
    sys.exit(any(each.different for each in found))


def _in_full(row: dict[str, object]) -> dict[str, object]:
    """A table would round away the difference."""
    return row | {name: str(row[name]) for name in ("stored", "replayed") if row[name] is not None}


def _verdict(found: "Replay") -> str:
    text = f"all {found.figures:,} values are identical"
    if found.different:
        text = f"{found.different:,} values or files differ"
    elif found.close:
        text = f"{found.close:,} of {found.figures:,} values differ, by rounding only"
        text += "" if found.changed_versions else ". Only another CPU would explain that"
    since = (
        f" Since the run, {'; '.join(found.changed_versions)}." if found.changed_versions else ""
    )
    return f"{found.entity}, run {found.run_id}: {text}.{since}"
