"""Discounts each segment's claims and premium provisions, and lands their exposures."""

import math

import numpy as np

from solvencia.errors import blaming, refusal
from solvencia.markets.curves import ShockedCurves
from solvencia.nonlife.chain_ladder import ChainLadder
from solvencia.nonlife.provisions import (
    YearlyFlows,
    claims_provision_flows,
    discounted,
    premium_provision_flows,
    provision_run_off,
)
from solvencia.nonlife.triangle import Triangle
from solvencia.notes import Note
from solvencia.rules.parameters import RuleSet
from solvencia.stages.liabilities import Obligations
from solvencia.stages.market_data import read_market
from solvencia.stages.nonlife_inputs import Segment, read_segments
from solvencia.stages.reserve_triangles import developed_triangles
from solvencia.stages.step import Step

_CONVENTIONS = Note(
    "Non-life provisions come from the paid chain ladder, are paid in the middle of each year and "
    "are discounted on the basic curve. Unexpired cover is taken to run out within a year, and its "
    "claims to be paid like those of a new origin year."
)
_NO_REGION = Note("No region is given, so its line has no geographical diversification.")


def land_provisions(rules: RuleSet, step: Step) -> None:
    market = read_market(step, rules)
    developed = developed_triangles(step)
    for segment in read_segments(step):
        rate = market.closing_rate(segment.currency)
        obligations = Obligations(
            step, segment.line, segment.name, segment.currency, rate, segment.region
        )
        with blaming(step.file("premiums"), f"segment {segment.name!r}"):
            triangle = developed[segment.name].triangle
            _require_newest_origin(segment, triangle, step.run.valuation_date.year)
            curves = market.curves_for(segment.currency)
            _land_segment(obligations, segment, developed[segment.name], curves)
        if segment.region is None:
            step.note(_NO_REGION, about=segment.name)
    step.note(_CONVENTIONS)


def _land_segment(
    obligations: Obligations, segment: Segment, developed: ChainLadder, curves: ShockedCurves
) -> None:
    components = {"claims": claims_provision_flows(developed.cash_flows, segment.ratios)}
    if segment.cover.premium:
        pattern = developed.payment_pattern()
        components["premium"] = premium_provision_flows(segment.cover, pattern, segment.ratios)
    for name, flows in components.items():
        values = {kind: discounted(each, curves.base) for kind, each in flows.by_kind.items()}
        obligations.best_estimate(name, flows.by_kind, values)

    total = YearlyFlows({name: flows.total for name, flows in components.items()}).total
    provision = math.fsum(discounted(total, curves.base))
    obligations.loss("market.interest.up", math.fsum(discounted(total, curves.up)) - provision)
    obligations.loss("market.interest.down", math.fsum(discounted(total, curves.down)) - provision)

    claims_provision = math.fsum(discounted(components["claims"].total, curves.base))
    obligations.volume("claims_provision", claims_provision)
    obligations.volume("technical_provisions", provision)
    obligations.volume("earned_next_year", segment.earned_next_year)
    obligations.volume("earned_later", segment.earned_later)
    obligations.volume("written_last_year", segment.written_last_year)
    obligations.earned(segment.earned_last_year, segment.earned_prior_year)

    # After a year the cover has expired, and all that is left is a claims provision.
    run_off = provision_run_off(total, curves.base)
    obligations.run_off("technical_provisions", run_off)
    obligations.run_off("claims_provision", [claims_provision, *run_off[1:]])
    obligations.run_off("earned_next_year", [segment.cover.premium])
    obligations.still_to_earn(np.array([segment.cover.premium]))


def _require_newest_origin(segment: Segment, triangle: Triangle, year: int) -> None:
    """The chain ladder would reserve nothing for a year that has had claims."""
    if segment.earned_last_year > 0 and (triangle.origins[-1] < year or triangle.latest[-1] <= 0):
        raise refusal(
            "premium was earned in the last twelve months, but nothing is paid on their accidents, "
            "so the chain ladder cannot reserve them",
            "Deliver those payments, or merge the segment with a similar one",
        )
