"""Catastrophe exposures and covers, from the checked tables."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from typing import Any

from solvencia.capital.catastrophe.risks import Cover, Risk
from solvencia.markets.market import Market
from solvencia.rules.parameters import RuleSet
from solvencia.stages.segments import SEGMENT_TABLES
from solvencia.stages.step import Step

CATASTROPHE_TABLES = ("catastrophe_exposures", "catastrophe_covers", "products", *SEGMENT_TABLES)

Row = Mapping[str, Any]


@dataclass(frozen=True)
class Bearer:
    """A non-life segment, or a health product that is similar to life. `premium` is next year's."""

    line: str
    currency: str
    premium: float = 0.0
    region: int | None = None
    group: str | None = None
    largest_limit: float | None = None
    is_open: bool = False


def read_bearers(step: Step, rules: RuleSet) -> dict[str, Bearer]:
    bearers = {
        row["product"]: Bearer(row["line"] or "health_slt", step.run.currency)
        for row in step.read("products").to_pylist()
        if row["line"] == "health_slt" or (row["kind"], row["line"]) == ("disability_income", None)
    }
    segments = {row["segment"]: row for row in step.read("segments").to_pylist()}
    for premiums in step.read("premiums").to_pylist():
        row = segments[premiums["segment"]]
        direct = rules.lines.direct(row["line"])
        group = row["catastrophe_group"] or rules.catastrophe.man_made.group_by_line.get(direct)
        bearers[row["segment"]] = Bearer(
            line=row["line"],
            currency=row["currency"] or step.run.currency,
            premium=premiums["earned_next_year"],
            region=row["region"],
            group=None if group == "none" else group,
            largest_limit=row["largest_limit"],
            is_open=premiums["earned_next_year"] > 0,
        )
    return bearers


def read_risks(step: Step, market: Market, rules: RuleSet) -> Iterator[Risk]:
    """In the reporting currency: those delivered, and those that rest on a segment's premium."""
    bearers, cedant = read_bearers(step, rules), step.run.entity
    man_made = rules.catastrophe.man_made
    for row in step.read("catastrophe_exposures").to_pylist():
        bearer = bearers[row["segment"]]
        given = _given(row, Risk, rules)
        yield Risk(cedant=cedant, line=bearer.line, **given).translated(
            market.closing_rate(bearer.currency)
        )
    scenarios = dict.fromkeys(man_made.liability.names, "liability") | dict.fromkeys(
        man_made.other.names, "other"
    )
    for name, bearer in sorted(bearers.items()):
        if bearer.group and bearer.is_open:
            yield Risk(
                scenario=scenarios.get(bearer.group, bearer.group),
                cedant=cedant,
                line=bearer.line,
                segment=name,
                region=bearer.region,
                event=bearer.group,
                premium=bearer.premium,
                limit=bearer.largest_limit,
            ).translated(market.closing_rate(bearer.currency))


def read_event_covers(step: Step, rules: RuleSet) -> list[Cover]:
    rows = step.read("catastrophe_covers").to_pylist()
    return [Cover(step.run.entity, kind="per_event", **_given(row, Cover, rules)) for row in rows]


def overlaps(cover: Cover, covers: list[Cover]) -> float:
    """The largest share that is ceded at this cover's retention, of any loss that it meets."""
    at_its_retention = [
        each
        for each in covers
        if each.scenario == cover.scenario
        and each.retention <= cover.retention < each.retention + (each.limit or math.inf)
    ]
    return max(
        math.fsum(
            each.share
            for each in at_its_retention
            if each.segment in ("", segment) and each.country in ("", country)
        )
        for segment in {cover.segment or each.segment for each in covers}
        for country in {cover.country or each.country for each in covers}
    )


def _given(row: Row, record: type[Risk | Cover], rules: RuleSet) -> dict[str, Any]:
    row = {**row, "country": rules.catastrophe.places.counts_as.get(row["country"], row["country"])}
    return {each.name: row[each.name] for each in fields(record) if row.get(each.name) is not None}
