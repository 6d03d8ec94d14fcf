"""The items of `balance_items`, by what the law does with them."""

RECEIVABLES = ("receivables", "overdue_receivables", "other_receivables")
OWED_BY_INSURERS = ("reinsurance_receivables", "deposits_with_cedants")
SUBORDINATED = ("subordinated_tier1", "subordinated_tier2", "subordinated_tier3")

ASSETS = (
    *RECEIVABLES,
    *OWED_BY_INSURERS,
    *("intangible_assets", "own_shares", "deferred_tax_assets", "other_assets"),
)
LIABILITIES = ("payables", "deferred_tax_liabilities", "other_liabilities", *SUBORDINATED)
WITH_A_COUNTERPARTY = (*OWED_BY_INSURERS, "guarantees_given")

# The risk margin and deferred taxes stay fixed in a scenario (Art. 83(1)), and subordinated
# liabilities are own funds themselves, so none of them moves.
MOVE_WITH_CURRENCY = {
    **dict.fromkeys((*RECEIVABLES, *OWED_BY_INSURERS, "other_assets"), 1),
    **dict.fromkeys(("payables", "other_liabilities"), -1),
}
