"""The functions that a notebook calls."""

import logging
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import pyarrow as pa

from solvencia.nonlife.triangle import Triangle
from solvencia.reports.published import Selection, read_published
from solvencia.settings.model import EngineKind, Files
from solvencia.settings.workspace import Workspace
from solvencia.stages.close import CloseRequest, close
from solvencia.stages.single_triangle import load_triangle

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
) -> dict[str, str]:
    """Do what `solvencia run` does, and return the published run's id for each entity.

    If an entity stops, the others are still published, and then its error is raised.
    """
    request = CloseRequest(_as_date(valuation_date), entity, rules, engine, master, lake, force)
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
    basis: str = "official",
    run_id: str | None = None,
    lake: str | Path | None = None,
) -> "pd.DataFrame":
    """The rows that `solvencia show` prints, as a pandas data frame."""
    selection = Selection(_as_date(valuation_date), entity, rules, basis, run_id, lake)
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
    decimal_mark: Literal[".", ","] | None = None,
) -> Triangle:
    """Read a triangle as `solvencia reserve` does."""
    return load_triangle(Path(file), value, cumulative, Files(decimal_mark=decimal_mark))[0]


def _as_date(day: date | str | None) -> date | None:
    # Through text, so that a datetime or a pandas timestamp becomes a plain date too.
    return None if day is None else date.fromisoformat(str(day)[:10])
