"""Chooses the published run that a command works on."""

from dataclasses import replace

from solvencia.errors import UsageError
from solvencia.lake.publications import Subject
from solvencia.lake.runs import load_finished
from solvencia.lake.sources import SourceReader
from solvencia.reports.published import Selection, published_runs
from solvencia.settings.workspace import Workspace
from solvencia.stages.consolidate.member_runs import MemberRun


def member_run(workspace: Workspace, selection: Selection) -> tuple[MemberRun, Subject]:
    """The one selected run of a subsidiary that closes here."""
    members = list(workspace.settings.subsidiaries)
    if not (selection.entity or selection.run_id):
        if len(members) > 1:
            raise UsageError(f"Name one subsidiary with --entity: {', '.join(members)}.")
        selection = replace(selection, entity=members[0])
    lake, (publication,), _ = published_runs(workspace, selection)
    run = MemberRun(load_finished(lake, publication.run_id), SourceReader(lake))
    subsidiary = run.settings.subsidiaries.get(run.name)
    if subsidiary is None or subsidiary.delivers != "books":
        raise UsageError(f"This is for a subsidiary that closes here, which {run.name} is not.")
    return run, publication.subject
