"""S.26.02 and S.26.06: counterparty default risk and operational risk."""

import math
from collections.abc import Iterator

from solvencia.capital.default import loans_charge, receivables_charge
from solvencia.capital.exposures import Measure, totals
from solvencia.capital.operational import operational_charge
from solvencia.reports.templates.charges import Charges
from solvencia.reports.templates.figures import Figures
from solvencia.reports.templates.sheets import UNKNOWN, Sheet, after, codes

_NET_AND_GROSS = ("C0070", "C0080")
# The first of each measure's three rows: life, linked and non-life.
_VOLUMES: dict[Measure, str] = {
    "technical_provisions": "R0100",
    "earned_last_year": "R0200",
    "earned_prior_year": "R0230",
}


def default_risk(figures: Figures) -> Iterator[Sheet]:
    sheet = figures.sheet("S.26.02")
    charges = Charges(figures, sheet)
    for row, module in (("R0100", "default.type1"), ("R0300", "default.type2")):
        charges.put(row, module, _NET_AND_GROSS)
    charges.put_diversification("R0330", "default", _NET_AND_GROSS)
    charges.put("R0400", "default", _NET_AND_GROSS)

    claims = [
        e for e in figures.formula.type1_claims(figures.exposures) if e.loss_given_default > 0
    ]
    losses = totals((str(each.single_name), each.loss_given_default) for each in claims)
    expected = totals((str(e.single_name), e.loss_given_default * e.probability) for e in claims)
    largest = sorted(losses, key=lambda name: (-losses[name], name))
    for row, name in zip(codes("R0110", "R0200"), largest, strict=False):
        sheet.put_text(row, "C0020", name)
        sheet.put(row, "C0030", UNKNOWN)
        sheet.put(row, "C0050", losses[name])
        sheet.put_ratio(row, "C0060", expected[name] / losses[name])
    sheet.put_column("C0050", _type2_losses(figures))
    yield sheet


def _type2_losses(figures: Figures) -> dict[str, float]:
    """The capital functions give each kind's charge, which is its loss times one factor."""
    exposures, rules = figures.exposures, figures.rules
    parties = {each.counterparty: each for each in exposures.counterparties}
    overdue = [each for each in exposures.other_items if each.item == "overdue_receivables"]
    others = [each for each in exposures.other_items if each.item != "overdue_receivables"]
    held = exposures.holdings
    defaulted = (held.treatment == "defaulted") & figures.is_reviewed
    charge = receivables_charge(others, parties, rules.default)
    charge += loans_charge(held.where(~defaulted), rules)
    losses = {
        "R0310": math.fsum(each.amount for each in overdue),
        "R0320": charge / rules.default.type2,
    }
    if figures.is_reviewed:
        losses["R0315"] = loans_charge(held.where(defaulted), rules)
    return losses


def operational_risk(figures: Figures) -> Iterator[Sheet]:
    sheet, rules, volumes = figures.sheet("S.26.06"), figures.rules, figures.exposures.volumes
    charges = Charges(figures, sheet)
    amounts = [(after(first, step), 0.0) for first in _VOLUMES.values() for step in range(3)]
    for each in (e for e in volumes if e.measure in _VOLUMES):
        line = rules.lines.by_name[each.line]
        step = 1 if line.linked else 0 if line.is_life else 2
        amounts.append((after(_VOLUMES[each.measure], step), each.gross))

    def charge(*measures: str, bscr: float = math.inf) -> float:
        return operational_charge([e for e in volumes if e.measure in measures], bscr, rules)

    bscr = charges.of("bscr").gross
    steps = {
        "R0130": charge("technical_provisions"),
        "R0260": charge("earned_last_year", "earned_prior_year"),
        "R0300": charge(*_VOLUMES),
        "R0310": rules.operational.bscr_cap * bscr,
        "R0320": charge(*_VOLUMES, bscr=bscr),
        "R0330": math.fsum(e.gross for e in volumes if e.measure == "expenses_last_year"),
    }
    sheet.put_column("C0020", totals(amounts) | steps)
    charges.put("R0340", "operational", ["C0020"])
    yield sheet
