"""S.19.01: non-life claims by year of origin and of development."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from solvencia.capital.exposures import Provision
from solvencia.nonlife.periods import Grain, month_of
from solvencia.notes import listed
from solvencia.reports.templates.claims import Amounts, Cell, History, histories
from solvencia.reports.templates.figures import Figures
from solvencia.reports.templates.sheets import Place, Sheet, after
from solvencia.reports.templates.triangle_layout import (
    CEDED,
    GROSS,
    NET,
    YEARS,
    line_key,
    triangle_layout,
)


def triangles(figures: Figures) -> Iterator[Sheet]:
    bases = {e["segment"]: e["origin_basis"] for e in figures.run.read("segments").to_pylist()}
    provisions = [each for each in figures.exposures.provisions if each.component == "claims"]
    keyed: dict[tuple[str, str, str], list[Provision]] = defaultdict(list)
    for each in sorted(provisions, key=lambda each: each.segment not in bases):
        line, currency = line_key(each.line, figures.rules), each.obligation_currency
        # What is supplied names no basis, and joins its line's triangles if there are any.
        basis = next((key[1] for key in keyed if (key[0], key[2]) == (line, currency)), "not known")
        if each.segment in bases:
            basis = f"{bases[each.segment] or 'accident'} year"
        keyed[line, basis, currency].append(each)
    years = Grain(12, figures.subsidiary.year_end_month if figures.subsidiary else 12)
    valuation = month_of(figures.record.data_date)
    now = years.origin_of(valuation)
    by_segment = histories(figures)
    for key in sorted(keyed, key=lambda key: (int(key[0].split()[0]), key)):
        keys = dict(zip(("Z0010", "Z0020", "Z0030"), key, strict=True))
        sheet = Sheet(triangle_layout(now), keys | {"Z0040": "reporting currency"})
        rate = figures.market.closing_rate(keys["Z0030"])
        _fill(sheet, keyed[key], by_segment, now, rate)
        if valuation != years.last_month(now):
            sheet.notes.append(f"The current year runs up to {figures.record.data_date}.")
        if keys["Z0030"] != figures.run.currency:
            sheet.notes.append("All years are translated at the closing rate.")
        yield sheet


def _fill(
    sheet: Sheet,
    provisions: Sequence[Provision],
    by_segment: Mapping[str, History],
    now: int,
    rate: float,
) -> None:
    own = [e for e in provisions if e.segment in by_segment and e.status == "calculated"]
    segments = [by_segment[each.segment] for each in own]
    gross = _cells([each.gross for each in segments], now, rate)
    ceded = _cells([each.ceded for each in segments], now, rate)
    if others := [each for each in provisions if each not in own]:
        total = GROSS.total_row, GROSS.discounted
        gross[total] += math.fsum(each.gross for each in others)
        ceded[total] += math.fsum(each.recoverable for each in others)
        names = listed(sorted({each.segment for each in others}))
        sheet.notes.append(f"Only the total best estimate has {names}: the lake has no triangles.")
    for place, amount in gross.items():
        sheet.put(*place, amount)
        sheet.put(*CEDED.like(*place), ceded[place])
        sheet.put(*NET.like(*place), amount - ceded[place])
    if sources := sorted({each for history in segments for each in history.sources.values()}):
        sheet.notes.append(f"Earlier year ends' best estimates are from {', '.join(sources)}.")
    if unused := sorted({year for history in segments for year in history.unused}):
        sheet.notes.append(
            f"The close of {listed(unused)} gives no best estimates for a segment whose claims "
            "have been regrouped or rewritten since. `past_provisions` can give them."
        )


def _cells(
    segments: Sequence[Mapping[Cell, Amounts]], now: int, rate: float
) -> defaultdict[Place, float]:
    """By the places of the gross triangles. The prior years have one row, with this year's
    payments and the provisions at its end."""
    cells = defaultdict[Place, float](float)
    for origin in sorted({origin for each in segments for origin, _ in each}):
        age = min(now - origin, YEARS)
        row, is_prior = after(GROSS.prior_row, YEARS - age), age == YEARS
        for segment in segments:
            for step in [YEARS] if is_prior else range(age + 1):
                then = segment.get((origin, now if step == age else origin + step), Amounts())
                cells[row, after(GROSS.paid, step)] += rate * then.paid
                cells[row, after(GROSS.provision, step)] += rate * then.provision
                cells[row, after(GROSS.reported, step)] += rate * then.case_reserves
            last = segment.get((origin, now), Amounts())
            for column, amount in (
                (GROSS.current_year, last.paid),
                (GROSS.cumulative, last.paid if is_prior else last.cumulative_paid),
                (GROSS.discounted, last.discounted_provision),
                (GROSS.reported_now, last.case_reserves),
            ):
                cells[row, column] += rate * amount
                cells[GROSS.total_row, column] += rate * amount
    return cells
