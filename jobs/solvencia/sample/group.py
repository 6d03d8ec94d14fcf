"""The sample group: a holding company, a life and a non-life insurer, and a Czech composite."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import cast

from solvencia.sample import regimes
from solvencia.sample.assets import Portfolio
from solvencia.sample.balance import subordinated_debt
from solvencia.sample.catastrophes import write_catastrophes, write_zones
from solvencia.sample.claims import NonLifeBook, SampleSegment
from solvencia.sample.dealings import (
    ACCEPTOR,
    BORROWER,
    CEDANT,
    HOLDING,
    InternalQuotaShare,
    write_consolidated_accounts,
    write_holding,
)
from solvencia.sample.ledger import write_control_totals
from solvencia.sample.life_basis import write_products, write_tables
from solvencia.sample.market import DATES, NIGHT, sample_market, write_market
from solvencia.sample.obligations import Backing
from solvencia.sample.past_provisions import write_past_provisions
from solvencia.sample.policies import LifeBook
from solvencia.sample.templates import write_settings
from solvencia.settings.workspace import SETTINGS_FILE

MARK = "# The sample group. Every figure in this workspace is made up."

_SEED = 2025
_PAYMENTS_PER_POLICY = 5
# Fewer payments than this would not give triangles that look like an insurer's.
_FEWEST_PAYMENTS = 50_000
_KORUNA_PER_EURO = 24.0
_TRANSITIONAL_PER_POLICY = 500

_SETTINGS = f"""\
{MARK}

[group]
id = "group"
name = "Sample Insurance Group"
currency = "EUR"

[subsidiaries.holding]
name = "Sample Holding"
kind = "holding"
currency = "EUR"
tax_rate = 0.25

[subsidiaries.life]
name = "Sample Life"
kind = "life"
currency = "EUR"
owners.holding = 1.0
tax_rate = 0.25
volatility_adjustment = true
provisions_transitional = {{transitional}}

[subsidiaries.general]
name = "Sample General"
kind = "non_life"
currency = "EUR"
owners.holding = 1.0
tax_rate = 0.25

[subsidiaries.czech]
name = "Sample Czech"
kind = "composite"
currency = "CZK"
owners.holding = 0.8
tax_rate = 0.21
capital_add_on = 20_000_000

[subsidiaries.czech.specific_parameters]
motor_liability = {{{{ premium = "net", reserve = "triangle" }}}}

# Shown beside the booked provisions, and never part of a Solvency II figure.
[subsidiaries.czech.fair_value]
mortality_volatility = 0.0002
spread = 0.008

# Made up like the rest. Take the real amounts from Art. 129 as amended.
[rules.2027]
motor_floor = 8_000_000
motor_per_vehicle = 65_000

# Its data is of fixed dates, so its DAGs are started by hand.
[schedule]
quarterly = ""
nightly = ""

[limits]
scr_ratio = 1.25

[alm.limits.group]
duration_gap = 8
value_at_risk = 300_000_000

[internal_model]
scenarios = 50_000
copula = "student"
degrees_of_freedom = 8
# Lee-Carter has the trend, so the standard shocks are left with the level.
multiples = {{{{ "life.mortality" = 0.8, "life.longevity" = 0.7 }}}}

[regimes]
countries = {{{{ life = "ES", general = "ES", czech = "CZ" }}}}

[what_if.crash]
equity = -0.3
spreads = 0.01
rates = -0.005

