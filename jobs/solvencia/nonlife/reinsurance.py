"""Amounts recoverable from reinsurers (Art. 41 and 42), by development period."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from solvencia.arrays import Booleans, Floats, Integers
from solvencia.errors import refusal
from solvencia.nonlife.flows import added
from solvencia.nonlife.patterns import POLICY_MONTHS
from solvencia.nonlife.periods import Grain
from solvencia.nonlife.provisions import Flows
from solvencia.notes import listed

QUOTA_SHARE, EXCESS_OF_LOSS, NET_TRIANGLE = "quota_share", "excess_of_loss", "net_triangle"

_ROUNDING = 1e-6


@dataclass(frozen=True)
class Treaty:
    """One reinsurer's `share` of a treaty on one segment, for the origins in a closed range.

    `premium_rate` is the whole treaty's premium over the gross premium; a quota share has none.
    `commission` is a share of the ceded premium. If it `applies_last`, the treaties that do not
    pay as if it did not exist.
    """

    name: str
    reinsurer: str
    kind: str
    share: float
    default_probability: float
    first_origin: float = -math.inf
    last_origin: float = math.inf
    retention: float = 0.0
    limit: float = math.inf
    premium_rate: float = 0.0
    commission: float = 0.0
    applies_last: bool = False

    def covers(self, origins: Integers) -> Booleans:
        return (origins >= self.first_origin) & (origins <= self.last_origin)


@dataclass(frozen=True, eq=False)
class Ceded:
    """What a layer or a net triangle takes off, were it to cover every origin in full: `payments`
    by origin and period, and its `share` of all origins' ultimates."""

    payments: Floats
    share: float


@dataclass(frozen=True)
class _Shares:
    claims: float
    premium: float


@dataclass(frozen=True, eq=False)
class Programme:
    """A segment's treaties at the month `valuation`. `ceded` has those that are not quota shares.

    A year is twelve months, and year 0 starts at the valuation date. Policies are taken to be
    written evenly.
    """

    treaties: Sequence[Treaty]
    ceded: Mapping[Treaty, Ceded]
    grain: Grain
    valuation: int
    underwriting: bool
    loss_given_default: float

    def recoveries(self, gross: Floats, origins: Integers) -> dict[Treaty, Floats]:
        """On past claims, by period. `gross` is by origin and period."""
        return {treaty: each.sum(axis=0) for treaty, each in self.taken(gross, origins).items()}

    def taken(
        self, gross: Floats, origins: Integers, layers: Mapping[Treaty, Floats] | None = None
    ) -> dict[Treaty, Floats]:
        """Each treaty's part of amounts with a row for each origin: of the future payments, or of
        others of which those that are not quota shares would take `layers` in full."""
        placed = {each: (each.share * each.covers(origins))[:, None] for each in self.treaties}
        if layers is None:
            layers = {treaty: each.payments for treaty, each in self.ceded.items()}
        return _taken(placed, gross, layers)

    def on_unexpired(self, gross: Flows, year: int) -> dict[Treaty, Floats]:
        """Recoveries on one year of the unexpired cover, less the premiums still to be ceded.
        Premium that is due already is taken to have been ceded already."""
        claims, premiums = gross.claims, gross.by_kind["premiums"]
        return {
            treaty: added(claims * each.claims, premiums * each.premium * (1 - treaty.commission))
            for treaty, each in self._shares(*self._unexpired(year)).items()
        }

    def of_unexpired(self, party: str | None, year: int) -> float:
        """A party's share of the premium: 1 for the insurer, None, and negative for a reinsurer."""
        return self._of_premium(party, *self._unexpired(year))

    def of_written(self, party: str | None, year: int) -> float:
        return self._of_premium(party, 12 * year + 1, np.ones(12))

    def of_earned(self, party: str | None, year: int) -> float:
        """Of all that is earned in a year, by new business too."""
        return self._of_premium(party, *self._earned(year))

    def in_force(self, treaty: Treaty) -> float:
        """The share of the next twelve months' exposure that a treaty covers (Art. 209(2))."""
        first, weights = self._earned(0)
        return float(np.average(treaty.covers(self._origins(first, weights)), weights=weights))

    def _earned(self, year: int) -> tuple[int, Floats]:
        if not self.underwriting:
            return 12 * year + 1, np.ones(12)
        weights = np.convolve(np.ones(12), [0.5, *np.ones(POLICY_MONTHS - 1), 0.5])
        return 12 * year + 1 - POLICY_MONTHS, weights

    def _unexpired(self, year: int) -> tuple[int, Floats]:
        """By underwriting period it is of the months just past, and most of all of the latest."""
        if self.underwriting:
            return 1 - POLICY_MONTHS, np.arange(0.5, POLICY_MONTHS, dtype=np.float64)
        return 12 * year + 1, np.ones(12)

    def _of_premium(self, party: str | None, first: int, weights: Floats) -> float:
        if party is None:
            return 1.0
        shares = self._shares(first, weights).items()
        return -math.fsum(each.premium for treaty, each in shares if treaty.reinsurer == party)

    def _origins(self, first: int, weights: Floats) -> Integers:
        return self.grain.origin_of(self.valuation + first + np.arange(len(weights)))

    def _shares(self, first: int, weights: Floats) -> dict[Treaty, _Shares]:
        """Of business whose origins fall in the months from `first` after the valuation date."""
        origins = self._origins(first, weights)
        placed = {each: each.share * each.covers(origins) for each in self.treaties}
        whole = np.ones(len(origins))
        claims = _taken(placed, whole, {x: whole * each.share for x, each in self.ceded.items()})
        premium = _taken(placed, whole, {each: whole * each.premium_rate for each in self.ceded})
        return {
            treaty: _Shares(
                *(float(np.average(x[treaty], weights=weights)) for x in (claims, premium))
            )
            for treaty in self.treaties
        }


