"""The life policies that weigh most, found one block at a time."""

import heapq
from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from solvencia.lake.sources import RowsLost
from solvencia.reports.explain.books import Books
from solvencia.reports.explain.explanation import MOST_CONTRIBUTORS, Contributors, Term, Working
from solvencia.stages.columns import floats, indices


def largest_policies(
    books: Books,
    working: Working,
    column: str,
    products: Collection[str],
    meaning: str,
    *,
    only_rises: bool = False,
) -> Working:
    """Adds those of these products, by a column of `policy_values`."""
    if not products or not books.delivers("books"):
        return working
    try:
        candidates = _candidates(books, column, sorted(products), only_rises)
        rows = heapq.nlargest(MOST_CONTRIBUTORS, candidates, key=lambda each: abs(each.amount))
    except RowsLost as lost:
        return replace(working, remarks=[*working.remarks, f"No policies are listed. {lost}"])
    policies = Contributors("policy", meaning, rows)
    return replace(working, contributors=[*working.contributors, policies])


def _candidates(books: Books, column: str, products: list[str], only_rises: bool) -> Iterator[Term]:
    for block in books.step.blocks("policy_values"):
        rows = block.read(["policy_id", "product", column])
        amounts = floats(rows, column) * (indices(rows["product"], products) >= 0)
        sizes = amounts if only_rises else np.abs(amounts)
        places = np.argsort(-sizes, kind="stable")[:MOST_CONTRIBUTORS]
        for row in rows.take(places[sizes[places] > 0]).to_pylist():
            yield Term(row["policy_id"], row[column], None, row["product"])
