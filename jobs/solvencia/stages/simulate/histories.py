"""The factors' histories, from the delivered market data."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from datetime import timedelta

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from solvencia.arrays import Floats
from solvencia.errors import blaming, refusal
from solvencia.intake.findings import Findings
from solvencia.life.fitting.experience import Experience
from solvencia.life.fitting.lee_carter import LeeCarter
from solvencia.markets import factors
from solvencia.markets.history import Series, principal_shapes
from solvencia.months import month_number
from solvencia.notes import Note, warning
from solvencia.stages.columns import days, floats, integers, is_blank, texts
from solvencia.stages.pull import CALIBRATION_TABLES
from solvencia.stages.step import Step

HISTORIES = (*CALIBRATION_TABLES, "exchange_rates")

_SPREADS = (factors.SPREADS, factors.SOVEREIGN_SPREADS)
# A change of so many times the usual one is more often a new base or unit than a crash.
_DOUBTFUL_CHANGE, _LEAST_DOUBTFUL, _LEAST_DOUBTFUL_INFLATION = 12, 0.4, 0.05


@dataclass
class Histories:
    """Only those that are long enough. `shapes` are of the rate factors."""

    series: dict[str, Series] = field(default_factory=dict)
    shapes: dict[str, Floats] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)


def read_histories(step: Step, currencies: Collection[str], years: int) -> Histories:
    """Exchange rates are taken for these currencies, and for those with a curve or an index."""
    found, today = Histories(), month_number(np.array(step.run.data_date, "datetime64[D]"))

    def recent(table: str) -> pa.Table:
        rows = step.read(table)
        age = today - month_number(days(rows, "date"))
        return rows.filter((age >= 0) & (age <= 12 * years))

    curves, indices = recent("curve_history"), recent("indices")
    for currency, rows in _by(curves, "currency"):
        _add_curve(found, currency, rows, step.file("curve_history"))
    _add_indices(found, indices, step.file("indices"))
    wanted = {*currencies, *curves["currency"].to_pylist(), *indices["currency"].to_pylist()}
    for currency, rows in _by(recent("exchange_rates"), "currency"):
        if currency in wanted - {"EUR"}:
            name = factors.in_currency(factors.CURRENCY, currency)
            found.series[name] = Series.of(days(rows, "date"), -np.log(floats(rows, "per_euro")))
    _add_mortality(found, step)
    found.series = {name: each for name, each in found.series.items() if each.is_long_enough}
    found.notes += [note for each in found.series.items() for note in _jumps(*each)]
    return found


def _by(rows: pa.Table, column: str) -> Iterator[tuple[str, pa.Table]]:
    filled = rows[column].fill_null("")
    for value in sorted(filled.unique().to_pylist()):
        yield value, rows.filter(pc.equal(filled, value))


def _add_curve(found: Histories, currency: str, rows: pa.Table, file: str) -> None:
    dates, by_date = np.unique(days(rows, "date"), return_inverse=True)
    maturities, by_maturity = np.unique(integers(rows, "maturity"), return_inverse=True)
    rates = np.full((len(dates), len(maturities)), np.nan)
    rates[by_date, by_maturity] = np.log1p(floats(rows, "rate"))
    for day, maturity in np.argwhere(np.isnan(rates))[:1]:
        reason = f"{currency} has no rate of maturity {maturities[maturity]} on {dates[day]}"
        raise refusal(reason, "Give the same maturities on every date", file)
    if (curves := Series.of(dates, rates)).is_long_enough:
        for kind, both in zip(factors.SHAPES, principal_shapes(curves, maturities), strict=False):
            name = factors.in_currency(kind, currency)
            found.shapes[name], found.series[name] = both


def _add_indices(found: Histories, rows: pa.Table, file: str) -> None:
    findings, stray = (
        Findings(file),
        ~is_blank(rows, "currency") & (texts(rows, "index") != "equity"),
    )
    findings.flag(rows, stray, "currency", "only an equity index has a currency", "Clear it")
    findings.refuse_if_any()
    for index, of_index in _by(rows, "index"):
        for currency, own in _by(of_index, "currency"):
            levels = floats(own, "level") if index in _SPREADS else np.log(floats(own, "level"))
            series = Series.of(days(own, "date"), levels)
            if index == factors.INFLATION and series.is_long_enough:
                # Expected inflation is in the cash flows, and seasons are no risk.
                series = series.without_seasons().without_trend()
            found.series[factors.in_currency(index, currency) if currency else index] = series


def _add_mortality(found: Histories, step: Step) -> None:
    """The index is scaled to the logarithm of mortality, as a mean over the last year's deaths."""
    rows = step.read("mortality_experience")
    unfinished = (step.run.data_date + timedelta(days=1)).year
    if len(rows := rows.filter(integers(rows, "year") < unfinished)):
        cells = integers(rows, "year"), integers(rows, "age"), floats(rows, "deaths")
        with blaming(step.file("mortality_experience")):
            experience = Experience.from_cells(*cells, floats(rows, "exposure"), central=True)
            model = LeeCarter.fit(experience)
        scale = np.average(model.b, weights=experience.deaths[-1])
        found.series[factors.MORTALITY_TREND] = Series(12 * experience.years, scale * model.k)
        found.notes += experience.notes


def _jumps(name: str, series: Series) -> Iterator[Note]:
    sizes = np.abs(np.diff(series.levels))
    least = _LEAST_DOUBTFUL_INFLATION if name == factors.INFLATION else _LEAST_DOUBTFUL
    if sizes.max() > max(_DOUBTFUL_CHANGE * np.median(sizes), least):
        month = series.months[sizes.argmax() + 1].astype("datetime64[M]")
        yield warning(f"The history of {name} jumps in {month}. Check it for a change of base.")
