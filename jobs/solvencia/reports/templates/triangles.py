"""S.19.01: non-life claims by year of origin and of development."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date

from solvencia.capital.exposures import Provision
from solvencia.capital.group.members import Ceded
from solvencia.nonlife.periods import Grain, month_of
from solvencia.nonlife.selections import BOOTSTRAP_MEAN
from solvencia.notes import listed
from solvencia.reports.templates.claims import Developed, History, Movement, Reserve
from solvencia.reports.templates.figures import Figures
from solvencia.reports.templates.sheets import UNKNOWN, Sheet, after
from solvencia.reports.templates.triangle_layout import (
    CEDED,
    GROSS,
    NET,
    YEARS,
    line_key,
    triangle_layout,
)
from solvencia.stages.context import moves_of


@dataclass(frozen=True)
class _Terms:
    """A row of the input `segments`."""

    segment: str
    origin_basis: str | None
    observed_from: date | None
    claims_handling_ratio: float
    events_not_in_data_ratio: float | None


@dataclass(frozen=True)
class _Reserved:
    """A segment. `undiscounted` and `discounted` are its claims provision by year of origin."""

    history: History
    undiscounted: dict[int, float]
    discounted: dict[int, float]


def triangles(figures: Figures) -> Iterator[Sheet]:
    terms = {each.segment: each for each in figures.records("segments", _Terms)}
    provisions = [each for each in figures.exposures.provisions if each.component == "claims"]
    keyed: dict[tuple[str, str, str], list[Provision]] = defaultdict(list)
    for each in sorted(provisions, key=lambda each: each.segment not in terms):
        line, currency = line_key(each.line, figures.rules), each.obligation_currency
        # What is supplied names no basis, and joins its line's triangles if there are any.
        basis = next((key[1] for key in keyed if (key[0], key[2]) == (line, currency)), "not known")
        if each.segment in terms:
            basis = f"{terms[each.segment].origin_basis or 'accident'} year"
        keyed[line, basis, currency].append(each)
    for key in sorted(keyed, key=lambda key: (int(key[0].split()[0]), key)):
        keys = dict(zip(("Z0010", "Z0020", "Z0030"), key, strict=True))
        yield _sheet(figures, keys | {"Z0040": "reporting currency"}, keyed[key], terms)


def _sheet(
    figures: Figures, keys: dict[str, str], provisions: list[Provision], terms: dict[str, _Terms]
) -> Sheet:
    years = Grain(12, figures.subsidiary.year_end_month if figures.subsidiary else 12)
    valuation = month_of(figures.record.data_date)
    sheet = Sheet(triangle_layout(years.origin_of(valuation)), keys)
    rate = figures.market.closing_rate(keys["Z0030"])
    with_history = set(figures.run.read("reserves")["segment"].to_pylist())
    own = [e for e in provisions if e.segment in with_history and e.status == "calculated"]
    segments = [_reserved(figures, years, each, terms[each.segment]) for each in own]
    gross = _gross_cells(segments, years.origin_of(valuation)) if segments else {}
    gross = {place: amount * rate for place, amount in gross.items()}
    total = GROSS.total_row, GROSS.discounted
    if others := [each for each in provisions if each not in own]:
        gross[total] = gross.get(total, 0.0) + math.fsum(each.gross for each in others)
        names = listed(sorted({each.segment for each in others}))
        sheet.notes.append(f"Only the total best estimate has {names}: the lake has no triangles.")

    names_here = {each.segment for each in provisions}
    is_reinsured = bool(names_here & set(figures.run.read("reinsurance")["segment"].to_pylist()))
    for (row, column), amount in gross.items():
        ceded = UNKNOWN if is_reinsured else 0.0 * amount
        sheet.put(row, column, amount)
        sheet.put(*CEDED.like(row, column), ceded)
        sheet.put(*NET.like(row, column), amount - ceded)
    parts = {(e.line, e.segment, e.obligation_currency, e.component) for e in provisions}
    recoverable = math.fsum(
        each.recoverable
        for each in figures.records("recoverables", Ceded)
        if (each.line, each.segment, each.obligation_currency, each.component) in parts
    )
    sheet.put(*CEDED.like(*total), recoverable)
    sheet.put(*NET.like(*total), math.fsum(each.net for each in provisions))
    if valuation != years.last_month(years.origin_of(valuation)):
        sheet.notes.append(f"The current year runs up to {figures.record.data_date}.")
    if keys["Z0030"] != figures.run.currency:
        sheet.notes.append("All years are translated at the closing rate.")
    return sheet


def _reserved(figures: Figures, years: Grain, provision: Provision, terms: _Terms) -> _Reserved:
    name, currency = provision.segment, provision.obligation_currency
    movements = figures.records("claims_by_month", Movement, segment=name)
    history = History(
        years,
        month_of(figures.record.data_date),
        terms.observed_from,
        figures.records("reserves", Reserve, segment=name),
        [each for each in movements if each.retention is None],
        figures.records("development_triangles", Developed, segment=name),
    )
    load = (1 + (terms.events_not_in_data_ratio or 0.0)) * (1 + terms.claims_handling_ratio)
    load *= 1 + moves_of(figures.record, figures.run.settings).claims
    curve, origins = figures.market.curves_for(currency).base, history.by_origin.items()
    amounts = {year: load * math.fsum(e.reserve for e in own) for year, own in origins}
    values = {year: load * math.fsum(e.present_value(curve) for e in own) for year, own in origins}
    if history.reserves[0].method == BOOTSTRAP_MEAN and (whole := math.fsum(values.values())):
        # The bootstrap keeps its timing for the whole segment only.
        scale = provision.gross / figures.market.closing_rate(currency) / whole
        values = {year: value * scale for year, value in values.items()}
    return _Reserved(history, amounts, values)


def _gross_cells(segments: Sequence[_Reserved], now: int) -> dict[tuple[str, str], float]:
    """The prior years have one row, with this year's payments and the provisions at its end."""
    origins = sorted({origin for each in segments for origin in each.history.by_origin})
    cells: dict[tuple[str, str], float] = defaultdict(float)

    def add(row: str, column: str, amount: Callable[[_Reserved], float], *totals: str) -> None:
        for each in (row, *totals):
            cells[each, column] += math.fsum(map(amount, segments))

    def add_origin(origin: int) -> None:
        age, total = min(now - origin, YEARS), GROSS.total_row
        row, is_prior = after(GROSS.prior_row, YEARS - age), age == YEARS
        for step in [YEARS] if is_prior else range(age + 1):
            year = now if step == age else origin + step
            for each in segments:
                past = UNKNOWN if origin in each.undiscounted else 0.0
                provision = each.undiscounted.get(origin, 0.0) if year == now else past
                cells[row, after(GROSS.paid, step)] += each.history.paid(origin, year)
                cells[row, after(GROSS.provision, step)] += provision
                cells[row, after(GROSS.reported, step)] += each.history.outstanding(origin, year)
        add(row, GROSS.current_year, lambda e: e.history.paid(origin, now), total)
        add(
            row,
            GROSS.cumulative,
            lambda e: e.history.paid(origin, now) if is_prior else e.history.paid_so_far(origin),
            total,
        )
        add(row, GROSS.discounted, lambda e: e.discounted.get(origin, 0.0), total)
        add(row, GROSS.reported_now, lambda e: e.history.outstanding_now(origin), total)

    for origin in origins:
        add_origin(origin)
    return cells
