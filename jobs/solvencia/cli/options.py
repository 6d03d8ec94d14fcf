"""Options that several commands share."""

import functools
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Any

import click


def as_date(_context: click.Context, _option: click.Parameter, text: str | None) -> date | None:
    try:
        return None if text is None else date.fromisoformat(text)
    except ValueError:
        raise click.BadParameter("write the date as 2025-12-31") from None


def _workspace_or_inherited(
    context: click.Context, _: click.Parameter, given: Path | None
) -> Path | None:
    """`-w` may stand before or after the command's name."""
    return given or (context.parent.params["folder"] if context.parent else None)


workspace = click.option(
    "-w",
    "--workspace",
    "folder",
    type=click.Path(file_okay=False, path_type=Path),
    callback=_workspace_or_inherited,
    metavar="DIR",
    help="The workspace. [default: the current folder]",
)
valuation_date = click.option(
    "--date",
    "day",
    callback=as_date,
    metavar="YYYY-MM-DD",
    help="The valuation date. [default: the latest]",
)
entity = click.option("--entity", metavar="ID", help="One subsidiary, or the group. [default: all]")
rules = click.option("--rules", metavar="NAME", help="The rule set. [default: that in force]")
basis = click.option("--basis", help="official, nightly, what_if or working. [default: official]")
run_id = click.option(
    "--run", "run_id", metavar="ID", help="One published run, current or superseded."
)
decimal_mark = click.option(
    "--decimal-mark", type=click.Choice([".", ","]), help="For numbers such as 1.234."
)
lake = click.option("--lake", metavar="URI", help="A folder or s3://..., in place of the setting.")
cycle = click.option(
    "--cycle",
    type=click.Choice(["quarterly", "nightly"]),
    default="quarterly",
    show_default=True,
    help="A close, or its nightly revaluation.",
)
master = click.option("--master", metavar="URL", help="Spark's master, such as local[2].")
output_format = click.option(
    "--format",
    "style",
    type=click.Choice(["table", "csv", "json"]),
    default="table",
    show_default=True,
    help="A table rounds; csv and json are exact.",
)
ENGINES = click.Choice(["auto", "spark", "local"])
engine = click.option(
    "--engine", type=ENGINES, help="auto is Spark where Java is found, or else in process."
)
what_if = click.option(
    "--what-if",
    metavar="NAME",
    help="A what-if of the settings, or its moves, such as equity=-0.25,rates=0.005.",
)
FILE = click.Path(exists=True, dir_okay=False, path_type=Path)


def view(default: str, *others: str) -> Callable[[Any], Any]:
    """For a command that can print one of several tables."""
    names = click.Choice([default, *others])
    return click.option(
        "--show", "view", type=names, default=default, show_default=True, help="What to print."
    )


def selection(command: Callable[..., None]) -> Callable[..., None]:
    """The options that choose published runs. The command is given `workspace` and `selection`."""

    @functools.wraps(command)
    def selecting(folder: Path | None, day: date | None, **given: Any) -> None:
        from solvencia.reports.published import Selection
        from solvencia.settings.workspace import Workspace

        names = "entity", "rules", "basis", "run_id", "lake", "what_if"
        chosen = Selection(day, **{name: given.pop(name) for name in names})
        command(workspace=Workspace.open(folder or "."), selection=chosen, **given)

    for option in (lake, run_id, what_if, basis, rules, entity, valuation_date, workspace):
        selecting = option(selecting)
    return selecting