def _taken(
    placed: Mapping[Treaty, np.ndarray], gross: Floats, layers: Mapping[Treaty, Floats]
) -> dict[Treaty, Floats]:
    """Each treaty's part of `gross`. `layers` has what those that are not quota shares would take
    in full. They come first, and quota shares take from what they leave; but a layer that applies
    last covers only the part of itself that the other quota shares leave."""
    taken = {treaty: each * placed[treaty] for treaty, each in layers.items()}
    quota_shares = [each for each in placed if each not in layers]
    for treaty in quota_shares:
        before = [x for layer, x in taken.items() if layer in layers and _precedes(layer, treaty)]
        taken[treaty] = added(gross, *(-each for each in before)) * placed[treaty]
    for layer in layers:
        before = [placed[each] for each in quota_shares if not _precedes(layer, each)]
        taken[layer] = taken[layer] * (1 - sum(before))
    return {each: taken[each] for each in placed}


def _precedes(layer: Treaty, quota_share: Treaty) -> bool:
    return quota_share.applies_last or not layer.applies_last


NO_REINSURANCE = Programme((), {}, Grain(), 0, underwriting=False, loss_given_default=0.0)


def kept_claims(
    treaties: Sequence[Treaty], origins: Integers, gross: Floats, ceded: Mapping[Treaty, Floats]
) -> Floats:
    """What all treaties leave of amounts with a row for each origin. `ceded` holds what each one
    that is not a quota share would take if it covered every origin in full."""
    placed = {each: (each.share * each.covers(origins))[:, None] for each in treaties}
    left: Floats = gross - sum(placed[treaty] * each for treaty, each in ceded.items())
    return left * (1 - sum(placed[each] for each in treaties if each not in ceded))


def kept_premiums(treaties: Sequence[Treaty], origins: Integers) -> Floats:
    """The share of each origin's premium that is not ceded."""
    whole = np.ones((len(origins), 1))
    ceded = {each: each.premium_rate * whole for each in treaties if each.kind != QUOTA_SHARE}
    return kept_claims(treaties, origins, whole, ceded)[:, 0]


def check_shares(treaties: Sequence[Treaty]) -> None:
    """No part of a claim may be ceded twice, and all that a net triangle lacks must be ceded."""
    for treaty in treaties:
        if treaty.first_origin > treaty.last_origin:
            raise refusal(f"treaty {treaty.name} ends before it starts", "Correct its origins")
    # The sum of the shares rises only where some treaty's origins and some treaty's layer begin.
    for starting, lowest in itertools.product(treaties, treaties):
        together = [
            each
            for each in treaties
            if each.kind == starting.kind
            and each.first_origin <= starting.first_origin <= each.last_origin
            and each.retention <= lowest.retention < each.retention + each.limit
        ]
        share, names = math.fsum(each.share for each in together), {each.name for each in together}
        if share > 1 + _ROUNDING:
            reason = f"{listed(sorted(names))} cede {share:.1%} of the same claims"
            raise refusal(reason, "Correct shares or origins")
        if starting.kind == NET_TRIANGLE and share < 1 - _ROUNDING:
            reason = f"the reinsurers of {listed(sorted(names))} have {share:.1%} of what is ceded"
            raise refusal(reason, "Give each its share of gross less net, so that they add up to 1")
