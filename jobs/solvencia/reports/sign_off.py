"""Approves published runs, or marks them as filed."""

from datetime import UTC, datetime
from typing import Literal

from solvencia.errors import UsageError
from solvencia.lake.publications import Publication, current_publications, of_the_close
from solvencia.lake.runs import OFFICIAL
from solvencia.lake.sign_offs import SignOff, record_sign_off
from solvencia.reports.published import Selection, published_runs, staleness
from solvencia.settings.workspace import Workspace


def sign_off(
    workspace: Workspace,
    selection: Selection,
    state: Literal["approved", "filed"],
    by: str,
    comment: str | None = None,
) -> list[Publication]:
    """All of the selected runs, or none. Each must be official, current and not stale."""
    if not by.strip():
        raise UsageError("Say who signs.")
    lake, chosen, doubts = published_runs(workspace, selection)
    current = current_publications(lake)
    for each in chosen:
        if each.subject.basis != OFFICIAL:
            doubts.append(f"Run {each.run_id} is not an official one.")
        elif current[each.subject].run_id != each.run_id:
            doubts.append(f"Run {each.run_id} has been replaced by {current[each.subject].run_id}.")
        elif each.subject.entity == workspace.settings.group.id:
            of_close = of_the_close(current, each.subject)
            doubts += staleness(lake, each, of_close, workspace.settings)
    if doubts:
        raise UsageError("\n".join(["Nothing was signed.", *dict.fromkeys(doubts)]))
    for each in chosen:
        record_sign_off(lake, SignOff(each.run_id, state, by.strip(), datetime.now(UTC), comment))
    return chosen
