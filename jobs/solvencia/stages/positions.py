"""Reads exposures from their tables, and lands a solvency position in its tables."""

import math
from collections.abc import Callable
from dataclasses import fields

import pyarrow as pa

from solvencia.capital.exposures import (
    UNRATED,
    Exposures,
    Holdings,
    OtherItem,
    Provision,
    ScenarioLoss,
    Volume,
)
from solvencia.capital.own_funds import Tiers
from solvencia.capital.position import Position
from solvencia.contracts.records import from_table
from solvencia.notes import Note
from solvencia.stages.columns import floats, integers, texts
from solvencia.stages.step import Step

EXPOSURE_TABLES = ("best_estimate", "scenario_losses", "volumes", "holdings", "other_items")


def read_exposures(read: Callable[[str], pa.Table], currency: str) -> Exposures:
    return Exposures(
        currency=currency,
        provisions=tuple(from_table(read("best_estimate"), Provision)),
        losses=tuple(from_table(read("scenario_losses"), ScenarioLoss)),
        volumes=tuple(from_table(read("volumes"), Volume)),
        holdings=holdings_from(read("holdings")),
        other_items=tuple(from_table(read("other_items"), OtherItem)),
    )


def holdings_from(rows: pa.Table) -> Holdings:
    return Holdings(
        kind=texts(rows, "kind"),
        equity_type=texts(rows, "equity_type"),
        issuer_country=texts(rows, "issuer_country"),
        asset_currency=texts(rows, "asset_currency"),
        credit_quality_step=integers(rows, "credit_quality_step", UNRATED),
        modified_duration=floats(rows, "modified_duration"),
        value=floats(rows, "value"),
    )


def land_position(step: Step, exposures: Exposures, position: Position) -> None:
    step.add("scr", [{"module": name, **vars(each)} for name, each in position.modules.items()])
    step.add("risk_margin", position.margins)
    step.add("balance_sheet", position.balance_sheet)
    for_scr, for_mcr = position.eligible_for_scr, position.eligible_for_mcr
    tiers = [
        {
            "tier": tier.name,
            "available": getattr(position.available, tier.name),
            "eligible_scr": getattr(for_scr, tier.name),
            "eligible_mcr": getattr(for_mcr, tier.name),
        }
        for tier in fields(Tiers)
    ]
    step.add("own_funds", tiers)
    headline = {
        "best_estimate": math.fsum(each.gross for each in exposures.provisions),
        "risk_margin": math.fsum(each.amount for each in position.margins),
        "eligible_own_funds_scr": for_scr.total,
        "eligible_own_funds_mcr": for_mcr.total,
        "scr": position.scr,
        "mcr": position.mcr,
        "linear_mcr": position.linear_mcr,
        "scr_ratio": for_scr.total / position.scr,
        "mcr_ratio": for_mcr.total / position.mcr,
        "status": position.modules["scr"].status,
    }
    step.add("solvency", [headline])

    missing = [name for name, charge in position.modules.items() if charge.gross is None]
    topmost = [name for name in missing if name.rpartition(".")[0] not in missing]
    if topmost:
        step.note(Note(f"The SCR is incomplete. Not calculated: {', '.join(topmost)}."))
