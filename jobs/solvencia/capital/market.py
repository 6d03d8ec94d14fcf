"""The sub-modules of market risk (Art. 164 to 188)."""

import math

from solvencia.capital.balance_sheet import net_assets_by_currency
from solvencia.capital.exposures import Exposures, Holdings
from solvencia.capital.spread import spread_stress
from solvencia.capital.tree import Charge, add, scenario_charge, worst
from solvencia.errors import refusal
from solvencia.rules.parameters import CurrencyShocks, EquityShocks, MarketRules


def market_charges(
    exposures: Exposures, symmetric_adjustment: float | None, rules: MarketRules
) -> dict[str, Charge]:
    """The loss on the holdings, less what linked and with-profit provisions fall by."""
    on_assets = {"market.interest.up": 0.0, "market.interest.down": 0.0}
    on_assets |= asset_losses(exposures.holdings, symmetric_adjustment, rules)
    charges = {
        scenario: scenario_charge(exposures.losses, scenario, loss)
        for scenario, loss in on_assets.items()
    }
    return {**charges, "market.currency": _currency_charge(exposures, rules.currency)}


def asset_losses(
    holdings: Holdings, symmetric_adjustment: float | None, rules: MarketRules
) -> dict[str, float]:
    """By scenario: equity, property and spread."""
    property_value = math.fsum(holdings.value[holdings.kind == "property"])
    return {
        **_equity_losses(holdings, symmetric_adjustment, rules.equity),
        "market.property": rules.property.fall * property_value,
        "market.spread": math.fsum(holdings.value * spread_stress(holdings, rules)),
    }


def _equity_losses(
    holdings: Holdings, adjustment: float | None, rules: EquityShocks
) -> dict[str, float]:
    """Art. 169: each type falls by its own rate plus its share of the symmetric adjustment."""
    equities = holdings.kind == "equity"
    if adjustment is None and equities.any():
        raise refusal(
            "equities are held, but there is no symmetric adjustment for the valuation date",
            "Deliver EIOPA's figure in the market table `symmetric_adjustment`",
        )
    losses = {}
    for name, shock in rules.by_type.items():
        value = math.fsum(holdings.value[equities & (holdings.equity_type == name)])
        fall = shock.fall + shock.adjustment_share * (adjustment or 0.0)
        losses[f"market.equity.{name}"] = value * fall
    return losses


def _currency_charge(exposures: Exposures, rules: CurrencyShocks) -> Charge:
    """Art. 188: for each foreign currency the worse of a rise and a fall, then a plain sum.

    Provisions that follow a fund were revalued for the full move, and a peg scales that down.
    """
    home, charges = exposures.currency, []
    for currency, position in net_assets_by_currency(exposures).items():
        if currency != home:
            move = _currency_move(home, currency, rules)
            losses = [
                each.translated(move / rules.move)
                for each in exposures.losses
                if each.exposure_currency == currency
            ]
            rise = scenario_charge(losses, "market.currency.up", -position * move)
            fall = scenario_charge(losses, "market.currency.down", position * move)
            charges.append(worst([rise, fall]))
    return add(charges)


def _currency_move(first: str, second: str, rules: CurrencyShocks) -> float:
    pegged = rules.pegs.get(first, {}).get(second) or rules.pegs.get(second, {}).get(first)
    return pegged or rules.move
