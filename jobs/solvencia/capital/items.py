"""The items of `balance_items`, by what the law does with them."""

RECEIVABLES = ("receivables", "overdue_receivables", "other_receivables")
OWED_BY_INSURERS = ("reinsurance_receivables", "deposits_with_cedants")
SUBORDINATED = ("subordinated_tier1", "subordinated_tier2", "subordinated_tier3")
ANCILLARY = ("ancillary_tier2", "ancillary_tier3")
OWED_TO_IT = (*RECEIVABLES, *OWED_BY_INSURERS, "other_assets")
PAYABLES = ("payables", "other_liabilities")
BORROWED = ("borrowings", *SUBORDINATED)
# Own funds that a named party provides.
CAPITAL = ("preference_shares", *SUBORDINATED, *ANCILLARY)

ASSETS = (*OWED_TO_IT, "intangible_assets", "own_shares", "deferred_tax_assets")
LIABILITIES = (*PAYABLES, *BORROWED, "deferred_tax_liabilities")
WITH_A_COUNTERPARTY = (*OWED_BY_INSURERS, "guarantees_given")
MAY_HAVE_A_COUNTERPARTY = (*WITH_A_COUNTERPARTY, *OWED_TO_IT, *PAYABLES, *BORROWED, *CAPITAL)

# The risk margin and deferred taxes stay fixed in a scenario (Art. 83(1)), and subordinated
# liabilities are own funds themselves, so none of them moves.
MOVE_WITH_CURRENCY = {
    **dict.fromkeys(OWED_TO_IT, 1),
    **dict.fromkeys((*PAYABLES, "borrowings"), -1),
}
