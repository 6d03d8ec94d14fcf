"""Values the assets under the market shocks, and lands the other balance items."""

from functools import partial

from solvencia.capital.exposures import GENERAL, OtherItem
from solvencia.stages.context import Run
from solvencia.stages.counterparties import NAMING_TABLES, land_standings
from solvencia.stages.market_data import MARKET_TABLES, read_market
from solvencia.stages.nightly import ASSET_MOVES, asset_moves
from solvencia.stages.step import Step
from solvencia.stages.value.holdings import ASSET_TABLES, land_holdings


def run(run: Run) -> None:
    reads = [*NAMING_TABLES, "counterparties", "assets", "look_through"]
    run.step("value.counterparties", partial(land_standings, run.rules), reads)
    run.step("value.items", _land_items, ["balance_items", *MARKET_TABLES])
    moves = asset_moves(run)
    given = moves.model_dump(include=set(ASSET_MOVES))
    run.step(
        "value", partial(land_holdings, run.rules, moves), [*ASSET_TABLES, *MARKET_TABLES], given
    )


def _land_items(step: Step) -> None:
    market = read_market(step)
    items = [
        OtherItem(
            row["item"],
            row["currency"] or market.currency,
            row["amount"],
            row["counterparty"],
            row["marked_portfolio"] or GENERAL,
        )
        for row in step.read("balance_items").to_pylist()
    ]
    step.add(
        "other_items", [each.translated(market.closing_rate(each.item_currency)) for each in items]
    )
