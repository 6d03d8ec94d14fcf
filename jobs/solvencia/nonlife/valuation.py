"""A segment's claims and premium provisions as cash flows, gross and by reinsurer."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from solvencia.arrays import Floats
from solvencia.markets.credit import default_losses
from solvencia.markets.curves import Curve
from solvencia.nonlife.flows import added, discounted, payment_times, run_off
from solvencia.nonlife.provisions import (
    CostRatios,
    Flows,
    UnexpiredCover,
    claims_provision_flows,
    new_origin_pattern,
    premium_provision_flows,
)
from solvencia.nonlife.reinsurance import Programme, Treaty
from solvencia.nonlife.segment import SegmentReserve


@dataclass(frozen=True, eq=False)
class Recovery:
    """One treaty's flows on one provision, and the expected losses on them from default."""

    treaty: Treaty
    flows: Floats
    losses: Floats


@dataclass(frozen=True, eq=False)
class Provision:
    gross: Flows
    recoveries: Sequence[Recovery]

    @property
    def net(self) -> Floats:
        return added(self.gross.total, *(-each.flows - each.losses for each in self.recoveries))

    def of(self, party: str | None) -> Floats:
        """The gross flows for None, and for a reinsurer its share of them, which is negative."""
        if party is None:
            return self.gross.total
        theirs = (each for each in self.recoveries if each.treaty.reinsurer == party)
        return added(0.0 * self.gross.total, *(-each.flows - each.losses for each in theirs))


@dataclass(frozen=True, eq=False)
class Valuation:
    """By periods of `step` months. `unexpired[t]` is the premium provision of the cover that is
    left after t years; there is none if no cover is. `ended[t]` are the parts of it that go if
    its policies end then: the cover that is still to be paid for, and the rest."""

    step: int
    claims: Provision
    unexpired: Sequence[Provision] = ()
    ended: Sequence[Sequence[Provision]] = ()

    @property
    def components(self) -> dict[str, Provision]:
        return dict(zip(("claims", "premium"), (self.claims, *self.unexpired), strict=False))

    def run_offs(self, curve: Curve, party: str | None) -> tuple[Floats, Floats]:
        """At the start of each year: both provisions, and the claims provision, which the cover
        that has expired by then has joined."""
        claims, *unexpired = (each.of(party) for each in (self.claims, *self.unexpired))
        both = run_off(added(claims, *unexpired[:1]), curve, self.step)
        premium = [run_off(flows, curve, self.step)[year] for year, flows in enumerate(unexpired)]
        return both, added(both, -np.array(premium))

    def future_profit(self, curve: Curve) -> float:
        """The rise in the gross best estimate today, were the premiums that are not yet due never
        received (Art. 260(2)). The cover that they pay for goes with them, with its claims and
        expenses, and the rest stays. In the segment's currency; a loss is negative."""
        if not self.ended:
            return 0.0
        unpaid, _ = self.ended[0]
        return -math.fsum(discounted(unpaid.gross.total, curve, self.step))

    def lapse_losses(self, curve: Curve, party: str | None) -> Floats:
        """At the start of each year, were all cover to end whose ending raises the net provision
        (Art. 118 and 150)."""

        def value(flows: Floats, year: int) -> float:
            return float(run_off(flows, curve, self.step)[year])

        return np.array(
            [
                -sum(value(part.of(party), year) for part in parts if value(part.net, year) < 0)
                for year, parts in enumerate(self.ended)
            ],
            dtype=np.float64,
        )


def value_segment(
    reserve: SegmentReserve,
    payments: Floats,
    cover: UnexpiredCover,
    ratios: CostRatios,
    programme: Programme,
    curve: Curve,
) -> Valuation:
    """`payments` are the claims by period: the reserve's own, or the bootstrap's mean of them."""
    triangle, step = reserve.whole.triangle, reserve.whole.triangle.step

    def recovery(treaty: Treaty, flows: Floats) -> Recovery:
        times, lost = payment_times(len(flows), step), programme.loss_given_default
        losses = default_losses(flows, times, curve, treaty.default_probability, lost)
        return Recovery(treaty, flows, losses)

    def provision(gross: Flows, recoveries: dict[Treaty, Floats]) -> Provision:
        return Provision(gross, [recovery(each, flows) for each, flows in recoveries.items()])

    # Recoveries follow the gross claims to the bootstrap's mean, and take their share of the load.
    projected = reserve.payments.sum()
    load = (payments.sum() / projected if projected else 1.0) * (1 + ratios.not_in_data)
    recoveries = programme.recoveries(reserve.payments, triangle.origins)
    claims = provision(
        claims_provision_flows(payments, ratios),
        {treaty: flows * load for treaty, flows in recoveries.items()},
    )
    if not cover.earned.any():
        return Valuation(step, claims)

    pattern = new_origin_pattern(reserve.whole.development, underwriting=programme.underwriting)

    years = range(len(cover.earned))

    def unexpired(own: UnexpiredCover, costs: CostRatios = ratios) -> Provision:
        def flows(part: UnexpiredCover) -> Flows:
            return premium_provision_flows(part, pattern, step, triangle.grain.months, costs)

        ceded = [programme.on_unexpired(flows(own.within(years[t : t + 1])), t) for t in years]
        return provision(
            flows(own), {name: added(*(each[name] for each in ceded)) for name in ceded[0]}
        )

    return Valuation(
        step,
        claims,
        [unexpired(cover.within(years[year:])) for year in years],
        [
            (unexpired(unpaid), unexpired(paid, replace(ratios, acquisition=0.0)))
            for unpaid, paid in (cover.if_ended(year, ratios.refund or 0.0) for year in years)
        ],
    )
