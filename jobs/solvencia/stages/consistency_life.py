"""Names every policy that could not be valued, with the reason."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pyarrow as pa

from solvencia.errors import InputRefused, Problem, blaming
from solvencia.intake.findings import Findings
from solvencia.life.products import Policies, Product, timeline
from solvencia.markets.market import Market
from solvencia.stages.columns import indices, is_blank
from solvencia.stages.life_inputs import policies_from, read_products
from solvencia.stages.market_data import flag_unquoted
from solvencia.stages.step import Step


def check_policies(step: Step, market: Market) -> None:
    products = read_products(step)
    for product in products:
        with blaming(step.file("products"), f"product {product.name!r}"):
            market.closing_rate(product.expense_currency)
    findings = Findings(step.file("policies"))
    sold = set()
    for block in step.blocks("policies"):
        rows = block.read()
        policies = policies_from(rows, products)
        sold |= set(rows["product"].unique().to_pylist())
        _flag_amounts(rows, policies, products, findings)
        _flag_times(rows, policies, products, market, step.run.valuation_date, findings)
        flag_unquoted(rows, market, findings, discounted=True)
    without_premiums = [
        Problem(
            f"product {product!r} has policies, but no row here",
            "Add one, with 0 if it earned nothing",
            step.file("life_premiums"),
        )
        for product in sorted(sold - set(step.read("life_premiums")["product"].to_pylist()))
    ]
    if problems := findings.problems() + without_premiums:
        raise InputRefused(*problems)


def _flag_amounts(
    rows: pa.Table, policies: Policies, products: Sequence[Product], findings: Findings
) -> None:
    annuity = np.array([product.kind == "annuity" for product in products])[policies.product]
    needed = "a term or endowment policy needs this value"
    for column in ("maturity_date", "sum_assured", "annual_premium"):
        findings.flag(rows, ~annuity & is_blank(rows, column), column, needed, "Fill it in")
    no_annuity = annuity & is_blank(rows, "annual_annuity")
    findings.flag(rows, no_annuity, "annual_annuity", "an annuity needs this value", "Fill it in")
    for column, stray in (
        ("sum_assured", annuity & (policies.sum_assured != 0)),
        ("annual_premium", annuity & (policies.annual_premium != 0)),
        ("annual_annuity", ~annuity & (policies.annual_annuity != 0)),
    ):
        reason = "this kind of product has no such amount, so it would not be valued"
        findings.flag(rows, stray, column, reason, "Clear it, or correct the product")


def _flag_times(
    rows: pa.Table,
    policies: Policies,
    products: Sequence[Product],
    market: Market,
    valuation_date: date,
    findings: Findings,
) -> None:
    times = timeline(policies, products, valuation_date)
    findings.flag(
        rows,
        times.before_table | times.after_table,
        "birth_date",
        "the age is outside the product's mortality table",
        "Correct the date, or extend the table",
    )
    findings.flag(
        rows,
        times.outlives_table & ~times.after_table,
        "maturity_date",
        "the policy runs beyond the last age of its mortality table",
        "Correct the date, or extend the table to an age at which q is 1",
    )
    curve = indices(rows["currency"].fill_null(market.currency), list(market.curves))
    curve_months = np.array([12 * each.base.last_maturity for each in market.curves.values()])
    findings.flag(
        rows,
        (curve >= 0) & (times.remaining > curve_months[curve]),
        "maturity_date",
        "the policy runs beyond the end of its currency's curve",
        "Deliver the curve to 150 years, as EIOPA publishes it",
    )
