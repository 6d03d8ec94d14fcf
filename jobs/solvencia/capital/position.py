"""An entity's solvency position: requirements beside the own funds that cover them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from solvencia.capital.balance_sheet import BalanceItem, balance_sheet, other_totals
from solvencia.capital.exposures import Exposures, in_direct_lines
from solvencia.capital.mcr import linear_mcr, minimum_capital
from solvencia.capital.own_funds import (
    Tiers,
    available_own_funds,
    eligible_for_mcr,
    eligible_for_scr,
)
from solvencia.capital.risk_margin import LineMargin
from solvencia.capital.standard_formula import solvency_capital
from solvencia.capital.tree import Charge
from solvencia.errors import refusal
from solvencia.rules.parameters import RuleSet, TierLimits


@dataclass(frozen=True)
class Position:
    """`linear_mcr` is None for a group, whose `mcr` is its minimum consolidated SCR."""

    modules: dict[str, Charge]
    margins: Sequence[LineMargin]
    balance_sheet: list[BalanceItem]
    available: Tiers
    mcr: float
    linear_mcr: float | None
    limits: TierLimits

    @property
    def scr(self) -> float:
        return total_scr(self.modules)

    @property
    def eligible_for_scr(self) -> Tiers:
        return eligible_for_scr(self.available, self.scr, self.limits)

    @property
    def eligible_for_mcr(self) -> Tiers:
        return eligible_for_mcr(self.available, self.mcr, self.limits)


def total_scr(modules: dict[str, Charge]) -> float:
    scr = modules["scr"].gross
    if not scr:
        raise refusal(
            "no module of the SCR has an exposure, so there is no ratio",
            "Check that the deliveries hold this entity's business",
        )
    return scr


def solo_position(
    exposures: Exposures,
    margins: Sequence[LineMargin],
    symmetric_adjustment: float | None,
    absolute_floor: float,
    rules: RuleSet,
) -> Position:
    modules = solvency_capital(exposures, symmetric_adjustment, rules)
    sheet = balance_sheet(exposures, math.fsum(margin.amount for margin in margins))
    linear = linear_mcr(in_direct_lines(exposures.volumes, rules.lines), rules.mcr)
    return Position(
        modules=modules,
        margins=margins,
        balance_sheet=sheet,
        available=available_own_funds(sheet[-1].amount, other_totals(exposures)),
        mcr=minimum_capital(linear, total_scr(modules), absolute_floor, rules.mcr),
        linear_mcr=linear,
        limits=rules.own_funds,
    )
