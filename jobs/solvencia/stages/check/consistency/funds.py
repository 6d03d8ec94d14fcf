"""Checks life products against the funds that back them and the treaties that cover them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from solvencia.errors import InputRefused, Problem, choose_from
from solvencia.life.products import TERM_KINDS, Product
from solvencia.markets.market import Market
from solvencia.notes import warning
from solvencia.stages.project.policies import Group
from solvencia.stages.step import Step

# Dealing in units lags by days, which explains a gap between units and assets of up to this much.
_UNIT_GAP = 0.02


def fund_problems(
    step: Step, market: Market, products: Mapping[str, Product], units: Mapping[Group, float]
) -> Iterator[Problem]:
    """`units` is the value of each group's units, in its currency."""
    funds = {row["fund"]: row for row in step.read("funds").to_pylist()}
    assets: dict[str, float] = defaultdict(float)
    held = step.read("assets")
    for row in held.filter(held["fund"].is_valid()).to_pylist():
        value = _translated(row["market_value"] or 0.0, row["currency"], market)
        assets[row["fund"]] += value + (row["solvency_ii_amount"] or 0.0)
        if row["fund"] not in funds:
            reason, remedy = "this is not in the table funds", choose_from(row["fund"], funds)
            yield Problem(
                reason, remedy, row["source_file"], row["source_row"], "fund", row["fund"]
            )
    for name in sorted({group.fund for group in units} & set(funds)):
        groups = [group for group in units if group.fund == name]
        linked = {products[group.product].is_linked for group in groups}
        for column, reason, remedy in _fund_faults(funds[name], linked, assets[name]):
            yield Problem(
                reason, remedy, funds[name]["source_file"], funds[name]["source_row"], column, name
            )
        owed = sum(_translated(units[group], group.currency, market) for group in groups)
        if linked == {True} and abs(owed - assets[name]) > _UNIT_GAP * assets[name] > 0:
            text = f"Fund {name!r} has units of {owed:,.0f}, but assets of {assets[name]:,.0f}."
            step.note(warning(text))


def _fund_faults(
    fund: Mapping[str, Any], linked: set[bool], assets: float
) -> Iterator[tuple[str, str, str]]:
    if assets <= 0:
        yield "fund", "the fund has policies, but no assets", "Name it in `assets`, column fund"
    if len(linked) > 1:
        yield "fund", "the fund backs both linked and with-profit policies", "Split it"
    for column in ("smoothing_years", "unrealised_gains"):
        if linked == {True} and fund[column]:
            yield column, "units have no such term", "Clear it"
    if False in linked and fund["smoothing_years"] is None:
        yield "smoothing_years", "a with-profit fund needs this value", "Fill it in"


def _translated(amount: float, currency: str, market: Market) -> float:
    with suppress(InputRefused):  # a missing rate is reported with its row
        return amount * market.closing_rate(currency)
    return amount


def treaty_problems(step: Step, products: Mapping[str, Product]) -> Iterator[Problem]:
    for row in step.read("life_reinsurance").to_pylist():
        for column, reason, remedy in _treaty_faults(row, products[row["product"]]):
            yield Problem(reason, remedy, row["source_file"], row["source_row"], column)


def _treaty_faults(row: Mapping[str, Any], product: Product) -> Iterator[tuple[str, str, str]]:
    if product.is_linked or product.surrender == "rational":
        reason = "reinsurance of linked policies, or with rational surrender, is not valued"
        yield "product", reason, "Leave the treaty out, or choose realistic surrender"
    if row["risk_premium_rate"] and product.kind not in (*TERM_KINDS, "whole_life", "endowment"):
        yield "risk_premium_rate", "this product has no sum at risk", "Clear it, for original terms"
    if row["kind"] == "surplus" and row["retention"] is None:
        yield "retention", "a surplus needs this value", "Fill it in"
    for column in ("retention", "limit"):
        if row["kind"] == "quota_share" and row[column] is not None:
            yield column, "a quota share has no such term", "Clear it, or correct the kind"
