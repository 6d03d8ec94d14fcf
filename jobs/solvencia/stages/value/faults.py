"""Names every asset that could not be valued. A value that would not be used is refused."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from solvencia.arrays import Booleans
from solvencia.capital.holdings import DEBT, DERIVATIVES
from solvencia.intake.findings import Findings
from solvencia.markets.market import Market
from solvencia.stages.columns import floats, is_blank, texts
from solvencia.stages.market_data import flag_unquoted
from solvencia.stages.value.classes import of_kind

# A market value outside these shares of the nominal is a price, or in other units.
_PRICE_RANGE = (0.015, 5.0)

_FORWARD, _SWAP, _OPTION = DERIVATIVES
_LENT = ("corporate_bond", "loan")
_NEEDED = {
    "issuer_country": ("government_bond",),
    "equity_type": ("equity", _OPTION),
    "nominal": DERIVATIVES,
    "maturity_date": DERIVATIVES,
    "coupon_rate": (_SWAP,),
    "coupons_per_year": (_SWAP,),
    "position": (_SWAP, _OPTION),
    "underlying_value": (_OPTION,),
    "sold_currency": (_FORWARD,),
    "sold_amount": (_FORWARD,),
    "collateral": ("mortgage",),
}
_ALLOWED = {
    "equity_type": ("equity", "fund", _OPTION),
    "maturity_date": (*DEBT, *DERIVATIVES),
    "margin": DEBT,
    "index_ratio": DEBT,
    "repayment": DEBT,
    "collateral": (*DEBT, *DERIVATIVES),
    "position": (_SWAP, _OPTION),
    "underlying_value": (_OPTION,),
    "sold_currency": (_FORWARD,),
    "look_through_id": ("fund",),
}
_TREATMENTS = {
    "zero_risk": (*(each for each in DEBT if each not in ("mortgage", "securitisation")), "cash"),
    "regional": ("public_bond", "loan"),
    **dict.fromkeys(("infrastructure", "infrastructure_corporate"), _LENT),
    "defaulted": ("loan", "mortgage"),
    **dict.fromkeys(
        ("senior_sts", "sts", "senior_non_sts", "non_sts", "resecuritisation"), ("securitisation",)
    ),
    **dict.fromkeys(("strategic", "long_term", "duration_based"), ("equity", "fund")),
    **dict.fromkeys(("cleared", "cleared_unprotected", "margined"), DERIVATIVES),
}
_POSITIONS = {"receiver": (_SWAP,), "payer": (_SWAP,), "put": (_OPTION,), "call": (_OPTION,)}


class _Fault(NamedTuple):
    failing: Booleans
    column: str
    reason: str
    remedy: str = "Fill it in"


def flag_faults(rows: pa.Table, market: Market, findings: Findings) -> None:
    """`rows` are classified."""
    flag_unquoted(rows, market, findings, discounted=of_kind(rows, *DEBT, *DERIVATIVES))
    forwards = rows.filter(of_kind(rows, _FORWARD))
    flag_unquoted(forwards, market, findings, discounted=True, column="sold_currency")
    unknown = is_blank(rows, "kind")
    reason = "there is neither a kind nor a CIC code that stands for one"
    findings.flag(rows, unknown, "kind", reason, "Give the kind that bears the same risks")
    rows = rows.filter(~unknown)
    for fault in (*_column_faults(rows), *_debt_faults(rows)):
        findings.flag(rows, *fault)


def _column_faults(rows: pa.Table) -> Iterator[_Fault]:
    remedy = "Fill it in, or the solvency_ii_amount; a blank is never read as zero"
    yield _Fault(is_blank(rows, "market_value"), "market_value", "the value is missing", remedy)
    apart = is_blank(rows, "solvency_ii_amount") & (floats(rows, "accrued_interest", 0.0) != 0)
    reason = "it is not known whether the market value includes this"
    yield _Fault(apart, "accrued_interest", reason, "Include it there, and clear it here")
    # A fund may borrow.
    may_owe = of_kind(rows, *DERIVATIVES, *(["cash"] if "held_by" in rows.column_names else []))
    negative = ~may_owe & (floats(rows, "market_value") < 0)
    remedy = "Deliver an overdraft or other debt in balance_items"
    yield _Fault(negative, "market_value", "the market value is negative", remedy)
    for column, kinds in _NEEDED.items():
        for kind in kinds:
            reason = f"an asset of the kind {kind} needs this value"
            yield _Fault(of_kind(rows, kind) & is_blank(rows, column), column, reason)
    unused, clear = "this kind of asset has no such term", "Clear it, or correct the kind"
    for column, kinds in _ALLOWED.items():
        yield _Fault(~of_kind(rows, *kinds) & ~is_blank(rows, column), column, unused, clear)
    for column, by_value in (("treatment", _TREATMENTS), ("position", _POSITIONS)):
        values = texts(rows, column)
        for value, kinds in by_value.items():
            reason = f"{value} is for: {', '.join(kinds)}"
            yield _Fault((values == value) & ~of_kind(rows, *kinds), column, reason, clear)
    same = texts(rows, "sold_currency") == texts(rows, "currency")
    yield _Fault(same, "sold_currency", "the forward buys the same currency", "Correct one")


def _debt_faults(rows: pa.Table) -> Iterator[_Fault]:
    debt, with_coupon = of_kind(rows, *DEBT), ~is_blank(rows, "coupon_rate")
    yield _Fault(
        debt & (floats(rows, "coupon_rate") < 0),
        "coupon_rate",
        "the coupon is negative",
        "Correct it",
    )
    remedy = "Fill it in, with 0 for no coupon, or give the duration"
    unknown = debt & ~with_coupon & is_blank(rows, "duration")
    yield _Fault(unknown, "coupon_rate", "debt needs this value", remedy)
    for column in ("nominal", "coupons_per_year", "maturity_date"):
        yield _Fault(debt & with_coupon & is_blank(rows, column), column, "debt needs this value")
    for column in ("margin", "index_ratio", "repayment"):
        stray = debt & ~with_coupon & ~is_blank(rows, column)
        yield _Fault(stray, "coupon_rate", f"debt with a {column} needs this value")
    alone = is_blank(rows, "index_ratio") != is_blank(rows, "inflation_rate")
    yield _Fault(alone, "inflation_rate", "this goes with index_ratio", "Give both or neither")

    value = floats(rows, "market_value")
    price = value / floats(rows, "nominal") / floats(rows, "index_ratio", 1.0)
    yield _Fault(
        debt & ((price < _PRICE_RANGE[0]) | (price > _PRICE_RANGE[1])),
        "market_value",
        f"the value is not between {_PRICE_RANGE[0]:.1%} and {_PRICE_RANGE[1]:.0%} of the nominal",
        "Give the value of the whole holding, not its price, in the nominal's units",
    )
    worthless = debt & (value == 0) & np.isnan(price)
    yield _Fault(worthless, "market_value", "the debt has no value", "Leave it out")
