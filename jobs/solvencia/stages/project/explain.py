"""A published run's policies, projected again from the lake alone."""

from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from solvencia.engine import LocalEngine
from solvencia.lake.folder import Lake
from solvencia.lake.publications import Publication
from solvencia.lake.runs import load_inputs, load_run, moves_of
from solvencia.life import layout as at
from solvencia.life.appraisal import COMPONENTS, Appraisal
from solvencia.life.totals import present_values
from solvencia.rules import load_rules
from solvencia.stages.project.conditions import (
    CONDITION_TABLES,
    AllConditions,
    in_funds,
    read_conditions,
)
from solvencia.stages.project.policies import in_groups
from solvencia.stages.step import Step, sources_of


class PublishedPolicies:
    def __init__(self, lake: Lake, publication: Publication) -> None:
        readable = {
            table: sources_of(table, publication.sources)
            for table in ("policies", "policy_values", "holdings", *CONDITION_TABLES)
        }
        self.run, inputs = load_run(lake, publication.run_id), load_inputs(lake, publication.run_id)
        self.step = Step("explain", self.run, lake, LocalEngine(), readable, inputs)

    @cached_property
    def conditions(self) -> AllConditions:
        settings = self.run.read_settings()
        rules = load_rules(self.run.rules, self.run.data_date)
        moves = moves_of(self.run, settings)
        held = in_funds(self.step.read("holdings"))
        return read_conditions(rules, settings.life, moves, held, self.step)

    def find(self, table: str, policy_id: str) -> pa.Table:
        """The policy's row, or no row."""
        for block in self.step.blocks(table):
            if (place := pc.index(block.read(["policy_id"])["policy_id"], policy_id).as_py()) >= 0:
                return block.read().slice(place, 1)
        return pa.table({})

    def months(self, row: pa.Table) -> pa.Table:
        """One policy's expected flows up to its last, in the reporting currency."""
        ((group, _),) = in_groups(row, self.conditions.products, self.run.currency)
        conditions = self.conditions.of(group)
        projection = conditions.project(self.conditions.policies(group, row))
        curve, lag = conditions.curves.base, conditions.product.claim_lag

        flows = Appraisal(projection, conditions.outlook(projection)).flows()
        flows *= self.conditions.market.closing_rate(group.currency)
        in_force, months = projection.expect(contract=True).total_in_force, np.arange(len(flows))
        columns = {
            "month": (np.datetime64(self.run.data_date, "M") + 1 + months).astype(str),
            "in_force": np.pad(in_force, (0, len(flows) - len(in_force))),
            **dict(zip(at.FLOWS, flows[:, 0].T, strict=True)),
            **dict(zip(COMPONENTS[1:], flows[:, 1:].sum(axis=2).T, strict=True)),
            "discount_factor": curve.discount_factors(months / 12),
            "present_value": present_values(flows.sum(axis=1), curve, lag).sum(axis=1),
        }
        return pa.table(columns).slice(0, np.flatnonzero(flows.any(axis=(1, 2))).max(initial=0) + 1)
