"""The modules that are made of other modules."""

import math
from collections.abc import Iterator, Sequence

from solvencia.capital.tree import ON_TOP_OF_BSCR, WORST_OF, Charge, Tree, parts_of, worst_scenario
from solvencia.reports.explain.books import Books
from solvencia.reports.explain.explanation import (
    Contributors,
    Parameter,
    Term,
    Working,
    names,
    total,
    up_to,
)
from solvencia.reports.explain.parameters import correlations

_SHARES = "its Euler share of the gross figure, which is after diversification"


def whole_scr(books: Books, _module: str) -> Working:
    modules = books.modules
    on_top = [Term.of(name, modules[name]) for name in ON_TOP_OF_BSCR if name in modules]
    parts = [Term.flat("bscr", modules["bscr"].gross), *on_top]
    shares = [*_shares(books, "bscr", modules["bscr"].gross)]
    shares += [Term(each.name, each.amount) for each in on_top]
    return Working(parts, [Contributors("risk", _SHARES, shares, names(parts))])


def aggregated(books: Books, module: str) -> Working:
    modules, rules = books.modules, books.rules
    paths = parts_of(module, rules)
    if module in WORST_OF:
        return _worst(books, module, paths)
    name = _matrix_name(books, module)
    parameters = correlations(f"correlations.{name}", rules.correlations[name])
    if module == "market":
        parameters.insert(0, _chosen(books, "market.interest"))
    parts = [Term.of(path, modules[path]) for path in paths]
    parts = up_to("diversification", _correlated(books, module), parts)
    if module == "bscr":
        parts.append(Term.of("intangible", modules["intangible"]))
    shares = list(_shares(books, module, total("", parts).amount, is_top=True))
    return Working(parts, [Contributors("risk", _SHARES, shares, names(parts))], parameters)


def _worst(books: Books, module: str, paths: Sequence[str]) -> Working:
    taken = worst_scenario(module, books.modules)
    scenarios = [Term.of(path, books.modules[path], "taken" * (path == taken)) for path in paths]
    return Working(
        [Term.of(taken, books.modules[taken])],
        [Contributors("scenario", "the loss under it", scenarios)],
        [_chosen(books, module)],
    )


def _chosen(books: Books, module: str) -> Parameter:
    scenario = worst_scenario(module, books.modules).rpartition(".")[2]
    return Parameter(f"{module}.scenario", scenario, "Chosen by the net losses of this run")


def _matrix_name(books: Books, module: str) -> str:
    if module != "market":
        return module
    return f"market_with_interest_{_chosen(books, 'market.interest').value}"


def _correlated(books: Books, module: str) -> Charge:
    """From the published parts, before anything that is supplied for the module itself."""
    leaves = {path: books.modules[path] for path in parts_of(module, books.rules)}
    direction = {"market.interest": worst_scenario("market.interest", books.modules)}
    return Tree(leaves, books.rules, scenarios=direction).charge(module)


def _shares(books: Books, module: str, amount: float, *, is_top: bool = False) -> Iterator[Term]:
    """Passes an amount down to the lowest modules. One that is adjusted keeps its share whole."""
    modules, paths = books.modules, parts_of(module, books.rules)
    is_whole = not paths or paths[0] not in modules
    if is_whole or (not is_top and module in books.formula.supplied.adjustments):
        yield Term(module, amount)
        return
    if module in WORST_OF:
        yield Term(worst_scenario(module, modules), amount)
        return
    if module == "bscr":
        yield Term("intangible", modules["intangible"].gross)
        amount -= modules["intangible"].gross
    charges = [modules[path].gross for path in paths]
    matrix = books.rules.correlations[_matrix_name(books, module)].matrix
    weights = [
        own * math.fsum(each * other for each, other in zip(row, charges, strict=True))
        for own, row in zip(charges, matrix, strict=True)
    ]
    for path, weight in zip(paths, weights, strict=True):
        if weight:
            yield from _shares(books, path, amount * weight / math.fsum(weights))
