"""Validations within the own funds and the MCR."""

from collections.abc import Iterator
from functools import partial

from solvencia.reports.templates.checks.check import OWN, Check, Severity, plus, span
from solvencia.reports.templates.mcr import ACTIVITIES, LIFE_ROWS, LINE_ROWS, ONE_ACTIVITY, Columns
from solvencia.reports.templates.provisions import non_life_lines
from solvencia.reports.templates.sheets import after, codes
from solvencia.rules.parameters import RuleSet

_TIERS = codes("C0010", "C0050")
_IN_THE_EXCESS = ("R0010", "R0030", "R0040", "R0050", "R0070", "R0090", "R0110", "R0160", "R0180")
_ITEMS = plus((*_IN_THE_EXCESS, "R0130", "R0140"))

_check = partial(Check, "S.23.01")


def _reserve(rule: str, *further_items: str) -> Iterator[Check]:
    items = plus((*_IN_THE_EXCESS, *further_items))
    yield from _check(rule, f"R0730/C0060 = {items}").in_columns("C0010")
    yield _check(OWN, "R0760/C0060 = R0130/C0010")


def _restricted(rule: str, eligible: str, available: str, rules: RuleSet) -> Check:
    share = rules.own_funds.restricted_share_of_tier1
    limit = f"{share / (1 - share):.12g} * max({eligible}/C0020, 0)"
    return _check(rule, f"{eligible}/C0030 = min({limit}, {available}/C0030)")


def of_an_insurer(rules: RuleSet) -> Iterator[Check]:
    limits = rules.own_funds
    yield from _check("BV75", f"R0290 = {_ITEMS} - R0220 - R0230").in_columns(*_TIERS)
    yield from _check("BV85", "R0500 = R0290 + R0400").in_columns(*_TIERS)
    yield from _reserve("BV547")
    yield from _check("BV551", "R0760 = R0700 - R0710 - R0720 - R0730 - R0740").in_columns("C0060")
    yield _restricted("BV542", "R0540", "R0500", rules)
    room = f"{limits.lower_tiers_share_of_scr} * R0580/C0010"
    tier2 = f"min({room}, R0500/C0030 - R0540/C0030 + R0500/C0040)"
    tier3 = f"min({room} - R0540/C0040, {limits.tier3_share_of_scr} * R0580/C0010, R0500/C0050)"
    yield _check("BV544", f"R0540/C0040 = {tier2}", "warning")
    yield _check("BV545", f"R0540/C0050 = {tier3}", "warning")
    tier2 = f"{limits.tier2_share_of_mcr} * R0600/C0010, R0510/C0030 - R0550/C0030 + R0510/C0040"
    yield _check("BV546", f"R0550/C0040 = min({tier2})", "warning")
    yield from _check("BV87", "R0620 * R0580 = R0540").in_columns("C0010")
    yield from _check("BV88", "R0640 * R0600 = R0550").in_columns("C0010")


def of_the_group(rules: RuleSet) -> Iterator[Check]:
    bound = "R0020 + R0060 + R0080 + R0100 + R0120 + R0150 + R0170 + R0190 + R0210"
    for rule, formula in (
        ("BV89", f"R0290 = {_ITEMS} + R0200 - R0220 - R0280"),
        ("BV97", "R0520 = R0290 + R0400"),
        ("BV506", "R0660 = R0560 + R0440 + R0460"),
        (OWN, f"R0270 = {bound}"),
        (OWN, "R0280 = R0230 + R0250 + R0260 + R0270"),
    ):
        yield from _check(rule, formula).in_columns(*_TIERS)
    yield from _reserve("BV549", "R0200")
    yield from _check(OWN, f"R0760 = R0700 - ({span('R0710', 'R0750')})").in_columns("C0060")
    yield _restricted("BV543", "R0560", "R0520", rules)
    for each in (
        _check("BV1595", "R0680 = R0590 + R0670"),
        _check(OWN, "R0590 = R0820 + R0860"),
        _check("BV100-101", "R0650 * R0610 = R0570"),
        _check("BV100-101", "R0690 * R0680 = R0660"),
        _check("BV1761-1762", "R0630 * R0820 = R0560", "warning"),
        _check("BV1761-1762", "R0840 * R0590 = R0800", "warning"),
        _check("BV1761-1762", "R0850 * R0830 = R0810", "warning"),
    ):
        yield from each.in_columns("C0010")


def mcr(rules: RuleSet) -> Iterator[Check]:
    yield from _linear("S.28.01", ONE_ACTIVITY, rules)
    yield Check("S.28.01", "BV915", "R0300/C0070 = R0010/C0010 + R0200/C0040")
    yield from _corridor("S.28.01", "R0300", "R0400", "C0070", "warning", rules)

    parts = [f"R0010/{each.non_life} + R0200/{each.life}" for each in ACTIVITIES.values()]
    yield Check("S.28.02", "BV915", f"R0300/C0130 = {plus(parts)}")
    yield from _corridor("S.28.02", "R0300", "R0400", "C0130", "blocking", rules)
    for columns, own, column in zip(ACTIVITIES.values(), parts, ("C0140", "C0150"), strict=True):
        yield from _linear("S.28.02", columns, rules)
        yield Check("S.28.02", OWN, f"R0500/{column} = {own}")
        yield from _corridor("S.28.02", "R0500", "R0560", column, "blocking", rules)


def _linear(template: str, columns: Columns, rules: RuleSet) -> Iterator[Check]:
    factors, non_life = rules.mcr, {}
    for row, line in zip(LINE_ROWS, non_life_lines(rules), strict=True):
        column, own = columns.non_life_provisions, factors.by_line[line]
        non_life[f"{row}/{column}"] = own.provisions
        non_life[f"{row}/{after(column, 1)}"] = own.written_premium
    column = columns.life_provisions
    life = {f"{row}/{column}": factors.by_line[line].provisions for row, line in LIFE_ROWS.items()}
    life[f"R0220/{column}"] = factors.discretionary_benefits
    life[f"R0250/{after(column, 1)}"] = factors.capital_at_risk
    for rule, result, terms in (
        ("BV1434", f"R0010/{columns.non_life}", non_life),
        ("BV1421", f"R0200/{columns.life}", life),
    ):
        linear = plus(f"{factor} * {cell}" for cell, factor in terms.items())
        yield Check(template, rule, f"{result} = {linear}", "warning")
        yield from (Check(template, "BV917-919", f"{cell} >= 0") for cell in terms)


def _corridor(
    template: str, first: str, result: str, column: str, severity: Severity, rules: RuleSet
) -> Iterator[Check]:
    linear, scr, cap, floor, combined, absolute = codes(first, after(first, 5))
    # EIOPA's numbers are those of the overall MCR.
    numbers = ["BV1432", "BV1433", "BV1422", "BV1423"] if result == "R0400" else [OWN] * 4
    for each in (
        Check(template, numbers[0], f"{cap} = {rules.mcr.scr_cap} * {scr}", severity),
        Check(template, numbers[1], f"{floor} = {rules.mcr.scr_floor} * {scr}", severity),
        Check(template, numbers[2], f"{combined} = min(max({linear}, {floor}), {cap})", severity),
        Check(template, numbers[3], f"{result} = max({combined}, {absolute})"),
    ):
        yield from each.in_columns(column)
