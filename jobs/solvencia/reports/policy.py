"""One policy's projection, held against its published value."""

import math
from dataclasses import dataclass

from solvencia.errors import SolvenciaError, UsageError
from solvencia.reports.published import Selection, published_runs
from solvencia.settings.workspace import Workspace
from solvencia.stages.project.explain import PublishedPolicies

_NO_AMOUNTS = ("month", "in_force", "discount_factor")


@dataclass(frozen=True)
class Explanation:
    units: dict[str, str | None]
    months: list[dict[str, object]]
    remarks: list[str]


def explain_policy(workspace: Workspace, selection: Selection, policy_id: str) -> Explanation:
    lake, publications, warnings = published_runs(workspace, selection)
    books = [PublishedPolicies(lake, each) for each in publications]
    found = [(book, row) for book in books if len(row := book.find("policies", policy_id))]
    if not found:
        day = publications[0].subject.valuation_date
        members = workspace.settings.subsidiaries
        away = [name for name, each in members.items() if each.delivers != "books"]
        hint = f" The policies of {', '.join(away)} are kept elsewhere." if away else ""
        raise UsageError(f"The chosen runs of {day} have no policy {policy_id!r}.{hint}")
    if len(found) > 1:
        holders = " and ".join(book.run.entity for book, _ in found)
        raise UsageError(f"{holders} each have a policy {policy_id!r}. Choose one with --entity.")

    ((book, row),) = found
    run, months = book.run, book.months(row)
    values = months["present_value"].to_pylist()
    stored = book.find("policy_values", policy_id)["best_estimate"][0].as_py()
    if abs(math.fsum(values) - stored) > 1e-9 * math.fsum([1.0, *map(abs, values)]):
        raise SolvenciaError(
            f"This release values the policy at {math.fsum(values):,.2f}, and run {run.run_id} at "
            f"{stored:,.2f}. Explain it with the release that made the run."
        )
    remark = (
        f"Policy {policy_id} ({row['product'][0]}) of {run.entity}, at {run.valuation_date}: "
        f"the present values add up to its published best estimate of {run.currency} {stored:,.2f}."
    )
    units = {name: None if name in _NO_AMOUNTS else "amount" for name in months.column_names}
    return Explanation(units, months.to_pylist(), [remark, *warnings])
