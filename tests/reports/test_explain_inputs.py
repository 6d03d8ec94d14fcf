"""Whatever file moves a figure is among those that `explain` lists for it."""

from solvencia.reports.explain.assembly import open_books
from solvencia.reports.explain.figures import published_figures
from solvencia.reports.explain.inputs import input_files
from solvencia.reports.published import Selection
from solvencia.settings.workspace import Workspace
from tests.support.explanations import explained
from tests.support.workspace import FILES

EDITS = [
    ("market/symmetric_adjustment.csv", ",0.02", ",0.05"),
    ("mortality.csv", ",0.01\n", ",0.012\n"),
    ("products.csv", ",40,", ",400,"),
    ("lapses.csv", "0.04", "0.06"),
    ("segments.csv", "0.7,", "0.5,"),
    ("vita/policies.csv", "50000000", "60000000"),
    ("vita/life_premiums.csv", "cover,700000", "cover,900000"),
    ("vita/assets.csv", ",10000000,", ",12000000,"),
    ("vita/claims.csv", ",130000000", ",140000000"),
    ("vita/premiums.csv", "320000000", "340000000"),
    ("vita/catastrophe_exposures.csv", "90000", "80000"),
    ("vita/balance_items.csv", "000,", "500,"),
    ("vita/statutory_balance.csv", "690000000\nequity,21", "790000000\nequity,11"),
]


def composite(group):
    """vita with danni's business too, so that each side's tables could reach the other's."""
    group.edit("solvencia.toml", '[subsidiaries.danni]\nkind = "non_life"\ncurrency = "USD"\n', "")
    group.edit("solvencia.toml", 'kind = "life"', 'kind = "composite"\ntax_rate = 0.25')
    for name in ("claims", "premiums", "catastrophe_exposures"):
        group.put(f"vita/{name}.csv", FILES[f"danni/{name}.csv"])
    group.edit("vita/assets.csv", "cash,EUR,5000000", "cash,EUR,500000000")
    items = "receivables,2000000,USD\nintangible_assets,1000000,\nother_assets,3000000,\n"
    group.put("vita/balance_items.csv", f"item,amount,currency\n{items}")
    booked = "investments,900000000\ntechnical_provisions,690000000\nequity,210000000\n"
    group.put("vita/statutory_balance.csv", f"item,amount\n{booked}")


def close(group):
    group.close("--entity", "vita")
    books, _ = open_books(Workspace.open(group.folder), Selection())
    return books, published_figures(books)


def test_a_file_that_moves_a_figure_is_listed_for_it(group):
    composite(group)
    _, before = close(group)
    for name, old, new in EDITS:
        group.edit(name, old, new)
        books, after = close(group)
        source = group.path(name).relative_to(group.folder).as_posix()
        moved = [each for key, each in after.items() if each != before[key]]
        assert moved, name
        for figure in moved:
            assert source in [each.source for each in input_files(books, figure)], figure.name
        before = after

    def tables(figure):
        return {each["table"] for each in explained(group, figure)["inputs"]}

    market = {"curves", "exchange_rates"}
    assert tables("non_life.premium_reserve") == market | {"claims", "premiums", "segments"}
    assert tables("intangible") == market | {"balance_items"}
    assert "claims" not in tables("best_estimate.other_life")
