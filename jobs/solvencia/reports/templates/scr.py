"""S.25.01: the SCR under the standard formula."""

import math
from collections.abc import Iterator

from solvencia.capital.deferred_tax import TAX_ASSETS, TAX_LIABILITIES
from solvencia.capital.exposures import net_volume, totals
from solvencia.capital.group.requirement import summed
from solvencia.capital.position import RingFence
from solvencia.reports.templates.charges import Charges
from solvencia.reports.templates.figures import Figures
from solvencia.reports.templates.sheets import UNKNOWN, Sheet, codes

_MODULES = {
    "R0010": "market",
    "R0020": "default",
    "R0030": "life",
    "R0040": "health",
    "R0050": "non_life",
    "R0070": "intangible",
    "R0100": "bscr",
}
_ON_TOP = {
    "R0120": "ring_fencing",
    "R0130": "operational",
    "R0140": "lac_tp",
    "R0150": "lac_dt",
    "R0210": "add_on",
}


def scr(figures: Figures) -> Iterator[Sheet]:
    sheet = figures.sheet("S.25.01")
    charges = Charges(figures, sheet)
    for row, module in _MODULES.items():
        charges.put(row, module, ("C0030", "C0040"))
    charges.put_diversification("R0060", "bscr", ("C0030", "C0040"))
    for row, module in _ON_TOP.items():
        charges.put(row, module, ["C0100"])

    whole = charges.of("scr").gross
    later = (charges.of(name).gross for name in ("add_on", "other_undertakings", "group_floor"))
    before_add_on = whole - math.fsum(later)
    amounts = {
        "R0200": before_add_on,
        "R0220": whole - figures.scr_of("deduction_and_aggregation"),
        "R0460": net_volume(figures.exposures.volumes, "discretionary_benefits"),
    }
    if charges.of("add_on").gross:
        amounts |= dict.fromkeys(("R0211", "R0212", "R0213", "R0214"), UNKNOWN)
    if (figures.exposures.holdings.treatment == "duration_based").any():
        amounts["R0400"] = UNKNOWN
    sheet.put_column("C0100", amounts)
    _put_ring_fences(charges, before_add_on)
    if figures.is_group:
        _put_group(charges)
    else:
        _put_deferred_taxes(charges, before_add_on)
    yield sheet


def _put_ring_fences(charges: Charges, before_add_on: float) -> None:
    figures, sheet = charges.figures, charges.sheet
    portfolios = [each for each in figures.exposures.portfolios if each.ring_fenced]
    sheet.put_text("R0450", "C0100", "Full recalculation" if portfolios else "No adjustment")
    if not portfolios:
        return
    sheet.put_column("C0050", dict.fromkeys(codes("R0010", "R0050"), UNKNOWN))
    amounts = dict.fromkeys(codes("R0410", "R0430"), UNKNOWN)
    if fences := figures.records("ring_fences", RingFence):
        matched = {each.portfolio for each in portfolios if each.matching_adjustment is not None}
        notional = totals(
            ("R0430" if each.portfolio in matched else "R0420", each.notional_scr)
            for each in fences
        )
        # The notional SCRs are known to add up to the whole only where they raise it.
        rest = before_add_on - math.fsum(notional.values())
        amounts = notional | {"R0410": rest if charges.of("ring_fencing").gross else UNKNOWN}
    sheet.put_column("C0100", amounts)


def _put_group(charges: Charges) -> None:
    figures, sheet = charges.figures, charges.sheet
    amounts = {
        "R0470": figures.headline.mcr,
        "R0500": figures.scr_of("other_financial"),
        "R0540": figures.scr_of("equity_method"),
        "R0560": figures.scr_of("deduction_and_aggregation"),
        "R0570": figures.headline.scr,
    }
    if amounts["R0500"]:
        amounts |= dict.fromkeys(codes("R0510", "R0530"), UNKNOWN)
    sheet.put_column("C0100", amounts)
    if charges.of("group_floor").gross:
        sheet.departures["R0220", "C0100"] = "The group's SCR is raised to its minimum."
    if math.isclose(
        charges.of("lac_tp").gross, summed(figures.members.consolidated, "lac_tp").gross
    ):
        sheet.departures["R0140", "C0100"] = "The group's loss absorbency is at most its members'."


def _put_deferred_taxes(charges: Charges, before_add_on: float) -> None:
    """A loss first reverses the net liability, then is carried back, and last meets profits."""
    figures, sheet = charges.figures, charges.sheet
    assets, liabilities = figures.booked(TAX_ASSETS), figures.booked(TAX_LIABILITIES)
    split = dict.fromkeys(("R0610", "R0620"), UNKNOWN if assets else 0.0)
    sheet.put_column("C0110", {"R0600": assets, "R0630": liabilities} | split)
    sheet.put_column("C0120", dict.fromkeys(codes("R0600", "R0630"), UNKNOWN))
    charges.put("R0640", "lac_dt", ["C0130"])
    if not charges.is_calculated("lac_dt"):
        sheet.put_column("C0130", dict.fromkeys(codes("R0650", "R0690"), UNKNOWN))
        return

    subsidiary, left = figures.subsidiary, -charges.of("lac_dt").gross
    rate = subsidiary.tax_rate or 0.0 if subsidiary and figures.closes_here else UNKNOWN
    given = totals((each.item, each.amount) for each in figures.exposures.other_items)
    sheet.put_text("R0590", "C0109", "Yes" if left or rate > 0 else "Not applicable")
    sheet.put("R0690", "C0130", -rate * (before_add_on + left))
    for row, most in (
        ("R0650", max(liabilities - assets, 0.0)),
        ("R0670", given.get("tax_carry_back", 0.0)),
        ("R0660", math.inf if math.isnan(rate) else rate * given.get("future_taxable_profit", 0.0)),
    ):
        sheet.put(row, "C0130", -min(left, most))
        left -= min(left, most)
