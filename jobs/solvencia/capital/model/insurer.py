"""All that the internal model takes from one insurer."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

from solvencia.capital.cash_flows import CashFlows
from solvencia.capital.exposures import Exposures, net_volume, totals
from solvencia.capital.group.eliminations import Elimination
from solvencia.capital.tree import NOTHING_SUPPLIED, Supplied
from solvencia.rules.parameters import RuleSet


@dataclass(frozen=True)
class PolicyResponse:
    """A row of `policy_responses`."""

    line: str
    segment: str
    obligation_currency: str
    fund: str
    key_maturity: int | None
    rate_shift: float
    fund_return: float
    change: float


@dataclass(frozen=True)
class SegmentRisk:
    """A row of `segment_risks`. That of a `reinsurer` has only its `ceded_share`."""

    line: str
    segment: str
    reinsurer: str | None = None
    ceded_share: float | None = None
    expected_claims: float | None = None
    handling_ratio: float | None = None
    claims: float | None = None
    claim_variation: float | None = None
    frequency_variation: float | None = None
    premium_source: str | None = None
    reserve_outcomes: Sequence[float] | None = None
    reserve_source: str | None = None


@dataclass(frozen=True)
class Retroceded:
    """The claims provision that goes outside the group, of what a member accepts from `cedant`."""

    cedant: str
    line: str
    amount: float


@dataclass(frozen=True)
class Insurer:
    """The last two fields are of a group's member. `internal_assets` are by fund."""

    name: str
    exposures: Exposures
    cash_flows: CashFlows
    responses: Sequence[PolicyResponse] = ()
    segments: Sequence[SegmentRisk] = ()
    supplied: Supplied = NOTHING_SUPPLIED
    retroceded: Sequence[Retroceded] = ()
    internal_assets: Mapping[str, float] = field(default_factory=dict)

    def currency_of(self, segments: Collection[str]) -> str:
        """That of their obligations; blank unless it is one."""
        found = {e.obligation_currency for e in self.exposures.provisions if e.segment in segments}
        return found.pop() if len(found) == 1 else ""

    def in_group(self, elimination: Elimination, rate: float) -> Self:
        """Without what is internal, at the consolidated share, and in the group's currency."""
        share = elimination.member.stake.consolidated_share

        def left(row: PolicyResponse | SegmentRisk) -> float:
            return rate * share * elimination.business_left(row.line, row.segment)

        def outside(row: SegmentRisk) -> SegmentRisk:
            if row.ceded_share is not None:
                return replace(row, ceded_share=row.ceded_share * elimination.left(row.reinsurer))
            return replace(row, expected_claims=(row.expected_claims or 0.0) * left(row))

        exposures, assets = elimination.exposures(), self.cash_flows.investments
        internal = assets.values * (1 - elimination.holdings_left()) * rate * share
        return replace(
            self,
            exposures=exposures,
            retroceded=list(_retroceded(elimination, exposures)),
            internal_assets=totals(zip(assets.fund.tolist(), internal.tolist(), strict=True)),
            cash_flows=self.cash_flows.in_group(elimination, rate),
            responses=[replace(each, change=each.change * left(each)) for each in self.responses],
            segments=[outside(each) for each in self.segments],
            supplied=self.supplied.translated(rate * share),
        )


def _retroceded(elimination: Elimination, outside: Exposures) -> Iterator[Retroceded]:
    """What is recovered on accepted business stays when the business is eliminated."""
    for each in elimination.member.accepted:
        own = (e for e in outside.volumes if (e.line, e.segment) == (each.line, each.segment))
        left, cedant = net_volume(own, "claims_provision"), elimination.members.named(each.cedant)
        if cedant and left < 0:
            direct = elimination.rules.lines.direct(each.line)
            yield Retroceded(cedant.name, direct, -left)


def usual_multiples(rules: RuleSet) -> Mapping[str, float]:
    """How far each type of equity and each credit quality moves with its factor: as their shocks
    stand to that of type 1, and of step 2."""
    falls, spread = rules.market.equity.by_type, rules.market.spread
    slopes = {str(step): each for step, each in enumerate(spread.rated.slope[0])}
    slopes["unrated"] = spread.unrated.slope[0][0]
    listed = math.log1p(-falls["type1"].fall)
    return {f"market.equity.{name}": math.log1p(-e.fall) / listed for name, e in falls.items()} | {
        f"market.spread.{name}": each / slopes["2"] for name, each in slopes.items()
    }
