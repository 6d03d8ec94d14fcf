"""`reserve`."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import click

from solvencia.cli import options
from solvencia.cli.show import print_rows
from solvencia.limits import MAX_REPLICATES, MIN_REPLICATES

if TYPE_CHECKING:
    from solvencia.settings.model import EngineKind
    from solvencia.stages.single_triangle import ReserveEstimate

_COLUMNS = {
    "origin": None,
    **dict.fromkeys(("latest", "ultimate", "reserve", "std_error"), "amount"),
}


def _levels(_context: click.Context, _option: click.Parameter, text: str) -> dict[str, float]:
    try:
        levels = {typed.strip(): float(typed) for typed in text.split(",")}
    except ValueError:
        levels = {}
    if not levels or not all(0 < level < 1 for level in levels.values()):
        raise click.BadParameter("give probabilities between 0 and 1, such as 0.75,0.995")
    return levels


@click.command()
@click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option(
    "--method",
    type=click.Choice(["chain-ladder", "bootstrap"]),
    default="chain-ladder",
    show_default=True,
)
@click.option(
    "--cumulative/--incremental",
    default=None,
    help="What the amounts are, unless their column's name starts with that word.",
)
@click.option("--value", metavar="COLUMN", help="The column of amounts, where there are several.")
@click.option(
    "--replicates",
    type=click.IntRange(MIN_REPLICATES, MAX_REPLICATES),
    default=10_000,
    show_default=True,
    metavar="N",
)
@click.option("--seed", type=click.IntRange(min=0), default=0, show_default=True, metavar="S")
@click.option(
    "--quantiles", default="0.75,0.95,0.995", show_default=True, callback=_levels, metavar="P,P"
)
@click.option("--decimal-mark", type=click.Choice([".", ","]), help="For numbers such as 1.234.")
@click.option("--engine", type=options.ENGINES, help="[default: local]")
@options.master
@options.output_format
def reserve(
    file: Path,
    method: str,
    cumulative: bool | None,
    value: str | None,
    replicates: int,
    seed: int,
    quantiles: dict[str, float],
    decimal_mark: Literal[".", ","] | None,
    engine: "EngineKind | None",
    master: str | None,
    style: str,
) -> None:
    """Reserve one triangle, with no workspace.

    FILE has rows of origin, development and amount, or is a grid with a row for each origin.
    """
    from solvencia.engine import engine_settings, open_engine
    from solvencia.errors import blaming
    from solvencia.nonlife.chain_ladder import chain_ladder
    from solvencia.settings.model import EngineSettings, Files, Reserving
    from solvencia.stages import single_triangle

    triangle, notes = single_triangle.load_triangle(
        file, value, cumulative, Files(decimal_mark=decimal_mark)
    )
    with blaming(str(file)):
        developed = chain_ladder(triangle)
        estimate = single_triangle.chain_ladder_estimate(developed)
        if method == "bootstrap":
            settings = Reserving(replicates=replicates, seed=seed)
            with open_engine(
                engine_settings(EngineSettings(kind="local"), engine, master)
            ) as opened:
                estimate = single_triangle.bootstrap_estimate(
                    developed, settings, quantiles, opened
                )
    estimate.notes[:0] = [note.text for note in notes]
    _print(estimate, style)


def _print(estimate: "ReserveEstimate", style: str) -> None:
    if style == "json":
        click.echo(json.dumps(asdict(estimate), indent=2, allow_nan=False))
        return
    rows = [asdict(origin) for origin in estimate.by_origin]
    total = {name: sum(row[name] for row in rows) for name in ("latest", "ultimate")}
    rows.append(
        {"origin": "total", **total, "reserve": estimate.reserve, "std_error": estimate.std_error}
    )
    blank = dict.fromkeys(_COLUMNS)
    for level, amount in (estimate.quantiles or {}).items():
        rows.append(blank | {"origin": f"quantile {level}", "reserve": amount})
    print_rows(_COLUMNS, rows, style)
    for note in estimate.notes:
        click.echo(note, err=True)
