"""Reserve risk from the one-year bootstrap, and premium risk from claims' numbers and sizes."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from solvencia.arrays import Floats
from solvencia.capital.catastrophe.protection import Hit, Protection
from solvencia.capital.catastrophe.risks import Cover
from solvencia.capital.exposures import net_volume, totals
from solvencia.capital.model.drivers import line_driver
from solvencia.capital.model.insurer import Insurer, Retroceded, SegmentRisk
from solvencia.capital.tree import PREMIUM_AND_RESERVE
from solvencia.rules.parameters import RuleSet
from solvencia.stats.draws import Draws
from solvencia.stats.tables import tabulated

OUTCOMES = 10_000
# About this many of a year's largest claims are drawn one by one.
_LARGE_CLAIMS = 3.0
# No claim is this many times the highest top of a layer.
_FAR = 1e6
_TOLERANCE = 1e-4
# Claims of one size still vary in number.
_LEAST_VARIATION = 1e-6


def equally_likely(values: Floats) -> Floats:
    """Less their mean, in order, and averaged to at most `OUTCOMES` of equal weight."""
    sums = np.append(0.0, np.cumsum(np.sort(values - values.mean())))
    count = min(len(values), OUTCOMES)
    cuts = np.interp(np.linspace(0, len(values), count + 1), np.arange(len(sums)), sums)
    means: Floats = np.diff(cuts) * (count / len(values))
    return means


def lognormal_width(variation: float) -> float:
    return math.sqrt(math.log1p(variation**2))


def lognormal_outcomes(variation: float) -> Floats:
    """The same of a lognormal with a mean of 1."""
    cuts = ndtri(np.linspace(0, 1, OUTCOMES + 1))
    outcomes: Floats = np.diff(ndtr(cuts - lognormal_width(variation))) * OUTCOMES - 1
    return outcomes


@dataclass(frozen=True, eq=False)
class Outcomes:
    """Equally likely losses, in order."""

    risk: str
    driver: str
    amounts: Floats
    currency: str = ""

    def losses(self, draws: Draws) -> Iterator[tuple[str, Floats]]:
        places = (draws.uniform(self.driver) * len(self.amounts)).astype(np.intp)
        yield self.risk, self.amounts.take(places, mode="clip")


@dataclass(frozen=True, eq=False)
class Sizes:
    """Lognormal claims with a mean of 1, of which the insurer keeps what is linear between `kept`
    at the `knots`."""

    width: float
    knots: Floats
    kept: Floats

    def net_at(self, scores: Floats) -> Floats:
        return np.interp(np.exp(self.width * (scores - self.width / 2)), self.knots, self.kept)

    def moments(self, low: float, high: float) -> tuple[float, float]:
        """E net and E net^2 of a claim, counting only those with a normal score in this range."""
        with np.errstate(divide="ignore"):
            edges = np.clip(np.log(self.knots) / self.width + self.width / 2, low, high)
        # E size^power within each piece.
        chance, size, square = (
            math.exp(power * (power - 1) * self.width**2 / 2)
            * -np.diff(ndtr(power * self.width - edges))
            for power in range(3)
        )
        slope = np.diff(self.kept) / np.diff(self.knots)
        base = self.kept[:-1] - slope * self.knots[:-1]
        second = base**2 * chance + 2 * base * slope * size + slope**2 * square
        return math.fsum(base * chance + slope * size), math.fsum(second)


@dataclass(frozen=True, eq=False)
class Claims:
    """A year's claims less their mean. Their number is Poisson, with a lognormal factor on its mean
    `count`. `unit` is the cost of a claim of size 1. With no `sizes` there is only the factor."""

    risk: str
    driver: str
    key: tuple[str, str]
    unit: float
    count: float
    frequency_variation: float
    sizes: Sizes | None = None
    currency: str = ""

    def losses(self, draws: Draws) -> Iterator[tuple[str, Floats]]:
        width = lognormal_width(self.frequency_variation)
        expected = self.count * np.exp(width * (draws.score(self.driver) - width / 2))
        if self.sizes is None:
            yield self.risk, self.unit * (expected - self.count)
            return
        random, large = draws.random("claims", *self.key), self._large_share
        numbers = random.poisson(expected * large)
        scores = -ndtri((1 - random.random(numbers.sum())) * large)
        years = np.repeat(np.arange(draws.size), numbers)
        net = np.bincount(years, self.sizes.net_at(scores), draws.size).astype(np.float64)
        small, square, mean = self._moments
        if small > 0:
            # The sum of the small ones is a gamma with their mean and variance.
            net += random.gamma(expected * small**2 / square, square / small)
        yield self.risk, self.unit * (net - self.count * mean)

    @property
    def _large_share(self) -> float:
        return min(_LARGE_CLAIMS / self.count, 1.0)

    @cached_property
    def _moments(self) -> tuple[float, float, float]:
        assert self.sizes
        small = self.sizes.moments(-np.inf, -ndtri(self._large_share))
        return *small, self.sizes.moments(-np.inf, np.inf)[0]


def premium_and_reserve(
    insurer: Insurer, covers: Sequence[Cover], rules: RuleSet, retroceded: Sequence[Retroceded] = ()
) -> Iterator[Outcomes | Claims]:
    """`covers` are the whole group's, so that what members accept meets their own. `retroceded`
    is what other members pass on of this one's business."""
    by_claim = Protection([each for each in covers if each.kind != "per_event"])
    rows = [each for each in insurer.segments if not each.reinsurer]
    lines = [rules.lines.direct(each.line) for each in rows]
    provisions = [_net_provision(insurer, each) for each in rows]
    by_line = totals(zip(lines, provisions, strict=True))
    passed_on = totals((each.line, each.amount) for each in retroceded)
    for row, direct, provision in zip(rows, lines, provisions, strict=True):
        module = PREMIUM_AND_RESERVE[rules.lines.by_name[row.line].module == "health"]
        currency = insurer.currency_of([row.segment])
        if provision and row.reserve_outcomes:
            kept = max(1 - passed_on.get(direct, 0.0) / by_line[direct], 0.0)
            amounts = provision * kept * np.array(row.reserve_outcomes)
            yield Outcomes(f"{module}.reserve", line_driver("reserve", direct), amounts, currency)
        if row.expected_claims:
            labels = (
                f"{module}.premium",
                line_driver("premium", direct),
                (insurer.name, row.segment),
            )
            yield replace(_claims(labels, row, insurer, by_claim), currency=currency)


