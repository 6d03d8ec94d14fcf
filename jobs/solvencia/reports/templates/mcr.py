"""S.28.01 and, for a composite, S.28.02: the minimum capital requirement."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from solvencia.capital.exposures import Volume, in_direct_lines, net_volume
from solvencia.capital.mcr import NotionalMcr, absolute_floors, linear_mcr, minimum_capital
from solvencia.reports.templates.figures import Figures
from solvencia.reports.templates.provisions import non_life_lines
from solvencia.reports.templates.sheets import UNKNOWN, Sheet, after, codes
from solvencia.rules.parameters import RuleSet

LINE_ROWS = codes("R0020", "R0170")
LIFE_ROWS = {"R0210": "with_profit", "R0230": "unit_linked", "R0240": "other_life"}


class Columns(NamedTuple):
    """Of one activity. Premiums follow the non-life provisions, and capital at risk the life's."""

    non_life: str
    non_life_provisions: str
    life: str
    life_provisions: str


ONE_ACTIVITY = Columns("C0010", "C0020", "C0040", "C0050")
ACTIVITIES = {
    "non_life": Columns("C0010", "C0030", "C0070", "C0090"),
    "life": Columns("C0020", "C0050", "C0080", "C0110"),
}


def mcr(figures: Figures) -> Iterator[Sheet]:
    headline, rules, volumes = figures.headline, figures.rules, figures.exposures.volumes
    if headline.linear_mcr is None:
        return
    notional = figures.records("notional_mcr", NotionalMcr)
    sheet = figures.sheet("S.28.02" if notional else "S.28.01")
    if not notional:
        _put_volumes(sheet, ONE_ACTIVITY, volumes, rules)
    for each in notional:
        own = [e for e in volumes if _activity(e, rules) == each.business]
        _put_volumes(sheet, ACTIVITIES[each.business], own, rules)
        steps = [*_corridor(each.linear_mcr, each.notional_scr, rules), each.absolute_floor]
        amounts = zip(codes("R0500", "R0560"), [*steps, each.notional_mcr], strict=True)
        sheet.put_column("C0150" if each.business == "life" else "C0140", dict(amounts))

    steps = _corridor(headline.linear_mcr, headline.scr, rules)
    overall = dict(zip(codes("R0300", "R0340"), steps, strict=True))
    overall |= {"R0350": _absolute_floor(figures, steps[-1]), "R0400": headline.mcr}
    sheet.put_column("C0130" if notional else "C0070", overall)
    yield sheet


def _activity(volume: Volume, rules: RuleSet) -> str:
    """Annuities from non-life claims are of the non-life activity (Art. 252)."""
    line = rules.lines.by_name[volume.line]
    return "life" if line.is_life and not line.from_non_life else "non_life"


def _put_volumes(sheet: Sheet, columns: Columns, given: Sequence[Volume], rules: RuleSet) -> None:
    """Each is floored at zero, as the formula takes it."""
    volumes = in_direct_lines(given, rules.lines)
    life = [each for each in volumes if rules.lines.by_name[each.line].is_life]
    others = [each for each in volumes if not rules.lines.by_name[each.line].is_life]
    sheet.put("R0010", columns.non_life, linear_mcr(others, rules.mcr))
    sheet.put("R0200", columns.life, linear_mcr(life, rules.mcr))
    for row, line in zip(LINE_ROWS, non_life_lines(rules), strict=True):
        if own := [each for each in others if each.line == line]:
            column = columns.non_life_provisions
            sheet.put(row, column, max(net_volume(own, "technical_provisions"), 0.0))
            sheet.put(row, after(column, 1), max(net_volume(own, "written_last_year"), 0.0))
    if not life:
        return
    bonuses = []
    for row, line in LIFE_ROWS.items():
        own = [each for each in life if each.line == line]
        bonuses.append(net_volume(own, "discretionary_benefits"))
        guaranteed = net_volume(own, "technical_provisions") - bonuses[-1]
        sheet.put(row, columns.life_provisions, max(guaranteed, 0.0))
    sheet.put("R0220", columns.life_provisions, math.fsum(max(each, 0.0) for each in bonuses))
    sheet.put("R0250", after(columns.life_provisions, 1), net_volume(life, "capital_at_risk"))


def _corridor(linear: float, scr: float, rules: RuleSet) -> list[float]:
    """The linear MCR, the SCR, the cap, the floor and the combined MCR."""
    cap, floor, combined = (minimum_capital(x, scr, 0.0, rules.mcr) for x in (math.inf, 0, linear))
    return [linear, scr, cap, floor, combined]


def _absolute_floor(figures: Figures, combined: float) -> float:
    """A package does not say which floor its member set, so it shows only where it bites."""
    subsidiary, rules = figures.subsidiary, figures.rules
    if not (subsidiary and figures.closes_here):
        return figures.headline.mcr if round(figures.headline.mcr - combined) > 0 else UNKNOWN
    if subsidiary.mcr_floor:
        return subsidiary.mcr_floor
    rate = figures.market.closing_rate(rules.mcr.absolute_floors.currency)
    return absolute_floors(figures.exposures.volumes, rules).whole * rate
