"""Figures and the lake's names, as a board reads them."""

from dataclasses import dataclass
from datetime import date
from typing import Self

from solvencia.reports.html.close import Run

MISSING = "\N{EN DASH}"

# Below this SCR, tenths of a million would be too coarse.
_LEAST_FOR_MILLIONS = 10_000_000

_LABELS = {
    # Modules of the SCR
    "scr": "SCR",
    "bscr": "Basic SCR",
    "default": "Counterparty default",
    "non_life": "Non-life",
    "intangible": "Intangible assets",
    "lac_tp": "Absorbed by provisions",
    "lac_dt": "Absorbed by deferred tax",
    "add_on": "Capital add-on",
    "interest": "Interest rate",
    "type1": "Type 1",
    "type2": "Type 2",
    "slt": "Similar to life",
    "nslt": "Similar to non-life",
    "premium_reserve": "Premium and reserve",
    "man_made": "Man-made",
    # Own funds and the balance sheet
    "tier1_unrestricted": "Tier 1, unrestricted",
    "tier1_restricted": "Tier 1, restricted",
    "tier2": "Tier 2",
    "tier3": "Tier 3",
    "tier2_ancillary": "Tier 2, ancillary",
    "tier3_ancillary": "Tier 3, ancillary",
    "subordinated_tier1": "Subordinated debt, tier 1",
    "subordinated_tier2": "Subordinated debt, tier 2",
    "subordinated_tier3": "Subordinated debt, tier 3",
    "corporate_bond": "Corporate bonds",
    "covered_bond": "Covered bonds",
    "government_bond": "Government bonds",
    "public_bond": "Public bonds",
    "deposit": "Deposits",
    "fund": "Funds",
    "loan": "Loans",
    "mortgage": "Mortgages",
    "securitisation": "Securitisations",
    "provisions_transitional": "Transitional on provisions",
    "rate_transitional": "Transitional on rates",
    # Lines of business
    "fire_property": "Fire and other property",
    "credit_suretyship": "Credit and suretyship",
    "marine_aviation_transport": "Marine, aviation, transport",
    "health_slt": "Health similar to life",
    "health_claims_annuities": "Annuities from health claims",
    "other_claims_annuities": "Annuities from other claims",
    "unit_linked": "Unit-linked",
    "with_profit": "With-profit",
    # Others
    "time": "Passing of time",
    "scr_ratio": "SCR ratio",
    "mcr_ratio": "MCR ratio",
    "bf": "Bornhuetter-Ferguson",
    "cape_cod": "Cape Cod",
}
_REINSURANCE = {"non_proportional_": "non-proportional", "proportional_": "proportional"}


def label(name: str) -> str:
    """Of the product's own names only: a user's are shown as typed."""
    return _LABELS.get(name) or name.replace("_", " ").capitalize()


def line_label(line: str) -> str:
    for prefix, kind in _REINSURANCE.items():
        if line.startswith(prefix):
            return f"{label(line.removeprefix(prefix))}, {kind}"
    return label(line) or "Not by line"


def number(value: float | None, style: str = ",.0f", sign: str = "") -> str:
    if value is None:
        return MISSING
    text = format(value, f"{sign}z{style}").replace("-", "\N{MINUS SIGN}")
    return text if any(digit in text for digit in "123456789") else text.removeprefix("+")


def percent(ratio: float | None) -> str:
    return number(ratio, ",.1%")


def points(change: float | None) -> str:
    """A change in a ratio, in percentage points."""
    return MISSING if change is None else f"{number(100 * change, ',.1f', '+')} pts"


def day(value: date) -> str:
    return f"{value.day} {value:%B %Y}"


def short_day(value: date) -> str:
    return f"{value.day} {value:%b %Y}"


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}" + "s" * (count != 1)


def less(later: float | None, earlier: float | None) -> float | None:
    return None if later is None or earlier is None else later - earlier


@dataclass(frozen=True)
class Money:
    """The one unit in which an entity's amounts are shown."""

    currency: str
    size: int

    @classmethod
    def of(cls, run: Run) -> Self:
        size = 1_000_000 if run.headline.scr >= _LEAST_FOR_MILLIONS else 1_000
        return cls(run.record.currency, size)

    @property
    def unit(self) -> str:
        return f"{self.currency} {'thousand' if self.size == 1_000 else 'million'}"

    def __call__(self, amount: float | None, sign: str = "") -> str:
        style = ",.0f" if self.size == 1_000 else ",.1f"
        return number(None if amount is None else amount / self.size, style, sign)

    def change(self, amount: float | None) -> str:
        return self(amount, "+")

    def in_words(self, amount: float, sign: str = "") -> str:
        """With its unit, for use outside a table."""
        return f"{self(amount, sign)}{'k' if self.size == 1_000 else 'm'}"
