"""Lands a segment's claims by financial year, gross and ceded."""

import math
from dataclasses import replace

import numpy as np

from solvencia.arrays import Floats
from solvencia.markets.curves import Curve
from solvencia.nonlife.financial_years import (
    Development,
    FinancialYears,
    OriginProvisions,
    recoveries_by_origin,
)
from solvencia.nonlife.flows import added, discounted
from solvencia.nonlife.provisions import claims_provision_flows
from solvencia.nonlife.reinsurance import Programme
from solvencia.nonlife.segment import WHOLE
from solvencia.nonlife.valuation import Provision
from solvencia.stages.reserve.histories import Reserved
from solvencia.stages.reserve.monthly_sums import WHOLE_CLAIMS, Layer, read_layer
from solvencia.stages.segments import of_segment
from solvencia.stages.step import Step

_SIDES = ("", "ceded_")


def land_claims_by_year(
    step: Step,
    reserved: Reserved,
    reserves: Floats,
    claims: Provision,
    programme: Programme,
    curve: Curve,
) -> None:
    """`reserves` are those by origin on which the provision `claims` rests."""
    segment, years = reserved.segment, FinancialYears(reserved.reserve.history.whole.paid)
    provisions = _provisions(reserved, reserves, claims, programme, curve)
    sides = list(
        zip(_SIDES, _developments(step, reserved, years, programme), provisions, strict=True)
    )
    rows = []
    for origin_year in np.unique(years.of_origins).tolist():
        own = years.of_origins == origin_year
        for column in np.flatnonzero(years.years >= origin_year):
            amounts = dict[str, float]()
            for side, development, provision in sides:
                amounts |= {side + k: x[own, column].sum() for k, x in vars(development).items()}
                if column == len(years.years) - 1:
                    amounts |= {side + k: x[own].sum() for k, x in vars(provision).items()}
            rows.append(
                {
                    "segment": segment.name,
                    "obligation_currency": segment.currency,
                    "origin_year": origin_year,
                    "year": int(years.years[column]),
                    **{name: each for name, each in amounts.items() if not math.isnan(each)},
                }
            )
    step.add("claims_by_year", rows)


def _developments(
    step: Step, reserved: Reserved, years: FinancialYears, programme: Programme
) -> tuple[Development, Development]:
    """Gross and ceded. Monthly sums give every year end, wherever the triangles are cut."""
    history = reserved.reserve.history
    if len(sums := of_segment(step.read("claims_by_month"), reserved.segment.name)):

        def of_layer(layer: Layer) -> Development:
            return years.of_movements(
                read_layer(sums, layer),
                reserved.segment.cutting.observed_from,
                with_reserves=history.whole.incurred is not None,
            )

        gross = of_layer(WHOLE_CLAIMS)
        layers = {each: of_layer(Layer(each.retention, each.limit)) for each in history.net}
    else:
        gross = years.of_triangles(history.whole)
        layers = {each: gross - years.of_triangles(x[WHOLE]) for each, x in history.net.items()}
    return gross, gross.ceded(programme, years.triangle.origins, layers)


def _provisions(
    reserved: Reserved, reserves: Floats, claims: Provision, programme: Programme, curve: Curve
) -> tuple[OriginProvisions, OriginProvisions]:
    """Gross and ceded. Each origin's payments are scaled to its own reserve."""
    reserve, triangle = reserved.reserve, reserved.reserve.whole.triangle
    projected = reserve.payments.sum(axis=1)
    overall = reserves.sum() / projected.sum() if reserves.sum() and projected.sum() else 1.0
    scale = np.divide(
        reserves, projected, out=np.full_like(reserves, overall), where=projected != 0
    )
    taken = programme.taken(reserve.payments, triangle.origins)
    # The recoveries have been scaled to all origins' reserves together.
    recoveries = added(0.0 * reserve.payments, *recoveries_by_origin(claims, taken)) / overall

    def by_origin(flows: Floats, of_the_segment: Floats) -> OriginProvisions:
        found = OriginProvisions.of(flows * scale[:, None], curve, triangle.step)
        whole = found.discounted_provision.sum()
        if not (reserve.history.selections.takes_bootstrap_mean and whole):
            return found
        # The bootstrap keeps its timing for the whole segment only.
        value = discounted(of_the_segment, curve, triangle.step).sum()
        return replace(found, discounted_provision=found.discounted_provision * value / whole)

    gross = claims_provision_flows(reserve.payments, reserved.segment.ratios).total
    ceded = added(claims.gross.total, -claims.net)
    return by_origin(gross, claims.gross.total), by_origin(recoveries, ceded)
