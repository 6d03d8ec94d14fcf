"""Which kind of product takes which optional column. A value that is not used is refused."""

from dataclasses import dataclass

from solvencia.life.products import ANNUITY_KINDS, SAVINGS_KINDS, TERM_KINDS

_LINKED, _DISABILITY = "unit_linked", "disability_income"


@dataclass(frozen=True)
class Use:
    needed: tuple[str, ...] = ()
    allowed: tuple[str, ...] = ()

    def takes(self, kind: str) -> bool:
        return kind in self.needed or kind in self.allowed


PRODUCT_COLUMNS = {
    "technical_rate": Use(SAVINGS_KINDS, ("annuity",)),
    "loan_rate": Use(("decreasing_term",)),
    "annuity_paid": Use(allowed=ANNUITY_KINDS),
    "guarantee_years": Use(allowed=ANNUITY_KINDS),
    "reversion_share": Use(allowed=ANNUITY_KINDS),
    "escalation_rate": Use(allowed=(*ANNUITY_KINDS, _DISABILITY)),
    "profit_share": Use(allowed=SAVINGS_KINDS),
    "fund": Use((_LINKED,), SAVINGS_KINDS),
    "allocation_rate": Use((_LINKED,)),
    "management_charge": Use((_LINKED,)),
    "fund_expense_rate": Use(allowed=(_LINKED,)),
    "female_disability": Use((_DISABILITY,)),
    "male_disability": Use((_DISABILITY,)),
    "disabled_mortality_multiplier": Use(allowed=(_DISABILITY,)),
}

POLICY_COLUMNS = {
    "maturity_date": Use(
        (*TERM_KINDS, "endowment", "pure_endowment", _DISABILITY), (*ANNUITY_KINDS, _LINKED)
    ),
    "sum_assured": Use((*TERM_KINDS, *SAVINGS_KINDS), ("annuity", _LINKED)),
    "annual_premium": Use((*TERM_KINDS, *SAVINGS_KINDS, _LINKED, _DISABILITY), ("annuity",)),
    "single_premium": Use(allowed=(*TERM_KINDS, *SAVINGS_KINDS, "annuity", _LINKED, _DISABILITY)),
    "annual_annuity": Use((*ANNUITY_KINDS, _DISABILITY)),
    "annuity_start_date": Use(allowed=ANNUITY_KINDS),
    "second_birth_date": Use(allowed=ANNUITY_KINDS),
    "reversion_share": Use(allowed=ANNUITY_KINDS),
    "guarantee_years": Use(allowed=ANNUITY_KINDS),
    "escalation_rate": Use(allowed=(*ANNUITY_KINDS, _DISABILITY)),
    "declared_bonus": Use(allowed=SAVINGS_KINDS),
    "fund_value": Use((_LINKED,)),
    "maturity_guarantee": Use(allowed=(_LINKED,)),
}

# The first is the usual line, where there is one.
_LINES = {
    "claims_annuity": (None, "health_claims_annuities", "other_claims_annuities"),
    _DISABILITY: ("health_slt", "other_life"),
    _LINKED: ("unit_linked",),
}


def lines_of(kind: str, *, with_profit: bool) -> tuple[str | None, ...]:
    return ("with_profit",) if with_profit else _LINES.get(kind, ("other_life", "health_slt"))
