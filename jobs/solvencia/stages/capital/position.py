"""Lands a subsidiary's risk margin and its solvency position."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import pyarrow as pa

from solvencia.capital.catastrophe.losses import catastrophe_modules
from solvencia.capital.deferred_tax import TAX_ASSETS, TAX_LIABILITIES
from solvencia.capital.exposures import Exposures, net_volume
from solvencia.capital.mcr import Floors, absolute_floors
from solvencia.capital.position import Position, Terms, solo_position
from solvencia.capital.reference_undertaking import ReferenceUndertaking, RunOff
from solvencia.capital.risk_margin import LineMargin, MarginCalculation
from solvencia.capital.standard_formula import StandardFormula, uncovered_lines, with_own_parameters
from solvencia.errors import refusal
from solvencia.markets.market import Market
from solvencia.notes import Note, listed, warning
from solvencia.rules.parameters import RuleSet
from solvencia.settings.model import Subsidiary
from solvencia.stages.market_data import MARKET_TABLES, euro_in, read_market
from solvencia.stages.measures import transitional_share
from solvencia.stages.positions import (
    EXPOSURE_TABLES,
    Impact,
    land_position,
    land_reconciliation,
    read_exposures,
    read_statutory,
)
from solvencia.stages.step import Step
from solvencia.stages.supplied import supplied_charges
from solvencia.stages.variations import is_taken_away

POSITION_TABLES = (*EXPOSURE_TABLES, *MARKET_TABLES, "supplied_items", "specific_parameters")

_LIMITS = Note(
    "The risk margin's reference undertaking bears no market risk, and its exposures in other "
    "currencies stay at today's closing rates. Its catastrophe charges, after reinsurance, run off "
    "with the premiums."
)


def land_margin(rules: RuleSet, subsidiary: Subsidiary, step: Step) -> None:
    market = read_market(step)
    exposures = read_exposures(step.read, market.currency, rules)
    formula = formula_of(step.read, exposures, market, rules)
    undertaking = ReferenceUndertaking(exposures, step.records("run_off", RunOff), formula)
    curve, shares = market.curves_for(market.currency).base, subsidiary.risk_margin_shares
    margin = MarginCalculation(undertaking, curve, subsidiary.risk_margin, shares).risk_margin()

    percentile = {
        row["line"]: row["amount"]
        for row in step.read("reserve_distribution").to_pylist()
        if row["measure"] == "percentile_margin" and row["segment"] is None
    }
    margins = {
        each.line: replace(each, percentile_margin=percentile.get(each.line))
        for each in margin.by_line
    }
    for line in {each.line for each in exposures.provisions if each.status == "supplied"} & set(
        margins
    ):
        margins[line] = replace(margins[line], status="supplied")
    for row in step.read("supplied_items").to_pylist():
        if (row["kind"], row["target"]) == ("adjustment", "risk_margin"):
            own = margins.get(row["line"], LineMargin(row["line"], 0.0))
            margins[own.line] = replace(own, amount=own.amount + row["amount"], status="supplied")
    if negative := [line for line, each in margins.items() if each.amount < 0]:
        raise refusal(
            f"the adjusted risk margin of {listed(negative)} is negative", "Correct the adjustment"
        )
    step.add("risk_margin", margins.values())
    step.add("reference_capital", margin.projection)
    step.note(_LIMITS)
    if subsidiary.risk_margin != "full":
        step.note(Note(f"The risk margin is simplified, by the method {subsidiary.risk_margin}."))


def land_solo_position(
    rules: RuleSet, subsidiary: Subsidiary, without: str, impacts: Sequence[Impact], step: Step
) -> None:
    market = read_market(step)
    exposures = read_exposures(step.read, market.currency, rules)
    transitional = subsidiary.provisions_transitional * transitional_share(
        step.run.data_date, rules
    )
    terms = Terms(
        floors=floors_of(step, exposures, market, subsidiary, rules)
        if subsidiary.is_insurer
        else None,
        tax_rate=subsidiary.tax_rate or 0.0,
        statutory=read_statutory(step),
        transitional=0.0 if is_taken_away("provisions_transitional", without) else transitional,
        add_on=0.0 if is_taken_away("add_on", without) else subsidiary.capital_add_on,
    )
    formula, margins = (
        formula_of(step.read, exposures, market, rules),
        step.records("risk_margin", LineMargin),
    )
    position = solo_position(exposures, margins, formula, terms)
    land_position(step, position, without, impacts)
    step.add("notional_mcr", position.notional_mcrs)
    step.add("ring_fences", position.ring_fences)
    if not subsidiary.is_insurer:
        step.note(Note("It is not an insurer, so its SCR is notional and it has no MCR."))
    land_reconciliation(step, position)
    step.note(
        *_absorbency_notes(exposures, subsidiary, terms, position),
        *_parameter_notes(exposures, formula, rules),
    )


def formula_of(
    read: Callable[[str], pa.Table], exposures: Exposures, market: Market, rules: RuleSet
) -> StandardFormula:
    """A subsidiary's, with its own parameters and what it has supplied."""
    own = uncovered_lines(exposures, rules)
    for row in read("specific_parameters").to_pylist():
        changes = own.setdefault(row["line"], {})
        changes |= {row["parameter"].removeprefix("gross_"): row["used"], "regional": False}
        if row["parameter"] == "premium":
            changes["non_proportional_factor"] = 1.0
    supplied = supplied_charges(read("supplied_items"), rules)
    return StandardFormula(with_own_parameters(rules, own), partial(euro_in, market), supplied)


