"""S.26.03 to S.26.05: life, health and non-life underwriting risk."""

import math
from collections.abc import Iterator, Mapping

from solvencia.capital.exposures import in_direct_lines
from solvencia.capital.premium_reserve import (
    line_deviation,
    regional_concentration,
    volume_measures,
)
from solvencia.reports.templates.charges import Charges
from solvencia.reports.templates.figures import Figures
from solvencia.reports.templates.provisions import non_life_lines
from solvencia.reports.templates.sheets import UNKNOWN, Sheet, after, codes
from solvencia.stats.correlation import correlated_sum

_SCENARIOS = {
    "R0100": "mortality",
    "R0200": "longevity",
    "R0410": "lapse.up",
    "R0420": "lapse.down",
    "R0430": "lapse.mass",
    "R0500": "expense",
    "R0600": "revision",
}
_HEALTH_LINES = {
    "R1000": "medical_expense",
    "R1010": "income_protection",
    "R1020": "workers_compensation",
    "R1030": "non_proportional_health",
}
_NON_PROPORTIONAL = {
    "R0190": "non_proportional_property",
    "R0200": "non_proportional_casualty",
    "R0210": "non_proportional_marine_aviation_transport",
}
# How far each undertaking-specific parameter stands from a line's first column.
_PARAMETERS = {"premium": 0, "gross_premium": 0, "non_proportional_factor": 2, "reserve": 3}


def life_risk(figures: Figures) -> Iterator[Sheet]:
    charges = Charges(figures, figures.sheet("S.26.03"))
    if _bears(charges, "life", "life"):
        _put_scenarios(charges, "life", {"R0300": "disability", "R0700": "catastrophe"})
        charges.put_diversification("R0800", "life")
        charges.put("R0900", "life")
        yield charges.sheet


def health_risk(figures: Figures) -> Iterator[Sheet]:
    charges = Charges(figures, figures.sheet("S.26.04"))
    if not _bears(charges, "health", "health", "health_slt"):
        return
    # All the disability business that is projected is income protection.
    _put_scenarios(charges, "health.slt", {"R0340": "disability"})
    charges.put("R0300", "health.slt.disability")
    if not charges.is_calculated("health.slt.disability"):
        for column in ("C0060", "C0080"):
            charges.sheet.put_column(column, {"R0310": UNKNOWN, "R0340": UNKNOWN})
    _put_volumes(charges, "health.nslt.premium_reserve", _HEALTH_LINES, "C0100")
    charges.put("R1100", "health.nslt.premium_reserve", ["C0180"])
    _put_lapse(charges, "health.nslt.lapse", "R1200", "C0190")
    scenarios = "mass_accident", "accident_concentration", "pandemic"
    for row, name in zip(codes("R1500", "R1520"), scenarios, strict=True):
        charges.put(row, f"health.catastrophe.{name}", ("C0250", "C0260"))
    for diversification, total, module, columns in (
        ("R0700", "R0800", "health.slt", ["C0060", "C0080"]),
        ("R1300", "R1400", "health.nslt", ["C0240"]),
        ("R1530", "R1540", "health.catastrophe", ["C0250", "C0260"]),
        ("R1600", "R1700", "health", ["C0270", "C0280"]),
    ):
        charges.put_diversification(diversification, module, columns)
        charges.put(total, module, columns)
    yield charges.sheet


def non_life_risk(figures: Figures) -> Iterator[Sheet]:
    charges = Charges(figures, figures.sheet("S.26.05"))
    if not _bears(charges, "non_life", "non_life"):
        return
    direct = [e for e in non_life_lines(figures.rules) if e not in _HEALTH_LINES.values()]
    lines = dict(zip(codes("R0100", "R0180"), direct, strict=False)) | _NON_PROPORTIONAL
    _put_volumes(charges, "non_life.premium_reserve", lines, "C0020")
    charges.put("R0300", "non_life.premium_reserve", ["C0100"])
    _put_lapse(charges, "non_life.lapse", "R0400", "C0110")
    charges.put("R0500", "non_life.catastrophe", ["C0160"])
    charges.put_diversification("R0600", "non_life", ["C0160"])
    charges.put("R0700", "non_life", ["C0160"])
    yield charges.sheet


def _bears(charges: Charges, module: str, *kinds_of_line: str) -> bool:
    lines, volumes = charges.figures.rules.lines.by_name, charges.figures.exposures.volumes
    is_written = any(lines[each.line].module in kinds_of_line for each in volumes)
    return is_written or charges.of(module).gross > 0


def _put_scenarios(charges: Charges, module: str, further: Mapping[str, str]) -> None:
    for row, name in (_SCENARIOS | dict(further)).items():
        scenario = f"{module}.{name}"
        charges.put(row, scenario)
        charges.put_shock(row, scenario, charges.on_obligations(scenario))
    charges.put("R0400", f"{module}.lapse")
    charges.sheet.notes.append(
        "Liabilities are the net best estimates of the products that a shock moves."
    )


def _put_lapse(charges: Charges, scenario: str, row: str, first: str) -> None:
    shock = charges.on_obligations(scenario)
    rise = shock.rise.gross if charges.is_calculated(scenario) else UNKNOWN
    for step, amount in enumerate((0.0, shock.liabilities, 0.0, shock.liabilities + rise)):
        charges.sheet.put(row, after(first, step), amount)
    charges.put(row, scenario, [after(first, 4)])


def _put_volumes(charges: Charges, module: str, lines: Mapping[str, str], first: str) -> None:
    """Each line's, and on the two rows after them their total and their combined deviation."""
    figures, sheet = charges.figures, charges.sheet
    rules = figures.formula.rules.premium_reserve
    volumes = in_direct_lines(figures.exposures.volumes, figures.rules.lines)
    sizes, deviations = [], {}
    for row, line in lines.items():
        if not (own := [each for each in volumes if each.line == line]):
            continue
        premium, reserve = volume_measures(own)
        concentration = regional_concentration(own) if rules.by_line[line].regional else 1.0
        kept = rules.undiversified_share + (1 - rules.undiversified_share) * concentration
        sizes.append((premium + reserve) * kept)
        deviations[line] = line_deviation(line, premium, reserve, concentration, rules)
        sheet.put(row, after(first, 4), premium)
        sheet.put(row, after(first, 5), reserve)
        sheet.put_ratio(row, after(first, 6), concentration)
        sheet.put(row, after(first, 7), sizes[-1])
        for each in (e for e in figures.own_parameters if e.line == line):
            sheet.put_ratio(row, after(first, _PARAMETERS[each.parameter]), each.used)
            if each.parameter.endswith("premium"):
                basis = "net" if each.parameter == "premium" else "gross"
                sheet.put_text(row, after(first, 1), basis)
    if whole := math.fsum(sizes):
        correlation = figures.rules.correlations[module]
        parts = [deviations.get(line, 0.0) for line in correlation.names]
        sigma = correlated_sum(parts, correlation.matrix) / whole
        sheet.put(after(max(lines), 1), after(first, 7), whole)
        sheet.put_ratio(after(max(lines), 2), first, sigma)
