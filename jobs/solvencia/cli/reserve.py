"""`reserve`."""

import json
import math
from collections.abc import Sequence
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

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
from solvencia.errors import InputRefused, blaming

if TYPE_CHECKING:
    from solvencia.stages.single.request import ReserveRequest
    from solvencia.stages.single.reserve import Answer

_VIEWS = (
    *("origins", "cash-flows", "factors", "distribution", "laws"),
    *("residuals", "residual-means", "tests", "experience"),
)
_FLAT_CURVE_YEARS = 1000


def _numbers(text: str) -> dict[str, float]:
    try:
        return {typed.strip(): float(typed) for typed in text.split(",")}
    except ValueError:
        return {"": math.nan}


def _levels(_context: click.Context, _option: click.Parameter, text: str) -> dict[str, float]:
    if not all(0 < level < 1 for level in _numbers(text).values()):
        raise click.BadParameter("give probabilities between 0 and 1, such as 0.75,0.995")
    return _numbers(text)


def _rates(
    _context: click.Context, _option: click.Parameter, text: str | None
) -> tuple[float, ...]:
    rates = tuple(
        rate for each in (text or "").split(",") if text for rate in _numbers(each).values()
    )
    if not all(-0.5 < rate < 1 for rate in rates):
        raise click.BadParameter("give yearly rates as decimals, such as 0.02,0.025")
    return rates


@click.command()
@click.argument("file", type=options.FILE)
@click.option(
    "--method",
    type=METHODS,
    default="chain-ladder",
    show_default=True,
    metavar="M",
    help=f"One of {', '.join(METHODS.choices)}.",
)
@reading_options
@click.option("--selections", type=options.FILE, help="A table of choices, each with its reason.")
@click.option(
    "--occurred-only", is_flag=True, help="Reserve only the newest origin's elapsed part."
)
@method_options
@click.option(
    "--quantiles",
    default="0.75,0.95,0.995",
    show_default=True,
    callback=_levels,
    metavar="P,P",
    help="Probabilities; 0.995 is 99.5%.",
)
@click.option(
    "--rates", callback=_rates, metavar="R,R", help="Spot rates for years 1, 2, ...; one is flat."
)
@click.option(
    "--timing",
    type=click.Choice(["mid", "end"]),
    default="mid",
    show_default=True,
    help="When in its period a payment falls.",
)
@click.option(
    "--past-inflation", callback=_rates, metavar="R,R", help="By calendar year, oldest first."
)
@click.option("--future-inflation", callback=_rates, metavar="R,R", help="The last rate goes on.")
@click.option(
    "--inflation-method",
    type=click.Choice(["conventional", "alonso"]),
    default="conventional",
    show_default=True,
    help="How past and future inflation are applied.",
)
@click.option(
    "--subtract",
    type=click.Choice(["observed", "pseudo"]),
    default="observed",
    show_default=True,
    help="The diagonal that López Flores's bootstraps take off the pseudo ultimate.",
)
@click.option(
    "--rank-correlation",
    type=click.FloatRange(-1, 1),
    metavar="X",
    help="Adds the total of the triangles of --by.",
)
@click.option("--show", "view", type=click.Choice(_VIEWS), help="What to print. [default: origins]")
@options.output_format
def reserve(file: Path, view: str | None, style: str, **given: Any) -> None:
    """Reserve the triangles of one file, with no workspace.

    FILE has rows of origin, development and amount, or is a grid with a row for each origin.
    """
    from solvencia.stages.single.reserve import reserve_books
    from solvencia.stages.single.triangles import read_histories

    reading, methods = take(ReadingOptions, given), take(MethodOptions, given)
    request = _request(reading, methods, given)
    histories = read_histories(file, reading.reading)
    books = {each.key: partial(each.book, reading.valuation) for each in histories}
    with methods.open_engine() as engine:
        answers = reserve_books(books, request, engine)
    with blaming(str(file)):
        if style == "json" and view is None:
            _print_json(answers, keyed=bool(reading.by))
        else:
            _print_view(answers, view or "origins", style, keyed=bool(reading.by))


def _request(
    reading: ReadingOptions, methods: MethodOptions, given: dict[str, Any]
) -> "ReserveRequest":
    import numpy as np

    from solvencia.markets.curves import Curve
    from solvencia.nonlife.inflation import Inflation
    from solvencia.stages.single.request import ReserveRequest, read_choices

    methods.require_columns(given["method"], reading)
    past, future, rates = given["past_inflation"], given["future_inflation"], given["rates"]
    if bool(past) != bool(future) or (given["inflation_method"] == "alonso" and not past):
        raise click.UsageError("Inflation needs both --past-inflation and --future-inflation.")
    if given["rank_correlation"] is not None and not reading.by:
        raise click.UsageError("--rank-correlation combines the triangles of --by.")
    by_key = read_choices(given["selections"], reading.files) if given["selections"] else {}
    spot_rates = np.repeat(rates, _FLAT_CURVE_YEARS if len(rates) == 1 else 1)
    return ReserveRequest(
        method=plain(given["method"]),
        choices=(*by_key.pop("", ()), *methods.choices),
        choices_by_key=by_key,
        occurred_only=given["occurred_only"],
        inflation=Inflation(past, future) if past else None,
        alonso_inflation=given["inflation_method"] == "alonso",
        curve=Curve("given", spot_rates) if rates else None,
        timing=given["timing"],
        levels=given["quantiles"],
        law=plain(methods.law),
        replicates=methods.replicates,
        seed=methods.seed,
        from_observed=given["subtract"] == "observed",
        rank_correlation=given["rank_correlation"],
    )


def _print_json(answers: "Sequence[Answer]", *, keyed: bool) -> None:
    if not keyed and answers[0].refused:
        raise answers[0].refused
    listed = [
        {"key": each.key}
        | (asdict(each.estimate) if each.estimate else {"refused": str(each.refused)})
        for each in answers
    ]
    if not keyed:
        del listed[0]["key"]
    click.echo(json.dumps(listed if keyed else listed[0], indent=2, allow_nan=False))


def _print_view(answers: "Sequence[Answer]", name: str, style: str, *, keyed: bool) -> None:
    from solvencia.reports.reserve_views import VIEWS

    view, rows, notes = VIEWS[name], [], []
    units = {"key": None, **view.units, "refused": None} if keyed else view.units
    for answer in answers:
        try:
            own = list(view.rows(answer))
        except InputRefused as refused:
            if not keyed:
                raise
            own = [{"refused": str(refused)}]
        rows += [
            {column: {"key": answer.key, **row}.get(column) for column in units} for row in own
        ]
        said = answer.estimate.notes if answer.estimate else []
        notes += [f"{answer.key}: {text}" if keyed else text for text in said]
    print_rows(units, rows, style)
    print_notes(notes)
