"""Lands each non-life line's past financial years, and its segments' plans."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import astuple

import numpy as np

from solvencia.capital.regimes.book import Plan
from solvencia.capital.regimes.history import History, UnderwritingYear
from solvencia.errors import InputRefused, Problem
from solvencia.nonlife.past_estimates import PastEstimates, added_triangles
from solvencia.nonlife.periods import last_day
from solvencia.nonlife.reinsurance import kept_premiums
from solvencia.notes import Note, listed
from solvencia.stages.market_data import read_market
from solvencia.stages.reserve.histories import Reserved, ReservedSegments
from solvencia.stages.reserve.origin_premiums import OriginPremiums
from solvencia.stages.reserve.yearly import paid_by_year
from solvencia.stages.segments import read_segments
from solvencia.stages.step import Step

_DELIVERED = "underwriting_history"


def land_history(year_end: int, reserved: ReservedSegments, step: Step) -> None:
    market, segments, day = read_market(step), read_segments(step), step.run.data_date
    unearned = {e["segment"]: e["unearned_premium"] for e in step.read("premiums").to_pylist()}
    for each in segments:
        ratios, rate = each.ratios, market.closing_rate(each.currency)
        loss = ratios.loss * (1 + ratios.not_in_data) * (1 + ratios.claims_handling)
        expenses = ratios.administration + ratios.acquisition
        step.add(
            "regime_plans", [Plan(each.line, each.name, loss, expenses, unearned[each.name] * rate)]
        )

    delivered = _delivered(step, day.year - (day.month < year_end))
    step.add("underwriting_years", delivered)
    with_claims, derived = {each.segment.name: each for each in reserved(step)}, []
    for line in sorted({each.line for each in segments} - {each.line for each in delivered}):
        rows: list[UnderwritingYear] = []
        for each in (e for e in segments if e.line == line):
            own = list(_years(step, with_claims[each.name])) if each.name in with_claims else []
            if not own:
                step.note(
                    Note(f"It has no whole accident years, so {line} has no history.").about(
                        each.name
                    )
                )
                break
            rows += [year.translated(market.closing_rate(each.currency)) for year in own]
        else:
            step.add("underwriting_years", _added(rows))
            derived.append(line)
    if derived:
        text = (
            "Past claims are as the paid chain ladder would have estimated them, and past expenses"
        )
        step.note(Note(f"{text} at today's ratios: {listed(derived, 30)}."))


def _delivered(step: Step, last_year: int) -> list[UnderwritingYear]:
    by_line = defaultdict(list)
    for row in step.read(_DELIVERED).sort_by("year").to_pylist():
        by_line[row["line"]].append(row)
    written, problems = set(step.read("segments")["line"].to_pylist()), []
    for line, rows in by_line.items():
        years, place = (
            [row["year"] for row in rows],
            (rows[-1]["source_file"], rows[-1]["source_row"]),
        )
        if line not in written:
            problems.append(
                Problem("no segment is in this line", "Correct it", *place, "line", line)
            )
        elif years != list(range(last_year + 1 - len(years), last_year + 1)):
            reason = f"the years of {line} do not run up to {last_year} without a gap"
            problems.append(Problem(reason, "Give every whole financial year", *place, "year"))
    if problems:
        raise InputRefused(*problems)
    return sorted(step.records(_DELIVERED, UnderwritingYear), key=lambda e: (e.line, e.year))


def _years(step: Step, reserved: Reserved) -> Iterator[UnderwritingYear]:
    """With claims handling. There are none unless the triangle is by accident year, and whole."""
    segment = reserved.segment
    if segment.cutting.underwriting:
        return
    try:
        gross, net = (added_triangles([paid_by_year(step, reserved, net=x)]) for x in (False, True))
    except InputRefused:
        return
    premium = OriginPremiums.read(step, segment.name, net).earned
    premium = premium * kept_premiums(reserved.treaties, net.origins)
    (claims, opening, run_off), whole = (
        _estimates(PastEstimates(each)) * (1 + segment.ratios.claims_handling)
        for each in (net, gross)
    )
    expenses = premium * (segment.ratios.administration + segment.ratios.acquisition)
    columns = premium, claims, expenses, opening, run_off, whole[0] - whole[1] + whole[2]
    for origin, *amounts in zip(net.origins.tolist(), *columns, strict=True):
        yield UnderwritingYear(segment.line, last_day(net.grain.last_month(origin)).year, *amounts)


def _estimates(past: PastEstimates) -> np.ndarray:
    """Each year's own claims, opening provision and run-off. The first year opens with none."""
    opening, run_off = (np.append(0.0, each) for each in past.run_off_years())
    return np.array([past.first_year_ultimates(), opening, run_off])


def _added(rows: Sequence[UnderwritingYear]) -> Iterator[UnderwritingYear]:
    columns, first = astuple(History.of(rows)), min(each.year for each in rows)
    for year, amounts in enumerate(zip(*columns, strict=True), start=first):
        yield UnderwritingYear(rows[0].line, year, *(None if math.isnan(x) else x for x in amounts))
