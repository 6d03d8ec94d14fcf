"""Method 1 for a group of wholly owned subsidiaries (Dir. 230; Art. 335 to 340)."""

import math
from collections.abc import Sequence
from dataclasses import astuple, dataclass

from solvencia.capital.balance_sheet import balance_sheet
from solvencia.capital.exposures import Exposures, Holdings
from solvencia.capital.own_funds import Tiers
from solvencia.capital.position import Position, total_scr
from solvencia.capital.risk_margin import LineMargin
from solvencia.capital.standard_formula import solvency_capital, with_total
from solvencia.capital.tree import Charge
from solvencia.rules.parameters import RuleSet


@dataclass(frozen=True)
class Member:
    """A subsidiary's solo figures in its own currency, and its closing rate to the group's."""

    exposures: Exposures
    margins: Sequence[LineMargin]
    available: Tiers
    mcr: float
    closing_rate: float


def pool(members: Sequence[Member], currency: str) -> Exposures:
    """All members' exposures as those of one insurer that reports in `currency`."""
    parts = [member.exposures.translated(currency, member.closing_rate) for member in members]
    return Exposures(
        currency=currency,
        provisions=tuple(each for part in parts for each in part.provisions),
        losses=tuple(each for part in parts for each in part.losses),
        volumes=tuple(each for part in parts for each in part.volumes),
        holdings=Holdings.joined([part.holdings for part in parts]),
        other_items=tuple(each for part in parts for each in part.other_items),
    )


def group_position(
    members: Sequence[Member], pooled: Exposures, symmetric_adjustment: float | None, rules: RuleSet
) -> Position:
    """The standard formula on the pooled exposures, floored at the sum of the solo MCRs.

    The risk margin and own funds are sums of the solo figures, with no diversification.
    """
    modules = solvency_capital(pooled, symmetric_adjustment, rules)
    minimum = math.fsum(member.mcr * member.closing_rate for member in members)
    if (shortfall := minimum - total_scr(modules)) > 0:
        floor = Charge(shortfall, shortfall, modules["scr"].status)
        modules = with_total({**modules, "group_floor": floor})
    margins = _sum_margins(members)
    tiers = [[tier * each.closing_rate for tier in astuple(each.available)] for each in members]
    return Position(
        modules=modules,
        margins=margins,
        balance_sheet=balance_sheet(pooled, math.fsum(margin.amount for margin in margins)),
        available=Tiers(*(math.fsum(tier) for tier in zip(*tiers, strict=True))),
        mcr=minimum,
        linear_mcr=None,
        limits=rules.own_funds,
    )


def _sum_margins(members: Sequence[Member]) -> list[LineMargin]:
    totals: dict[str, LineMargin] = {}
    for member in members:
        for margin in member.margins:
            so_far = totals.get(margin.line, LineMargin(margin.line, 0.0, "calculated", 0.0))
            amount = so_far.amount + margin.amount * member.closing_rate
            status = "incomplete" if so_far.status == "incomplete" else margin.status
            percentile = None
            if so_far.percentile_margin is not None and margin.percentile_margin is not None:
                percentile = (
                    so_far.percentile_margin + margin.percentile_margin * member.closing_rate
                )
            totals[margin.line] = LineMargin(margin.line, amount, status, percentile)
    return [totals[line] for line in sorted(totals)]
