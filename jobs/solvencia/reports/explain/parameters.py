"""Reads parameters out of a rule set, each with the article that the rule set gives it."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

from pydantic import BaseModel

from solvencia.reports.explain.explanation import Parameter
from solvencia.rules.base import Cited, Correlation
from solvencia.rules.market import SpreadTable
from solvencia.rules.parameters import RuleSet


def cited(rules: RuleSet, *paths: str) -> list[Parameter]:
    """Every value at or below these dotted paths. What the rule set lacks gives none."""
    found: list[Parameter] = []
    for path in paths:
        node: Any = rules
        citation: Cited = rules.period
        for name in path.split("."):
            node = dict(node or {}).get(name)
            citation = node if isinstance(node, Cited) else citation
        found += _values(path, node, citation)
    return found


def correlations(
    path: str, correlation: Correlation, only: Collection[str] | None = None
) -> list[Parameter]:
    """The names, and a row of the matrix for each."""
    kept = [at for at, name in enumerate(correlation.names) if only is None or name in only]
    source = correlation.article, correlation.unverified
    rows = [
        Parameter(f"{path}.{correlation.names[at]}", [row[each] for each in kept], *source)
        for at, row in enumerate(correlation.matrix)
        if at in kept
    ]
    listed = Parameter(f"{path}.names", [correlation.names[at] for at in kept], *source)
    return [listed, *rows] if kept else []


def _values(path: str, node: Any, citation: Cited) -> Iterator[Parameter]:
    citation = node if isinstance(node, Cited) else citation
    if isinstance(node, Correlation):
        yield from correlations(path, node)
    elif isinstance(node, BaseModel | Mapping):
        for name, value in dict(node).items():
            if isinstance(node, SpreadTable) and name in ("base", "slope"):
                bands = zip(node.lower_edges, value, strict=True)
                value = {f"from_{edge:g}_years": row for edge, row in bands}
            if name not in Cited.model_fields:
                yield from _values(f"{path}.{name}", value, citation)
    elif isinstance(node, tuple) and node and isinstance(node[0], tuple | BaseModel):
        yield from _values(path, dict(enumerate(node, start=1)), citation)
    elif node is not None:
        yield Parameter(path, node, citation.article, citation.unverified)
