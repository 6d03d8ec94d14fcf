"""S.02.01: the balance sheet."""

import math
from collections.abc import Iterator

import numpy as np

from solvencia.arrays import Booleans
from solvencia.capital import items
from solvencia.capital.balance_sheet import DERIVATIVE_LIABILITIES, EXCESS
from solvencia.capital.deferred_tax import STATUTORY_ASSETS, Revaluation
from solvencia.capital.exposures import totals
from solvencia.capital.holdings import sums_by
from solvencia.reports.templates.figures import Figures
from solvencia.reports.templates.provisions import TRANSITIONAL_NOTE, transitional_by_line
from solvencia.reports.templates.sheets import UNKNOWN, Sheet, after, codes

# Each parent comes after those of its parts that are parents too.
PARTS = {
    "R0100": ["R0110", "R0120"],
    "R0130": codes("R0140", "R0170"),
    "R0070": ["R0080", "R0090", "R0100", "R0130", *codes("R0180", "R0210")],
    "R0230": codes("R0240", "R0260"),
    "R0280": ["R0290", "R0300"],
    "R0310": ["R0320", "R0330"],
    "R0270": ["R0280", "R0310", "R0340"],
    **{
        row: codes(after(row, 1), after(row, 3))
        for row in ("R0520", "R0560", "R0610", "R0650", "R0690")
    },
    "R0510": ["R0520", "R0560"],
    "R0600": ["R0610", "R0650"],
    "R0850": ["R0860", "R0870"],
}
_ROW_OF = {
    "intangible_assets": "R0030",
    "deferred_tax_assets": "R0040",
    "property": "R0080",
    "participations": "R0090",
    "equity": "R0100",
    **dict.fromkeys(("government_bond", "public_bond"), "R0140"),
    **dict.fromkeys(("corporate_bond", "covered_bond"), "R0150"),
    "securitisation": "R0170",
    "fund": "R0180",
    "derivatives": "R0190",
    "deposit": "R0200",
    "mortgage": "R0250",
    "loan": "R0260",
    "reinsurance_recoverables": "R0270",
    "deposits_with_cedants": "R0350",
    **dict.fromkeys(("receivables", "overdue_receivables"), "R0360"),
    "reinsurance_receivables": "R0370",
    "other_receivables": "R0380",
    "own_shares": "R0390",
    "cash": "R0410",
    "other_assets": "R0420",
    "deferred_tax_liabilities": "R0780",
    DERIVATIVE_LIABILITIES: "R0790",
    "borrowings": "R0810",
    "payables": "R0840",
    **dict.fromkeys(items.SUBORDINATED, "R0850"),
    "other_liabilities": "R0880",
    EXCESS: "R1000",
}
_ROW_OF_LISTING = {"listed": "R0110", "unlisted": "R0120"}
# The statutory items that are one row each. The others span several.
_STATUTORY_ROW_OF = {
    "goodwill": "R0010",
    "deferred_acquisition_costs": "R0020",
    "intangible_assets": "R0030",
    "deferred_tax_assets": "R0040",
    "reinsurance_recoverables": "R0270",
    "own_shares": "R0390",
    "deferred_tax_liabilities": "R0780",
    "subordinated_liabilities": "R0850",
}
# The rows of the recoverables and the best estimate, by a line's module.
_PROVISION_ROWS = {
    "non_life": ("R0290", "R0540"),
    "health": ("R0300", "R0580"),
    "health_slt": ("R0320", "R0630"),
    "life": ("R0330", "R0670"),
    "linked": ("R0340", "R0710"),
}


def balance_sheet(figures: Figures) -> Iterator[Sheet]:
    sheet, booked = figures.sheet("S.02.01"), figures.balance_sheet
    amounts = totals(
        [
            *((_ROW_OF[each.item], each.amount) for each in booked if each.item in _ROW_OF),
            *(("R0500", each.amount) for each in booked if each.side == "assets"),
            *(("R0900", each.amount) for each in booked if each.side == "liabilities"),
            *_moved(figures),
            *_provisions(figures),
            *_subordinated(figures),
        ]
    )
    for parent, parts in PARTS.items():
        if parent not in amounts and (known := [amounts[e] for e in parts if e in amounts]):
            amounts[parent] = math.fsum(known)
    amounts |= _equities(figures)
    sheet.put_column("C0010", amounts)
    sheet.put_column("C0020", dict.fromkeys(amounts, UNKNOWN) | _statutory(figures))
    if math.isnan(amounts.get("R0110", 0.0)):
        sheet.notes.append("Listed and unlisted equities are known once each equity has a cic.")
    if transitional_by_line(figures):
        sheet.notes.append(TRANSITIONAL_NOTE)
    yield sheet


def _related(figures: Figures) -> Booleans:
    """The holdings that are participations, if they are shares."""
    held, members = figures.exposures.holdings, figures.run.settings.subsidiaries
    names = {text.casefold() for name, e in members.items() for text in (name, e.name) if text}
    related = np.array([each.casefold() in names for each in held.issuer.tolist()], dtype=bool)
    related |= held.treatment == "strategic"
    return related


def _equities(figures: Figures) -> dict[str, float]:
    """One holding whose listing is not known could be in either row."""
    held = figures.exposures.holdings
    shares = (held.booked_as == "equity") & ~held.linked & ~_related(figures)
    by_listing = sums_by(held.listing[shares], held.booked_value[shares])
    if by_listing.pop("", 0.0):
        return dict.fromkeys(_ROW_OF_LISTING.values(), UNKNOWN)
    return {_ROW_OF_LISTING[listing]: amount for listing, amount in by_listing.items()}


def _moved(figures: Figures) -> Iterator[tuple[str, float]]:
    """Linked assets and participations leave the rows of their kinds."""
    held, related = figures.exposures.holdings, _related(figures)
    for row, chosen in (
        ("R0220", held.linked & (held.booked_as != DERIVATIVE_LIABILITIES)),
        ("R0090", ~held.linked & (held.booked_as == "equity") & related),
    ):
        for item, amount in sums_by(held.booked_as[chosen], held.booked_value[chosen]).items():
            yield from ((row, amount), (_ROW_OF[item], -amount))


def _provisions(figures: Figures) -> Iterator[tuple[str, float]]:
    rows = {
        name: _PROVISION_ROWS["linked" if line.linked else line.module]
        for name, line in figures.rules.lines.by_name.items()
    }
    for part in figures.exposures.provisions:
        yield from zip(rows[part.line], (part.recoverable, part.gross), strict=True)
    yield from ((rows[line][1], each) for line, each in transitional_by_line(figures).items())
    yield from ((after(rows[each.line][1], 1), each.amount) for each in figures.margins)


def _subordinated(figures: Figures) -> Iterator[tuple[str, float]]:
    """What a group still owes to a member that is not consolidated in full is no own fund."""
    for each in figures.exposures.other_items:
        if each.item in items.SUBORDINATED:
            yield "R0860" if figures.members.named(each.counterparty) else "R0870", each.amount


def _statutory(figures: Figures) -> dict[str, float]:
    rows = figures.records("reconciliation", Revaluation)
    amounts = [("R1000", each.statutory) for each in rows]
    for each in rows:
        total, sign = ("R0500", 1) if each.item in STATUTORY_ASSETS else ("R0900", -1)
        amounts.append((total, sign * each.statutory))
        if each.item in _STATUTORY_ROW_OF:
            amounts.append((_STATUTORY_ROW_OF[each.item], sign * each.statutory))
    return totals(amounts)
