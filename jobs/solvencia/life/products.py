"""Products: the terms and assumptions that their policies share."""

from dataclasses import dataclass
from typing import Literal

from solvencia.life.mortality import DisabilityTable, Mortality

Kind = Literal[
    "term",
    "decreasing_term",
    "whole_life",
    "endowment",
    "pure_endowment",
    "annuity",
    "claims_annuity",
    "unit_linked",
    "disability_income",
]

TERM_KINDS = ("term", "decreasing_term")
SAVINGS_KINDS = ("whole_life", "endowment", "pure_endowment")
ANNUITY_KINDS = ("annuity", "claims_annuity")


@dataclass(frozen=True)
class Product:
    """Fields are named like the columns of `products`, which says what each means.

    Pairs are (female, male). Scales run by policy year, and their last entry holds for all later
    years. Rates are yearly.
    """

    name: str
    kind: Kind
    line: str
    mortality: tuple[Mortality, Mortality]
    payments_per_year: int = 12
    expense_per_policy: float = 0.0
    expense_currency: str | None = None
    expense_inflation: float = 0.0
    acquisition_expense: float = 0.0
    premium_expense_rate: float = 0.0
    commission_rate: float = 0.0
    first_year_commission_rate: float | None = None
    claims_paid: Literal["month_end", "month_start"] = "month_end"
    boundary_years: int | None = None
    lapse_rates: tuple[float, ...] = (0.0,)
    surrender_shares: tuple[float, ...] = (0.0,)
    surrender: Literal["realistic", "rational"] = "realistic"
    contract: Literal["individual", "group_pension"] = "individual"
    technical_rate: float | None = None
    loan_rate: float = 0.0
    annuity_paid: Literal["in_advance", "in_arrears"] = "in_advance"
    escalation_rate: float = 0.0
    guarantee_years: int = 0
    reversion_share: float = 0.0
    profit_share: float = 0.0
    bonus: Literal["compound", "simple"] = "compound"
    fund: str | None = None
    allocation_rate: float = 1.0
    management_charge: float = 0.0
    fund_expense_rate: float = 0.0
    disability: tuple[DisabilityTable, DisabilityTable] | None = None
    disabled_mortality_multiplier: float = 1.0
    marked_portfolio: str | None = None

    @property
    def is_linked(self) -> bool:
        return self.kind == "unit_linked"

    @property
    def claim_lag(self) -> int:
        """Months from the start of the month of a death or surrender to its payment."""
        return int(self.claims_paid == "month_end")

    @property
    def has_reserve(self) -> bool:
        """Whether the tariff gives it a reserve, on which surrenders and bonuses are based."""
        return self.technical_rate is not None

    @property
    def follows_fund(self) -> bool:
        return self.is_linked or self.profit_share > 0

    @property
    def needs_lattice(self) -> bool:
        return self.profit_share > 0 or self.surrender == "rational"


@dataclass(frozen=True)
class Fund:
    """The assets behind linked or with-profit policies. The first fields are columns of `funds`.

    A gain of 1% on the assets adds `gain_scale` x 1% to the returns that are credited.
    """

    fund: str = ""
    volatility: float = 0.0
    smoothing_years: int | None = None
    unrealised_gains: float | None = None
    gain_scale: float = 1.0
