"""Books and worksheets typed in by hand, for the other regimes."""

from dataclasses import fields

import numpy as np

from solvencia.capital.regimes.book import Book, PolicySums
from solvencia.capital.regimes.catalogue import shocks_of
from solvencia.capital.regimes.shocks import Shocked
from solvencia.capital.regimes.worksheet import Figure, Worksheet
from solvencia.markets.curves import Curve
from solvencia.rules.regimes import load_regime


def sheet_of(regime, others=None, **given):
    """A value may be a dictionary by key. `others` holds further regimes' figures likewise."""
    figures = [
        Figure(name, figure, key, value, "supplied", "By hand")
        for name, own in {regime: given, **(others or {})}.items()
        for figure, values in own.items()
        for key, value in (values if isinstance(values, dict) else {"": values}).items()
    ]
    return Worksheet(load_regime(regime), {(e.regime, e.name, e.key): e for e in figures})


def missing(sheet):
    return {(each.name, each.key) for each in sheet.used.values() if each.status == "missing"}


def book_of(rules, exposed, regime=None, rate=0.04, run_off=(), **others):
    """In euros, on a flat curve. With a `regime`, `exposed` is also each of its revaluations."""
    shocked = [Shocked(each, exposed, run_off) for each in shocks_of(regime, rules)]
    usual = {"rates": {"EUR": 1.0, "GBP": 1.25}, "shocked": shocked, "run_off": run_off}
    return Book(exposed, rules, Curve("EUR", np.full(150, rate)), **usual | others)


def policies(line="other_life", segment="cover", cover="death", **given):
    """Amounts that are not given are nil."""
    usual = {each.name: 0.0 for each in fields(PolicySums)}
    usual |= {"line": line, "segment": segment, "cover": cover}
    return PolicySums(**usual | {"term_years": 6, "guaranteed": False, "policies": 1.0} | given)
