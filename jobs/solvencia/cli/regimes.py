"""`compare --regimes`."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import click

from solvencia.cli.close import exit_on_errors
from solvencia.cli.show import print_notes, print_rows

if TYPE_CHECKING:
    from solvencia.reports.regimes import UnderRegime
    from solvencia.settings.workspace import Workspace
    from solvencia.stages.close import CloseRequest

_LABELS = ("entity", "currency", "regime", "rules_of")
_HEADLINES = {"requirement": "amount", "available": "amount", "ratio": "ratio", "minimum": "amount"}


def compare_regimes(
    workspace: "Workspace", request: "CloseRequest", names: Sequence[str], style: str
) -> None:
    from solvencia.lake.folder import Lake
    from solvencia.reports.regimes import missing_inputs, under_regimes
    from solvencia.stages.comparison import close_for_regimes

    outcome = close_for_regimes(workspace, request, names)
    exit_on_errors(outcome)
    lake = Lake.open(workspace.lake_uri(request.lake))
    run_ids = [
        outcome.run_ids[name] for name in ([request.entity] if request.entity else outcome.run_ids)
    ]
    found = [each for run_id in run_ids for each in under_regimes(lake, run_id)]
    if style == "table":
        _print_tables(found)
    elif style == "json":
        print_rows({}, map(vars, found), style)
    else:
        columns = (*_LABELS, "figure", "value", "status")
        print_rows(dict.fromkeys(columns), _figures(found), style)
    lacking = [line for run_id in outcome.run_ids.values() for line in missing_inputs(lake, run_id)]
    print_notes(dict.fromkeys(lacking))
    if any(each.status == "illustrative" for each in found):
        print_notes(["Figures marked illustrative rest on made-up factors, and are no regime's."])


def _figures(found: Sequence["UnderRegime"]) -> Iterator[dict[str, Any]]:
    for each in found:
        labels = {name: getattr(each, name) for name in (*_LABELS, "status")}
        own = {name: getattr(each, name) for name in (*_HEADLINES, "action_level")}
        own = {name: value for name, value in own.items() if value is not None}
        for figure, value in (own | each.parts).items():
            yield labels | {"figure": figure, "value": value}


def _print_tables(found: Sequence["UnderRegime"]) -> None:
    """The headlines, and then the parts with a column for each entity."""
    from solvencia.reports.regimes import SOLVENCY_II
    from solvencia.rules.regimes import REGIMES

    units = dict.fromkeys(_LABELS) | _HEADLINES | dict.fromkeys(("action_level", "status"))
    print_rows(units, map(vars, found), "table")
    columns = {each.entity: f"{each.entity} ({each.currency})" for each in found}
    regimes = [SOLVENCY_II, *REGIMES]
    rows: dict[tuple[str, str], dict[str, Any]] = {}
    for each in sorted(found, key=lambda each: regimes.index(each.regime)):
        for part, amount in each.parts.items():
            blank = {"regime": each.regime, "part": part} | dict.fromkeys(columns.values())
            rows.setdefault((each.regime, part), blank)[columns[each.entity]] = amount
    click.echo()
    units = dict.fromkeys(("regime", "part")) | dict.fromkeys(columns.values(), "amount")
    print_rows(
        units, (row for row in rows.values() if any(map(row.get, columns.values()))), "table"
    )
