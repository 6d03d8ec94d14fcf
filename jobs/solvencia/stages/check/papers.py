"""Writes the page of Data Docs and the file of failing rows into the lake."""

import io
from itertools import chain

from solvencia import formats
from solvencia.contracts import contract
from solvencia.intake.data_docs import data_docs
from solvencia.intake.failures import FAILING
from solvencia.lake.sources import read_sources
from solvencia.stages.check.deliveries import failing_blocks
from solvencia.stages.check.results import REFUSED
from solvencia.stages.context import Run
from solvencia.stages.variations import steps_of_the_check


def write_papers(run: Run) -> str:
    """Returns where they are. A run that reuses another's results shares its files."""
    last, record = run.steps.get(REFUSED) or run.steps["check"], run.record
    page = run.lake.papers(last.source_run_id, personal=False) / "data_docs.html"
    if not page.exists():
        results = read_sources(run.lake, "check_results", last.sources).to_pylist()
        text = data_docs(f"{record.entity} at {record.data_date}", last.source_run_id, results)
        with page.replacing() as file:
            file.write(text.encode())
    blocks = failing_blocks(run.lake, steps_of_the_check(run.steps))
    if (first := next(blocks, None)) is None:
        return f"the checks are in {page}"
    listing = run.lake.papers(last.source_run_id, personal=True) / f"{FAILING}.csv"
    if not listing.exists():
        rows = (row for each in chain([first], blocks) for row in each.to_pylist())
        with listing.replacing() as file:
            # With a mark, Excel reads it as UTF-8.
            out = io.TextIOWrapper(file, encoding="utf-8-sig", newline="")
            formats.write_csv(contract(FAILING).names, rows, out)
            out.detach()
    return f"the checks are in {page}, and all that fails in {listing}"
