"""Exposures typed in by hand, for the capital calculation alone."""

from dataclasses import fields, replace

import numpy as np

from solvencia.capital.exposures import GENERAL, Exposures, Volume
from solvencia.capital.group.members import Member, Members
from solvencia.capital.group.position import consolidate
from solvencia.capital.group.structure import Stake, with_shares
from solvencia.capital.holdings import UNRATED, Holdings
from solvencia.capital.mcr import Floors
from solvencia.capital.position import Terms, solo_position
from solvencia.capital.standard_formula import StandardFormula
from solvencia.capital.tree import NOTHING_SUPPLIED


def holding(kind="property", value=100.0, **given):
    """No shock moves it, unless its values under them are given."""
    values = dict.fromkeys(
        ("booked_value", "value", "value_up", "value_down", "value_equity_down"), float(value)
    )
    usual = {
        "kind": kind,
        "booked_as": kind,
        "asset_currency": "EUR",
        "portfolio": GENERAL,
        "linked": False,
        "concentration_exempt": False,
        "credit_quality_step": UNRATED,
        "solvency_ratio": np.nan,
        "modified_duration": np.nan,
        "hedge_share": 1.0,
        "collateral": 0.0,
    }
    row = values | usual | given
    assert set(row) <= {each.name for each in fields(Holdings)}
    return Holdings(*(np.array([row.get(each.name, "")]) for each in fields(Holdings)))


def exposures(*held, losses=(), volumes=(), provisions=(), **others):
    holdings = Holdings.joined(held or [holding(value=0)])
    return Exposures("EUR", tuple(provisions), tuple(losses), tuple(volumes), holdings, **others)


def volume(measure, amount, line="other_motor", region=None):
    return Volume(measure, line, line, region, amount, amount)


def formula(rules, supplied=NOTHING_SUPPLIED):
    return StandardFormula(rules, lambda: 1.0, supplied)


def charges(rules, *held, **others):
    """The gross charge of each module."""
    modules = formula(rules).requirement(exposures(*held, **others)).modules
    return {name: each.gross for name, each in modules.items()}


def member(rules, exposed, name="a", floor=1.0, margins=(), **terms):
    """`name` may be its `Stake`."""
    stake = Stake(name) if isinstance(name, str) else name
    floors = Floors(floor, {}) if stake.role == "insurer" else None
    solo = solo_position(exposed, margins, formula(rules), Terms(floors, **terms))
    figures = solo.modules, solo.margins, solo.balance_sheet, solo.own_funds, solo.mcr
    return Member(stake, exposed, *figures, ring_fences=solo.ring_fences)


def members_of(*members):
    stakes = with_shares([each.stake for each in members])
    return Members(
        [replace(each, stake=stake) for each, stake in zip(members, stakes, strict=True)]
    )


def consolidated(rules, *members, home="EUR", add_on=0.0):
    return consolidate(members_of(*members), home, lambda: 1.0, rules, add_on)
