"""Runs a table's Great Expectations suite from `quality/` on its rows."""

import gc
import logging
import os
import warnings
from collections.abc import Collection, Mapping
from datetime import date, datetime, time, timedelta
from functools import cache
from typing import Any

import numpy as np
import pyarrow as pa

from solvencia.contracts import Contract, expectations
from solvencia.errors import Problem, choose_from
from solvencia.intake.findings import EXAMPLES, Findings, shown_value

# No date of a real policy or claim lies further from the valuation date.
_REACH_YEARS = 150
# Nanoseconds reach little further. A date that is moved to one of these is still out of reach.
_NANOSECOND_DAYS = np.datetime64("1700-01-01"), np.datetime64("2260-01-01")
# A validation leaves its rows in reference cycles, which Python alone collects too seldom.
_VALIDATIONS_PER_COLLECTION = 8


class Suite:
    """One table's expectations: its suite's, and one for each reference in its contract."""

    def __init__(
        self, table: Contract, valuation_date: date, referenced: Mapping[str, Collection[str]]
    ) -> None:
        references = [
            _reference(column.name, str(column.references), referenced[column.name])
            for column in table.columns
            if column.name in referenced
        ]
        self._suite = _great_expectations().ExpectationSuite(
            name=table.name, expectations=expectations(table) + references
        )
        self._referenced = referenced
        self._validations = 0
        year = valuation_date.year
        self._parameters = {
            "valuation_date": datetime.combine(valuation_date, time()),
            "valuation_year": year,
            "year_ahead": datetime.combine(valuation_date + timedelta(days=366), time()),
            "earliest_date": datetime.combine(date(year - _REACH_YEARS + 1, 1, 1), time()),
            "latest_date": datetime.combine(date(year + _REACH_YEARS - 1, 1, 1), time()),
        }

    def validate(self, rows: pa.Table, critical: Findings, doubtful: Findings) -> None:
        """Add each failure to `critical` or to `doubtful`, by its expectation's severity."""
        self._validations += 1
        if self._validations % _VALIDATIONS_PER_COLLECTION == 0:
            gc.collect()
        frame = _as_frame(rows)
        outcome = (
            _batch_definition()
            .get_batch({"dataframe": frame})
            .validate(
                self._suite,
                result_format={"result_format": "SUMMARY", "partial_unexpected_count": EXAMPLES},
                expectation_parameters=self._parameters,
            )
        )
        for result in outcome.results:
            if result.success:
                continue
            check = result.expectation_config
            if not result.result.get("unexpected_count"):
                raise RuntimeError(
                    f"the check {check.description!r} broke: {result.exception_info}"
                )
            failing = rows.take(result.result["partial_unexpected_index_list"]).to_pylist()
            findings = critical if check.severity == "critical" else doubtful
            problems = [self._problem(check, row) for row in failing]
            findings.add(problems, result.result["unexpected_count"])

    def _problem(self, check: Any, row: Mapping[str, Any]) -> Problem:
        column = check.kwargs.get("column") or check.kwargs["column_A"]
        value = shown_value(row[column])
        remedy = check.meta.get("remedy") or (
            f"{choose_from(str(value), self._referenced[column])}, or add it there"
        )
        return Problem(check.description, remedy, None, row["source_row"], column, value)


def _as_frame(rows: pa.Table) -> Any:
    """Great Expectations compares dates one by one in Python, unless they are in nanoseconds."""
    frame = rows.to_pandas(date_as_object=False)
    for name in (each.name for each in rows.schema if pa.types.is_date(each.type)):
        frame[name] = frame[name].clip(*_NANOSECOND_DAYS).astype("datetime64[ns]")
    return frame


def _reference(column: str, target: str, values: Collection[str]) -> dict[str, Any]:
    return {
        "type": "expect_column_values_to_be_in_set",
        "kwargs": {"column": column, "value_set": list(values)},
        "description": f"this is not in the table {target.split('.')[0]}",
    }


@cache
def _great_expectations() -> Any:
    """Imported on first use, since that takes seconds."""
    os.environ["GX_ANALYTICS_ENABLED"] = "false"  # or it reports usage to its makers
    logging.getLogger("great_expectations").setLevel(logging.ERROR)
    with warnings.catch_warnings():
        # It imports every back end that is installed. No pandas frame ever reaches Spark here.
        warnings.filterwarnings("ignore", message="PySpark does not yet fully support pandas")
        import great_expectations

    return great_expectations


@cache
def _batch_definition() -> Any:
    gx = _great_expectations()
    types = gx.data_context.types.base
    configuration = types.DataContextConfig(
        store_backend_defaults=types.InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
        progress_bars=types.ProgressBarsConfig(globally=False),
        analytics_enabled=False,
    )
    context = gx.get_context(project_config=configuration, mode="ephemeral")
    asset = context.data_sources.add_pandas("deliveries").add_dataframe_asset("rows")
    return asset.add_batch_definition_whole_dataframe("batch")
