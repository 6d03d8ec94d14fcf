"""Cash flows of the claims and premium provisions (Art. 36), by development period.

Outgo is positive and income negative.
"""

from dataclasses import dataclass

import numpy as np

from solvencia.arrays import Floats
from solvencia.nonlife.development import Development
from solvencia.nonlife.flows import added
from solvencia.nonlife.patterns import POLICY_MONTHS, developed_at, exposure_months


@dataclass(frozen=True, eq=False)
class UnexpiredCover:
    """Contracts already recognised: the premium that they earn, and the premium that is still to
    be received, in each future year."""

    earned: Floats
    received: Floats

    def within(self, years: range) -> "UnexpiredCover":
        """Only these years of it, counted from 0."""
        kept = np.isin(np.arange(len(self.earned)), years)
        return UnexpiredCover(self.earned * kept, self.received * kept)

    def if_ended(self, year: int, refund_share: float) -> tuple["UnexpiredCover", "UnexpiredCover"]:
        """What goes if its policies end at the start of a year: the cover that is still to be paid
        for, with its premiums; and the rest, with its refund as a premium that is lost."""
        left = self.within(range(year, len(self.earned)))
        whole = left.earned.sum()
        unpaid = min(max(left.received.sum() / whole, 0.0), 1.0) if whole > 0 else 1.0
        refund = refund_share * (1 - unpaid) * whole * (np.arange(len(left.earned)) == year)
        return (
            UnexpiredCover(left.earned * unpaid, left.received),
            UnexpiredCover(left.earned * (1 - unpaid), refund),
        )


@dataclass(frozen=True)
class CostRatios:
    """Claims and administration as shares of premium, and acquisition as a share of future premium.
    Events not in the data load the claims, and claims handling loads both. `refund` is the share
    of unearned premium that is paid back on a policy that is ended."""

    loss: float
    administration: float
    acquisition: float
    claims_handling: float
    not_in_data: float = 0.0
    refund: float | None = None


@dataclass(frozen=True, eq=False)
class Flows:
    """Amounts by future period, for each kind of flow."""

    by_kind: dict[str, Floats]

    @property
    def total(self) -> Floats:
        return added(*self.by_kind.values())

    @property
    def claims(self) -> Floats:
        return self.by_kind["benefits"] + self.by_kind["events_not_in_data"]


def claims_provision_flows(payments: Floats, ratios: CostRatios) -> Flows:
    """Claims that have already occurred, with the cost of handling them (Art. 36(3))."""
    unseen = payments * ratios.not_in_data
    expenses = (payments + unseen) * ratios.claims_handling
    return Flows({"benefits": payments, "events_not_in_data": unseen, "expenses": expenses})


def premium_provision_flows(
    cover: UnexpiredCover, pattern: Floats, step: int, origin_months: int, ratios: CostRatios
) -> Flows:
    """Claims still to occur and their expenses, less future premiums (Art. 36(2)).

    A year's cover is spread evenly over its origin periods, whose claims are paid by `pattern`.
    Its premiums, acquisition and administration are spread evenly over the year.
    """
    per_year, per_origin = 12 // step, origin_months // step
    exposure = np.repeat(cover.earned * origin_months / 12, per_year)
    exposure[np.arange(len(exposure)) % per_origin != 0] = 0.0
    claims = np.convolve(exposure * ratios.loss, pattern)
    flows = claims_provision_flows(np.trim_zeros(claims, "b") if claims.any() else claims, ratios)
    earned, received = (np.repeat(each / per_year, per_year) for each in vars(cover).values())
    return Flows(
        flows.by_kind
        | {
            "expenses": added(flows.by_kind["expenses"], earned * ratios.administration),
            "commission": received * ratios.acquisition,
            "premiums": -received,
        }
    )


def new_origin_pattern(development: Development, *, underwriting: bool) -> Floats:
    """The share paid in each period, of accidents in an origin period that starts now."""
    triangle, developed = development.triangle, development.developed
    known = triangle.first_age + triangle.step * np.arange(len(developed))
    # An underwriting period's claims occur half a policy's term later than an accident period's.
    ages = triangle.step * np.arange(1, len(developed) + 1) + underwriting * POLICY_MONTHS / 2
    exposed = exposure_months(triangle.grain, underwriting=underwriting)
    return np.diff(developed_at(ages, known, developed, exposed), prepend=0.0)
