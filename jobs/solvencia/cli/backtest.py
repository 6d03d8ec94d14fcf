"""`backtest`."""

from dataclasses import asdict, astuple
from pathlib import Path
from typing import Any

import click

from solvencia.cli import options
from solvencia.cli.show import print_notes, print_rows
from solvencia.cli.triangle_options import (
    METHODS,
    MethodOptions,
    ReadingOptions,
    method_options,
    plain,
    reading_options,
    take,
)

_SCORES = {
    **dict.fromkeys(("method", "scored", "refused")),
    **dict.fromkeys(("inside_90", "inside_50", "above_995"), "share"),
    **dict.fromkeys(("ks", "crps", "width"), "score"),
}
_FORECASTS = {
    **dict.fromkeys(("method", "file", "key")),
    **dict.fromkeys(("reserve", "outcome"), "amount"),
    "percentile": "share",
}


@click.command()
@click.argument("files", nargs=-1, required=True, type=options.FILE)
@click.option(
    "--method",
    "names",
    type=METHODS,
    multiple=True,
    default=("mack", "bootstrap", "calibrated"),
    show_default=True,
    metavar="M",
    help="Any method of `reserve`; repeat it for several.",
)
@reading_options
@click.option(
    "--keep",
    type=click.Choice(["positive", "all"]),
    default="positive",
    show_default=True,
    help="positive keeps only whole triangles of positive amounts.",
)
@click.option(
    "--fit-on",
    type=options.FILE,
    multiple=True,
    help="Fit the calibrated ranges to these files' outcomes.",
)
@method_options
@options.view("scores", "forecasts")
@options.output_format
def backtest(
    files: tuple[Path, ...],
    names: tuple[str, ...],
    keep: str,
    fit_on: tuple[Path, ...],
    view: str,
    style: str,
    **given: Any,
) -> None:
    """Score methods against what was paid later.

    FILES hold every origin up to the last development. Each method sees only what was known at
    --date, by default the end of a file's newest origin.
    """
    from solvencia.stages.single import backtest as work
    from solvencia.stages.single.request import ReserveRequest

    reading, methods = take(ReadingOptions, given), take(MethodOptions, given)
    for name in names:
        methods.require_columns(name, reading)
    if methods.tail is not None:
        raise click.UsageError("Outcomes end with the triangle, so a tail cannot be scored.")
    if {path.resolve() for path in files} & {path.resolve() for path in fit_on}:
        raise click.UsageError("A file cannot be both fitted to and scored.")
    positive, each = keep == "positive", view == "forecasts"
    scored = work.read_sample(files, reading.reading, reading.valuation, positive_only=positive)
    notes = [f"{len(scored.cases):,} of {scored.triangles:,} triangles can be scored."]
    weights = None
    if fit_on:
        training = work.read_sample(fit_on, reading.reading, None, positive_only=positive)
        weights = work.fitted_weights(training.cases)
        shown = ", ".join(f"{value:.3f}" for value in astuple(weights))
        notes.append(
            f"The calibrated weights, from {len(training.cases):,} triangles, are {shown}."
        )
    elif "calibrated" in names:
        notes.append("The built-in calibrated weights were fitted to Schedule P; see --fit-on.")

    rows: list[dict[str, Any]] = []
    with methods.open_engine() as engine:
        for name in names:
            request = ReserveRequest(
                method=plain(name),
                choices=() if name == "calibrated" else methods.choices,
                law=plain(methods.law),
                replicates=methods.replicates,
                seed=methods.seed,
                weights=weights,
            )
            result = work.backtest(scored.cases, request, engine)
            counts = {"scored": len(result.forecasts), "refused": result.refused}
            own = map(asdict, result.forecasts) if each else [counts | asdict(result.scores)]
            rows += [{"method": name, **row} for row in own]
    print_rows(_FORECASTS if each else _SCORES, rows, style)
    print_notes(notes)
