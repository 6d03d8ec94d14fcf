"""Outward life reinsurance: quota share and surplus, on original terms or for a risk premium."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Literal, Self

import numpy as np

from solvencia.arrays import Booleans, Floats
from solvencia.life.policies import Policies
from solvencia.life.projection import Projection


@dataclass(frozen=True)
class LifeTreaty:
    """A row of `life_reinsurance`."""

    treaty: str
    reinsurer: str
    kind: Literal["quota_share", "surplus"]
    share: float
    retention: float = 0.0
    limit: float = np.inf
    commission_rate: float = 0.0
    risk_premium_rate: float = 0.0
    first_start_date: date = date.min
    last_start_date: date = date.max
    default_probability: float = 0.0
    applies_last: bool = False

    def translated(self, rate: float) -> Self:
        return replace(self, retention=self.retention * rate, limit=self.limit * rate)


def cessions(treaties: Sequence[LifeTreaty], policies: Policies) -> Floats:
    """[treaty, policy]: the share that is ceded. A quota share takes from what surpluses leave,
    but a surplus that applies last takes only the part of itself that other quota shares leave.

    A surplus is measured on the yearly annuity where there is one, or else on the sum assured.
    The treaties' amounts are in the policies' currency.
    """
    shares = np.zeros((len(treaties), len(policies.count)))
    if not treaties:
        return shares
    insured = np.where(policies.annual_annuity > 0, policies.annual_annuity, policies.sum_assured)
    for share, treaty in zip(shares, treaties, strict=True):
        first, last = np.datetime64(treaty.first_start_date), np.datetime64(treaty.last_start_date)
        share[(policies.start_date >= first) & (policies.start_date <= last)] = treaty.share
        if treaty.kind == "surplus":
            share *= np.clip(insured - treaty.retention, 0, treaty.limit)
            np.divide(share, insured, out=share, where=insured > 0)
    is_surplus = np.array([treaty.kind == "surplus" for treaty in treaties])
    is_last = np.array([treaty.applies_last for treaty in treaties])

    def left_by(chosen: Booleans) -> Floats:
        left: Floats = np.maximum(1 - shares[chosen].sum(axis=0), 0)
        return left

    by_quota_shares = left_by(~is_surplus & ~is_last)
    shares[~is_surplus & ~is_last] *= left_by(is_surplus & ~is_last)
    shares[~is_surplus & is_last] *= left_by(is_surplus)
    shares[is_surplus & is_last] *= by_quota_shares
    return shares


def most_ceded_of_a_layer(treaties: Sequence[LifeTreaty], policies: Policies) -> Floats:
    """By policy: the largest share that surplus treaties take of any part of its sum."""
    surpluses = [replace(each, applies_last=False) for each in treaties if each.kind == "surplus"]
    applies, most = cessions(surpluses, policies) > 0, np.zeros(len(policies.count))
    for lowest, reached in zip(surpluses, applies, strict=True):
        shares = [
            each.share * (each.retention <= lowest.retention < each.retention + each.limit)
            for each in surpluses
        ]
        most = np.maximum(most, reached * (np.array(shares) @ applies))
    return most


def as_reinsured(projection: Projection, treaty: LifeTreaty) -> Projection:
    """The whole of each policy as the reinsurer sees it: no expense and no bonus is ceded."""
    basis = projection.basis
    return (
        projection.with_book(declared_bonus=np.zeros(len(projection)))
        .with_basis(
            expense=np.zeros_like(basis.expense),
            commission_rate=np.full_like(basis.commission_rate, treaty.commission_rate),
        )
        .with_terms(
            acquisition_expense=0.0,
            premium_expense_rate=0.0,
            risk_premium_rate=float(treaty.risk_premium_rate),
        )
    )
