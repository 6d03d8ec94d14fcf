"""Discounts each segment's provisions and recoverables, and lands their exposures."""

import math
from collections.abc import Iterator
from dataclasses import replace

from solvencia.arrays import Floats
from solvencia.capital.catastrophe.risks import Cover
from solvencia.capital.exposures import Measure
from solvencia.capital.future_profits import counted_profit
from solvencia.markets.curves import Curve, ShockedCurves
from solvencia.markets.market import Market
from solvencia.nonlife.flows import added, by_year, discounted
from solvencia.nonlife.reinsurance import NET_TRIANGLE, QUOTA_SHARE, Programme
from solvencia.nonlife.segment import ceded_by
from solvencia.nonlife.valuation import Valuation, value_segment
from solvencia.notes import Note
from solvencia.rules.parameters import RuleSet
from solvencia.stages.liabilities import Obligations, Share
from solvencia.stages.market_data import OBLIGATIONS, read_market
from solvencia.stages.reserve.claims_by_year import land_claims_by_year
from solvencia.stages.reserve.histories import Reserved, ReservedSegments
from solvencia.stages.reserve.simulations import selected_by_origin, selected_by_period
from solvencia.stages.segments import Segment
from solvencia.stages.step import Step

_CONVENTIONS = Note(
    "Non-life cash flows fall in the middle of each development period, and are discounted on the "
    "curve of their currency. Claims on unexpired cover are paid like those of a new origin."
)


def land_provisions(
    rules: RuleSet, claims_move: float, reserved: ReservedSegments, step: Step
) -> None:
    """`claims_move` is a what-if change in all future claims payments."""
    market = read_market(step, OBLIGATIONS)
    for each in reserved(step):
        segment, payments = each.segment, selected_by_period(step, each) * (1 + claims_move)
        ratios = replace(segment.ratios, loss=segment.ratios.loss * (1 + claims_move))
        curve = market.curves_for(segment.currency).base
        with each.blamed():
            programme, notes = programme_of(each, rules)
            step.note(*notes, about=segment.name)
            valuation = value_segment(
                each.reserve, payments, segment.cover, ratios, programme, curve
            )
            land_segment(step, segment, valuation, programme, market, rules)
            reserves = selected_by_origin(step, each) * (1 + claims_move)
            land_claims_by_year(step, each, reserves, valuation.claims, programme, curve)
            _land_totals(step, segment, valuation, market, rules)
        step.note(*_defaults(each), about=segment.name)
    step.note(_CONVENTIONS)


def land_segment(
    step: Step,
    segment: Segment,
    valuation: Valuation,
    programme: Programme,
    market: Market,
    rules: RuleSet,
) -> None:
    rate, curves = market.closing_rate(segment.currency), market.curves_for(segment.currency)
    obligations = Obligations(
        step, segment.line, segment.name, segment.currency, rate, segment.region
    )
    _land_best_estimate(obligations, valuation, curves.base)
    for party in (None, *sorted({treaty.reinsurer for treaty in programme.treaties})):
        _land_exposures(obligations.by(party), valuation, curves, rules)
        obligations.by(party).premiums(segment, programme)
    step.add("catastrophe_treaties", _covers(obligations, programme))


def programme_of(reserved: Reserved, rules: RuleSet) -> tuple[Programme, list[Note]]:
    reserve, ceded, notes = reserved.reserve, {}, []
    for treaty in reserve.history.net:
        ceded[treaty], own = ceded_by(treaty, reserve)
        notes += own
    programme = Programme(
        treaties=reserved.treaties,
        ceded=ceded,
        grain=reserve.whole.triangle.grain,
        valuation=reserve.whole.triangle.valuation,
        underwriting=reserved.segment.cutting.underwriting,
        loss_given_default=rules.default.least_loss_given_default,
    )
    return programme, notes


def _value(flows: Floats, curve: Curve, step: int) -> float:
    return math.fsum(discounted(flows, curve, step))