def floors_of(
    step: Step, exposures: Exposures, market: Market, subsidiary: Subsidiary, rules: RuleSet
) -> Floors:
    floors, currency = absolute_floors(exposures.volumes, rules), rules.mcr.absolute_floors.currency
    if subsidiary.mcr_floor:
        return replace(
            floors.scaled(subsidiary.mcr_floor / floors.whole), whole=subsidiary.mcr_floor
        )
    translated = "" if currency == market.currency else ", translated at the closing rate"
    step.note(
        Note(
            f"The MCR's absolute floor is the Directive's {currency} {floors.whole:,.0f} for these "
            f"lines{translated}. The setting mcr_floor takes the national amount instead."
        )
    )
    return floors.scaled(market.closing_rate(currency))


def _absorbency_notes(
    exposures: Exposures, subsidiary: Subsidiary, terms: Terms, position: Position
) -> Iterator[Note]:
    delivered = {each.item for each in exposures.other_items if each.status == "calculated"}
    if position.ring_fences:
        yield Note(
            "A ring fence's own funds are before any calculated deferred tax or transitional."
        )
    if -position.modules["lac_tp"].gross > max(
        net_volume(exposures.volumes, "discretionary_benefits"), 0
    ):
        yield warning("The supplied lac_tp exceeds the future discretionary benefits (Art. 206).")
    if subsidiary.tax_rate is None and position.modules["lac_dt"].status == "calculated":
        yield warning(
            "No tax_rate is set, so deferred taxes absorb no loss, and none are calculated."
        )
    if delivered & {TAX_ASSETS, TAX_LIABILITIES}:
        yield Note("Deferred taxes are as delivered, also in a what-if and without the measures.")
    elif not terms.statutory and subsidiary.tax_rate:
        yield warning("There are no deferred taxes: deliver them, or the table statutory_balance.")
    if subsidiary.tax_rate and "future_taxable_profit" not in delivered:
        yield Note("No future_taxable_profit is shown, so none supports a deferred tax asset.")


def _parameter_notes(
    exposures: Exposures, formula: StandardFormula, rules: RuleSet
) -> Iterator[Note]:
    written = {rules.lines.direct(each.line) for each in exposures.volumes}
    standard = rules.premium_reserve.by_line
    lost = written & set(uncovered_lines(exposures, rules))
    if lost := {line for line in lost if standard[line].non_proportional_factor < 1}:
        yield Note(f"With no excess of loss, these lines lose its factor: {listed(sorted(lost))}.")
    if any(each.matching_adjustment is not None for each in exposures.portfolios):
        yield Note(
            "Under the spread shock, matched obligations are taken to move like their assets."
        )
    if formula.supplied.charges or formula.supplied.adjustments:
        yield Note(
            "Supplied underwriting, default and operational charges run off with net provisions."
        )
    exposed, modules = exposures.catastrophes, catastrophe_modules(rules)
    if exposed.covers and any(map(formula.supplied.replaces, modules.values())):
        yield warning(
            "What reinsurers take off a supplied catastrophe charge is not known, so default risk "
            "lacks it. Post an adjustment to default.type1 if it is material."
        )
