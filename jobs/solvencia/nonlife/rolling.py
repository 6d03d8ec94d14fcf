"""A segment's valuation some months on, had all gone as expected. Amounts are undiscounted."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from solvencia.arrays import Floats
from solvencia.nonlife.flows import added
from solvencia.nonlife.provisions import CostRatios, Flows, UnexpiredCover
from solvencia.nonlife.valuation import Provision, Recovery, Valuation

# The same segment with another cover and other ratios.
Revalue = Callable[[UnexpiredCover, CostRatios], Valuation]


def shifted(amounts: Floats, periods: float) -> Floats:
    """What is left once so many periods have gone. Each period's amount falls evenly over it."""
    edges = np.arange(len(amounts) + 1)
    left: Floats = np.diff(np.interp(edges + periods, edges, np.append(0.0, np.cumsum(amounts))))
    return left


def cover_after(cover: UnexpiredCover, months: int) -> UnexpiredCover:
    return UnexpiredCover(shifted(cover.earned, months / 12), shifted(cover.received, months / 12))


def rolled(
    revalue: Revalue, cover: UnexpiredCover, ratios: CostRatios, months: int
) -> tuple[Valuation, float]:
    """With the net outgo of those months. Claims on the cover that has expired in them join the
    claims provision."""
    before, after = revalue(cover, ratios), revalue(cover_after(cover, months), ratios)
    whole = _joined(*before.components.values())
    left = _changed(whole, lambda flows: shifted(flows, months / before.step))
    claims = _joined(left, *(_changed(each, np.negative) for each in after.unexpired[:1]))
    return replace(after, claims=claims), _net(whole) - _net(left)


def with_new_business(
    revalue: Revalue,
    cover: UnexpiredCover,
    ratios: CostRatios,
    months: int,
    closing_cover: UnexpiredCover,
    earned: float,
) -> tuple[Valuation, float]:
    """As `rolled`, with the contracts that bring the premium `earned` in those months, and the
    cover at their end, up to what they turned out to be. The outgo is that of these alone."""
    existing, _ = rolled(revalue, cover, ratios, months)
    left = cover_after(cover, months)
    expired = max(earned - (cover.earned.sum() - left.earned.sum()), 0.0)
    written = expired + _unearned(closing_cover) - _unearned(left)

    def flows(earning: float, received: float, costs: CostRatios) -> list[Provision]:
        return [
            *revalue(UnexpiredCover(np.array([earning]), np.array([received])), costs).unexpired
        ]

    claims = flows(expired, 0.0, replace(ratios, administration=0.0))
    unpaid = [_changed(each, lambda x: shifted(x, months / existing.step)) for each in claims]
    # A cover that earns nothing is not valued, so the premium comes with a unit of cover.
    premiums = _net(*flows(1.0, written, ratios)) - _net(*flows(1.0, 0.0, ratios))
    outgo = _net(*flows(expired, 0.0, ratios)) + premiums - _net(*unpaid)
    closing = revalue(closing_cover, ratios)
    return replace(closing, claims=_joined(existing.claims, *unpaid)), outgo


def _unearned(cover: UnexpiredCover) -> float:
    return float(cover.earned.sum() - cover.received.sum())


def _net(*provisions: Provision) -> float:
    """No reinsurer defaults meanwhile."""
    return math.fsum(
        each.gross.total.sum() - sum(own.flows.sum() for own in each.recoveries)
        for each in provisions
    )


def _changed(provision: Provision, change: Callable[[Floats], Floats]) -> Provision:
    return Provision(
        Flows({kind: change(each) for kind, each in provision.gross.by_kind.items()}),
        [Recovery(e.treaty, change(e.flows), change(e.losses)) for e in provision.recoveries],
    )


def _joined(*parts: Provision) -> Provision:
    """Of one segment, so each has the same treaties in the same order."""
    kinds = dict.fromkeys(kind for each in parts for kind in each.gross.by_kind)
    by_kind = {
        kind: added(*(each.gross.by_kind.get(kind, np.zeros(1)) for each in parts))
        for kind in kinds
    }
    recoveries = [
        Recovery(own[0].treaty, added(*(e.flows for e in own)), added(*(e.losses for e in own)))
        for own in zip(*(each.recoveries for each in parts), strict=True)
    ]
    return Provision(Flows(by_kind), recoveries)
