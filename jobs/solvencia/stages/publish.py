"""Makes a finished run the current one, in one commit."""

from solvencia.lake.publications import publish
from solvencia.stages.context import Run


def run(run: Run) -> None:
    publish(run.lake, run.record, run.sources())
