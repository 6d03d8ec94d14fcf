"""Solvency II for insurance groups. The names in `__all__` are public; all else is internal."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from solvencia.api import (
        estimate_reserve,
        make_triangle,
        read_curve,
        read_mortality,
        read_table,
        read_triangle,
        run_close,
    )
    from solvencia.errors import InputRefused, SolvenciaError
    from solvencia.life.mortality import MortalityTable
    from solvencia.markets.curves import Curve
    from solvencia.nonlife.triangle import Triangle

__all__ = [
    "Curve",
    "InputRefused",
    "MortalityTable",
    "SolvenciaError",
    "Triangle",
    "estimate_reserve",
    "make_triangle",
    "read_curve",
    "read_mortality",
    "read_table",
    "read_triangle",
    "run_close",
]

# Imported on first use, so that parsing a DAG or printing --help loads nothing heavy.
_HOMES = {
    "Curve": "markets.curves",
    "InputRefused": "errors",
    "MortalityTable": "life.mortality",
    "SolvenciaError": "errors",
    "Triangle": "nonlife.triangle",
    "estimate_reserve": "api",
    "make_triangle": "api",
    "read_curve": "api",
    "read_mortality": "api",
    "read_table": "api",
    "read_triangle": "api",
    "run_close": "api",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'solvencia' has no attribute {name!r}")
    return getattr(importlib.import_module(f"solvencia.{_HOMES[name]}"), name)
