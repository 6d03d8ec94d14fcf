"""Writes a subsidiary's published run as a package, for a group that closes elsewhere."""

import re
from pathlib import Path

import pyarrow as pa

from solvencia.errors import UsageError
from solvencia.intake.packages import Origin, write_package
from solvencia.lake.runs import NIGHTLY
from solvencia.reports.one_run import member_run
from solvencia.reports.published import Selection
from solvencia.settings.workspace import Workspace
from solvencia.stages.consolidate.member_runs import MemberRun
from solvencia.stages.receive.package import PACKAGE_TABLES
from solvencia.stages.variations import sources_without


def export_package(workspace: Workspace, selection: Selection, output: Path | None) -> Path:
    if output and output.suffix.lower() != ".zip":
        raise UsageError("The name of a package ends in .zip.")
    run, subject = member_run(workspace, selection)
    if subject.basis == NIGHTLY:
        raise UsageError("A nightly run is indicative, and cannot be handed in.")
    origin = Origin(
        run_id=run.finished.record.run_id,
        kind=run.settings.subsidiaries[run.name].kind,
        currency=run.currency,
        provenance=run.provenance,
        **vars(subject),
    )
    tables = {
        without: {table: _rows(run, table, without) for table in PACKAGE_TABLES}
        for without in ("", *run.measures)
    }
    what_if = re.sub(r"[^\w.=+-]", "_", subject.what_if)[:60]
    name = "-".join(filter(None, (subject.entity, subject.rules, subject.basis, what_if)))
    path = output or workspace.folder / "reports" / str(subject.valuation_date) / f"{name}.zip"
    write_package(path, origin, tables)
    return path


def _rows(run: MemberRun, table: str, without: str) -> pa.Table:
    if table != "notes":
        return run.read(table, without)
    # The checks' notes quote delivered rows, which may be of policies or claims.
    steps = sources_without(run.finished.steps).items()
    return run.reader.read(
        table, [x for name, own in steps for x in own if not name.startswith("check")]
    )
