"""The functions that a notebook calls."""

import logging
from collections.abc import Iterable
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Literal, get_args

import numpy as np
import pyarrow as pa
from numpy.typing import ArrayLike

from solvencia.engine import LocalEngine
from solvencia.errors import UsageError, blaming
from solvencia.intake.triangle_file import TriangleColumns
from solvencia.life.mortality import MortalityTable
from solvencia.markets.curves import Curve
from solvencia.nonlife.cells import Cells, lay_out
from solvencia.nonlife.estimate import ReserveEstimate
from solvencia.nonlife.periods import month_of
from solvencia.nonlife.triangle import Triangle
from solvencia.reports.published import Selection, read_published
from solvencia.settings.model import EngineKind
from solvencia.settings.operations import Cycle
from solvencia.settings.reading import Files
from solvencia.settings.workspace import Workspace
from solvencia.stages.close import CloseRequest, close
from solvencia.stages.single.curve import CurveRequest, curve_from_file
from solvencia.stages.single.mortality import read_mortality_tables
from solvencia.stages.single.request import ReserveRequest, option_choices
from solvencia.stages.single.reserve import reserve_books
from solvencia.stages.single.triangles import Book, Reading, read_histories

if TYPE_CHECKING:
    import pandas as pd

log = logging.getLogger(__name__)


def run_close(
    workspace: str | Path = ".",
    *,
    valuation_date: date | str | None = None,
    entity: str | None = None,
    rules: str | None = None,
    engine: EngineKind | None = None,
    master: str | None = None,
    lake: str | Path | None = None,
    force: bool = False,
    what_if: str | None = None,
    cycle: Cycle = "quarterly",
    reason: str | None = None,
) -> dict[str, str]:
    """Do what `solvencia run` does, and return the published run's id for each entity.

    If an entity stops, the others are still published, and then its error is raised.
    """
    if cycle not in get_args(Cycle):
        raise UsageError("The cycle is 'quarterly' or 'nightly'.")
    request = CloseRequest(
        _as_date(valuation_date), entity, rules, engine, master, lake, force, what_if, cycle, reason
    )
    outcome = close(Workspace.open(workspace), request)
    if outcome.errors:
        raise outcome.worst_error
    return outcome.run_ids


def read_table(
    table: str,
    workspace: str | Path = ".",
    *,
    valuation_date: date | str | None = None,
    entity: str | None = None,
    rules: str | None = None,
    basis: str | None = None,
    what_if: str | None = None,
    run_id: str | None = None,
    lake: str | Path | None = None,
) -> "pd.DataFrame":
    """The rows that `solvencia show` prints, as a pandas data frame."""
    selection = Selection(_as_date(valuation_date), entity, rules, basis, run_id, lake, what_if)
    published = read_published(Workspace.open(workspace), table, selection)
    for warning in published.warnings:
        log.warning("%s", warning)
    rows = pa.concat_tables([published.schema.empty_table(), *published.batches])
    frame: pd.DataFrame = rows.to_pandas()
    return frame


def read_triangle(
    file: str | Path,
    *,
    value: str | None = None,
    cumulative: bool | None = None,
    valuation_date: date | str | None = None,
    decimal_mark: Literal[".", ","] | None = None,
) -> Triangle:
    """Read one triangle as `solvencia reserve` does."""
    reading = Reading(TriangleColumns(value, cumulative), Files(decimal_mark=decimal_mark))
    day = _as_date(valuation_date)
    with blaming(str(file)):
        (history,) = read_histories(Path(file), reading)
        return history.book(month_of(day) if day else None).triangle


def read_curve(
    file: str | Path,
    currency: str,
    *,
    valuation_date: date | str | None = None,
    rules: str | None = None,
    volatility_adjustment: bool = False,
    shock: Literal["up", "down"] | None = None,
) -> Curve:
    """Read a curve as `solvencia curve` does."""
    if shock not in (None, "up", "down"):
        raise UsageError("The shock is 'up' or 'down'.")
    request = CurveRequest(
        currency.upper(), _as_date(valuation_date), rules, volatility_adjustment, shock=shock
    )
    curve, notes = curve_from_file(Path(file), request)
    for note in (each for each in notes if each.level == "warning"):
        log.warning("%s", note.text)
    return curve


def read_mortality(
    file: str | Path, *, decimal_mark: Literal[".", ","] | None = None
) -> dict[str, MortalityTable]:
    """The tables of one file, by name, read as a close reads them."""
    return read_mortality_tables(Path(file), Files(decimal_mark=decimal_mark))


def make_triangle(
    origins: Iterable[int | str], development: ArrayLike, amounts: ArrayLike, *, cumulative: bool
) -> Triangle:
    """A triangle from three columns with an entry for each cell. An amount of NaN is missing."""
    labels = [str(origin) for origin in origins]
    periods, values = (
        np.asarray(development, dtype=np.float64),
        np.asarray(amounts, dtype=np.float64),
    )
    if not 0 < len(labels) == len(periods) == len(values):
        raise UsageError("Origins, development and amounts need one entry each for every cell.")
    if (periods % 1).any() or np.isinf(values).any():
        raise UsageError("Development must be whole numbers, and amounts finite.")
    return lay_out(Cells.read(labels, periods.astype(np.int64)), values, cumulative=cumulative)


def estimate_reserve(
    triangle: Triangle,
    method: str = "chain-ladder",
    *,
    premiums: ArrayLike | None = None,
    loss_ratio: float | None = None,
    incurred: Triangle | None = None,
    average: str | None = None,
    last_diagonals: int | None = None,
    tail: float | str | None = None,
    quantiles: Iterable[float] = (0.75, 0.95, 0.995),
    replicates: int = 10_000,
    seed: int = 0,
) -> ReserveEstimate:
    """Do what `solvencia reserve` does with these options. `premiums` is by origin, oldest first.

    The result's attributes are the keys of that command's JSON.
    """
    by_origin = np.full(len(triangle.origins), np.nan)
    if premiums is not None:
        if np.shape(premiums) != by_origin.shape:
            raise UsageError(f"The triangle needs {len(by_origin)} premiums, one for each origin.")
        by_origin[:] = premiums
    request = ReserveRequest(
        method=method.replace("-", "_"),
        choices=option_choices(
            loss_ratio=loss_ratio, average=average, last_diagonals=last_diagonals, tail=tail
        ),
        levels={str(level): level for level in quantiles},
        replicates=replicates,
        seed=seed,
    )
    (answer,) = reserve_books(
        {"": lambda: Book(triangle, incurred, by_origin)}, request, LocalEngine()
    )
    return answer.figures


def _as_date(day: date | str | None) -> date | None:
    # Through text, so that a datetime or a pandas timestamp becomes a plain date too.
    return None if day is None else date.fromisoformat(str(day)[:10])
