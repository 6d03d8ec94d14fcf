"""One stage as a Spark application: what `spark-submit jobs/submit.py` runs."""

import argparse
import sys
from collections.abc import Sequence

from solvencia.engine import open_engine
from solvencia.errors import SolvenciaError
from solvencia.lake.folder import Lake
from solvencia.progress import log_to_stderr
from solvencia.settings.workspace import Workspace
from solvencia.stages.context import Run
from solvencia.stages.runner import run_stage


def main(arguments: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workspace", required=True)
    parser.add_argument("--run", required=True, help="the id that the stage `pull` returned")
    parser.add_argument("--stage", required=True)
    options = parser.parse_args(arguments)
    log_to_stderr()
    try:
        workspace = Workspace.open(options.workspace)
        on_spark = workspace.settings.engine.model_copy(update={"kind": "spark"})
        with open_engine(on_spark) as engine:
            run_stage(Run(Lake.open(workspace.lake_uri()), options.run, engine), options.stage)
    except SolvenciaError as error:
        print(error.for_logs, file=sys.stderr)
        return error.exit_status
    return 0
