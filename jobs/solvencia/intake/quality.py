"""Runs a table's Great Expectations suite on a batch of its rows."""

import gc
import logging
import os
import warnings
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cache
from typing import Any

import numpy as np
import pyarrow as pa

from solvencia.arrays import Booleans
from solvencia.contracts import Contract
from solvencia.contracts.suites import Expectation
from solvencia.errors import Problem, choose_from, refusal
from solvencia.intake.findings import REFERENCE, Findings, Flagged

# No date of a real policy or claim lies further from the valuation date.
_REACH_YEARS = 150
# Nanoseconds reach little further. A date that is moved to one of these is still out of reach.
_NANOSECOND_DAYS = np.datetime64("1700-01-01"), np.datetime64("2260-01-01")
_MOST_SUGGESTIONS = 100


@dataclass(frozen=True)
class Suite:
    """`referenced` has the values that each referring column may take."""

    table: Contract
    expectations: Sequence[Expectation]
    valuation_date: date
    referenced: Mapping[str, Collection[str]]

    def validate(self, rows: pa.Table, critical: Findings, doubtful: Findings) -> Booleans:
        """Adds each failure to one of the findings, and says which rows fail nothing critical."""
        sound = np.ones(len(rows), dtype=bool)
        listed = [*self.expectations, *references(self.table, self.referenced)]
        # Blanks pass, and an empty column takes as long as any other.
        listed = [each for each in listed if not _sees_only_blanks(each, rows)]
        with _collecting_afterwards():
            failures = self._failures(listed, rows) if listed and len(rows) else []
        for each, places in failures:
            failing, column = rows.take(places), each.columns[0]
            findings = critical if each.severity == "critical" else doubtful
            remedy = each.meta.remedy or "Correct the row"
            problem = Problem(each.finding, remedy, findings.file, column=column, kind=each.kind)
            remedies = self._suggestions(failing, column) if each.kind == REFERENCE else None
            findings.keep(Flagged(problem, failing, failing[column], remedies))
            sound[places] &= each.severity != "critical"
        return sound

    def _failures(
        self, listed: Sequence[Expectation], rows: pa.Table
    ) -> list[tuple[Expectation, list[int]]]:
        configurations = [
            {"type": each.type, "kwargs": self._arguments(each), "meta": {"place": place}}
            for place, each in enumerate(listed)
        ]
        suite = great_expectations().ExpectationSuite(self.table.name, configurations)
        named = str(configurations)  # conditions name columns too
        frame = _as_frame(rows.select([each for each in rows.column_names if repr(each) in named]))
        outcome = (
            _batch_definition()
            .get_batch({"dataframe": frame})
            .validate(
                suite,
                result_format="COMPLETE",
                expectation_parameters=parameters(self.valuation_date),
            )
        )
        failures = {}
        for result in (each for each in outcome.results if not each.success):
            place = result.expectation_config.meta["place"]
            failures[place] = result.result.get("unexpected_index_list") or []
            if len(failures[place]) != result.result.get("unexpected_count") or not failures[place]:
                raise refusal(
                    f"the expectation on {listed[place].columns[0]} cannot be run",
                    "Check that its arguments are of the column's type",
                    f"quality/{self.table.name}.json",
                )
        return [(listed[place], failures[place]) for place in sorted(failures)]

    def _arguments(self, expectation: Expectation) -> dict[str, Any]:
        dates = [each.name for each in self.table.columns if each.type == "date"]
        is_of_dates = expectation.columns[0] in dates
        return {
            name: _with_moments(each) if is_of_dates and name != "row_condition" else each
            for name, each in expectation.arguments.items()
        }

    def _suggestions(self, failing: pa.Table, column: str) -> pa.Array:
        encoded = failing[column].combine_chunks().dictionary_encode()
        remedies = [
            choose_from(value * (place < _MOST_SUGGESTIONS), self.referenced[column])
            + f", or add it there, or translate it under codes.{column} in the table's mapping"
            for place, value in enumerate(encoded.dictionary.to_pylist())
        ]
        return pa.array(remedies).take(encoded.indices)


@contextmanager
def _collecting_afterwards() -> Iterator[None]:
    """A validation leaves its rows in reference cycles, which Python alone collects too seldom.
    Kept young, they go without a look at every other object, which takes longer than validating."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        gc.collect(0)
        if was_enabled:
            gc.enable()


def parameters(day: date) -> dict[str, object]:
    days = {
        "valuation_date": day,
        "year_ahead": day + timedelta(days=366),
        "earliest_date": date(day.year - _REACH_YEARS + 1, 1, 1),
        "latest_date": date(day.year + _REACH_YEARS - 1, 1, 1),
    }
    moments = {name: datetime.combine(each, time()) for name, each in days.items()}
    return {**moments, "valuation_year": day.year}


def _with_moments(argument: Any) -> Any:
    """JSON has dates as text, which would equal none in the rows."""
    if isinstance(argument, list):
        return [_with_moments(each) for each in argument]
    with suppress(TypeError, ValueError):
        return datetime.combine(date.fromisoformat(argument), time())
    return argument


def references(table: Contract, referenced: Mapping[str, Collection[str]]) -> list[Expectation]:
    return [
        Expectation.model_validate(
            {
                "type": "expect_column_values_to_be_in_set",
                "kwargs": {"column": each.name, "value_set": list(referenced[each.name])},
                "description": f"this is not in the table {str(each.references).split('.')[0]}",
                "meta": {"name": REFERENCE},
            }
        )
        for each in table.columns
        if each.name in referenced
    ]


def _sees_only_blanks(expectation: Expectation, rows: pa.Table) -> bool:
    is_empty = [rows[each].null_count == len(rows) for each in expectation.columns]
    if expectation.arguments.get("ignore_row_if") == "either_value_is_missing":
        return any(is_empty)
    return all(is_empty) and "column" in expectation.arguments and "null" not in expectation.type


def _as_frame(rows: pa.Table) -> Any:
    """Great Expectations compares dates one by one in Python, unless they are in nanoseconds."""
    frame = rows.to_pandas(date_as_object=False)
    for name in (each.name for each in rows.schema if pa.types.is_date(each.type)):
        frame[name] = frame[name].clip(*_NANOSECOND_DAYS).astype("datetime64[ns]")
    return frame


@cache
def great_expectations() -> Any:
    """Imported on first use, since that takes seconds."""
    os.environ["GX_ANALYTICS_ENABLED"] = "false"  # or it reports usage to its makers
    logging.getLogger("great_expectations").setLevel(logging.ERROR)
    with warnings.catch_warnings():
        # It imports every back end that is installed. No pandas frame ever reaches Spark here.
        warnings.filterwarnings("ignore", message="PySpark does not yet fully support pandas")
        import great_expectations as gx

    return gx


@cache
def _batch_definition() -> Any:
    gx = great_expectations()
    types = gx.data_context.types.base
    configuration = types.DataContextConfig(
        store_backend_defaults=types.InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
        progress_bars=types.ProgressBarsConfig(globally=False),
        analytics_enabled=False,
    )
    context = gx.get_context(project_config=configuration, mode="ephemeral")
    asset = context.data_sources.add_pandas("deliveries").add_dataframe_asset("rows")
    return asset.add_batch_definition_whole_dataframe("batch")
