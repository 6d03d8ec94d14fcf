"""Each non-life segment's reserve outcomes, and the numbers and sizes of next year's claims."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from solvencia.arrays import Floats
from solvencia.capital.exposures import Volume, gross_volume, totals
from solvencia.capital.model.claims import equally_likely, lognormal_outcomes
from solvencia.capital.model.insurer import SegmentRisk
from solvencia.capital.specific_parameters import Estimate
from solvencia.errors import refusal
from solvencia.nonlife.reinsurance import NET_TRIANGLE
from solvencia.notes import Note, listed, warning
from solvencia.rules.parameters import RuleSet
from solvencia.stages.columns import floats
from solvencia.stages.market_data import MARKET_TABLES, read_market
from solvencia.stages.reserve.histories import Reserved, ReservedSegments
from solvencia.stages.reserve.provisions import programme_of
from solvencia.stages.step import Step

SEGMENT_RISK_TABLES = (
    *("volumes", "claim_sizes", "reserve_simulations", "simulated_reserves"),
    *MARKET_TABLES,
)

# Enough for the outcomes that are kept, in memory that does not grow with the replicates.
_MOST_REPLICATES = 1_000_000

Row = Mapping[str, Any]


def land_segment_risks(
    rules: RuleSet, claims_move: float, reserved: ReservedSegments, step: Step
) -> None:
    by_segment = defaultdict(list)
    for volume in step.records("volumes", Volume):
        if not rules.lines.by_name[volume.line].is_life:
            by_segment[volume.line, volume.segment].append(volume)
    if not by_segment:
        return
    found = _Segments(step, rules, claims_move, {e.segment.name: e for e in reserved(step)})
    rows = [row for key, own in sorted(by_segment.items()) for row in found.rows(*key, own)]
    step.add("segment_risks", rows)
    step.note(*_sources(rows))


class _Segments:
    def __init__(
        self, step: Step, rules: RuleSet, claims_move: float, reserved: Mapping[str, Reserved]
    ) -> None:
        self._step, self._rules, self._move, self._reserved = step, rules, claims_move, reserved
        self._market, self._losses = read_market(step), _one_year_losses(step)
        self._given, self._sizes = (
            {row["segment"]: row for row in step.read(table).to_pylist()}
            for table in ("segments", "claim_sizes")
        )
        simulated = step.read("simulated_reserves").to_pylist()
        self._reserves = totals((row["segment"], row["mean"]) for row in simulated)

    def rows(self, line: str, segment: str, volumes: Sequence[Volume]) -> Iterator[SegmentRisk]:
        row, direct = SegmentRisk(line, segment), self._rules.lines.direct(line)
        given = self._given.get(segment, {})
        own = given.get("line") == line
        if own and segment in self._losses and self._reserves[segment] > 0:
            outcomes = equally_likely(self._losses[segment] / self._reserves[segment])
            row = replace(row, reserve_outcomes=outcomes.tolist(), reserve_source="bootstrap")
        elif gross_volume(volumes, "claims_provision"):
            outcomes = lognormal_outcomes(self._rules.premium_reserve.by_line[direct].reserve)
            row = replace(
                row, reserve_outcomes=outcomes.tolist(), reserve_source="standard_formula"
            )
        premium = gross_volume(volumes, "earned_next_year") + gross_volume(volumes, "earned_later")
        if own and premium > 0 and given["loss_ratio"]:
            row = self._with_premium_risk(row, given, premium, direct)
            yield from self._net_triangles(row)
        yield row

    def _with_premium_risk(
        self, row: SegmentRisk, given: Row, premium: float, direct: str
    ) -> SegmentRisk:
        ratio = given["loss_ratio"] * (1 + (given["events_not_in_data_ratio"] or 0.0))
        row = replace(
            row,
            expected_claims=premium * ratio * (1 + self._move),
            handling_ratio=given["claims_handling_ratio"],
        )
        of_sizes = 0.0
        if sizes := self._claim_size(given):
            rate = self._market.closing_rate(given["currency"] or self._market.currency)
            count = premium * ratio / (sizes[0] * rate)
            row = replace(row, claims=count, claim_variation=sizes[1])
            of_sizes = (1 + sizes[1] ** 2) / count
        if given["frequency_variation"] is not None:
            return replace(
                row, frequency_variation=given["frequency_variation"], premium_source="set"
            )
        deviation, source = self._loss_ratio_deviation(row.segment, direct)
        # The rest of the loss ratio's variance, after that of the claims' numbers and sizes.
        variation = math.sqrt(max((deviation / ratio) ** 2 - of_sizes, 0.0))
        return replace(row, frequency_variation=variation, premium_source=source)

    def _claim_size(self, given: Row) -> tuple[float, float] | None:
        """The mean and the variation."""
        mean, variation = given["mean_claim"], given["claim_variation"]
        if seen := self._sizes.get(given["segment"]):
            of_claims = math.sqrt(max(seen["mean_square"] / seen["mean"] ** 2 - 1, 0.0))
            return mean or seen["mean"], variation or of_claims
        if (mean is None) != (variation is None):
            reason = f"segment {given['segment']!r} has only one of mean_claim and claim_variation"
            raise refusal(reason, "Give both", self._step.file("segments"))
        return (mean, variation) if mean else None

    def _loss_ratio_deviation(self, segment: str, line: str) -> tuple[float, str]:
        """Past years' beside the law's, with the credibility of Annex XVII."""
        standard, rules = self._rules.premium_reserve.by_line[line].premium, self._rules.credibility
        ratios = _loss_ratios(self._reserved[segment]) if segment in self._reserved else np.empty(0)
        if len(ratios) < rules.least_years:
            return standard, "standard_formula"
        own = Estimate(float(ratios.std(ddof=1)), len(ratios))
        weight = own.credibility(line, rules)
        return weight * own.own + (1 - weight) * standard, "history"

    def _net_triangles(self, row: SegmentRisk) -> Iterator[SegmentRisk]:
        reserved = self._reserved.get(row.segment)
        if reserved and any(each.kind == NET_TRIANGLE for each in reserved.treaties):
            programme, _ = programme_of(reserved, self._rules)
            shares = totals(
                (treaty.reinsurer, treaty.share * programme.in_force(treaty) * ceded.share)
                for treaty, ceded in programme.ceded.items()
                if treaty.kind == NET_TRIANGLE
            )
            yield from (SegmentRisk(row.line, row.segment, *each) for each in shares.items())


def _loss_ratios(reserved: Reserved) -> Floats:
    """Of whole years of origins whose events have all occurred, back from the latest."""
    history = reserved.reserve.history
    ultimate = history.whole.paid.latest + reserved.reserve.payments.sum(axis=1)
    whole, in_a_year = history.occurred >= 1, 12 // history.whole.paid.grain.months
    skipped = whole.sum() % in_a_year
    claims, premiums = (
        each[whole][skipped:].reshape(-1, in_a_year).sum(axis=1)
        for each in (ultimate, history.premiums)
    )
    ratios: Floats = claims[premiums > 0] / premiums[premiums > 0]
    return ratios


def _one_year_losses(step: Step) -> dict[str, Floats]:
    blocks: dict[str, list[Floats]] = defaultdict(list)
    for block in step.blocks("reserve_simulations"):
        rows = block.read(["segment", "one_year_loss"])
        own = blocks[rows["segment"][0].as_py()]
        if not rows["one_year_loss"].null_count and sum(map(len, own)) < _MOST_REPLICATES:
            own.append(floats(rows, "one_year_loss"))
    return {segment: np.concatenate(own) for segment, own in blocks.items() if own}


def _sources(rows: Sequence[SegmentRisk]) -> Iterator[Note]:
    if names := [each.segment for each in rows if each.reserve_source == "standard_formula"]:
        text = "With no one-year bootstrap, reserve risk has the standard formula's deviation"
        yield warning(f"{text}: {listed(names, 20)}.")
    if names := [each.segment for each in rows if each.premium_source == "standard_formula"]:
        text = "With too few loss ratios, premium risk has the standard formula's deviation"
        yield Note(f"{text}: {listed(names, 20)}.")
    if names := [each.segment for each in rows if each.expected_claims and not each.claims]:
        yield Note(f"With no claim sizes, a year's claims are lognormal: {listed(names, 20)}.")
