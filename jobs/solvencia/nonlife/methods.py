"""The reserve of each origin by the method chosen for it."""

from dataclasses import dataclass, replace

import numpy as np

from solvencia.arrays import Booleans, Floats, Texts
from solvencia.errors import refusal
from solvencia.nonlife.chain_ladder import ChainLadder, nothing_to_develop
from solvencia.nonlife.triangle import Triangle
from solvencia.notes import Note, listed, warning

ON_INCURRED = "incurred_"
METHODS = (
    "chain_ladder",
    "bf",
    "cape_cod",
    "incurred_chain_ladder",
    "incurred_bf",
    "incurred_cape_cod",
    "expected_loss_ratio",
)
# Under this share of an ultimate, what a pattern has left to pay gives no timing.
_NOTHING_LEFT = 1e-9


@dataclass(frozen=True, eq=False)
class Plan:
    """For each origin: its method, its premium earned so far, and its expected loss ratio.

    NaN is not given.
    """

    methods: Texts
    premiums: Floats
    loss_ratios: Floats

    def scaled(self, share: float) -> "Plan":
        """The same plan for a share of the claims."""
        return replace(self, loss_ratios=self.loss_ratios * share)


@dataclass(frozen=True, eq=False)
class Reserves:
    """Undiscounted payments by origin and period."""

    payments: Floats
    notes: tuple[Note, ...]

    @property
    def by_origin(self) -> Floats:
        reserves: Floats = self.payments.sum(axis=1)
        return reserves


def selected_reserves(paid: ChainLadder, incurred: ChainLadder | None, plan: Plan) -> Reserves:
    """Each origin's ultimate less what is paid, spread over the periods by the paid pattern.

    Bornhuetter and Ferguson (1972): latest + premium x loss ratio x the share still to develop.
    Cape Cod takes that ratio from the data, as latest amounts over premiums used up (Bühlmann and
    Straub, 1983).
    """
    payments, latest = paid.payments.copy(), paid.triangle.latest
    notes = nothing_to_develop(paid, plan.methods == "chain_ladder")
    for method in sorted(set(plan.methods.tolist()) - {"chain_ladder"}):
        chosen = plan.methods == method
        base = _incurred(paid, incurred) if method.startswith(ON_INCURRED) else paid
        if method.endswith("chain_ladder"):
            ultimate = base.ultimate
            notes += nothing_to_develop(base, chosen)
        elif method == "expected_loss_ratio":
            ultimate = _expected_claims(paid.triangle, plan, chosen)
        else:
            priors = plan
            if method.endswith("cape_cod"):
                estimated = _cape_cod_loss_ratio(base, plan.premiums)
                priors = replace(plan, loss_ratios=np.full(len(latest), estimated))
                notes.append(Note(f"The loss ratio of {method} is {estimated:.2%}."))
            to_come = (1 - base.developed) * base.reserved / base.occurred
            expected = _expected_claims(paid.triangle, priors, chosen & (to_come != 0))
            ultimate = base.triangle.latest + expected * to_come
        payments[chosen] = ((ultimate - latest)[:, None] * timing(paid))[chosen]
    return Reserves(payments, (*notes, *_unused(paid, plan), *_negative(paid.triangle, payments)))


def timing(paid: ChainLadder) -> Floats:
    """The shares in which each origin's reserve is paid. With no pattern left, it is paid first."""
    ahead = np.maximum(paid.per_ultimate, 0.0)
    ahead[ahead.sum(axis=1) <= _NOTHING_LEFT, 0] = 1.0
    shares: Floats = ahead / ahead.sum(axis=1, keepdims=True)
    return shares


def _incurred(paid: ChainLadder, incurred: ChainLadder | None) -> ChainLadder:
    if incurred is None:
        raise refusal("a method needs incurred amounts, and there are none", "Deliver them")
    first, second = paid.triangle, incurred.triangle
    if first.labels != second.labels or first.valuation != second.valuation:
        raise refusal(
            "the paid and the incurred triangle differ in their origins or their latest diagonal",
            "Deliver both for the same cells",
        )
    return incurred


def _expected_claims(triangle: Triangle, plan: Plan, needed: Booleans) -> Floats:
    for lacking, what, remedy in (
        (np.isnan(plan.premiums), "there is no premium", "Give the earned premium of each origin"),
        (plan.premiums < 0, "the premium is negative", "Correct it, or choose another method"),
        (np.isnan(plan.loss_ratios), "there is no expected loss ratio", "Select one"),
    ):
        if origins := [triangle.labels[row] for row in np.flatnonzero(lacking & needed)]:
            raise refusal(f"{what} for {listed(origins)}", remedy)
    return np.where(needed, plan.premiums * plan.loss_ratios, 0.0)


def _cape_cod_loss_ratio(base: ChainLadder, premiums: Floats) -> float:
    known = premiums > 0
    if not known.any():
        raise refusal("no origin has a positive premium", "Give the earned premium of each origin")
    used_up = (premiums / base.occurred * base.developed)[known].sum()
    return float(base.triangle.latest[known].sum() / used_up)


def _unused(paid: ChainLadder, plan: Plan) -> list[Note]:
    notes, methods = [], set(plan.methods.tolist())
    if paid.inflation and (others := sorted(methods - {"chain_ladder"})):
        notes.append(warning(f"The ultimates of {listed(others)} do not follow future inflation."))
    on_ratios = methods & {"bf", "incurred_bf", "expected_loss_ratio"}
    if not on_ratios and not np.isnan(plan.loss_ratios).all():
        notes.append(warning("A loss ratio is selected, and no method uses it."))
    return notes


def _negative(triangle: Triangle, payments: Floats) -> list[Note]:
    if (total := payments.sum()) >= 0:
        return []
    origins = [triangle.labels[row] for row in np.flatnonzero(payments.sum(axis=1) < 0)]
    return [warning(f"The reserve is negative, {total:,.2f}, because of {listed(origins)}.")]
