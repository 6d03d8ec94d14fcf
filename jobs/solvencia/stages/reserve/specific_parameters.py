"""Estimates undertaking-specific parameters from the claims and premiums of the close."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from solvencia.arrays import Floats
from solvencia.capital.specific_parameters import (
    Estimate,
    lognormal_estimate,
    non_proportional_factor,
)
from solvencia.errors import blaming, choose_from, refusal
from solvencia.nonlife.chain_ladder import chain_ladder
from solvencia.nonlife.mack import mack
from solvencia.nonlife.past_estimates import PastEstimates, added_triangles
from solvencia.nonlife.reinsurance import EXCESS_OF_LOSS, Treaty, kept_premiums
from solvencia.notes import Note
from solvencia.rules.parameters import RuleSet
from solvencia.settings.model import SpecificParameters
from solvencia.settings.workspace import SETTINGS_FILE
from solvencia.stages.reserve.histories import Reserved, ReservedSegments
from solvencia.stages.reserve.origin_premiums import OriginPremiums
from solvencia.stages.reserve.yearly import paid_by_year
from solvencia.stages.step import Step

_ROUNDING = 1e-6
_HOW = Note(
    "Undertaking-specific parameters rest on whole financial years, undiscounted and with any "
    "catastrophes in them. Past best estimates are those that the paid chain ladder gives."
)


def land_specific_parameters(
    asked: Mapping[str, SpecificParameters], rules: RuleSet, reserved: ReservedSegments, step: Step
) -> None:
    by_line: dict[str, list[Reserved]] = {}
    for each in reserved(step):
        direct = rules.lines.direct(each.segment.line)
        by_line.setdefault(direct, []).append(each)
    for line, wanted in sorted(asked.items()):
        with blaming(SETTINGS_FILE, f"specific_parameters of {line}"):
            if line not in by_line:
                raise refusal("no segment is reserved in this line", choose_from(line, by_line))
            standard = rules.premium_reserve.by_line[line]
            standards = {
                "premium": standard.premium * standard.non_proportional_factor,
                "gross_premium": standard.premium,
                "reserve": standard.reserve,
                "non_proportional_factor": standard.non_proportional_factor,
            }
            history = _Line(step, by_line[line])
            if rules.premium_reserve.factor_needs_cover and not any(map(_layers, by_line[line])):
                standards["premium"] = standard.premium
            for parameter, method, estimate in history.estimates(wanted):
                weight, law = estimate.credibility(line, rules.credibility), standards[parameter]
                row = {"line": line, "parameter": parameter, "method": method, **vars(estimate)}
                used = weight * estimate.own + (1 - weight) * law
                step.add(
                    "specific_parameters",
                    [row | {"credibility": weight, "standard": law, "used": used}],
                )
    step.note(_HOW)


@dataclass(frozen=True)
class _Line:
    step: Step
    segments: Sequence[Reserved]

    def estimates(self, wanted: SpecificParameters) -> Iterator[tuple[str, str, Estimate]]:
        if len({each.segment.currency for each in self.segments}) > 1:
            raise refusal("its segments are in several currencies", "Keep the standard parameters")
        if wanted.premium:
            name = "premium" if wanted.premium == "net" else "gross_premium"
            yield name, "lognormal", self._premium(net=wanted.premium == "net")
        paid = added_triangles([paid_by_year(self.step, each, net=True) for each in self.segments])
        if wanted.reserve == "lognormal":
            yield "reserve", "lognormal", lognormal_estimate(*PastEstimates(paid).run_off_years())
        if wanted.reserve == "triangle":
            developed = chain_ladder(paid)
            if (reserve := (developed.ultimate - paid.latest).sum()) <= 0:
                raise refusal("the chain ladder gives no reserve", "Choose another method")
            yield (
                "reserve",
                "triangle",
                Estimate(mack(developed).one_year.total / reserve, len(paid.origins)),
            )
        if wanted.non_proportional:
            yield (
                "non_proportional_factor",
                "excess_of_loss",
                Estimate(self._factor(), len(paid.origins)),
            )

    def _premium(self, *, net: bool) -> Estimate:
        paid = [paid_by_year(self.step, each, net=net) for each in self.segments]
        whole = added_triangles(
            [
                replace(own, cumulative=own.cumulative * (1 + each.segment.ratios.claims_handling))
                for own, each in zip(paid, self.segments, strict=True)
            ]
        )
        premiums = np.zeros(len(whole.origins))
        for own, each in zip(paid, self.segments, strict=True):
            if each.segment.cutting.underwriting:
                raise refusal("the method needs accident years", "Keep the standard parameter")
            earned = OriginPremiums.read(self.step, each.segment.name, own).earned
            kept: Floats | float = kept_premiums(each.treaties, own.origins) if net else 1.0
            premiums[own.origins - whole.origins[0]] += earned * kept
        # The latest years for which every premium is known.
        first = int(np.flatnonzero(np.isnan(premiums)).max(initial=-1)) + 1
        return lognormal_estimate(
            premiums[first:], PastEstimates(whole).first_year_ultimates()[first:]
        )

    def _factor(self) -> float:
        covers = {_whole_cover(_layers(each)) for each in self.segments}
        names = [each.segment.name for each in self.segments]
        sizes = [
            row for row in self.step.read("claim_sizes").to_pylist() if row["segment"] in names
        ]
        if len(covers) > 1 or len(sizes) < len(names):
            raise refusal("its segments have different covers", "Keep the standard parameter")
        counts = [row["claims"] for row in sizes]
        mean, square = (
            float(np.average([row[n] for row in sizes], weights=counts))
            for n in ("mean", "mean_square")
        )
        return non_proportional_factor(mean, square, *covers.pop())


def _layers(reserved: Reserved) -> list[Treaty]:
    """The excess of loss that covers the business of the coming month."""
    triangle = reserved.reserve.whole.triangle
    origin = np.array([triangle.grain.origin_of(triangle.valuation + 1)])
    return [
        each for each in reserved.treaties if each.kind == EXCESS_OF_LOSS and each.covers(origin)[0]
    ]


def _whole_cover(layers: Sequence[Treaty]) -> tuple[float, float]:
    """The retention and the top of layers that are fully placed, with no gap."""
    edges = sorted(
        {edge for each in layers for edge in (each.retention, each.retention + each.limit)}
    )
    placed = [
        math.fsum(
            each.share for each in layers if each.retention <= edge < each.retention + each.limit
        )
        for edge in edges[:-1]
    ]
    if not placed or min(placed) < 1 - _ROUNDING or edges[0] <= 0:
        raise refusal(
            "the method needs a fully placed excess of loss, with no gap",
            "Keep the standard parameter",
        )
    return edges[0], edges[-1]
