"""The ratios, the group's members, the balance sheet and own funds."""

import math
from collections.abc import Iterator
from functools import partial

from solvencia.reports.html import plots
from solvencia.reports.html.blocks import Block, Chart, Row, Table
from solvencia.reports.html.close import Close, Entity, Record, Run
from solvencia.reports.html.wording import (
    Money,
    label,
    percent,
    points,
    short_day,
)

_MOST_CLOSES = 20


def ratios(close: Close, entity: Entity) -> Iterator[Block]:
    run, money = entity.run, Money.of(entity.run)
    yield Table(
        "Ratios against limits",
        ["", "Ratio", "Limit", "Headroom"],
        list(_against_limits(run)),
        "Headroom is over the limit, or else over the 100% that the law requires.",
    )
    impacts = run.rows("measure_impacts")
    yield Table(
        f"Without the measures, {money.unit}",
        ["", "Own funds", "SCR", "Ratio"],
        [_without(each, money) for each in impacts if len(impacts) > 1],
        "Each row also leaves out the measures above it.",
    )
    shown = [*entity.history[-_MOST_CLOSES:], run]
    if entity.history:
        names, values = [column_name(e) for e in shown], [e.headline.scr_ratio for e in shown]
        rules = dict.fromkeys(each.record.rules for each in shown)
        yield Chart(
            "SCR ratio over time",
            partial(plots.ratio_over_time, names, values, run.limits.get("scr_ratio")),
            f"Under the {' and then the '.join(rules)} rules.",
        )
    yield _members(close, run, money)


def column_name(run: Run) -> str:
    """Its date, or for figures that are not official their basis, since the date may repeat."""
    names = {"what_if": "What-if", "nightly": "Nightly", "working": "Working"}
    return names.get(run.record.basis) or short_day(run.record.valuation_date)


def _against_limits(run: Run) -> Iterator[Row]:
    for name, ratio in (
        ("scr_ratio", run.headline.scr_ratio),
        ("mcr_ratio", run.headline.mcr_ratio),
    ):
        if ratio is not None:
            limit = run.limits.get(name)
            headroom = ratio - max(limit or 1, 1)
            yield Row(
                [label(name), percent(ratio), percent(limit), points(headroom)],
                "alert" if headroom < 0 else "",
                supplied=run.headline.status == "supplied",
            )


def _without(row: Record, money: Money) -> Row:
    is_booked = row["without"] == "nothing"
    name = "As booked" if is_booked else f"Without {label(row['without']).lower()}"
    figures = money(row["eligible_own_funds_scr"]), money(row["scr"]), percent(row["scr_ratio"])
    return Row([name, *figures], "alert" if row["scr_ratio"] < 1 else "")


def _members(close: Close, run: Run, money: Money) -> Table:
    parts = run.rows("diversification")
    rows = []
    for each in run.rows("group_members"):
        own = [part["allocated"] for part in parts if part["member"] == each["member"]]
        amounts = each["solo_own_funds"], each["solo_scr"], math.fsum(own) if own else None
        names = close.name_of(each["member"]), label(each["treatment"])
        rows.append(Row([*names, percent(each["group_share"]), *map(money, amounts)]))
    return Table(
        f"Members, {money.unit}",
        ["", "Treatment", "Held", "Solo own funds", "Solo SCR", "Part of group SCR"],
        rows,
        "Solo figures are the whole member's, and a parent's include its participations.",
        words=2,
        wide=True,
    )


def balance_sheet(_: Close, entity: Entity) -> Iterator[Block]:
    money = Money.of(entity.run)
    runs = [each for each in (entity.earlier, entity.run) if each]
    sheets = [each.by("balance_sheet", "item") for each in runs]
    items = {item: row["side"] for sheet in sheets for item, row in sheet.items()}
    columns = ["", *map(column_name, runs), *["Change"] * (len(runs) > 1)]

    def row(name: str, added: list[str], is_total: bool = False) -> Row:
        # A balance sheet is complete, so an item that it lacks is nil.
        sums = [math.fsum(own[e]["amount"] for e in added if e in own) for own in sheets]
        change = [money.change(sums[1] - sums[0])] if len(sums) > 1 else []
        supplied = any(sheets[-1][e]["status"] == "supplied" for e in added if e in sheets[-1])
        return Row([name, *map(money, sums), *change], "total" if is_total else "", supplied)

    def side(name: str) -> list[Row]:
        own = [item for item, found in items.items() if found == name]
        own.sort(key=lambda item: -sheets[-1].get(item, {"amount": 0})["amount"])
        rows = [row(label(item), [item], name == "excess") for item in own]
        # A member that hands in only its figures has no assets here, and not all its liabilities.
        has_total = own and name != "excess" and "assets" in items.values()
        return [*rows, row(f"Total {name}", own, True)] if has_total else rows

    yield Table(f"Assets, {money.unit}", columns, side("assets"))
    yield Table(f"Liabilities, {money.unit}", columns, side("liabilities") + side("excess"))
    yield _own_funds(entity.run, money)


def _own_funds(run: Run, money: Money) -> Table:
    tiers, names = run.rows("own_funds"), ("available", "eligible_scr", "eligible_mcr")
    rows = [
        Row([label(e["tier"]), *(money(e[x]) for x in names)], supplied=e["status"] == "supplied")
        for e in tiers
        if any(e[name] for name in names)
    ]
    totals = (money(math.fsum(each[name] for each in tiers)) for name in names)
    return Table(
        f"Own funds, {money.unit}",
        ["", "Available", "For the SCR", "For the MCR"],
        [*rows, Row(["Total", *totals], "total", any(each.supplied for each in rows))],
    )
