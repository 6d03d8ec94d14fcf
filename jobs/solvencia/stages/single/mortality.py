"""Mortality without a workspace: reading one file's tables, and fitting deaths and exposures."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
import pyarrow as pa

from solvencia.arrays import Floats
from solvencia.contracts import Column, Contract, contract
from solvencia.errors import UsageError, blaming, refusal
from solvencia.life.fitting.closure import closed
from solvencia.life.fitting.experience import Experience
from solvencia.life.fitting.heligman_pollard import NAMES, HeligmanPollard
from solvencia.life.fitting.lee_carter import LeeCarter
from solvencia.life.mortality import MortalityTable
from solvencia.notes import Note, listed, warning
from solvencia.settings.reading import Files
from solvencia.stages.columns import floats, integers
from solvencia.stages.project.tables import mortality_tables
from solvencia.stages.single.tables import read_whole

_EXPERIENCE = Contract(
    "experience",
    (
        Column("year", "integer"),
        Column("age", "integer"),
        Column("deaths", "number", unit="amount"),
        Column("exposure", "number", unit="amount"),
    ),
    key=("year", "age"),
)
_RANGES = {"age": (0, 130), "year": (1700, 2400), "policy_year": (1, 100), "q": (0, 1)}
# Long enough for anyone alive some years after the data end.
_YEARS_AHEAD = 140
# Beyond this typical relative error, a model does not describe the data.
_POOR_FIT = 0.25
_SHORT_SERIES = 20
# Measured mortality at the highest ages is 0.4 to 0.6.
_LEAST_BEFORE_CLOSING = 0.25


@dataclass(frozen=True)
class FitRequest:
    """Ranges include both ends. With no `last_age` the table is left open."""

    model: Literal["lee-carter", "heligman-pollard"] = "lee-carter"
    ages: tuple[int, int] | None = None
    years: tuple[int, int] | None = None
    central: bool = True
    smooth: bool = False
    to_year: int | None = None
    last_age: int | None = 120


class Parameter(NamedTuple):
    parameter: str
    age: int | None
    year: int | None
    value: float


@dataclass(frozen=True, eq=False)
class FittedTable:
    """`rates` are [year, age], from `first_year` and `first_age`."""

    first_year: int
    first_age: int
    rates: Floats
    parameters: list[Parameter]
    notes: list[Note]


def read_mortality_tables(file: Path, files: Files) -> dict[str, MortalityTable]:
    rows = _read(file, contract("mortality"), files)
    with blaming(str(file)):
        return mortality_tables(rows)


def fit_mortality(file: Path, request: FitRequest, files: Files) -> FittedTable:
    rows = _read(file, _EXPERIENCE, files)
    for column, chosen in (("age", request.ages), ("year", request.years)):
        if chosen:
            rows = rows.filter(
                (integers(rows, column) >= chosen[0]) & (integers(rows, column) <= chosen[1])
            )
    with blaming(str(file)):
        experience = Experience.from_cells(
            integers(rows, "year"),
            integers(rows, "age"),
            floats(rows, "deaths"),
            floats(rows, "exposure"),
            central=request.central,
        )
        return _fitted(experience, request)


def _fitted(experience: Experience, request: FitRequest) -> FittedTable:
    years, ages = experience.years, experience.ages
    ahead = request.to_year - int(years[-1]) if request.to_year else _YEARS_AHEAD
    if ahead < 0:
        raise UsageError(f"--to-year must not be before the last fitted year, {years[-1]}.")
    model = (
        LeeCarter.fit(experience, smooth=request.smooth)
        if request.model == "lee-carter"
        else HeligmanPollard.fit(experience)
    )
    rates = model.rates(ahead)
    if rates.max() >= 1:
        year, age = np.argwhere(rates >= 1)[0]
        reason = f"the model gives certain death at age {ages[age]} in {years[0] + year}"
        raise refusal(reason, "Choose fewer --ages, or an earlier --to-year")
    error = float(np.sqrt(np.mean(np.log(rates[: len(years)] / experience.q) ** 2)))
    text = f"Fitted to ages {ages[0]} to {ages[-1]} in {years[0]} to {years[-1]}"
    notes = [
        Note(
            f"{text}, with a typical error of {error:.1%}.",
            "warning" if error > _POOR_FIT else "note",
        )
    ]
    if rising := ages[rates[-1] > rates[len(years) - 1]].tolist():
        notes.append(warning(f"Projected mortality rises without end at ages {listed(rising)}."))
    if request.last_age:
        rates = closed(rates, ages, request.last_age)
        if (oldest := rates[:, -2].min()) < _LEAST_BEFORE_CLOSING:
            notes.append(warning(f"At age {request.last_age - 1}, q falls as low as {oldest:.2f}."))
    if len(years) < _SHORT_SERIES and ahead > len(years):
        notes.append(warning(f"The trend of only {len(years)} years is carried {ahead} years on."))
    parameters = list(_parameters(model, experience))
    return FittedTable(int(years[0]), int(ages[0]), rates, parameters, [*experience.notes, *notes])


def _parameters(model: LeeCarter | HeligmanPollard, experience: Experience) -> Iterator[Parameter]:
    years, ages = experience.years.tolist(), experience.ages.tolist()
    if isinstance(model, HeligmanPollard):
        for name, series in zip(NAMES, model.parameters.T.tolist(), strict=True):
            fitted = [(year, each) for year, each in zip(years, series, strict=True) if each > 0]
            yield from (Parameter(name, None, year, each) for year, each in fitted)
        return
    for name, by_age in (("a", model.a), ("b", model.b)):
        yield from (
            Parameter(name, x, None, float(each)) for x, each in zip(ages, by_age, strict=True)
        )
    yield from (
        Parameter("k", None, y, float(each)) for y, each in zip(years, model.k, strict=True)
    )
    yield Parameter("drift", None, None, model.drift)
    yield Parameter("deviation", None, None, float(np.diff(model.k).std(ddof=1)))


def _read(file: Path, table: Contract, files: Files) -> pa.Table:
    rows, findings = read_whole(file, table, files)
    for name in (column.name for column in table.columns if column.type != "text"):
        values, (lowest, highest) = rows[name].to_numpy(), _RANGES.get(name, (0, np.inf))
        reason = (
            f"this is not between {lowest} and {highest}" if name in _RANGES else "this is negative"
        )
        findings.flag(rows, (values < lowest) | (values > highest), name, reason, "Correct it")
    findings.refuse_if_any()
    return rows
