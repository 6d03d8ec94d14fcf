"""All runs of a lake, with their steps and inputs."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from solvencia.contracts import Contract, contracts
from solvencia.contracts.records import from_table
from solvencia.lake.folder import Lake
from solvencia.lake.runs import FinishedRun, RunInput, RunRecord, load_steps


def all_runs(lake: Lake) -> dict[str, FinishedRun]:
    """Finished or not. Runs are read first: whatever starts meanwhile is then simply unknown."""
    records = from_table(lake.table("runs").rows(), RunRecord)
    inputs, steps = defaultdict(list), defaultdict(list)
    for each in from_table(lake.table("run_inputs").rows(), RunInput):
        inputs[each.run_id].append(each)
    for step in load_steps(lake):
        steps[step.run_id].append(step)
    return {
        each.run_id: FinishedRun(each, inputs[each.run_id], {s.step: s for s in steps[each.run_id]})
        for each in records
    }


def tables_of_steps() -> Iterator[Contract]:
    yield from contracts("inputs").values()
    yield from contracts("results").values()


@dataclass(frozen=True)
class Removal:
    """What cleaning or purging takes away."""

    runs: list[str]
    files: int
    size: int
