"""The cheapest portfolio from a list of bonds, for the liabilities of a published run."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Literal

import numpy as np
import pyarrow as pa

from solvencia.capital.alm import Book, Position, positions
from solvencia.contracts import Column, Contract
from solvencia.errors import UsageError, blaming, choose_from
from solvencia.intake.findings import Findings
from solvencia.markets.alm import Sensitivity
from solvencia.markets.bonds import Bonds, bond_payments, years_until
from solvencia.markets.curves import Curve
from solvencia.markets.matching import Offer, cheapest_immunisation, cheapest_match
from solvencia.notes import Note, listed
from solvencia.reports.one_run import member_run
from solvencia.reports.published import Selection
from solvencia.rules import load_rules
from solvencia.settings.workspace import Workspace
from solvencia.stages.cash_flows import on_timing, read_cash_flows
from solvencia.stages.columns import days, floats, integers, texts
from solvencia.stages.market_data import BASIC, market_from
from solvencia.stages.single.tables import read_whole
from solvencia.stages.value.pricing import DOUBTFUL_SPREAD

BONDS = Contract(
    "bonds",
    (
        Column("bond_id", "text"),
        Column("currency", "code", optional=True),
        Column("dirty_price", "number"),
        Column("coupon_rate", "number", unit="decimal"),
        Column("coupons_per_year", "integer"),
        Column("maturity_date", "date"),
        Column("most_nominal", "number", unit="amount", optional=True),
    ),
    key=("bond_id",),
)
_CASH = "(cash)"
_PER = 100


@dataclass(frozen=True)
class Request:
    """The currency is the subsidiary's unless one is given."""

    bonds: Path
    aim: Literal["matching", "immunisation"]
    portfolio: str
    currency: str | None = None


@dataclass(frozen=True)
class Purchase:
    bond_id: str
    nominal: float
    cost: float


def cheapest_portfolio(
    workspace: Workspace, selection: Selection, request: Request
) -> tuple[list[Purchase], list[Note]]:
    """Amounts are in the liabilities' own currency."""
    run, _ = member_run(workspace, selection)
    record = run.finished.record
    flows, rules = (
        read_cash_flows(run.read, run.currency),
        load_rules(record.rules, record.data_date),
    )
    found = positions({run.name: flows}, rules.lines, run.settings.alm.worst_credit_quality_step)
    book = Book(request.portfolio, (request.currency or run.currency).upper())
    position = _owed(found, book, run.name)
    curve = flows.curves[book.flow_currency]
    rate = market_from(run.read, run.currency, BASIC).closing_rate(book.flow_currency)
    rows, findings = read_whole(request.bonds, BONDS, workspace.settings.files)
    currencies = texts(rows, "currency", book.flow_currency)
    odd = np.array([not re.fullmatch("[A-Z]{3}", each) for each in currencies.tolist()])
    findings.flag(rows, odd, "currency", "this is no currency", "Give its three-letter code")
    findings.refuse_if_any()
    rows = rows.filter(currencies == book.flow_currency)
    if not len(rows):
        raise UsageError(f"{request.bonds} has no bond in {book.flow_currency}.")
    cash = Offer(1.0, np.ones(1), Sensitivity.of(np.ones(1), curve))
    offers = [*_offers(rows, findings, record.data_date, curve), cash]

    liabilities = Sensitivity.of(position.liabilities / rate, curve)
    with blaming(str(request.bonds)):
        if request.aim == "matching":
            nominals = cheapest_match(offers, position.outgo / rate)
        elif liabilities.value > 0:
            nominals = cheapest_immunisation(offers, liabilities)
        else:
            raise UsageError("These liabilities have no positive value to immunise.")
    bought = [
        Purchase(name, nominal, nominal * offer.price)
        for name, nominal, offer in zip(
            [*rows["bond_id"].to_pylist(), _CASH], nominals.tolist(), offers, strict=True
        )
        if nominal > 0
    ]
    text = (
        f"It costs {book.flow_currency} {sum(each.cost for each in bought):,.0f}, for a net best "
        f"estimate of {liabilities.value:,.0f}. Every bond is taken to pay in full."
    )
    if others := sorted(set(currencies.tolist()) - {book.flow_currency}):
        text += f" Those in {listed(others, 20)} are left out."
    return bought, [Note(text), *on_timing(run.read)]


def _owed(found: dict[Book, Position], book: Book, entity: str) -> Position:
    if book not in found or not found[book].outgo.any():
        known = [" in ".join(name) for name, each in found.items() if each.outgo.any()]
        wanted = " in ".join(book)
        raise UsageError(f"{entity} has no liabilities of {wanted}. {choose_from(wanted, known)}.")
    return found[book]


def _offers(rows: pa.Table, findings: Findings, day: date, curve: Curve) -> Iterator[Offer]:
    price, coupon = floats(rows, "dirty_price") / _PER, floats(rows, "coupon_rate")
    per_year, maturity = integers(rows, "coupons_per_year"), days(rows, "maturity_date")
    most, years = floats(rows, "most_nominal"), years_until(maturity, day)
    for failing, column, reason, remedy in (
        (price <= 0, "dirty_price", "this is not positive", "Correct it"),
        ((coupon < 0) | (coupon > 0.3), "coupon_rate", "this is not 0 to 30%", "Give a decimal"),
        (
            ~np.isin(per_year, (1, 2, 4, 12)),
            "coupons_per_year",
            "this is odd",
            "Give 1, 2, 4 or 12",
        ),
        (years <= 0, "maturity_date", f"this is not after {day}", "Leave the bond out"),
        (years > curve.last_maturity, "maturity_date", "the curve ends before", "Leave it out"),
        (most < 0, "most_nominal", "this is negative", "Correct it"),
    ):
        findings.flag(rows, failing, column, reason, remedy)
    findings.refuse_if_any()
    payments = bond_payments(Bonds.plain(np.ones(len(rows)), coupon, per_year, maturity), day)
    # The cheapest portfolio would be all of a bond whose price is wrong.
    doubtful = np.abs(payments.spread(curve, price)) > DOUBTFUL_SPREAD
    reason = f"this implies a spread beyond {DOUBTFUL_SPREAD:.0%}"
    findings.flag(rows, doubtful, "dirty_price", reason, f"Give it per {_PER} of nominal")
    findings.refuse_if_any()
    amounts, values, _ = (each.toarray() for each in payments.ladders(curve, np.zeros(len(rows))))
    for at in range(len(rows)):
        limit = None if np.isnan(most[at]) else most[at]
        yield Offer(float(price[at]), amounts[at], Sensitivity.of(values[at], curve), limit)
