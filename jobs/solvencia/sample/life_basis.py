"""Made-up mortality, disability, funds and products for the sample's life business."""

from dataclasses import fields, replace
from pathlib import Path

import numpy as np

from solvencia.arrays import Floats
from solvencia.contracts import contract
from solvencia.life.mortality import DisabilityTable, ImprovementScale, Mortality, MortalityTable
from solvencia.life.products import Fund, Kind, Product
from solvencia.sample.files import write_rows
from solvencia.stages.project.kinds import lines_of

WITH_PROFIT = Fund("with_profit", volatility=0.01, smoothing_years=5)
LINKED = Fund("balanced", volatility=0.11)

_BASE_YEAR = 2020
_WORKING_AGES = np.arange(16.0, 71)
_EARLY_LAPSES = (0.11, 0.09, 0.08, 0.07, 0.06)
_SAVERS_LAPSES = (0.07, 0.06, 0.05, 0.04, 0.035)
_SURRENDER_SHARES = (0.6, 0.75, 0.85, 0.92, 0.96)


def makeham(age: Floats, is_male: object) -> Floats:
    """Yearly death rates that give a life expectancy of about 81 for men and 86 for women."""
    force = 0.00025 + np.where(np.asarray(is_male), 1.25e-5, 0.72e-5) * np.exp(0.104 * age)
    rates: Floats = 1 - np.exp(-force)
    return rates


def inception(age: Floats) -> Floats:
    rates: Floats = 0.0009 * np.exp(0.065 * (age - 30))
    return rates


_TABLES = [
    MortalityTable(name, 0, np.append(makeham(np.arange(120.0), is_male).round(6), 1.0))
    for name, is_male in (("sample_female", False), ("sample_male", True))
]
_SCALE = ImprovementScale("sample", 70, 0, np.linspace(0.014, 0, 36).round(4)[None])
_RECOVERY = np.interp(_WORKING_AGES, [20, 65], [0.55, 0.08]).round(4)
_DISABILITY = DisabilityTable("sample", 16, inception(_WORKING_AGES).round(6), _RECOVERY)


def sample_products(currency: str = "EUR", per_euro: float = 1.0) -> dict[str, Product]:
    """With expenses in a currency worth `per_euro` to the euro."""

    def plain(name: str, kind: Kind, multiplier: float, expense: float) -> Product:
        scale = _SCALE if "annuity" in kind else None
        female, male = (Mortality(table, multiplier, scale, _BASE_YEAR) for table in _TABLES)
        return Product(
            name,
            kind,
            lines_of(kind, with_profit=False)[0] or "other_claims_annuities",
            (female, male),
            expense_per_policy=round(expense * per_euro),
            expense_currency=currency,
            expense_inflation=0.022,
            acquisition_expense=round(3 * expense * per_euro),
        )

    def risk(name: str, kind: Kind, expense: float) -> Product:
        return replace(
            plain(name, kind, 0.85, expense),
            lapse_rates=_EARLY_LAPSES,
            commission_rate=0.08,
            first_year_commission_rate=0.6,
        )

    def saving(name: str, kind: Kind, expense: float, rate: float | None) -> Product:
        return replace(
            plain(name, kind, 0.9, expense),
            lapse_rates=_SAVERS_LAPSES,
            surrender_shares=_SURRENDER_SHARES,
            commission_rate=0.025,
            technical_rate=rate,
        )

    products = [
        replace(risk("protection", "term", 35), payments_per_year=1),
        replace(risk("mortgage", "decreasing_term", 25), loan_rate=0.035),
        saving("funeral", "whole_life", 20, 0.015),
        replace(
            saving("savings", "endowment", 55, 0.0175),
            line="with_profit",
            profit_share=0.8,
            fund=WITH_PROFIT.fund,
        ),
        replace(saving("bond", "pure_endowment", 30, 0.025), surrender="rational"),
        replace(plain("pension", "annuity", 0.8, 45), reversion_share=0.6),
        saving("retirement", "annuity", 45, 0.02),
        replace(plain("injury", "claims_annuity", 1.3, 90), escalation_rate=0.02),
        replace(
            saving("investment", "unit_linked", 40, None),
            fund=LINKED.fund,
            allocation_rate=0.97,
            management_charge=0.013,
        ),
        replace(
            risk("income", "disability_income", 40),
            disability=(_DISABILITY, _DISABILITY),
            disabled_mortality_multiplier=3.0,
        ),
    ]
    return {product.name: product for product in products}


def write_tables(folder: Path) -> None:
    """What the subsidiaries share."""
    deaths = [
        {"table": table.name, "age": age, "q": rate}
        for table in _TABLES
        for age, rate in enumerate(table.rates)
    ]
    write_rows(folder, "mortality", deaths)
    falls = enumerate(_SCALE.falls[0], start=_SCALE.first_age)
    write_rows(
        folder, "improvements", [{"scale": _SCALE.name, "age": x, "force": f} for x, f in falls]
    )
    rates = zip(_WORKING_AGES.astype(int), _DISABILITY.inception, _RECOVERY, strict=True)
    names = contract("disability").names
    write_rows(
        folder,
        "disability",
        [dict(zip(names, (_DISABILITY.name, *each), strict=True)) for each in rates],
    )
    names = contract("funds").names
    funds = [{name: getattr(fund, name) for name in names} for fund in (WITH_PROFIT, LINKED)]
    write_rows(folder, "funds", funds)


def write_products(folder: Path, products: list[Product]) -> None:
    write_rows(folder, "products", map(_row, products))
    scales = [
        {
            "product": each.name,
            "policy_year": year + 1,
            "lapse_rate": rate,
            "surrender_share": each.surrender_shares[year] if any(each.surrender_shares) else None,
        }
        for each in products
        if any(each.lapse_rates)
        for year, rate in enumerate(each.lapse_rates)
    ]
    write_rows(folder, "lapses", scales)


def _row(product: Product) -> dict[str, object]:
    """A default is left blank, where the table lets it."""
    needed = {each.name for each in contract("products").columns if not each.optional}
    row: dict[str, object] = {
        each.name: value
        for each in fields(product)
        if each.name in contract("products").names
        and ((value := getattr(product, each.name)) != each.default or each.name in needed)
    }
    row |= {"product": product.name, "mortality_multiplier": product.mortality[0].multiplier}
    if product.kind not in ("claims_annuity", "disability_income"):
        del row["line"]
    for sex, mortality in zip(("female", "male"), product.mortality, strict=True):
        row[f"{sex}_mortality"] = mortality.table.name
        if mortality.improvement:
            row |= {f"{sex}_improvement": _SCALE.name, "improvement_base_year": _BASE_YEAR}
        if product.disability:
            row[f"{sex}_disability"] = _DISABILITY.name
    return row
