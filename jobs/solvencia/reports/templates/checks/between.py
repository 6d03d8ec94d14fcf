"""Validations between templates."""

from collections.abc import Iterator, Sequence
from functools import partial

from solvencia.reports.templates.checks.check import OWN, Check, plus
from solvencia.reports.templates.mcr import ACTIVITIES, LINE_ROWS, ONE_ACTIVITY
from solvencia.reports.templates.non_life_provisions import LINE_COLUMNS
from solvencia.reports.templates.provisions import non_life_lines
from solvencia.reports.templates.sheets import codes
from solvencia.reports.templates.triangle_layout import SIDES, line_key
from solvencia.rules.parameters import RuleSet

_LINKED = (*codes("C0030", "C0050"), "C0120")
_OTHER_LIFE = (*codes("C0060", "C0090"), "C0130", "C0140", "C0210")
# In S.12.01, with the transitional.
_AS_A_WHOLE, _BEST_ESTIMATE, _MARGIN = ("R0010", "R0110"), ("R0030", "R0120"), ("R0100", "R0130")
_RECOVERABLE = ("R0020", "R0080")

_on_the_balance_sheet = partial(Check, "S.02.01")


def _cells(template: str, rows: Sequence[str], columns: Sequence[str]) -> str:
    return plus(f"{template} {row}/{column}" for row in rows for column in columns)


def of_any_entity(rules: RuleSet) -> Iterator[Check]:
    check = _on_the_balance_sheet
    yield check("BV139", "R0870/C0010 = S.23.01 R0140/C0010")
    yield check("BV395", "R0390/C0010 <= S.23.01 R0710/C0060")
    yield check("BV2040", "R0040/C0010 = S.23.01 R0160/C0050", "warning")
    yield check(OWN, "R1000/C0010 = S.23.01 R0700/C0060")
    intangible = f"R0070/C0040 = {rules.intangible.fall} * S.02.01 R0030/C0010"
    yield Check("S.25.01", "BV1497", intangible, "warning")
    for row, template, total, net, gross in (
        ("R0010", "S.26.01", "R0800", "C0060", "C0080"),
        ("R0020", "S.26.02", "R0400", "C0070", "C0080"),
        ("R0030", "S.26.03", "R0900", "C0060", "C0080"),
        ("R0040", "S.26.04", "R1700", "C0270", "C0280"),
        ("R0050", "S.26.05", "R0700", "C0160", "C0160"),
    ):
        yield Check("S.25.01", OWN, f"{row}/C0030 = {template} {total}/{net}")
        yield Check("S.25.01", OWN, f"{row}/C0040 = {template} {total}/{gross}")
    yield Check("S.25.01", OWN, "R0130/C0100 = S.26.06 R0340/C0020")
    yield Check("S.23.01", OWN, "R0790/C0060 = R0770/C0060 + R0780/C0060")


def of_the_group() -> Iterator[Check]:
    yield Check("S.23.01", OWN, "R0610/C0010 = S.25.01 R0470/C0100")
    yield Check("S.23.01", OWN, "R0680/C0010 = S.25.01 R0570/C0100")


def of_an_insurer(rules: RuleSet) -> Iterator[Check]:
    yield from _non_life_provisions(rules)
    yield from _life_provisions()
    yield _on_the_balance_sheet("BV1057", "R0040/C0010 = S.25.01 R0600/C0110", "warning")
    yield _on_the_balance_sheet("BV1059", "R0780/C0010 = S.25.01 R0630/C0110", "warning")
    yield Check("S.23.01", OWN, "R0580/C0010 = S.25.01 R0220/C0100")
    profits = _cells("S.12.01", ["R0370"], ["C0150", "C0210"])
    yield Check("S.23.01", OWN, f"R0770/C0060 = {profits}")
    yield Check("S.23.01", OWN, "R0780/C0060 = S.17.01 R0500/C0180")
    yield from _mcr("S.28.01", "C0070")
    yield from _mcr("S.28.02", "C0130")