[what_if.inflation]
rates = 0.01
expenses = 0.1
claims = 0.05
"""

_GENERAL = (
    SampleSegment("motor_injury", "motor_liability", 0.22, 42_000, 1.7, 0.74),
    SampleSegment("motor_damage", "other_motor", 0.25, 9_000, 0.25, 0.69),
    SampleSegment("property", "fire_property", 0.20, 21_000, 0.5, 0.63),
    SampleSegment("accepted_property", "proportional_fire_property", 0.06, 21_000, 0.7, 0.65),
    SampleSegment("liability", "general_liability", 0.08, 38_000, 2.2, 0.61),
    SampleSegment("medical", "medical_expense", 0.07, 8_000, 0.3, 0.66),
    SampleSegment("marine", "marine_aviation_transport", 0.04, 15_000, 0.6, 0.66),
    SampleSegment("credit", "credit_suretyship", 0.04, 9_000, 0.6, 0.55),
    SampleSegment("accepted_excess", "non_proportional_property", 0.04, 6_000, 0.7, 0.6),
)
_CZECH = (
    SampleSegment("czech_motor", "motor_liability", 0.55, 19_000, 1.3, 0.70),
    SampleSegment("czech_property", "fire_property", 0.45, 15_000, 0.45, 0.58),
)


@dataclass(frozen=True)
class _Insurer:
    id: str
    currency: str
    life: LifeBook | None
    non_life: NonLifeBook | None
    portfolio: Portfolio

    def write(self, folder: Path, day: date, treaty: InternalQuotaShare) -> list[Backing]:
        market = sample_market(day, self.currency)
        books = [book.write(folder, day, market) for book in (self.life, self.non_life) if book]
        if self.id == ACCEPTOR:
            books.append(treaty.write_accepted(folder, day, market))
        self.portfolio.write(folder, day, market, books)
        if self.id == CEDANT:
            treaty.write_ceded(folder)
        premiums = {name: each for book in books for name, each in book.premiums.items()}
        write_catastrophes(folder, premiums, market.closing_rate("EUR"))
        write_control_totals(folder)
        self._write_for_regimes(folder, day, books, treaty)
        return books

    def _write_for_regimes(
        self, folder: Path, day: date, books: list[Backing], treaty: InternalQuotaShare
    ) -> None:
        premiums, unknown = {}, {}
        if self.non_life:
            earned = {each: self.non_life.earned(each, day) for each in self.non_life.segments}
            premiums = {each.line: amount for each, amount in earned.items()}
            unknown = {each.line: amount for each, amount in earned.items() if each.underwriting}
        if self.id == ACCEPTOR:
            unknown[treaty.accepted_line] = books[-1].yearly_premium
        regimes.write_amounts(folder, books, premiums)
        regimes.write_history(folder, day, unknown, self.portfolio.seed)


def write_sample(folder: Path, policies: int, days: Sequence[date] = DATES) -> None:
    """A workspace for two quarter ends, with this many policies in force at the later one."""
    write_settings(folder, _SETTINGS.format(transitional=_TRANSITIONAL_PER_POLICY * policies))
    assumptions = folder / "assumptions"
    write_tables(assumptions)
    write_zones(assumptions)
    regimes.write_factors(assumptions)
    for day in (*DATES, NIGHT):
        write_market(folder / "inputs" / day.isoformat() / "market", day)
    insurers = {each.id: each for each in _insurers(policies)}
    for insurer in insurers.values():
        if insurer.life:
            write_products(assumptions / insurer.id, insurer.life.products(insurer.currency))
        if insurer.non_life:
            insurer.non_life.write_segments(assumptions / insurer.id)
    treaty = InternalQuotaShare(cast(NonLifeBook, insurers[CEDANT].non_life))
    treaty.write_segment(assumptions / ACCEPTOR)
    for name, insurer in insurers.items():
        if insurer.non_life:
            write_past_provisions(assumptions / name, name, insurer.non_life, treaty)
    for day in days:
        inputs, in_euros = folder / "inputs" / day.isoformat(), sample_market(day, "EUR")
        books = {name: each.write(inputs / name, day, treaty) for name, each in insurers.items()}
        net_assets = {
            name: sum(book.capital for book in own) * in_euros.closing_rate(insurers[name].currency)
            for name, own in books.items()
        }
        write_holding(inputs / HOLDING, net_assets, subordinated_debt(books[BORROWER]))
        rates = {name: in_euros.closing_rate(each.currency) for name, each in insurers.items()}
        write_consolidated_accounts(inputs, net_assets, rates)


def is_sample(folder: Path) -> bool:
    settings = folder / SETTINGS_FILE
    return settings.is_file() and settings.read_bytes().startswith(MARK.encode())


def _insurers(policies: int) -> list[_Insurer]:
    payments = max(policies * _PAYMENTS_PER_POLICY, _FEWEST_PAYMENTS)
    abroad, koruna = policies // 5, _KORUNA_PER_EURO
    euro_states = {"DE": 0, "FR": 1, "ES": 2, "IT": 3}
    return [
        _Insurer(
            "life",
            "EUR",
            LifeBook("L", policies - abroad, 1.0, _SEED, marked=True),
            None,
            Portfolio("LA", euro_states, _SEED + 1),
        ),
        _Insurer(
            "general",
            "EUR",
            None,
            NonLifeBook("G", _GENERAL, payments * 3 // 4, 4, 1.0, _SEED + 2),
            Portfolio("GA", euro_states, _SEED + 3, lender=HOLDING),
        ),
        _Insurer(
            "czech",
            "CZK",
            LifeBook("C", abroad, 0.6 * koruna, _SEED + 4),
            NonLifeBook("K", _CZECH, payments // 4, 3, koruna, _SEED + 5),
            Portfolio("CA", {"CZ": 1}, _SEED + 6),
        ),
    ]
