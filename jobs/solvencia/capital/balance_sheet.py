"""The Solvency II balance sheet (Dir. 75)."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from solvencia.capital.exposures import Exposures

OTHER_ASSETS = ("receivables", "deferred_tax_assets", "other_assets")
OTHER_LIABILITIES = ("payables", "deferred_tax_liabilities", "other_liabilities")
SUBORDINATED = ("subordinated_tier1", "subordinated_tier2", "subordinated_tier3")


@dataclass(frozen=True)
class BalanceItem:
    side: Literal["assets", "liabilities", "excess"]
    item: str
    amount: float


def balance_sheet(exposures: Exposures, risk_margin: float) -> list[BalanceItem]:
    """Assets, liabilities, and last the excess of the one over the other."""
    holdings, provisions = exposures.holdings, exposures.provisions
    other = other_totals(exposures)
    assets = {
        str(kind): math.fsum(holdings.value[holdings.kind == kind])
        for kind in np.unique(holdings.kind)
    }
    assets["reinsurance_recoverables"] = math.fsum(each.recoverable for each in provisions)
    assets |= {item: other[item] for item in OTHER_ASSETS if item in other}
    liabilities = {
        "best_estimate": math.fsum(each.gross for each in provisions),
        "risk_margin": risk_margin,
        **{item: other[item] for item in (*OTHER_LIABILITIES, *SUBORDINATED) if item in other},
    }
    excess = math.fsum(assets.values()) - math.fsum(liabilities.values())
    return [
        *(BalanceItem("assets", item, amount) for item, amount in assets.items()),
        *(BalanceItem("liabilities", item, amount) for item, amount in liabilities.items()),
        BalanceItem("excess", "excess_of_assets_over_liabilities", excess),
    ]


def other_totals(exposures: Exposures) -> dict[str, float]:
    return _totals((each.item, each.amount) for each in exposures.other_items)


def net_assets_by_currency(exposures: Exposures) -> dict[str, float]:
    """The part of basic own funds that moves with each currency.

    The risk margin and deferred taxes stay fixed in a scenario (Art. 83(1)), and subordinated
    liabilities are own funds themselves, so none of them counts.
    """
    signs = {"receivables": 1, "other_assets": 1, "payables": -1, "other_liabilities": -1}
    holdings = exposures.holdings
    return _totals(
        [
            *zip(holdings.asset_currency.tolist(), holdings.value.tolist(), strict=True),
            *((each.obligation_currency, -each.net) for each in exposures.provisions),
            *(
                (each.item_currency, signs[each.item] * each.amount)
                for each in exposures.other_items
                if each.item in signs
            ),
        ]
    )


def _totals(amounts: Iterable[tuple[str, float]]) -> dict[str, float]:
    by_name: dict[str, list[float]] = defaultdict(list)
    for name, amount in amounts:
        by_name[name].append(amount)
    return {name: math.fsum(parts) for name, parts in by_name.items()}
