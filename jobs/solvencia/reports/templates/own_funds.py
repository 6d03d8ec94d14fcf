"""S.23.01: own funds, of an insurer or of the group."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from solvencia.capital import items
from solvencia.capital.exposures import totals
from solvencia.capital.own_funds import UNRESTRICTED, FundItem, amounts_of
from solvencia.reports.templates.figures import Figures
from solvencia.reports.templates.future_profits import total_future_profit
from solvencia.reports.templates.sheets import UNKNOWN, Sheet, after, codes

_COLUMN_OF = {
    UNRESTRICTED: "C0020",
    "tier1_restricted": "C0030",
    **dict.fromkeys(("tier2", "tier2_ancillary"), "C0040"),
    **dict.fromkeys(("tier3", "tier3_ancillary"), "C0050"),
}
_ROW_OF = {
    "ordinary_capital": "R0010",
    "surplus_funds": "R0070",
    "preference_shares": "R0090",
    **dict.fromkeys(items.SUBORDINATED, "R0140"),
    "net_deferred_tax_assets": "R0160",
    "minority_interests": "R0200",
    **dict.fromkeys(items.ANCILLARY, "R0390"),
}
_DEDUCTED = {
    "own_shares": "R0710",
    "foreseeable_dividends": "R0720",
    "ring_fenced_surplus": "R0740",
}
_RESERVE, _BOUND = "reconciliation_reserve", "non_available"
_OTHER_SECTORS, _METHOD_2 = "other_financial", "deduction_and_aggregation"

# Amounts, each with its tier.
ByTier = list[tuple[str, float]]


@dataclass(frozen=True)
class _Tier:
    """A row of `own_funds`."""

    tier: str
    available: float
    eligible_scr: float
    eligible_mcr: float


def own_funds(figures: Figures) -> Iterator[Sheet]:
    """Items come from `own_fund_items`, tiers from `own_funds` and totals from `solvency`."""
    sheet, funds = figures.sheet("S.23.01"), figures.records("own_fund_items", FundItem)
    tiers, headline = figures.records("own_funds", _Tier), figures.headline
    apart = [(tier, -amount) for tier, amount in _named(funds, _OTHER_SECTORS, _METHOD_2)]
    available = [*((each.tier, each.available) for each in tiers), *apart]
    eligible = [(each.tier, each.eligible_scr) for each in tiers]
    basic = [each for each in available if not each[0].endswith("ancillary")]
    _put(sheet, "R0290", basic)
    _put(sheet, "R0400", [each for each in available if each[0].endswith("ancillary")])
    _put_items(sheet, figures, funds, totals(basic)[UNRESTRICTED])

    rows = (
        ("R0520", "R0530", "R0560", "R0570", "R0660", "R0680", "R0690", "R0610", "R0650")
        if figures.is_group
        else ("R0500", "R0510", "R0540", "R0550", "R0540", "R0580", "R0620", "R0600", "R0640")
    )
    for_scr, for_mcr, own_eligible, eligible_mcr, all_eligible, scr, ratio, mcr, mcr_ratio = rows
    _put(sheet, for_scr, available)
    _put(sheet, own_eligible, [*eligible, *apart])
    _put(sheet, all_eligible, eligible)
    sheet.put_column("C0010", {all_eligible: headline.eligible_own_funds_scr, scr: headline.scr})
    sheet.put_ratio(ratio, "C0010", headline.scr_ratio)
    if headline.mcr_ratio is not None:
        _put(sheet, for_mcr, [each for each in basic if each[0] != "tier3"])
        lower = [each for each in tiers if _COLUMN_OF[each.tier] != "C0050"]
        _put(sheet, eligible_mcr, [(each.tier, each.eligible_mcr) for each in lower])
        sheet.put_column(
            "C0010", {eligible_mcr: headline.eligible_own_funds_mcr, mcr: headline.mcr}
        )
        sheet.put_ratio(mcr_ratio, "C0010", headline.mcr_ratio)
    if figures.is_group:
        _put_deductions(sheet, figures, funds)
        _put_scopes(sheet, figures, funds, [*eligible, *apart])
    _put_future_profits(sheet, figures)
    yield sheet


def _named(funds: Iterable[FundItem], *families: str) -> ByTier:
    return [(each.tier, each.amount) for each in funds if each.item.split(".")[0] in families]


def _sum(amounts: ByTier) -> float:
    return math.fsum(amount for _, amount in amounts)


def _put(sheet: Sheet, row: str, amounts: ByTier) -> None:
    if amounts:
        sheet.put(row, "C0010", _sum(amounts))
    for column, amount in totals((_COLUMN_OF[tier], each) for tier, each in amounts).items():
        sheet.put(row, column, amount)


def _put_items(sheet: Sheet, figures: Figures, funds: list[FundItem], unrestricted: float) -> None:
    """The lake's reconciliation reserve holds the minority interests, and those non-available
    funds that have no row of their own."""
    minorities = _minority_interests(figures)
    shown = [
        *funds,
        *([FundItem("minority_interests", UNRESTRICTED, minorities)] * bool(minorities)),
    ]
    for row in dict.fromkeys(_ROW_OF.values()):
        _put(sheet, row, [(e.tier, e.amount) for e in shown if _ROW_OF.get(e.item) == row])

    reserve, rowless = [("R0730", minorities)], []
    for each in funds:
        family, _, name = each.item.partition(".")
        if family == _RESERVE and name == "excess":
            reserve.append(("R0700", each.amount))
        elif family == _RESERVE:
            reserve.append((_DEDUCTED.get(name, "R0730"), -each.amount))
        elif family == _BOUND and name not in _ROW_OF:
            reserve.append(("R0750", -each.amount))
            rowless.append(each)
    sheet.put_column("C0060", totals(reserve))
    within = [*_named(funds, _RESERVE), *_named(rowless, _BOUND), (UNRESTRICTED, -minorities)]
    _put(sheet, "R0130", within)
    others = [
        each.amount
        for each in shown
        if each.tier == UNRESTRICTED
        and each not in rowless
        and not each.item.startswith((_RESERVE, _OTHER_SECTORS, _METHOD_2))
    ]
    sheet.put("R0760", "C0060", unrestricted - math.fsum(others))


def _minority_interests(figures: Figures) -> float:
    """Outsiders' share of each subsidiary's net assets, but for what other rows show in full."""
    parts = []
    for member in figures.members.consolidated:
        amounts = amounts_of(member.own_funds)
        names = "surplus_funds", "preference_shares", "net_deferred_tax_assets"
        free = member.excess.amount - math.fsum(amounts[name] for name in names)
        parts.append(member.stake.minority_share * free)
    return math.fsum(parts)


def _put_deductions(sheet: Sheet, figures: Figures, funds: list[FundItem]) -> None:
    basic: ByTier = []
    for row in dict.fromkeys(_ROW_OF.values()):
        names = [f"{_BOUND}.{name}" for name, own in _ROW_OF.items() if own == row]
        bound = [(each.tier, -each.amount) for each in funds if each.item in names]
        _put(sheet, "R0380" if row == "R0390" else after(row, 1), bound)
        basic += [] if row == "R0390" else bound
    _put(sheet, "R0270", basic)

    members = figures.members
    for row, treatment in (("R0230", _OTHER_SECTORS), ("R0260", _METHOD_2)):
        held = [
            (UNRESTRICTED, value * holder.stake.included_share)
            for holder in members.consolidated
            for name, value in members.participations(holder).items()
            if members[name].stake.treatment == treatment
        ]
        _put(sheet, row, held)
    participations = [(tier, -each) for tier, each in _named(funds, "deducted_participations")]
    _put(sheet, "R0280", [*basic, *participations])


def _put_scopes(sheet: Sheet, figures: Figures, funds: list[FundItem], eligible: ByTier) -> None:
    """The group's ratio without other sectors and method 2, and with each."""
    sectors, method_2 = _named(funds, _OTHER_SECTORS), _named(funds, _METHOD_2)
    _put(sheet, "R0440", sectors)
    _put(sheet, "R0460", method_2)
    unsplit = [*codes("R0410", "R0430") * bool(sectors), *["R0450"] * bool(method_2)]
    sheet.put_column("C0010", dict.fromkeys(unsplit, UNKNOWN))
    _put(sheet, "R0800", [*eligible, *sectors])
    _put(sheet, "R0810", [*eligible, *method_2])

    scr, of_sectors = figures.headline.scr, figures.scr_of(_OTHER_SECTORS)
    of_method_2, others = figures.scr_of(_METHOD_2), figures.modules.get("other_undertakings")
    own = scr - (others.gross if others else 0.0) + figures.scr_of("equity_method")
    sheet.put_column("C0010", {"R0860": of_sectors, "R0670": of_method_2})
    for row, ratio, requirement, cover in (
        ("R0820", "R0630", own, eligible),
        ("R0590", "R0840", scr - of_method_2, [*eligible, *sectors]),
        ("R0830", "R0850", scr - of_sectors, [*eligible, *method_2]),
    ):
        sheet.put(row, "C0010", requirement)
        if round(requirement):
            sheet.put_ratio(ratio, "C0010", _sum(cover) / requirement)


def _put_future_profits(sheet: Sheet, figures: Figures) -> None:
    life, non_life = (total_future_profit(figures, life=each) for each in (True, False))
    sheet.put_column("C0060", {"R0770": life, "R0780": non_life, "R0790": life + non_life})
