"""Reserves a segment: whole or apart from its large losses, and gross or net of a treaty."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from solvencia.arrays import Booleans, Floats
from solvencia.errors import blaming
from solvencia.nonlife.chain_ladder import ChainLadder, chain_ladder
from solvencia.nonlife.development import Selection
from solvencia.nonlife.flows import added
from solvencia.nonlife.inflation import Inflation
from solvencia.nonlife.methods import ON_INCURRED, Plan, Reserves, selected_reserves
from solvencia.nonlife.reinsurance import NET_TRIANGLE, Ceded, Treaty
from solvencia.nonlife.selections import Selections
from solvencia.nonlife.triangle import Triangle
from solvencia.notes import Note, warning

# What is reserved, with the prefix of the triangles whose selections apply to it.
WHOLE, CAPPED, LARGE = "whole", "capped", "large"
_SELECTED_AS = {WHOLE: "", CAPPED: "", LARGE: "large_"}

# A net triangle mixes past programmes, so only its last years show what is ceded now.
_RECENT_MONTHS = 36
_BORROWED_PATTERN = warning(
    "The whole triangle's pattern is used. An excess develops later, so this understates it."
)


@dataclass(frozen=True, eq=False)
class Claims:
    """The paid triangle of some claims, and their incurred one if case reserves are known."""

    paid: Triangle
    incurred: Triangle | None = None


@dataclass(frozen=True, eq=False)
class SegmentHistory:
    """`parts` holds the whole claims, or else the capped and the large ones. `net` holds the same
    parts less all of a treaty, for each that is not a quota share. `occurred` and `premiums` are
    by origin."""

    whole: Claims
    parts: Mapping[str, Claims]
    net: Mapping[Treaty, Mapping[str, Claims]]
    occurred: Floats
    premiums: Floats
    inflation: Inflation | None
    selections: Selections


@dataclass(frozen=True, eq=False)
class Part:
    """Some claims' chain ladders, and their selected reserves."""

    claims: Claims
    paid: ChainLadder
    incurred: ChainLadder | None
    plan: Plan
    reserves: Reserves
    notes: tuple[Note, ...]

    @property
    def ultimate(self) -> Floats:
        return self.claims.paid.latest + self.reserves.by_origin


@dataclass(frozen=True, eq=False)
class SegmentReserve:
    """`whole` is the paid chain ladder of all claims, which is what is simulated and tested."""

    history: SegmentHistory
    whole: ChainLadder
    parts: Mapping[str, Part]

    @property
    def payments(self) -> Floats:
        """Gross and undiscounted, by origin and period."""
        return added(*(part.reserves.payments for part in self.parts.values()))

    @property
    def notes(self) -> list[Note]:
        return [
            note.about("large losses") if name == LARGE else note
            for name, part in self.parts.items()
            for note in part.notes
        ]


def reserve_segment(history: SegmentHistory) -> SegmentReserve:
    parts = {name: _part(history, name, claims) for name, claims in history.parts.items()}
    return SegmentReserve(history, _chain_ladder(history, WHOLE, history.whole, "paid"), parts)


def ceded_by(treaty: Treaty, reserve: SegmentReserve) -> tuple[Ceded, list[Note]]:
    """Gross less net, both reserved with the same selections. What is ceded is too sparse to
    develop by itself. A loss ratio is lowered as the chain-ladder ultimates are."""
    history, triangle = reserve.history, reserve.history.whole.paid
    telling, net = _telling_origins(treaty, triangle), []
    with blaming(None, f"net of {treaty.name}"):
        for name, claims in history.net[treaty].items():
            kept = _chain_ladder(history, name, claims, "paid").ultimate
            prior_share = _share(kept[telling], reserve.parts[name].paid.ultimate[telling])
            net.append(_part(history, name, claims, prior_share))
    payments = added(reserve.payments, *(-part.reserves.payments for part in net))
    gross_ultimate = added(*(part.ultimate for part in reserve.parts.values()))
    share = 1 - _share(added(*(part.ultimate for part in net))[telling], gross_ultimate[telling])

    notes = []
    if payments[treaty.covers(triangle.origins)].sum() < 0:
        payments = 0.0 * payments
        notes.append(
            warning(f"Net of {treaty.name} the reserve is above the gross; none is ceded.")
        )
    if share > 2 * treaty.premium_rate + 0.2:
        text = (
            f"{treaty.name} takes {share:.0%} of claims for {treaty.premium_rate:.0%} of premium."
        )
        notes.append(warning(text))
    return Ceded(payments, share), notes


def _telling_origins(treaty: Treaty, triangle: Triangle) -> Booleans:
    """The origins that show what share a treaty takes. A layer is worked out as if on all."""
    if treaty.kind != NET_TRIANGLE:
        return np.ones(len(triangle.origins), dtype=np.bool_)
    covered = treaty.covers(triangle.origins) | ~treaty.covers(triangle.origins).any()
    recent: Booleans = triangle.ages_now < triangle.ages_now[covered].min() + _RECENT_MONTHS
    return covered & recent


def _share(part: Floats, whole: Floats) -> float:
    return float(np.clip(part.sum() / whole.sum(), 0.0, 1.0)) if whole.sum() > 0 else 1.0


def _part(history: SegmentHistory, name: str, claims: Claims, prior_share: float = 1.0) -> Part:
    prefix, selections, incurred = _SELECTED_AS[name], history.selections, None
    with blaming(None, "large losses" if name == LARGE else None):
        paid = _chain_ladder(history, name, claims, "paid")
        plan = selections.plan(f"{prefix}paid", claims.paid, history.premiums).scaled(prior_share)
        if claims.incurred and any(method.startswith(ON_INCURRED) for method in plan.methods):
            with blaming(None, "incurred"):
                incurred = _chain_ladder(history, name, claims, "incurred")
        reserves = selected_reserves(paid, incurred, plan)

    notes = [*paid.notes, *reserves.notes]
    if incurred:
        notes += [each.about("incurred") for each in incurred.notes]
    elif any(each.triangle == f"{prefix}incurred" for each in selections.choices):
        notes.append(warning("There are selections for incurred amounts, and no method uses them."))
    if claims.incurred:
        known, reserve = (
            (claims.incurred.latest - claims.paid.latest).sum(),
            reserves.by_origin.sum(),
        )
        if reserve < known - 1e-9 * abs(known):
            notes.append(
                warning(f"The reserve, {reserve:,.0f}, is under the case reserves, {known:,.0f}.")
            )
    return Part(claims, paid, incurred, plan, reserves, tuple(notes))


def _chain_ladder(history: SegmentHistory, name: str, claims: Claims, amounts: str) -> ChainLadder:
    """`amounts` is `paid` or `incurred`."""
    triangle, selected_as = getattr(claims, amounts), _SELECTED_AS[name] + amounts
    selection = history.selections.development(selected_as, triangle)
    if history.selections.on(selected_as, "pattern"):
        whole = _chain_ladder(history, WHOLE, history.whole, amounts)
        selection = _with_pattern_of(whole, selection)
        triangle = triangle.with_notes(_BORROWED_PATTERN)
    inflation = history.inflation if amounts == "paid" else None
    return chain_ladder(triangle, selection, inflation, history.occurred)


def _with_pattern_of(whole: ChainLadder, selection: Selection) -> Selection:
    """The whole triangle's factors, where the selection types none of its own."""
    factors = dict(zip(whole.triangle.ages.tolist(), whole.factors.tolist(), strict=False))
    return replace(selection, factors=factors | dict(selection.factors))
