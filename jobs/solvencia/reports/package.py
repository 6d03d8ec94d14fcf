"""Writes a subsidiary's published run as a package, for a group that closes elsewhere."""

import re
from dataclasses import replace
from pathlib import Path

import pyarrow as pa

from solvencia.errors import UsageError
from solvencia.intake.packages import Origin, write_package
from solvencia.lake.runs import NIGHTLY, load_finished
from solvencia.lake.sources import SourceReader
from solvencia.reports.published import Selection, published_runs
from solvencia.settings.workspace import Workspace
from solvencia.stages.consolidate.member_runs import MemberRun
from solvencia.stages.receive.package import PACKAGE_TABLES
from solvencia.stages.variations import sources_without


def export_package(workspace: Workspace, selection: Selection, output: Path | None) -> Path:
    if output and output.suffix.lower() != ".zip":
        raise UsageError("The name of a package ends in .zip.")
    members = list(workspace.settings.subsidiaries)
    if not (selection.entity or selection.run_id):
        if len(members) > 1:
            raise UsageError(f"Name one subsidiary with --entity: {', '.join(members)}.")
        selection = replace(selection, entity=members[0])
    lake, (publication,), _ = published_runs(workspace, selection)
    run = MemberRun(load_finished(lake, publication.run_id), SourceReader(lake))
    subsidiary, subject = run.settings.subsidiaries.get(run.name), publication.subject
    if subject.basis == NIGHTLY:
        raise UsageError("A nightly run is indicative, and cannot be handed in.")
    if subsidiary is None or subsidiary.delivers != "books":
        raise UsageError(f"A package is of a subsidiary that closes here, which {run.name} is not.")

    origin = Origin(
        run_id=publication.run_id,
        kind=subsidiary.kind,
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
