"""Lands what the user supplies: charges, adjustments, best estimates and cash flows."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from solvencia.capital.exposures import OtherItem
from solvencia.errors import InputRefused, Problem, blaming
from solvencia.lake import runs
from solvencia.lake.sources import read_sources
from solvencia.markets.market import Market
from solvencia.notes import Note
from solvencia.rules.parameters import RuleSet
from solvencia.stages.capital.supplied_flows import land_provisions
from solvencia.stages.context import Run
from solvencia.stages.liabilities import Obligations
from solvencia.stages.market_data import (
    BASIC,
    MARKET_TABLES,
    OBLIGATIONS,
    UNMOVED,
    market_from,
    read_market,
)
from solvencia.stages.segments import SEGMENT_TABLES, read_segments
from solvencia.stages.step import Step
from solvencia.stages.supplied import (
    SUPPLIED_TABLES,
    Row,
    accepted_business,
    is_provision,
    modules_to_supply,
    rows_under,
    segment_of,
    supplied_segments,
)
from solvencia.stages.variations import sources_without

READS = (*SUPPLIED_TABLES, *SEGMENT_TABLES, *MARKET_TABLES, "credit_standings")

# The gross and the net charge of each module.
YearEnd = Mapping[str, tuple[float, float]]
Price = Callable[[str, float], float]


def year_end_charges(run: Run) -> YearEnd:
    """Those that are to be carried forward, from the last year end's published close."""
    wanted = {
        row["target"]
        for row in run.read("supplied").to_pylist()
        if row["kind"] == "carried_forward"
    }
    run_id = next((each.source for each in run.inputs if each.kind == "year_end"), None)
    if not (wanted and run_id):
        return {}
    steps = {each.step: each for each in runs.load_steps(run.lake, run_id=run_id)}
    sources = [each for own in sources_without(steps).values() for each in own]
    rows = read_sources(run.lake, "scr", sources).to_pylist()
    return {row["module"]: (row["gross"], row["net"]) for row in rows if row["module"] in wanted}


def booked_price(run: Run, currency: str, years: float) -> float:
    """The discount factor at which a supplied best estimate holds: with the volatility adjustment
    if it is used, and before any what-if move."""
    markets = (
        market_from(run.read, run.record.currency, use) for use in (OBLIGATIONS, UNMOVED, BASIC)
    )
    booked, unmoved, basic = (
        each.curves_for(currency).base.discount_factors(years) for each in markets
    )
    return float(booked * (unmoved / basic))


def land_supplied(rules: RuleSet, year_end: YearEnd, price: Price, step: Step) -> None:
    market = read_market(step, OBLIGATIONS)
    rows, flows = (rows_under(step, table, rules) for table in SUPPLIED_TABLES)
    for item in (
        *(_item(step, row, year_end, market) for row in rows),
        *_flow_items(flows, market),
    ):
        step.add("supplied_items", [{"member": step.run.entity, **item}])
        step.note(
            Note(
                f"Supplied by {item['author']} until {item['expires']}: {item['kind']} of "
                f"{item['amount']:,.0f} for {item['target']}. {item['reason']}"
            )
        )
    others = ("best_estimate", "risk_margin", *modules_to_supply(rules))
    for row in (
        each for each in rows if each["kind"] == "adjustment" and each["target"] not in others
    ):
        currency = row["currency"] or market.currency
        adjusted = OtherItem(row["target"], currency, row["amount"], status="supplied")
        step.add("other_items", [adjusted.translated(market.closing_rate(currency))])
    with blaming(step.file("curves")):
        flows = [
            *flows,
            *(_as_flow(row, market.currency, price) for row in rows if is_provision(row)),
        ]
        land_provisions(step, flows, market, rules)
    _land_premiums(step, market, rules)
    step.add("accepted_business", accepted_business(step, rules))


def _item(step: Step, row: Row, year_end: YearEnd, market: Market) -> dict[str, Any]:
    rate = market.closing_rate(row["currency"] or market.currency)
    gross, net = row["amount"], row["amount"] if row["net_amount"] is None else row["net_amount"]
    if row["kind"] == "carried_forward":
        if row["target"] not in year_end:
            reason = (
                "no close of the last year end, under these rules, has this module to carry forward"
            )
            place = row["source_file"], row["source_row"], "target", row["target"]
            raise InputRefused(Problem(reason, "Run that close, or supply the charge", *place))
        # Art. 89a: it grows with the volume, and never falls.
        gross, net = (each * max(row["growth"] or 1.0, 1.0) for each in year_end[row["target"]])
    kept = {name: row[name] for name in ("kind", "target", "line", "author", "reason", "expires")}
    return kept | {"amount": gross * rate, "net_amount": net * rate}


def _flow_items(flows: Sequence[Row], market: Market) -> Iterator[dict[str, Any]]:
    sums: dict[tuple[Any, ...], float] = defaultdict(float)
    names = ("line", "author", "reason", "expires")
    for row in flows:
        amount = row["amount"] * market.closing_rate(row["currency"] or market.currency)
        sums[row["segment"], *(row[name] for name in names)] += amount * (
            not row["scenario"] and not row["reinsurer"]
        )
    for (segment, *labels), amount in sums.items():
        item = {"kind": "cash_flows", "target": segment, "amount": amount, "net_amount": amount}
        yield item | dict(zip(names, labels, strict=True))


def _as_flow(row: Row, home: str, price: Price) -> Row:
    """One payment at the duration, whose value is the supplied one."""
    segment = segment_of(row)
    amount = row["amount"] / price(row["currency"] or home, row["duration"])
    return {**row, "segment": segment, "years": row["duration"], "amount": amount, "scenario": None}


def _land_premiums(step: Step, market: Market, rules: RuleSet) -> None:
    """Of the non-life segments whose provisions are supplied."""
    supplied = supplied_segments(step, rules)
    with_premiums = [each for each in read_segments(step) if each.name in supplied]
    for segment in with_premiums:
        rate = market.closing_rate(segment.currency)
        labels = segment.line, segment.name, segment.currency
        Obligations(step, *labels, rate, segment.region).premiums(segment)
        text = "Its premiums count before reinsurance, and it bears no lapse risk."
        step.note(Note(text), about=segment.name)
    for name in sorted(set(supplied) - {each.name for each in with_premiums}):
        if not rules.lines.by_name[supplied[name]].is_life:
            step.note(Note("It has no row in `premiums`, so it is taken to be closed."), about=name)
