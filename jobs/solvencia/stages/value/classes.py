"""Fills in what an asset list leaves to its codes: kinds, amounts, credit standing and names."""

import re
from collections.abc import Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from solvencia.arrays import Floats, Texts
from solvencia.capital.holdings import UNRATED
from solvencia.errors import InputRefused
from solvencia.intake.findings import Findings
from solvencia.markets.market import Market
from solvencia.rules.market import AssetCodes
from solvencia.rules.parameters import RuleSet
from solvencia.stages.columns import floats, is_blank, looked_up, texts, with_columns
from solvencia.stages.counterparties import Standing, credit_steps

UNNAMED = "Unnamed issuers"


def classified(
    rows: pa.Table,
    standings: Mapping[str, Standing],
    market: Market,
    rules: RuleSet,
    findings: Findings,
) -> pa.Table:
    """With `single_name`, `listing` and `solvency_ratio` added, and amounts in each asset's own
    currency."""
    codes, cic, issuer = rules.classification.codes, texts(rows, "cic"), texts(rows, "issuer")
    kind = _or(texts(rows, "kind"), looked_up(cic, lambda code: _kind(code, codes), np.str_))
    by_market = looked_up(cic, lambda code: _equity_type(code, codes), np.str_)
    equity_type = _or(texts(rows, "equity_type"), np.where(kind == "equity", by_market, ""))

    def standing(name: str) -> Standing:
        return standings.get(name, Standing())

    step = credit_steps(rows, rules, findings)
    # A securitisation has the risk of its pool, and not of its issuer.
    step = np.where(
        (step == UNRATED) & (kind != "securitisation"),
        looked_up(issuer, lambda x: standing(x).step, np.int64),
        step,
    )
    group = _or(
        texts(rows, "issuer_group"), looked_up(issuer, lambda x: standing(x).group, np.str_)
    )
    # A building is a name of its own, whoever owns it.
    group = np.where(kind == "property", "", group)
    state = np.strings.add("Government ", texts(rows, "issuer_country"))

    rate = closing_rates(texts(rows, "currency"), market)
    amounts = {}
    for own, at_home in (("market_value", "solvency_ii_amount"), ("nominal", "par_amount")):
        both = ~is_blank(rows, own) & ~is_blank(rows, at_home)
        findings.flag(rows, both, at_home, f"the {own} is given too", "Keep one of the two")
        amounts[own] = np.where(
            is_blank(rows, own), floats(rows, at_home) / rate, floats(rows, own)
        )
    return with_columns(
        rows,
        kind=kind,
        equity_type=equity_type,
        listing=looked_up(cic, lambda code: _listing(code, codes), np.str_),
        single_name=np.where(kind == "government_bond", state, _or(group, issuer)),
        credit_quality_step=pa.array(step, mask=step == UNRATED),
        solvency_ratio=looked_up(issuer, lambda x: standing(x).solvency_ratio, np.float64),
        **amounts,
    )


def closing_rates(currencies: Texts, market: Market) -> Floats:
    """1 where there is none, which the check reports with its rows."""

    def rate(currency: str) -> float:
        try:
            return market.closing_rate(currency)
        except InputRefused:
            return 1.0

    return looked_up(currencies, rate, np.float64)


def of_kind(rows: pa.Table, *kinds: str) -> np.ndarray:
    return np.asarray(pc.is_in(rows["kind"], pa.array(kinds, pa.string())))


def _or(given: Texts, otherwise: Texts) -> Texts:
    return np.where(given == "", otherwise, given)


def _kind(cic: str, codes: AssetCodes) -> str:
    category = cic[2:] if len(cic) == 4 else ""
    return codes.kinds.get(category) or codes.kinds.get(category[:1], "")


def _listing(cic: str, codes: AssetCodes) -> str:
    """A code begins with the country of listing. No country's begins with X."""
    market = cic[:2] if len(cic) == 4 else ""
    if market in codes.no_market:
        return "unlisted"
    return (
        "listed" if market == codes.several_markets or re.fullmatch("[A-WYZ][A-Z]", market) else ""
    )


def _equity_type(cic: str, codes: AssetCodes) -> str:
    """Art. 168(2), by the country in which it is listed."""
    if cic[:2] in ("", codes.several_markets):
        return ""
    return "type1" if cic[:2] in codes.type1_markets else "type2"
