"""One policy's projection, worked out again from the lake and held against its published value."""

import math
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from solvencia.engine import LocalEngine
from solvencia.errors import SolvenciaError, UsageError
from solvencia.lake.folder import Lake
from solvencia.lake.publications import Publication
from solvencia.lake.runs import load_inputs, load_run
from solvencia.life import layout as at
from solvencia.life.appraisal import COMPONENTS, Appraisal
from solvencia.life.totals import present_values
from solvencia.reports.published import Selection, published_runs
from solvencia.rules import load_rules
from solvencia.settings.model import Settings
from solvencia.settings.workspace import Workspace
from solvencia.stages.project.conditions import CONDITION_TABLES, read_conditions
from solvencia.stages.project.policies import in_groups, policies_from
from solvencia.stages.step import Step

COLUMNS = {
    "month": None,
    "in_force": None,
    **dict.fromkeys((*at.FLOWS, *COMPONENTS[1:]), "amount"),
    "discount_factor": None,
    "present_value": "amount",
}


@dataclass(frozen=True)
class Explanation:
    months: list[dict[str, object]]
    remarks: list[str]


def explain_policy(workspace: Workspace, selection: Selection, policy_id: str) -> Explanation:
    lake, publications, warnings = published_runs(workspace, selection)
    steps = [_reader(lake, each) for each in publications]
    found = [(step, row) for step in steps if len(row := _find(step, "policies", policy_id))]
    if len(found) != 1:
        holders = " and ".join(step.run.entity for step, _ in found)
        day = publications[0].subject.valuation_date
        raise UsageError(
            f"{holders} each have a policy {policy_id!r}. Choose one with --entity."
            if found
            else f"The chosen runs of {day} have no policy {policy_id!r}."
        )
    ((step, row),) = found
    columns = _project(step, row)
    stored = _find(step, "policy_values", policy_id)["best_estimate"][0].as_py()
    value, scale = math.fsum(columns["present_value"]), np.abs(columns["present_value"]).sum()
    if abs(value - stored) > 1e-9 * max(scale, 1.0):
        raise SolvenciaError(
            f"This release values the policy at {value:,.2f}, and run {step.run.run_id} at "
            f"{stored:,.2f}. Explain it with the release that made the run."
        )
    remark = (
        f"Policy {policy_id} of {step.run.entity}, product {row['product'][0]}, at "
        f"{step.run.valuation_date}: the present values add up to its published best estimate of "
        f"{step.run.currency} {stored:,.2f}."
    )
    return Explanation(pa.table(columns).to_pylist(), [remark, *warnings])


def _reader(lake: Lake, publication: Publication) -> Step:
    readable = {
        table: [each for each in publication.sources if each.table_name == table]
        for table in ("policies", "policy_values", *CONDITION_TABLES)
    }
    run, inputs = load_run(lake, publication.run_id), load_inputs(lake, publication.run_id)
    return Step("explain", run, lake, LocalEngine(), readable, inputs)


def _find(step: Step, table: str, policy_id: str) -> pa.Table:
    """The policy's row, or no row."""
    for block in step.blocks(table):
        if (place := pc.index(block.read(["policy_id"])["policy_id"], policy_id).as_py()) >= 0:
            return block.read().slice(place, 1)
    return pa.table({})


def _project(step: Step, row: pa.Table) -> dict[str, np.ndarray]:
    run = step.run
    settings = Settings.model_validate_json(run.settings)
    everything = read_conditions(load_rules(run.rules, run.valuation_date), settings.life, step)
    ((group, _),) = in_groups(row, everything.products, run.currency)
    conditions = everything.of(group)
    projection = conditions.project(policies_from(row, conditions.product))
    curve, lag = conditions.curves.base, conditions.product.claim_lag

    flows = Appraisal(projection, conditions.outlook(projection)).flows()
    flows *= everything.market.closing_rate(group.currency)
    in_force = projection.expect(contract=True).total_in_force
    months = np.arange(len(flows))
    columns = [
        (np.datetime64(run.valuation_date, "M") + 1 + months).astype(str),
        np.pad(in_force, (0, len(flows) - len(in_force))),
        *flows[:, 0].T,
        *flows[:, 1:].sum(axis=2).T,
        curve.discount_factors(months / 12),
        present_values(flows.sum(axis=1), curve, lag).sum(axis=1),
    ]
    last = int(np.flatnonzero(flows.any(axis=(1, 2))).max(initial=0))
    return {name: each[: last + 1] for name, each in zip(COLUMNS, columns, strict=True)}
