"""The rest of a sample insurer's balance sheet, and what it knows of its counterparties."""

import csv
from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path

from solvencia.capital.deferred_tax import STATUTORY_ASSETS
from solvencia.sample.files import write_rows
from solvencia.sample.market import DATES
from solvencia.sample.obligations import Backing


def subordinated_debt(books: Sequence[Backing]) -> int:
    return round(0.10 * sum(book.capital for book in books))


def write_balance(
    folder: Path, day: date, investments: float, books: Sequence[Backing], lender: str | None
) -> None:
    """`lender` is the member that holds its subordinated debt, if one does."""
    capital = sum(book.capital for book in books)
    premium = sum(book.yearly_premium for book in books)
    items = {
        "receivables": 0.065 * premium,
        "overdue_receivables": 0.005 * premium,
        "intangible_assets": 0.003 * capital,
        "other_assets": 0.004 * investments,
        "payables": 0.05 * premium,
        "subordinated_tier2": subordinated_debt(books),
        "ordinary_capital": 0.2 * capital,
        "foreseeable_dividends": 0.04 * capital,
        "future_taxable_profit": 0.2 * capital,
    }
    parties = {"subordinated_tier2": lender}
    write_rows(
        folder,
        "balance_items",
        [{"item": k, "amount": round(v), "counterparty": parties.get(k)} for k, v in items.items()],
    )

    provisions = sum(1.12 * book.best_estimate + sum(book.linked_funds.values()) for book in books)
    assets = {
        "investments": 0.99 * investments,
        "goodwill": 0.02 * capital,
        "intangible_assets": 0.01 * capital,
        "other_assets": items["receivables"] + items["overdue_receivables"] + items["other_assets"],
    }
    liabilities = {
        "technical_provisions": max(provisions, 0.0),
        "subordinated_liabilities": items["subordinated_tier2"],
        "other_liabilities": items["payables"],
    }
    write_statutory(folder, assets | liabilities)

    known = [{"counterparty": "Savings bank 01", "solvency_ratio": 1.0}]
    known += [each for book in books for each in book.counterparties]
    write_rows(folder, "counterparties", known)
    if day == DATES[0]:
        _write_supplied(folder, premium)


def write_statutory(folder: Path, amounts: Mapping[str, float]) -> None:
    """With the equity that balances these assets and liabilities."""
    rows = {item: round(amount) for item, amount in amounts.items()}
    rows["equity"] = sum(x if item in STATUTORY_ASSETS else -x for item, x in rows.items())
    write_rows(folder, "statutory_balance", [{"item": k, "amount": v} for k, v in rows.items()])


def read_statutory(folder: Path) -> dict[str, float]:
    """The assets and liabilities that were written there."""
    with (folder / "statutory_balance.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    return {row["item"]: float(row["amount"]) for row in rows if row["item"] != "equity"}


def _write_supplied(folder: Path, premium: float) -> None:
    """The third quarter closes early, on an estimate."""
    row = {
        "kind": "adjustment",
        "target": "payables",
        "amount": round(0.002 * premium),
        "author": "Finance",
        "reason": "Commission for September is not booked yet",
        "expires": DATES[0],
    }
    write_rows(folder, "supplied", [row])
