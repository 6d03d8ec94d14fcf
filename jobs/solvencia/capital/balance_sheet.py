"""The Solvency II balance sheet (Dir. 75)."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from solvencia.capital import items
from solvencia.capital.exposures import Exposures, Status, status_of
from solvencia.capital.holdings import sums_by
from solvencia.capital.risk_margin import LineMargin

DERIVATIVE_LIABILITIES = "derivative_liabilities"
TRANSITIONAL = "transitional_deduction"
EXCESS = "excess_of_assets_over_liabilities"

Side = Literal["assets", "liabilities", "excess"]


@dataclass(frozen=True)
class BalanceItem:
    side: Side
    item: str
    amount: float
    status: Status = "calculated"

    @property
    def signed(self) -> float:
        return -self.amount if self.side == "liabilities" else self.amount


def balance_items(exposures: Exposures, margins: Sequence[LineMargin]) -> Iterator[BalanceItem]:
    """Assets and liabilities, with several rows for an item."""
    held = exposures.holdings
    for item, amount in sums_by(held.booked_as, held.booked_value).items():
        is_liability = item == DERIVATIVE_LIABILITIES
        yield (
            BalanceItem("liabilities", item, -amount)
            if is_liability
            else BalanceItem("assets", item, amount)
        )
    for part in exposures.provisions:
        status = part.status if part.recoverable else "calculated"
        yield BalanceItem("assets", "reinsurance_recoverables", part.recoverable, status)
        yield BalanceItem("liabilities", "best_estimate", part.gross, part.status)
    yield from (BalanceItem("liabilities", "risk_margin", m.amount, m.status) for m in margins)
    for each in exposures.other_items:
        if each.item in (*items.ASSETS, *items.LIABILITIES):
            side: Side = "assets" if each.item in items.ASSETS else "liabilities"
            yield BalanceItem(side, each.item, each.amount, each.status)


def balance_sheet(rows: Iterable[BalanceItem]) -> list[BalanceItem]:
    """One row for each item: assets, liabilities, and last the excess of the one over the other."""
    by_item: dict[tuple[Side, str], list[BalanceItem]] = defaultdict(list)
    for row in sorted((each for each in rows if each.side != "excess"), key=lambda each: each.side):
        by_item[row.side, row.item].append(row)
    sheet = [
        BalanceItem(*key, math.fsum(each.amount for each in own), _status(own))
        for key, own in by_item.items()
    ]
    excess = math.fsum(each.signed for each in sheet)
    return [*sheet, BalanceItem("excess", EXCESS, excess, _status(sheet))]


def _status(rows: Sequence[BalanceItem]) -> Status:
    return status_of([each.status for each in rows])
