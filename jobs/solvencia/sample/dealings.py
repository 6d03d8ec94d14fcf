"""What the sample's members have with each other: participations, a loan and a quota share."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from solvencia.capital.exposures import totals
from solvencia.markets.market import Market
from solvencia.sample.balance import read_statutory, write_statutory
from solvencia.sample.claims import NonLifeBook, SampleSegment, premiums_row
from solvencia.sample.files import Row, write_batches, write_rows
from solvencia.sample.obligations import Backing
from solvencia.sample.regimes import BOOKED_SHARE, write_amounts_of_the_holding

GROUP = "group"
HOLDING, CEDANT, ACCEPTOR, BORROWER = "holding", "general", "czech", "general"
OWNED = {"life": 1.0, "general": 1.0, "czech": 0.8}

_CEDED, _ACCEPTED, _SHARE = "marine", "accepted_marine", 0.3


@dataclass(frozen=True)
class InternalQuotaShare:
    """On all years of one segment of the cedant's `book`, which is in euros."""

    book: NonLifeBook
    accepted_segment = _ACCEPTED
    share = _SHARE

    @property
    def segment(self) -> SampleSegment:
        return next(each for each in self.book.segments if each.name == _CEDED)

    @property
    def accepted_line(self) -> str:
        return f"proportional_{self.segment.line}"

    def write_segment(self, folder: Path) -> None:
        own = {"segment": _ACCEPTED, "line": self.accepted_line}
        row = self.book.assumptions(self.segment) | own | {"currency": "EUR", "cedant": CEDANT}
        write_rows(folder, "segments", [row], "ab")

    def write_ceded(self, folder: Path) -> None:
        commission = self.book.assumptions(self.segment)["acquisition_ratio"]
        names = {"treaty": "Internal marine share", "segment": _CEDED, "reinsurer": ACCEPTOR}
        terms = {"kind": "quota_share", "share": _SHARE, "commission_rate": commission}
        write_rows(folder, "reinsurance", [names | terms], "ab")
        write_rows(
            folder, "counterparties", [{"counterparty": ACCEPTOR, "solvency_ratio": 2}], "ab"
        )

    def write_accepted(self, folder: Path, day: date, market: Market) -> Backing:
        write_batches(folder, "claims", self._payments(day), "ab")
        premium = _SHARE * self.book.earned(self.segment, day)
        write_rows(folder, "premiums", [premiums_row(_ACCEPTED, premium)], "ab")
        at_home = premium * market.closing_rate("EUR")
        return Backing(
            np.array([at_home]),
            0.7 * at_home,
            0.7 * at_home,
            at_home,
            premiums={_ACCEPTED: premium},
        )

    def _payments(self, day: date) -> Iterator[pa.Table]:
        for rows in self.book.claims():
            paid = pc.less_equal(rows["payment_date"], day)
            own = rows.filter(pc.and_(paid, pc.equal(rows["segment"], _CEDED)))
            columns = {name: own[name] for name in own.column_names}
            columns["segment"] = pa.repeat(_ACCEPTED, len(own))
            for name in ("amount", "reserve_change"):
                columns[name] = (own[name].to_numpy() * _SHARE).round(2)
            yield pa.table(columns)


def _shares(net_assets: Mapping[str, float]) -> float:
    """The market value of the holding's shares in the insurers."""
    return sum(OWNED[name] * each for name, each in net_assets.items())


def write_holding(folder: Path, net_assets: Mapping[str, float], lent: float) -> None:
    """In euros. It has borrowed outside the group what it lends to one subsidiary."""
    whole = _shares(net_assets)
    internal = {"currency": "EUR", "concentration_exempt": True}
    rows: list[Row] = [
        {"kind": "equity", "issuer": name, "market_value": round(OWNED[name] * each), **internal}
        | {"equity_type": "type2", "treatment": "strategic"}
        for name, each in net_assets.items()
    ]
    rows += [
        {"kind": "loan", "issuer": BORROWER, "market_value": lent, "duration": 7, **internal},
        {"kind": "cash", "issuer": "Bank 01", "market_value": round(0.02 * whole)}
        | {"currency": "EUR", "credit_quality_step": 2},
    ]
    numbered = [{"asset_id": f"HA{n:04d}", **row} for n, row in enumerate(rows, start=1)]
    write_rows(folder, "assets", numbered)
    items = {
        "subordinated_tier2": lent,
        "borrowings": 0.04 * whole,
        "ordinary_capital": 0.25 * whole,
        "foreseeable_dividends": 0.03 * whole,
        "deferred_tax_liabilities": 0.002 * whole,
    }
    write_rows(folder, "balance_items", [{"item": k, "amount": round(v)} for k, v in items.items()])
    write_amounts_of_the_holding(folder, whole, 0.02 * whole - items["borrowings"])
    booked = {
        "investments": BOOKED_SHARE * whole + lent + 0.02 * whole,
        "subordinated_liabilities": lent,
        "other_liabilities": items["borrowings"],
    }
    write_statutory(folder, booked)


def write_consolidated_accounts(
    inputs: Path, net_assets: Mapping[str, float], rates: Mapping[str, float]
) -> None:
    """The members' statutory sheets at their `rates` in euros, without the holding's shares in
    them and its loan. Provisions are booked net, so the quota share leaves nothing to take out."""
    sheets = {name: read_statutory(inputs / name) for name in (HOLDING, *OWNED)}
    amounts = totals(
        (item, amount * rates.get(name, 1.0))
        for name, sheet in sheets.items()
        for item, amount in sheet.items()
    )
    lent = sheets[BORROWER]["subordinated_liabilities"]
    amounts["investments"] -= BOOKED_SHARE * _shares(net_assets) + lent
    amounts["subordinated_liabilities"] -= lent
    write_statutory(inputs / GROUP, amounts)