def _non_life_provisions(rules: RuleSet) -> Iterator[Check]:
    lines = dict(zip(LINE_COLUMNS, non_life_lines(rules), strict=True))
    health = [each for each, line in lines.items() if rules.lines.by_name[line].module == "health"]
    others = [each for each in lines if each not in health]
    for numbers, rows, theirs in (
        (("BV721", "BV722"), ("R0520", "R0560"), ["R0320"]),
        (("BV725", "BV726"), ("R0540", "R0580"), ["R0260", "R0300"]),
        (("BV727", "BV728"), ("R0550", "R0590"), ["R0280", "R0310"]),
        (("BV729", "BV730"), ("R0290", "R0300"), ["R0330"]),
    ):
        for rule, row, columns in zip(numbers, rows, (others, health), strict=True):
            yield _on_the_balance_sheet(rule, f"{row}/C0010 = {_cells('S.17.01', theirs, columns)}")
    for column, line in lines.items():
        for row, side in zip(("R0160", "R0240", "R0250"), SIDES, strict=True):
            formula = f"{row}/{column} = S.19.01 {side.total_row}/{side.discounted}"
            yield Check("S.17.01", "BV1438-1489", formula, "warning", line_key(line, rules))


def _life_provisions() -> Iterator[Check]:
    """Of a split line's three columns, a row has either the first or the other two."""
    life = partial(_cells, "S.12.01")
    for numbers, (health, other, linked), theirs in (
        (("BV382", "BV385", "BV386"), ("R0620", "R0660", "R0700"), _AS_A_WHOLE),
        (("BV383", "BV387", "BV390"), ("R0630", "R0670", "R0710"), _BEST_ESTIMATE),
        (("BV384", "BV388", "BV391"), ("R0640", "R0680", "R0720"), _MARGIN),
        (("BV379-381",) * 3, ("R0320", "R0330", "R0340"), _RECOVERABLE),
    ):
        more, less = ("=", "=") if theirs == _RECOVERABLE else (">=", "<=")
        formulas = (
            f"{health}/C0010 = {life(theirs, ['C0210'])}",
            f"{other}/C0010 {more} {life(theirs, ['C0150'])} - ({life(theirs, _LINKED)})",
            f"{linked}/C0010 {less} {life(theirs, _LINKED)}",
        )
        yield from map(_on_the_balance_sheet, numbers, formulas)
    recoverables = f"{life(_RECOVERABLE, ['C0150', 'C0210'])} + S.17.01 R0330/C0180"
    yield _on_the_balance_sheet("BV138", f"R0270/C0010 = {recoverables}")


def _mcr(template: str, overall: str) -> Iterator[Check]:
    check = partial(Check, template)
    activities = [ONE_ACTIVITY] if template == "S.28.01" else list(ACTIVITIES.values())
    yield check("BV1493", f"R0310/{overall} = S.23.01 R0580/C0010", "warning")
    yield check(OWN, f"R0400/{overall} = S.23.01 R0600/C0010")
    without_tier3 = "S.23.01 R0290/C0010 - S.23.01 R0290/C0050"
    yield check(OWN, f"S.23.01 R0510/C0010 = {without_tier3}")
    for row, column in zip(LINE_ROWS, LINE_COLUMNS, strict=True):
        own = plus(f"{row}/{each.non_life_provisions}" for each in activities)
        net = f"{_cells('S.17.01', ['R0010', 'R0270'], [column])} - S.17.01 R0050/{column}"
        yield check("BV458-473", f"{own} >= {net}")
    for rows, columns in (
        (("R0210", "R0220"), ("C0020", "C0110")),
        (("R0230",), _LINKED),
        (("R0240",), _OTHER_LIFE),
    ):
        own = plus(f"{row}/{each.life_provisions}" for row in rows for each in activities)
        net = _cells("S.12.01", ["R0010", "R0090"], columns)
        formula = f"{own} >= {net} - ({_cells('S.12.01', ['R0020'], columns)})"
        yield check("BV437-439", formula, "warning")
