"""Takes in and checks the life insurer's deliveries; or, as the peer, only its policies with
pandas and Great Expectations, in one frame."""

import json
import sys
import tempfile
import time
from datetime import date
from pathlib import Path

import pandas as pd
import pyarrow as pa

from solvencia.contracts import contract
from solvencia.contracts.suites import shipped_checks
from solvencia.engine import LocalEngine
from solvencia.intake.findings import Findings
from solvencia.intake.quality import Suite, great_expectations
from solvencia.lake.folder import Lake
from solvencia.lake.publications import Subject
from solvencia.sample.assets import Portfolio
from solvencia.sample.group import write_sample
from solvencia.sample.ledger import write_control_totals
from solvencia.sample.market import sample_market
from solvencia.sample.policies import LifeBook
from solvencia.settings.workspace import Workspace
from solvencia.stages.context import Run
from solvencia.stages.pull import pull
from solvencia.stages.runner import run_stage

DAY = date(2025, 12, 31)


def write_life_insurer(workspace, policies, measures=True):
    """The sample's, with its ten products."""
    write_sample(workspace, 100)
    inputs, market = workspace / f"inputs/{DAY}/life", sample_market(DAY, "EUR")
    book = LifeBook("L", policies, 1.0, 0, marked=True).write(inputs, DAY, market)
    Portfolio("A", {"DE": 0}, 0).write(inputs, DAY, market, [book])
    write_control_totals(inputs)
    if not measures:
        settings, marked = workspace / "solvencia.toml", inputs / "marked_portfolios.csv"
        settings.write_text(settings.read_text().replace("volatility_adjustment = true", ""))
        pd.read_csv(marked).assign(matching_adjustment=None).to_csv(marked, index=False)


def own(folder):
    with tempfile.TemporaryDirectory() as empty:
        lake, subject = Lake.open_or_create(empty), Subject("life", DAY, "2019", "official", "")
        run = Run(lake, pull(Workspace.open(folder), lake, subject), LocalEngine())
        run_stage(run, "check")
        totals = run.read("input_totals").to_pandas()
    return totals.query("table_name == 'policies' and measure == 'sum_assured'")["total"].sum()


def peer(folder):
    table, findings = contract("policies"), Findings("")
    dates = [each.name for each in table.columns if each.type == "date"]
    frame = pd.read_csv(
        folder / f"inputs/{DAY}/life/policies.csv", parse_dates=dates, low_memory=False
    )
    rows = pa.Table.from_pandas(frame.assign(source_row=frame.index))
    rows = rows.cast(pa.schema([*table.schema, ("source_row", pa.int64())]))
    Suite(table, shipped_checks(table).expectations, DAY, {}).validate(rows, findings, findings)
    assert frame["policy_id"].is_unique
    findings.refuse_if_any()
    return (frame["sum_assured"] * frame["count"].fillna(1)).sum()


if __name__ == "__main__":
    great_expectations()
    started = time.perf_counter()
    total = {"own": own, "peer": peer}[sys.argv[1]](Path(sys.argv[2]))
    print(json.dumps({"seconds": time.perf_counter() - started, "figures": [total]}))
