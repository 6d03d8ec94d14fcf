"""`compare`."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from solvencia.cli import options
from solvencia.cli.close import exit_on_errors
from solvencia.cli.show import print_rows

if TYPE_CHECKING:
    from solvencia.settings.model import EngineKind


@click.command()
@options.workspace
@options.valuation_date
@options.entity
@click.option(
    "--rules", default="2019,2027", show_default=True, metavar="R,R", help="Two rule sets."
)
@options.engine
@options.master
@options.lake
@options.output_format
def compare(
    folder: Path | None,
    day: date | None,
    entity: str | None,
    rules: str,
    engine: "EngineKind | None",
    master: str | None,
    lake: str | None,
    style: str,
) -> None:
    """Give each figure under two rule sets, and split the change in the SCR ratio.

    The steps are real closes, in this order: the later curve, its interest shock, its risk margin,
    and the rest. They are working runs, and leave the official figures as they are.
    """
    from solvencia.lake.folder import Lake
    from solvencia.reports.comparison import compared
    from solvencia.settings.workspace import Workspace
    from solvencia.stages.close import CloseRequest
    from solvencia.stages.comparison import close_step_by_step

    workspace, names = Workspace.open(folder or "."), [each.strip() for each in rules.split(",")]
    closes = close_step_by_step(
        workspace, CloseRequest(day, entity, None, engine, master, lake), names
    )
    exit_on_errors(closes[-1])
    opened, (earlier, later) = Lake.open(workspace.lake_uri(lake)), sorted(names)
    figures = [
        (name, each)
        for name in ([entity] if entity else closes[0].run_ids)
        for each in compared(opened, [close.run_ids[name] for close in closes])
    ]

    def show(shown: list[tuple[str, Any]], unit: str | None) -> None:
        rows = [
            {"entity": name, "figure": each.figure, earlier: each.earlier, later: each.later}
            | {"change": each.change, "status": each.status}
            for name, each in shown
        ]
        units = {"entity": None, "figure": None, earlier: unit, later: unit, "change": unit}
        print_rows(units | {"status": None}, rows, style)

    if style != "table":
        show(figures, None)
        return
    show(
        [pair for pair in figures if not pair[1].is_ratio and (pair[1].earlier or pair[1].later)],
        "amount",
    )
    click.echo()
    show([pair for pair in figures if pair[1].is_ratio], "share")
