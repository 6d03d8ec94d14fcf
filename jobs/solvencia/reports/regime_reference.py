"""Writes the manual's page on the regimes' inputs: `python -m` this module, and the folder."""

import sys
from pathlib import Path

from solvencia.rules.regimes import REGIMES, Input, load_regime
from solvencia.stages.regimes.given import known_keys, table_of

PAGE = "regime-inputs.md"

_START = """\
<!-- Generated from rules/regimes/ by `make docs`. -->

# Inputs of the regimes

These are the rows of `regime_factors` and `regime_amounts`.
One is asked for only where the entity has the exposure.
A row with a blank key serves every key that has none.
`rate` serves `rate.0`, `rate.2` and so on, and a pair may be written either way round.
The UK's ECR and QIS2 take Solvency I's rows too, and QIS2 takes those of QIS1.

| Keys | Are |
| --- | --- |
| `line` | The lines of business, as in `segments` and `products` |
| `product`, `name` | A life product; any name |
| `rating` | {rating} |
| `asset` | {asset} |
| `factor` | {factor}, and currencies such as `currency.USD` |"""


def page() -> str:
    keys = {kind: _codes(names) for kind, names in known_keys().items()}
    blocks = [_START.format(**keys)]
    for regime in map(load_regime, REGIMES):
        rows = ["| Name | Table | Keys | Default | Meaning |", "| --- | --- | --- | --- | --- |"]
        rows += [_row(name, each) for name, each in regime.inputs.items()]
        blocks += [f"## {regime.title}: `{regime.name}`", "\n".join(rows)]
    return "\n\n".join(blocks) + "\n"


def _row(name: str, wanted: Input) -> str:
    keys = _codes(wanted.by) if isinstance(wanted.by, tuple) else wanted.by or ""
    default = "" if wanted.default is None else f"{wanted.default:,.10g}"
    table = table_of(wanted).removeprefix("regime_")
    return f"| `{name}` | {table} | {keys} | {default} | {wanted.meaning} |"


def _codes(names: tuple[str, ...] | list[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


if __name__ == "__main__":
    Path(sys.argv[1], PAGE).write_text(page(), encoding="utf-8")
