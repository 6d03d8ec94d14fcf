"""What the tables of this package share."""

from dataclasses import dataclass

ROOT = "sqrt(sum over i and j of correlation(i, j) x part(i) x part(j))."


@dataclass(frozen=True)
class Law:
    """`parameters` are paths in the rule set."""

    formula: str
    article: str
    parameters: tuple[str, ...] = ()


def within(path: str, names: str) -> tuple[str, ...]:
    return tuple(f"{path}.{name}" for name in names.split())
