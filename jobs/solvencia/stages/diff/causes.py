"""The causes of a change, in the order in which they are taken, and the tables that each brings."""

from solvencia.contracts import contracts

# The columns of `measure_impacts` whose change is split.
FIGURES = ("eligible_own_funds_scr", "technical_provisions", "scr", "scr_ratio")

OPENING, CLOSING = "opening", "closing"
METHODS, MARKETS, ASSUMPTIONS, TIME = "rules_and_methods", "markets", "assumptions", "time"
NEW_BUSINESS, EXPERIENCE, CAPITAL = "new_business", "experience", "capital_movements"
CAUSES = (METHODS, MARKETS, ASSUMPTIONS, TIME, NEW_BUSINESS, EXPERIENCE, CAPITAL)
# The legs that take off one run's moves and put on the other's, and a close with none.
EARLIER_MOVES, LATER_MOVES, UNMOVED = "earlier_moves", "later_moves", "unmoved"

# Each is one cause's, and is used with the date of the books.
QUOTES = (
    *("curves", "liquid_rates", "exchange_rates", "symmetric_adjustment"),
    *("rate_volatilities", "caplets"),
)
TABLES = {
    METHODS: ("zones", "zone_correlations"),
    MARKETS: ("volatility_adjustments", "marked_portfolios", "funds", "counterparties"),
    ASSUMPTIONS: (
        *("mortality", "improvements", "disability", "lapses", "products", "segments"),
        *("selections", "claims_inflation", "reserve_correlations"),
    ),
    NEW_BUSINESS: ("premiums", "unexpired_cover", "life_premiums", "catastrophe_exposures"),
}
# The earlier books may refer to names in these that the later close has dropped.
NAMED_BY = {
    "mortality": "table",
    "disability": "table",
    "improvements": "scale",
    "products": "product",
    "segments": "segment",
    "premiums": "segment",
    "life_premiums": "product",
    "funds": "fund",
    "marked_portfolios": "marked_portfolio",
    "lapses": "product",
    "counterparties": "counterparty",
}
# These cannot be valued if an earlier cause could not.
RESTS_ON = {
    MARKETS: (METHODS,),
    ASSUMPTIONS: (METHODS,),
    TIME: (METHODS, MARKETS),
    NEW_BUSINESS: (METHODS, MARKETS, TIME),
}

INPUTS = tuple(name for name, each in contracts("inputs").items() if not each.only_for)
