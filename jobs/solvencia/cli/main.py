"""The `solvencia` command."""

import io
import logging
import sys
from pathlib import Path
from typing import Any

import click

from solvencia.cli import (
    aggregate,
    alm,
    backtest,
    close,
    compare,
    curve,
    diff,
    explain,
    export,
    group,
    history,
    lake,
    mortality,
    options,
    profit_test,
    replay,
    report,
    reserve,
    scenarios,
    show,
    sign_off,
    start,
    status,
    triangle,
)
from solvencia.errors import SolvenciaError
from solvencia.progress import log_to_stderr, logs_are_json, printable


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        """A user's mistake is a message and an exit status, never a traceback."""
        log_to_stderr(ctx.params["log_format"])
        if isinstance(sys.stdout, io.TextIOWrapper):  # a name need not fit the terminal's alphabet
            sys.stdout.reconfigure(errors="backslashreplace")
        try:
            return super().invoke(ctx)
        except SolvenciaError as error:
            if logs_are_json():
                logging.getLogger(__name__).error("%s", error.for_logs)
            else:
                click.echo("\n".join(map(printable, str(error).split("\n"))), err=True)
            sys.exit(error.exit_status)
        except BrokenPipeError:
            raise  # Click ends quietly when a reader such as `head` has had enough
        except OSError as error:
            raise click.ClickException(str(error)) from None


@click.group(
    cls=_Commands,
    commands=[
        start.demo,
        start.init,
        close.check,
        close.run,
        show.show,
        status.status,
        sign_off.approve,
        lake.upkeep,
        group.members,
        group.package,
        report.report,
        export.export,
        explain.explain,
        diff.diff,
        history.history,
        replay.replay,
        compare.compare,
        alm.alm,
        scenarios.scenarios,
        profit_test.profit_test,
        curve.curve,
        aggregate.aggregate,
        triangle.triangle,
        reserve.reserve,
        backtest.backtest,
        mortality.mortality,
    ],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(package_name="solvencia")
@options.workspace
@click.option("--log-format", type=click.Choice(["text", "json"]), help="Of standard error.")
def main(folder: Path | None, log_format: str | None) -> None:
    """Solvency II for insurance groups: files in; best estimate, risk margin and SCR out.

    Exit status: 0 done, 1 failed, 2 wrong usage, 3 input refused.
    """
