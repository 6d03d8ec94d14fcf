"""`diff`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from solvencia.cli import options
from solvencia.cli.show import print_rows

if TYPE_CHECKING:
    from solvencia.settings.model import EngineKind

_UNITS = {
    **dict.fromkeys(("entity", "currency", "leg", "cause")),
    **dict.fromkeys(("eligible_own_funds_scr", "technical_provisions", "scr"), "amount"),
    "scr_ratio": "share",
}


@click.command()
@click.argument("earlier", required=False)
@click.argument("later", required=False)
@options.workspace
@options.entity
@options.engine
@options.master
@options.lake
@options.output_format
def diff(
    earlier: str | None,
    later: str | None,
    folder: Path | None,
    entity: str | None,
    engine: "EngineKind | None",
    master: str | None,
    lake: str | None,
    style: str,
) -> None:
    """Split the change in own funds, provisions, SCR and ratio between two runs.

    EARLIER and LATER are dates or run ids; by default the last two closes. The causes are real
    closes, in this order: rules and methods, markets, assumptions, time, new business, experience
    and capital movements. Name a night or a what-if by its run's id; alone, it is compared with
    its close.
    """
    from solvencia.engine import engine_settings, open_engine
    from solvencia.lake.folder import Lake, reaching
    from solvencia.reports.comparison import rows_of_run
    from solvencia.reports.movement import runs_to_compare
    from solvencia.settings.workspace import Workspace
    from solvencia.stages.diff import split_change
    from solvencia.stages.diff.states import State

    workspace, names = Workspace.open(folder or "."), [each for each in (earlier, later) if each]
    opened, settings = Lake.open(workspace.lake_uri(lake)), workspace.settings
    if entity:
        workspace.require_entity(entity)
    with (
        open_engine(engine_settings(settings.engine, engine, master)) as running,
        reaching(opened.root),
    ):
        ends = runs_to_compare(opened, names, entity or settings.group.id)
        run_ids = split_change(*(State(opened, running, each) for each in ends))
        rows = [row for each in run_ids for row in rows_of_run(opened, each, "movements")]
    units = _UNITS | {"state_run_id": None}
    if style == "table":
        has_legs = any(row["leg"] for row in rows)
        units = {name: unit for name, unit in _UNITS.items() if has_legs or name != "leg"}
    print_rows(units, ({name: row[name] for name in units} for row in rows), style)
