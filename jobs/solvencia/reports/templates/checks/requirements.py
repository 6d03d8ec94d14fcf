"""Validations within the SCR and its modules."""

from collections.abc import Iterator
from functools import partial

from solvencia.reports.templates.checks.check import OWN, Check, plus, span
from solvencia.reports.templates.sheets import after, codes
from solvencia.rules.parameters import RuleSet

_BOTH = ("C0060", "C0080")
_ON_OBLIGATIONS = ("R0100", "R0200", "R0410", "R0420", "R0430", "R0500", "R0600")
_SCENARIO_ROWS = {
    "S.26.01": (
        *("R0110", "R0120", "R0210", "R0250", "R0291", "R0292"),
        *("R0300", "R0410", "R0450", "R0610", "R0620"),
    ),
    "S.26.03": (*_ON_OBLIGATIONS, "R0300", "R0700"),
    "S.26.04": (*_ON_OBLIGATIONS, "R0340"),
}


def scr(*, group: bool) -> Iterator[Check]:
    check = partial(Check, "S.25.01")
    yield from check(OWN, f"R0100 = {span('R0010', 'R0070')}").in_columns("C0030", "C0040")
    checks = [
        check(OWN, "R0140 = -max(min(R0100/C0040 - R0100/C0030, R0460), 0)"),
        check(OWN, f"R0200 = R0100/C0040 + {span('R0120', 'R0160')}"),
    ]
    if group:
        whole = "R0220 = R0200 + R0210 + R0500 + R0540 + R0550 + R0555"
        checks += [check("BV1775", whole, "warning"), check(OWN, "R0570 = R0220 + R0560")]
    else:
        checks += [check("BV136", "R0220 = R0200 + R0210"), check(OWN, "R0640/C0130 = R0150")]
        taxes = check("BV1051", f"R0640 = {span('R0650', 'R0680')}", "warning")
        yield from taxes.in_columns("C0130")
    for each in checks:
        yield from each.in_columns("C0100")


def modules(rules: RuleSet) -> Iterator[Check]:
    for template, rows in _SCENARIO_ROWS.items():
        for charge, liabilities in (("C0060", "C0050"), ("C0080", "C0070")):
            formula = f"{charge} = max(0, (C0020 - C0030) - (C0040 - {liabilities}))"
            yield from Check(template, "BV574-575, BV584-629", formula).in_rows(*rows)
    market = "R0800 = R0100 + R0200 + R0300 + R0400 + R0500 + R0600 + R0700"
    life = "R0100 + R0200 + R0300 + R0400 + R0500 + R0600 + R0700"
    for each in (
        Check("S.26.01", "BV573", "R0400 = max(0, R0410 + R0420 + R0450)"),
        Check("S.26.01", "BV1157", market, "warning"),
        Check("S.26.01", OWN, "R0600 = R0610 + R0620", "warning"),
        Check("S.26.03", OWN, f"R0900 = {life} + R0800"),
        Check("S.26.04", "BV630", "R0300 = R0310 + R0340"),
        Check("S.26.04", OWN, f"R0800 = {life}"),
    ):
        yield from each.in_columns(*_BOTH)

    terms = [f"{rules.default.overdue} * R0310", f"{rules.default.type2} * R0320"]
    terms += ["R0315"] * (rules.default.defaulted_loan_least_loss is not None)
    yield from Check("S.26.02", OWN, f"R0300/C0080 = {plus(terms)}", "warning").in_columns("C0050")
    yield from Check("S.26.02", OWN, "R0400 = R0100 + R0300 + R0330").in_columns("C0070", "C0080")
    for total, catastrophe, slt in (("C0270", "C0250", "C0060"), ("C0280", "C0260", "C0080")):
        parts = f"R0800/{slt} + R1400/C0240 + R1540/{catastrophe} + R1600/{total}"
        yield Check("S.26.04", OWN, f"R1700/{total} = {parts}")
    yield from Check(
        "S.26.05", OWN, "R0700 = R0300/C0100 + R0400/C0150 + R0500 + R0600"
    ).in_columns("C0160")
    yield from _volumes("S.26.04", OWN, codes("R1000", "R1030"), "C0100", "R1100/C0180", rules)
    yield from _volumes(
        "S.26.05", "BV635-646", codes("R0100", "R0210"), "C0020", "R0300/C0100", rules
    )


def _volumes(
    template: str, rule: str, rows: list[str], first: str, charge: str, rules: RuleSet
) -> Iterator[Check]:
    premium, reserve, concentration, volume = codes(after(first, 4), after(first, 7))
    share, multiple = rules.premium_reserve.undiversified_share, rules.premium_reserve.multiple
    formula = f"{volume} = ({premium} + {reserve}) * ({share} + {1 - share} * {concentration})"
    yield from Check(template, rule, formula).in_rows(*rows)
    whole, sigma = f"{after(rows[-1], 1)}/{volume}", f"{after(rows[-1], 2)}/{first}"
    yield Check(template, OWN, f"{charge} = {multiple:g} * {sigma} * {whole}")


def operational(rules: RuleSet) -> Iterator[Check]:
    factors = rules.operational
    life, non_life, growth = (
        factors.life_premium,
        factors.non_life_premium,
        factors.growth_threshold,
    )
    provisions = (
        f"{factors.life_provisions} * max(0, R0100) + {factors.non_life_provisions} * max(0, R0120)"
    )
    premiums = (
        f"{life} * R0200 + {non_life} * R0220 + max(0, {life} * (R0200 - {growth} * R0230))"
        f" + max(0, {non_life} * (R0220 - {growth} * R0250))"
    )
    for rule, formula in (
        ("BV650", f"R0130 = {provisions}"),
        ("BV652", f"R0260 = {premiums}"),
        ("BV261", "R0300 = max(R0130, R0260)"),
        ("BV651", "R0320 = min(R0300, R0310)"),
        (OWN, f"R0340 = R0320 + {factors.linked_expenses} * R0330"),
    ):
        yield from Check("S.26.06", rule, formula).in_columns("C0020")