def _land_best_estimate(obligations: Obligations, valuation: Valuation, curve: Curve) -> None:
    step = valuation.step
    for component, provision in valuation.components.items():
        recoverable = 0.0
        for each in provision.recoveries:
            before, adjustment = _value(each.flows, curve, step), _value(each.losses, curve, step)
            recoverable += before + adjustment
            share = Share(each.treaty.name, each.treaty.reinsurer, each.treaty.default_probability)
            obligations.recoverable(share, component, before, adjustment, by_year(each.flows, step))
        kinds = provision.gross.by_kind.items()
        flows = {kind: by_year(amounts, step) for kind, amounts in kinds}
        values = {kind: by_year(discounted(amounts, curve, step), step) for kind, amounts in kinds}
        obligations.best_estimate(component, flows, values, recoverable)


def _land_totals(
    step: Step, segment: Segment, valuation: Valuation, market: Market, rules: RuleSet
) -> None:
    """A segment is one homogeneous group."""
    rate, curve = market.closing_rate(segment.currency), market.curves_for(segment.currency).base
    flows = added(*(each.gross.total for each in valuation.components.values()))
    best_estimate, profit = _value(flows, curve, valuation.step), valuation.future_profit(curve)
    row = {
        "line": segment.line,
        "segment": segment.name,
        "obligation_currency": segment.currency,
        "best_estimate": best_estimate * rate,
        "without_future_premiums": (best_estimate + profit) * rate,
        "future_profit": counted_profit(profit, rules) * rate,
    }
    step.add("non_life_totals", [row])


def _land_exposures(
    obligations: Obligations, valuation: Valuation, curves: ShockedCurves, rules: RuleSet
) -> None:
    party = obligations.counterparty
    flows = added(*(each.of(party) for each in valuation.components.values()))
    for direction, curve in (("up", curves.up), ("down", curves.down)):
        loss = _value(flows, curve, valuation.step) - _value(flows, curves.base, valuation.step)
        obligations.loss(f"market.interest.{direction}", loss)

    measures: tuple[Measure, ...] = ("technical_provisions", "claims_provision")
    for measure, amounts in zip(measures, valuation.run_offs(curves.base, party), strict=True):
        obligations.volume(measure, amounts[0])
        obligations.run_off(measure, amounts)

    if len(lapses := rules.premium_reserve.lapse * valuation.lapse_losses(curves.base, party)):
        is_health = rules.lines.by_name[obligations.line].module == "health"
        scenario = "health.nslt.lapse" if is_health else "non_life.lapse"
        obligations.loss(scenario, lapses[0])
        obligations.run_off(scenario, lapses)


def _covers(obligations: Obligations, programme: Programme) -> Iterator[Cover]:
    """The treaties that take a part of a catastrophe. A net triangle's terms are not known."""
    for treaty in programme.treaties:
        if treaty.kind != NET_TRIANGLE and (share := treaty.share * programme.in_force(treaty)):
            yield Cover(
                cedant=obligations.step.run.entity,
                treaty=treaty.name,
                reinsurer=treaty.reinsurer,
                kind="quota_share" if treaty.kind == QUOTA_SHARE else "per_risk",
                share=share,
                line=obligations.line,
                segment=obligations.segment,
                retention=treaty.retention,
                limit=treaty.limit if math.isfinite(treaty.limit) else None,
                applies_last=treaty.applies_last,
            ).translated(obligations.closing_rate)


def _defaults(reserved: Reserved) -> list[Note]:
    segment = reserved.segment
    facts = {
        "No region is given, so its line has no geographical diversification.": not segment.region,
        "There is no load for events that are not in the data.": not segment.ratios.not_in_data,
        "All unexpired cover is taken to run out within a year.": len(segment.cover.earned) == 1,
        "With no refund_share, a policy that lapses gets nothing back.": segment.ratios.refund
        is None,
        "A net triangle takes no part of a catastrophe.": any(
            each.kind == NET_TRIANGLE for each in reserved.treaties
        ),
        "No reinsurance is given, so net equals gross.": not reserved.treaties,
    }
    return [Note(text) for text, holds in facts.items() if holds]