def _net_provision(insurer: Insurer, row: SegmentRisk) -> float:
    """Reinsurers take the share of a change that they have of the provision."""
    own = (e for e in insurer.exposures.volumes if (e.line, e.segment) == (row.line, row.segment))
    return max(net_volume(own, "claims_provision"), 0.0)


def _claims(
    labels: tuple[str, str, tuple[str, str]],
    row: SegmentRisk,
    insurer: Insurer,
    by_claim: Protection,
) -> Claims:
    count, variation = row.claims or 1.0, row.frequency_variation or 0.0
    mean = (row.expected_claims or 0.0) / count
    ceded = math.fsum(e.ceded_share or 0.0 for e in insurer.segments if e.segment == row.segment)

    def kept(size: float, claims: int) -> float:
        """The insurer bears the cost of handling the whole claim."""
        net = by_claim.net([Hit(insurer.name, row.segment, size * mean, claims)], "") / mean
        return net * (1 - ceded) + size * (row.handling_ratio or 0.0)

    if not row.claims:
        return Claims(*labels, mean * kept(1.0, 0), count, variation)
    own = (e for e in by_claim.covers if (e.cedant, e.segment) == (insurer.name, row.segment))
    edges = {edge / mean for e in own for edge in (e.retention, e.retention + (e.limit or 0.0))}
    knots = sorted({0.0, 1.0, *edges})
    table = tabulated(lambda size: kept(size, 1), [*knots, _FAR * knots[-1]], _TOLERANCE)
    sizes = Sizes(lognormal_width(max(row.claim_variation or 0.0, _LEAST_VARIATION)), *table)
    return Claims(*labels, mean, count, variation, sizes)
