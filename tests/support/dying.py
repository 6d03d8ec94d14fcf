"""Runs the command line, and is killed at a point: `dying.py POINT ARGUMENTS...`."""

import os
import signal
import sys

from solvencia.cli.main import main
from solvencia.lake import parts, runs
from solvencia.stages import close


def die_in(owner, name, when):
    original = getattr(owner, name)

    def watched(*arguments):
        if when(*arguments):
            os.kill(os.getpid(), signal.SIGKILL)
        return original(*arguments)

    setattr(owner, name, watched)


if __name__ == "__main__":
    kind, subject = sys.argv.pop(1).split(":")
    if kind == "before":
        die_in(close, "run_stage", lambda _, stage: stage == subject)
    elif kind == "writing":
        die_in(parts.PartWriter, "_conform", lambda writer, *_: writer.table == subject)
    else:  # its rows are committed, and it is not yet recorded as finished
        die_in(runs, "record_steps", lambda _, steps: steps[-1].step == subject)
    main()
