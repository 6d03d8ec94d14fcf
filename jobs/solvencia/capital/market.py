"""The sub-modules of market risk (Art. 164 to 188)."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from solvencia.arrays import Floats, Texts
from solvencia.capital.concentration import concentration_charge
from solvencia.capital.exposures import Exposures, ScenarioLoss, totals
from solvencia.capital.holdings import DERIVATIVES, Holdings
from solvencia.capital.items import MOVE_WITH_CURRENCY
from solvencia.capital.spread import spread_stress
from solvencia.capital.tree import NO_CHARGE, Charge, add, scenario_charges, worst
from solvencia.rules.market import CurrencyShocks, EquityShocks
from solvencia.rules.parameters import RuleSet

CURRENCY = {"market.currency.up": 1, "market.currency.down": -1}


def equity_falls(
    equity_type: Texts, treatment: Texts, symmetric_adjustment: float, rules: EquityShocks
) -> Floats:
    """Art. 169: the share of its value that each holding loses; zero where there is no type."""
    falls = np.zeros(len(equity_type))
    for name, shock in rules.by_type.items():
        falls[equity_type == name] = shock.fall + shock.adjustment_share * symmetric_adjustment
    for name, fall in rules.by_treatment.items():
        falls[treatment == name] = fall
    return falls


def market_losses(exposures: Exposures, rules: RuleSet) -> list[ScenarioLoss]:
    """Of assets and liabilities together. Those on derivatives bear their counterparty's name."""
    held = exposures.holdings
    others = math.fsum(each.amount for each in exposures.other_items if each.item == "other_assets")
    return [
        *(each for each in exposures.losses if each.scenario.startswith("market.")),
        *asset_losses(held, rules),
        *_other_currency_losses(exposures, rules.market.currency),
        *_matching_gains(exposures, rules),
        ScenarioLoss.of("market.concentration", concentration_charge(held, others, rules)),
    ]


def market_charges(
    losses: Sequence[ScenarioLoss],
    home: str,
    rules: CurrencyShocks,
    deciding: Sequence[ScenarioLoss] = (),
) -> dict[str, Charge]:
    """For a part of an insurer, the whole one's losses are `deciding` each currency's direction."""
    charges = scenario_charges(each for each in losses if each.scenario not in CURRENCY)
    moves = [each for each in losses if each.scenario in CURRENCY]
    foreign = sorted({each.exposure_currency for each in moves} - {home})
    by_currency = []
    for currency in foreign:
        own, whole = (
            _currency_charges(each, home, currency, rules) for each in (moves, deciding or moves)
        )
        by_currency.append(own[whole.index(worst(whole))])
    return charges | {"market.currency": add(by_currency)}


def asset_losses(holdings: Holdings, rules: RuleSet) -> Iterator[ScenarioLoss]:
    """Under every scenario, with each currency at the full move."""
    is_derivative = holdings.of_kind(*DERIVATIVES)
    yield from _losses(holdings.where(~is_derivative), None, rules)
    derivatives = holdings.where(is_derivative)
    for name in np.unique(derivatives.single_name).tolist():
        yield from _losses(derivatives.where(derivatives.single_name == name), name, rules)


def _losses(held: Holdings, counterparty: str | None, rules: RuleSet) -> Iterator[ScenarioLoss]:
    shares, alike = np.unique(held.hedge_share, return_inverse=True)

    def counted(losses: Floats) -> float:
        """Hedges that end within the year gain only pro rata (Art. 209(2)). Those that end together
        are netted first, as a forward's legs must be."""
        sums = np.bincount(alike, losses)
        return math.fsum(np.where(sums < 0, sums * shares, sums))

    value, market = held.value, rules.market
    by_scenario = {
        "market.interest.up": value - held.value_up,
        "market.interest.down": value - held.value_down,
        "market.property": value * held.of_kind("property") * market.property.fall,
        "market.spread": value * spread_stress(held, rules),
    }
    for name in market.equity.by_type:
        of_type = held.equity_type == name
        by_scenario[f"market.equity.{name}"] = (value - held.value_equity_down) * of_type
    for scenario, losses in by_scenario.items():
        yield ScenarioLoss.of(scenario, counted(losses), "", counterparty)
    for currency in np.unique(held.asset_currency).tolist():
        moved = market.currency.move * value * (held.asset_currency == currency)
        for scenario, direction in CURRENCY.items():
            yield ScenarioLoss.of(scenario, counted(-direction * moved), currency, counterparty)


def _other_currency_losses(exposures: Exposures, rules: CurrencyShocks) -> Iterator[ScenarioLoss]:
    positions = [(each.obligation_currency, -each.net) for each in exposures.provisions]
    positions += [
        (each.item_currency, MOVE_WITH_CURRENCY[each.item] * each.amount)
        for each in exposures.other_items
        if each.item in MOVE_WITH_CURRENCY
    ]
    for currency, position in totals(positions).items():
        for scenario, direction in CURRENCY.items():
            yield ScenarioLoss.of(scenario, -direction * rules.move * position, currency)


def _matching_gains(exposures: Exposures, rules: RuleSet) -> Iterator[ScenarioLoss]:
    """Art. 181: the matching adjustment rises with spreads, but for the reduction factor's share.

    The obligations are taken to move like the assets that match them, up to their own value.
    """
    for portfolio in (
        each for each in exposures.portfolios if each.matching_adjustment is not None
    ):
        own = exposures.of_portfolios([portfolio.portfolio])
        held, provisions = own.holdings, math.fsum(each.gross for each in own.provisions)
        # Unrated holdings take the last step, which has no reduction.
        kept = np.array(rules.market.spread.matching_reduction)[held.credit_quality_step]
        gain = math.fsum(held.value * spread_stress(held, rules) * (1 - kept))
        if gain > 0:
            matched = min(max(provisions, 0.0) / math.fsum(held.value), 1.0)
            yield ScenarioLoss.of("market.spread", -gain * matched)


def _currency_charges(
    losses: Sequence[ScenarioLoss], home: str, currency: str, rules: CurrencyShocks
) -> list[Charge]:
    """Art. 188: under a rise and a fall. A peg scales the loss under the full move down."""
    pegged = rules.pegs.get(home, {}).get(currency) or rules.pegs.get(currency, {}).get(home)
    scale = pegged / rules.move if pegged else 1.0
    own = (each.translated(scale) for each in losses if each.exposure_currency == currency)
    charges = scenario_charges(own)
    return [charges.get(scenario, NO_CHARGE) for scenario in CURRENCY]
