"""Validations within the balance sheet, the provisions and the triangles."""

from collections.abc import Iterator
from functools import partial

from solvencia.reports.templates.balance_sheet import PARTS
from solvencia.reports.templates.checks.check import OWN, Check, plus, span
from solvencia.reports.templates.life_provisions import SPLIT
from solvencia.reports.templates.non_life_provisions import LINE_COLUMNS, TOTAL
from solvencia.reports.templates.sheets import after, codes
from solvencia.reports.templates.triangle_layout import CEDED, GROSS, NET, SIDES, YEARS

_ON_SUB_COLUMNS = (*codes("R0030", "R0090"), "R0120")


def balance_sheet() -> Iterator[Check]:
    check = partial(Check, "S.02.01")
    assets = f"{span('R0030', 'R0070')} + R0220 + R0230 + R0270 + {span('R0350', 'R0420')}"
    for each in (
        *(check("BV313-328", f"{parent} = {plus(parts)}") for parent, parts in PARTS.items()),
        check("BV320", f"R0500 = {assets}"),
        check("BV329", f"R0900 = R0510 + R0600 + R0690 + {span('R0740', 'R0850')} + R0880"),
    ):
        yield from each.in_columns("C0010")
    yield from check("BV330", "R1000 = R0500 - R0900").in_columns("C0010", "C0020")
    for row in ("R0540", "R0580", "R0630", "R0670", "R0710"):
        # A risk margin of at least one unit, unless the best estimate rounds to nothing.
        formula = f"{after(row, 1)} >= min(1, max({row}, -{row}))"
        yield from check("BV708-712", formula, "warning").in_columns("C0010")


def life_cell(row: str, column: str) -> str:
    """Where a line is split, the best estimate's rows are in the two columns after its own."""
    if column in SPLIT and row in _ON_SUB_COLUMNS:
        return f"({row}/{after(column, 1)} + {row}/{after(column, 2)})"
    return f"{row}/{column}"


def life() -> Iterator[Check]:
    check, columns = partial(Check, "S.12.01"), codes("C0020", "C0210")
    halves = [after(column, step) for column in SPLIT for step in (1, 2)]
    unsplit = [each for each in columns if each not in SPLIT]
    yield from check("BV249", "R0090 = R0030 - R0080").in_columns(*unsplit)
    for column in (each for each in columns if each not in halves):
        gross, recoverable = (life_cell(row, column) for row in ("R0030", "R0080"))
        parts = plus(life_cell(row, column) for row in ("R0010", "R0030", *codes("R0100", "R0130")))
        for each in (
            check("BV246-248, BV250", f"R0200 = {parts}"),
            check("BV21-24", f"R0210 = R0200 - {recoverable} - R0020"),
            check("BV831", "R0100 >= 0", "warning"),
            check(OWN, f"{gross} = R0230 + R0260 - R0270 - R0280"),
        ):
            yield from each.in_columns(column)
    for row in (*codes("R0010", "R0130"), "R0200", "R0210"):
        for total, lines in (
            ("C0150", ("C0020", "C0030", "C0060", "C0090", "C0100")),
            ("C0210", ("C0160", "C0190", "C0200")),
        ):
            yield check("BV242-245", f"{row}/{total} = {plus(life_cell(row, e) for e in lines)}")


def non_life() -> Iterator[Check]:
    check = partial(Check, "S.17.01")
    for rule, formula in (
        ("BV253", "R0150 = R0060 - R0140"),
        ("BV251", "R0250 = R0160 - R0240"),
        ("BV839", "R0260 = R0060 + R0160"),
        ("BV492", "R0270 = R0150 + R0250"),
        ("BV522", "R0320 = R0010 + R0260 + R0280 + R0290 + R0300 + R0310"),
        ("BV845", "R0330 = R0050 + R0140 + R0240"),
        ("BV846", "R0340 = R0320 - R0330"),
        ("BV842", "R0290 <= 0"),
        ("BV843", "R0300 <= 0"),
        (OWN, "R0060 = R0370 + R0380 - R0390 - R0400"),
        (OWN, "R0160 = R0410 + R0420 - R0430 - R0440"),
    ):
        yield from check(rule, formula).in_columns(*LINE_COLUMNS, TOTAL)
    yield from check("BV252", f"{TOTAL} = {plus(LINE_COLUMNS)}").in_rows(*codes("R0010", "R0340"))


def triangles() -> Iterator[Check]:
    check = partial(Check, "S.19.01")
    for side in SIDES:
        rows = codes(side.prior_row, after(side.prior_row, YEARS))
        paid = span(side.paid, after(side.paid, YEARS))
        yield from check("BV1625 on", f"{side.cumulative} = {paid}").in_rows(*rows)
        for step, row in enumerate(rows):
            diagonal = after(side.paid, YEARS - step)
            yield from check(OWN, f"{side.current_year} = {diagonal}").in_rows(row)
    columns = [
        *codes(GROSS.paid, GROSS.cumulative),
        *codes(GROSS.provision, GROSS.discounted),
        *codes(GROSS.reported, GROSS.reported_now),
    ]
    for row in codes(GROSS.prior_row, GROSS.total_row):
        for column in columns:
            net, ceded = ("/".join(side.like(row, column)) for side in (NET, CEDED))
            yield check(OWN, f"{net} = {row}/{column} - {ceded}")
