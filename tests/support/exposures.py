"""Exposures typed in by hand, for the capital calculation alone."""

from dataclasses import fields

import numpy as np

from solvencia.capital.exposures import GENERAL, Exposures, Volume
from solvencia.capital.group import Member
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
    solo = solo_position(exposed, margins, formula(rules), Terms(Floors(floor, {}), **terms))
    figures = solo.margins, solo.balance_sheet, solo.own_funds, solo.mcr
    return Member(name, exposed, solo.modules, NOTHING_SUPPLIED, *figures, closing_rate=1.0)
