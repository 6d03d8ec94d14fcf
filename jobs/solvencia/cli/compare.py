"""`compare`."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from solvencia.cli import options
from solvencia.cli.close import exit_on_errors
from solvencia.cli.regimes import compare_regimes
from solvencia.cli.show import print_rows

if TYPE_CHECKING:
    from solvencia.settings.model import EngineKind
    from solvencia.settings.workspace import Workspace
    from solvencia.stages.close import CloseRequest


@click.command()
@options.workspace
@options.valuation_date
@options.entity
@click.option(
    "--rules",
    metavar="R,R",
    help="Two rule sets [default: 2019,2027]; or with --regimes, the one to show beside them.",
)
@click.option(
    "--regimes",
    metavar="NAMES",
    help="all, or some of solvency1, us_rbc, uk_ecr, sst, qis1, qis2, qis3 and premium_reserve.",
)
@options.engine
@options.master
@options.lake
@options.output_format
def compare(
    folder: Path | None,
    day: date | None,
    entity: str | None,
    rules: str | None,
    regimes: str | None,
    engine: "EngineKind | None",
    master: str | None,
    lake: str | None,
    style: str,
) -> None:
    """Give each figure under two rule sets, or the capital under other regimes.

    Between rule sets, the change in the SCR ratio is split by real closes, in this order: the later
    curve, its interest shock, its risk margin, and the rest. All are working runs, and leave the
    official figures as they are.
    """
    from solvencia.settings.workspace import Workspace
    from solvencia.stages.close import CloseRequest

    workspace = Workspace.open(folder or ".")
    if regimes is None:
        request = CloseRequest(day, entity, None, engine, master, lake)
        _compare_rules(workspace, request, _names(rules or "2019,2027"), style)
    else:
        request = CloseRequest(day, entity, rules, engine, master, lake)
        compare_regimes(workspace, request, _names(regimes), style)


def _names(text: str) -> list[str]:
    return [each.strip() for each in text.split(",")]


def _compare_rules(
    workspace: "Workspace", request: "CloseRequest", names: list[str], style: str
) -> None:
    from solvencia.lake.folder import Lake
    from solvencia.reports.comparison import compared
    from solvencia.stages.comparison import close_step_by_step

    closes, entity = close_step_by_step(workspace, request, names), request.entity
    exit_on_errors(closes[-1])
    opened, (earlier, later) = Lake.open(workspace.lake_uri(request.lake)), sorted(names)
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
