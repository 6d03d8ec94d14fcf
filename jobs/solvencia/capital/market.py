"""The sub-modules of market risk (Art. 164 to 188)."""

import math

from solvencia.capital.balance_sheet import net_assets_by_currency
from solvencia.capital.exposures import Exposures, Holdings
from solvencia.capital.spread import spread_stress
from solvencia.capital.tree import Charge, scenario_charge
from solvencia.errors import refusal
from solvencia.rules.parameters import CurrencyShocks, EquityShocks, MarketRules


def market_charges(
    exposures: Exposures, symmetric_adjustment: float | None, rules: MarketRules
) -> dict[str, Charge]:
    holdings = exposures.holdings
    property_value = math.fsum(holdings.value[holdings.kind == "property"])
    return {
        "market.interest.up": scenario_charge(exposures.losses, "market.interest.up"),
        "market.interest.down": scenario_charge(exposures.losses, "market.interest.down"),
        **_equity_charges(holdings, symmetric_adjustment, rules.equity),
        "market.property": Charge.of(rules.property.fall * property_value),
        "market.spread": Charge.of(math.fsum(holdings.value * spread_stress(holdings, rules))),
        "market.currency": Charge.of(_currency_charge(exposures, rules.currency)),
    }


def _equity_charges(
    holdings: Holdings, adjustment: float | None, rules: EquityShocks
) -> dict[str, Charge]:
    """Art. 169: each type falls by its own rate plus its share of the symmetric adjustment."""
    equities = holdings.kind == "equity"
    if adjustment is None and equities.any():
        raise refusal(
            "equities are held, but there is no symmetric adjustment for the valuation date",
            "Deliver EIOPA's figure in the market table `symmetric_adjustment`",
        )
    charges = {}
    for name, shock in rules.by_type.items():
        value = math.fsum(holdings.value[equities & (holdings.equity_type == name)])
        fall = shock.fall + shock.adjustment_share * (adjustment or 0.0)
        charges[f"market.equity.{name}"] = Charge.of(value * fall)
    return charges


def _currency_charge(exposures: Exposures, rules: CurrencyShocks) -> float:
    """Art. 188: for each foreign currency the worse of a rise and a fall, then a plain sum."""
    home = exposures.currency
    return math.fsum(
        abs(position) * _currency_move(home, currency, rules)
        for currency, position in net_assets_by_currency(exposures).items()
        if currency != home
    )


def _currency_move(first: str, second: str, rules: CurrencyShocks) -> float:
    pegged = rules.pegs.get(first, {}).get(second) or rules.pegs.get(second, {}).get(first)
    return pegged or rules.move
