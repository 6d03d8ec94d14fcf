"""Reads exposures from their tables, and lands a solvency position in its tables."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from solvencia.capital.balance_sheet import TRANSITIONAL
from solvencia.capital.catastrophe.risks import Catastrophes, Cover, Risk, Zone, ZoneCorrelation
from solvencia.capital.deferred_tax import revaluations
from solvencia.capital.exposures import (
    Counterparty,
    Exposures,
    OtherItem,
    Portfolio,
    Provision,
    ScenarioLoss,
    Status,
    Volume,
    status_of,
    totals,
)
from solvencia.capital.holdings import UNRATED, Holdings
from solvencia.capital.own_funds import Tiers
from solvencia.capital.position import Position
from solvencia.contracts import contract
from solvencia.contracts.records import from_table
from solvencia.rules.parameters import RuleSet
from solvencia.stages.columns import flags, floats, integers, texts
from solvencia.stages.context import Run
from solvencia.stages.step import Read, Step

EXPOSURE_TABLES = (
    *("best_estimate", "scenario_losses", "volumes", "holdings", "other_items", "credit_standings"),
    *("portfolios", "catastrophe_risks", "catastrophe_treaties", "zones", "zone_correlations"),
    "accepted_business",
)
POSITION_RESULTS = (
    "scr",
    "balance_sheet",
    "own_fund_items",
    "own_funds",
    "measure_impacts",
    "solvency",
)


@dataclass(frozen=True)
class Impact:
    """A row of `measure_impacts`."""

    without: str
    technical_provisions: float
    eligible_own_funds_scr: float
    scr: float
    mcr: float
    scr_ratio: float
    mcr_ratio: float | None
    status: Status


def read_exposures(read: Read, currency: str, rules: RuleSet) -> Exposures:
    def under_rules(table: str) -> pa.Table:
        rows = read(table)
        return rows.filter(pc.equal(rows["rules"].fill_null(rules.name), rules.name))

    return Exposures(
        currency=currency,
        provisions=tuple(from_table(read("best_estimate"), Provision)),
        losses=tuple(from_table(read("scenario_losses"), ScenarioLoss)),
        volumes=tuple(from_table(read("volumes"), Volume)),
        holdings=holdings_from(read("holdings")),
        other_items=tuple(from_table(read("other_items"), OtherItem)),
        counterparties=tuple(from_table(read("credit_standings"), Counterparty)),
        portfolios=tuple(from_table(read("portfolios"), Portfolio)),
        catastrophes=Catastrophes(
            risks=tuple(from_table(read("catastrophe_risks"), Risk)),
            covers=tuple(from_table(read("catastrophe_treaties"), Cover)),
            zones=tuple(from_table(under_rules("zones"), Zone)),
            zone_correlations=tuple(from_table(under_rules("zone_correlations"), ZoneCorrelation)),
        ),
    )


def holdings_from(rows: pa.Table) -> Holdings:
    readers: dict[str, Callable[[pa.Table, str], object]] = {
        "number": floats,
        "flag": flags,
        "integer": lambda rows, name: integers(rows, name, UNRATED),
    }
    types = {column.name: column.type for column in contract("holdings").columns}
    columns = (readers.get(types[each.name], texts)(rows, each.name) for each in fields(Holdings))
    return Holdings(*columns)  # type: ignore[arg-type]


def impacts_of(run: Run, measures: Sequence[str]) -> list[Impact]:
    """Of the steps that have landed a position without each measure."""
    return [from_table(run.read("measure_impacts", without), Impact)[0] for without in measures]


def read_statutory(step: Step) -> dict[str, float]:
    """By item; empty if no statutory balance sheet is delivered."""
    rows = step.read("statutory_balance").to_pylist()
    return totals((row["item"], row["amount"]) for row in rows)


def land_reconciliation(step: Step, position: Position) -> None:
    if statutory := read_statutory(step):
        step.add("reconciliation", revaluations(position.balance_sheet, statutory))


def land_position(step: Step, position: Position, without: str, impacts: Sequence[Impact]) -> None:
    step.add("scr", [{"module": name, **vars(each)} for name, each in position.modules.items()])
    step.add("balance_sheet", position.balance_sheet)
    step.add("own_fund_items", position.fund_items)
    available, for_scr, for_mcr = (
        position.available,
        position.eligible_for_scr,
        position.eligible_for_mcr,
    )
    tiers = [
        {
            "tier": tier,
            "available": getattr(available, tier),
            "eligible_scr": getattr(for_scr, tier),
            "eligible_mcr": getattr(for_mcr, tier),
            "status": status_of([each.status for each in position.fund_items if each.tier == tier]),
        }
        for tier in (each.name for each in fields(Tiers))
    ]
    step.add("own_funds", tiers)

    sheet = {each.item: each.amount for each in position.balance_sheet}
    provisions = [sheet.get(name, 0.0) for name in ("best_estimate", "risk_margin", TRANSITIONAL)]
    figures: dict[str, Any] = {
        "eligible_own_funds_scr": for_scr.total,
        "scr": position.scr,
        "mcr": position.mcr,
        "scr_ratio": for_scr.total / position.scr,
        "mcr_ratio": for_mcr.total / position.mcr if position.mcr else None,
        "status": position.status,
    }
    step.add(
        "measure_impacts",
        [Impact(without or "nothing", math.fsum(provisions), **figures), *impacts],
    )
    headline = {
        "best_estimate": provisions[0],
        "risk_margin": provisions[1],
        "eligible_own_funds_mcr": for_mcr.total,
        "linear_mcr": position.linear_mcr,
        "group_mcr": position.group_mcr,
    }
    step.add("solvency", [headline | figures])
