"""Made-up mortality and products for the sample's life business."""

from pathlib import Path

import numpy as np

from solvencia.arrays import Floats
from solvencia.life.mortality import MortalityTable
from solvencia.life.products import Kind, Product
from solvencia.sample.files import write_rows
from solvencia.stages.life_inputs import LIFE_LINE


def makeham(age: Floats, is_male: object) -> Floats:
    """Yearly death rates that give a life expectancy of about 81 for men and 86 for women."""
    force = 0.00025 + np.where(np.asarray(is_male), 1.25e-5, 0.72e-5) * np.exp(0.104 * age)
    rates: Floats = 1 - np.exp(-force)
    return rates


def sample_products(currency: str = "EUR", per_euro: float = 1.0) -> list[Product]:
    """Term, endowment and annuity, with expenses in a currency worth `per_euro` to the euro."""
    female, male = (
        MortalityTable(name, 0, np.append(makeham(np.arange(120.0), is_male).round(6), 1.0))
        for name, is_male in (("sample_female", False), ("sample_male", True))
    )

    def product(
        name: str,
        kind: Kind,
        multiplier: float,
        expense: float,
        commission: float,
        lapses: list[float],
        shares: list[float],
    ) -> Product:
        return Product(
            name=name,
            line=LIFE_LINE,
            kind=kind,
            female_mortality=female,
            male_mortality=male,
            mortality_multiplier=multiplier,
            payments_per_year=1 if kind == "term" else 12,
            expense_per_policy=round(expense * per_euro),
            expense_currency=currency,
            expense_inflation=0.022,
            commission_rate=commission,
            surrender_discount_rate=0.025 if kind == "endowment" else 0.0,
            lapse_rates=np.array(lapses),
            surrender_shares=np.array(shares),
        )

    return [
        product("protection", "term", 0.85, 35, 0.12, [0.11, 0.09, 0.08, 0.07, 0.06], [0.0]),
        product(
            "savings",
            "endowment",
            0.9,
            55,
            0.025,
            [0.07, 0.06, 0.05, 0.04, 0.035],
            [0.6, 0.75, 0.85, 0.92, 0.96],
        ),
        product("pension", "annuity", 0.72, 45, 0.0, [0.0], [0.0]),
    ]


def write_mortality(folder: Path) -> None:
    rows = [
        {"table": table.name, "age": age, "q": rate}
        for table in sample_products()[0].tables
        for age, rate in enumerate(table.rates)
    ]
    write_rows(folder, "mortality", rows)


def write_products(folder: Path, products: list[Product]) -> None:
    write_rows(
        folder,
        "products",
        [
            {
                "product": each.name,
                "kind": each.kind,
                "female_mortality": each.female_mortality.name,
                "male_mortality": each.male_mortality.name,
                "mortality_multiplier": each.mortality_multiplier,
                "payments_per_year": each.payments_per_year,
                "expense_per_policy": each.expense_per_policy,
                "expense_currency": each.expense_currency,
                "expense_inflation": each.expense_inflation,
                "commission_rate": each.commission_rate,
                "surrender_discount_rate": each.surrender_discount_rate or None,
            }
            for each in products
        ],
    )
    write_rows(
        folder,
        "lapses",
        [
            {
                "product": each.name,
                "policy_year": year + 1,
                "lapse_rate": rate,
                "surrender_share": each.surrender_shares[year]
                if each.kind == "endowment"
                else None,
            }
            for each in products
            if each.kind != "annuity"
            for year, rate in enumerate(each.lapse_rates)
        ],
    )
