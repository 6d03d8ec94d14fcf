"""Discounts each segment's provisions and recoverables, and lands their exposures."""

import math

import numpy as np

from solvencia.arrays import Floats
from solvencia.capital.exposures import Measure
from solvencia.markets.curves import Curve, ShockedCurves
from solvencia.nonlife.flows import added, by_year, discounted
from solvencia.nonlife.reinsurance import Programme
from solvencia.nonlife.segment import ceded_by
from solvencia.nonlife.valuation import Valuation, value_segment
from solvencia.notes import Note
from solvencia.rules.parameters import RuleSet
from solvencia.stages.liabilities import Obligations, Share
from solvencia.stages.market_data import read_market
from solvencia.stages.reserve.histories import Reserved, ReservedSegments
from solvencia.stages.reserve.simulations import selected_by_period
from solvencia.stages.segments import Segment
from solvencia.stages.step import Step

_CONVENTIONS = Note(
    "Non-life cash flows fall in the middle of each development period, and are discounted on the "
    "basic curve of their currency. Claims on unexpired cover are paid like those of a new origin."
)


def land_provisions(rules: RuleSet, reserved: ReservedSegments, step: Step) -> None:
    market = read_market(step, rules)
    for each in reserved(step):
        segment, payments = each.segment, selected_by_period(step, each)
        rate, curves = market.closing_rate(segment.currency), market.curves_for(segment.currency)
        obligations = Obligations(
            step, segment.line, segment.name, segment.currency, rate, segment.region
        )
        with each.blamed():
            programme = _programme(step, each, rules)
            valuation = value_segment(
                each.reserve, payments, segment.cover, segment.ratios, programme, curves.base
            )
            _land_best_estimate(obligations, valuation, curves.base)
            _land_exposures(obligations, valuation, curves)
        _land_premiums(obligations, segment, programme)
        step.note(*_defaults(each), about=segment.name)
    step.note(_CONVENTIONS)


def _programme(step: Step, reserved: Reserved, rules: RuleSet) -> Programme:
    reserve, ceded = reserved.reserve, {}
    for treaty in reserve.history.net:
        ceded[treaty], notes = ceded_by(treaty, reserve)
        step.note(*notes, about=reserved.segment.name)
    return Programme(
        treaties=reserved.treaties,
        ceded=ceded,
        grain=reserve.whole.triangle.grain,
        valuation=reserve.whole.triangle.valuation,
        underwriting=reserved.segment.cutting.underwriting,
        loss_given_default=rules.default.least_loss_given_default,
    )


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


def _land_exposures(obligations: Obligations, valuation: Valuation, curves: ShockedCurves) -> None:
    flows = added(*(each.net for each in valuation.components.values()))
    for direction, curve in (("up", curves.up), ("down", curves.down)):
        loss = _value(flows, curve, valuation.step) - _value(flows, curves.base, valuation.step)
        obligations.loss(f"market.interest.{direction}", loss)

    measures: tuple[Measure, ...] = ("technical_provisions", "claims_provision")
    gross, net = (valuation.run_offs(curves.base, net=each) for each in (False, True))
    for place, measure in enumerate(measures):
        obligations.volume(measure, gross[place][0], net[place][0])
        obligations.run_off(measure, gross[place], net=net[place])


def _land_premiums(obligations: Obligations, segment: Segment, programme: Programme) -> None:
    ahead: dict[Measure, tuple[float, float]] = {
        "written_last_year": (segment.written_last_year, programme.kept_of_written(-1)),
        "earned_next_year": (segment.earned_next_year, programme.kept_of_earned(0)),
        "earned_later": (segment.earned_later, programme.kept_of_earned(1)),
    }
    for measure, (amount, kept) in ahead.items():
        obligations.volume(measure, amount, amount * kept)
    past = programme.kept_of_earned(-1), programme.kept_of_earned(-2)
    obligations.earned(segment.earned_last_year, segment.earned_prior_year, past)

    gross = segment.cover.earned
    net = gross * [programme.kept_of_unexpired(year) for year in range(len(gross))]
    gross_later, net_later = (np.cumsum(each[::-1])[::-1][1:] for each in (gross, net))
    obligations.run_off("earned_next_year", gross, net=net)
    obligations.run_off("earned_later", gross_later, net=net_later)
    obligations.still_to_earn(gross, net)


def _defaults(reserved: Reserved) -> list[Note]:
    segment = reserved.segment
    facts = {
        "No region is given, so its line has no geographical diversification.": not segment.region,
        "There is no load for events that are not in the data.": not segment.ratios.not_in_data,
        "All unexpired cover is taken to run out within a year.": len(segment.cover.earned) == 1,
        "No reinsurance is given, so net equals gross.": not reserved.treaties,
    }
    return [Note(text) for text, holds in facts.items() if holds]
