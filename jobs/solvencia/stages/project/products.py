"""Products, from the checked tables."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

from solvencia.errors import InputRefused, Problem, blaming, refusal
from solvencia.life.mortality import Mortality
from solvencia.life.products import ANNUITY_KINDS, Product
from solvencia.settings.model import Moves
from solvencia.stages.project.kinds import PRODUCT_COLUMNS, lines_of
from solvencia.stages.project.tables import disability_tables, improvement_scales, mortality_tables
from solvencia.stages.step import Step

PRODUCT_TABLES = ("mortality", "improvements", "disability", "products", "lapses")

Row = Mapping[str, Any]
_SEXES = ("female", "male")


def read_products(step: Step) -> dict[str, Product]:
    with blaming(step.file("mortality")):
        tables = mortality_tables(step.read("mortality"))
    with blaming(step.file("improvements")):
        scales = improvement_scales(step.read("improvements"))
    with blaming(step.file("disability")):
        disability = disability_tables(step.read("disability"))
    rows = step.read("products").sort_by("product").to_pylist()
    if problems := [
        Problem(reason, remedy, row["source_file"], row["source_row"], column)
        for row in rows
        for column, reason, remedy in _faults(row)
    ]:
        raise InputRefused(*problems)

    products, lapses = {}, step.read("lapses").sort_by("policy_year").to_pylist()
    for row in rows:
        female, male = (
            Mortality(
                tables[row[f"{sex}_mortality"]],
                row["mortality_multiplier"],
                scales.get(row[f"{sex}_improvement"]),
                row["improvement_base_year"] or 0,
            )
            for sex in _SEXES
        )
        given = {each.name: row.get(each.name) for each in fields(Product)}
        given |= {"name": row["product"], "line": _line(row), "mortality": (female, male)}
        if row["female_disability"]:
            given["disability"] = tuple(disability[row[f"{sex}_disability"]] for sex in _SEXES)
        product = Product(**{name: value for name, value in given.items() if value is not None})
        with blaming(step.file("lapses"), f"product {product.name!r}"):
            scale = [each for each in lapses if each["product"] == product.name]
            products[product.name] = _with_scale(product, scale)
    return products


def moved_product(product: Product, moves: Moves) -> Product:
    female, male = (
        replace(each, multiplier=each.multiplier * (1 + moves.mortality))
        for each in product.mortality
    )
    dearer = 1 + moves.expenses
    return replace(
        product,
        mortality=(female, male),
        lapse_rates=tuple(min(rate * (1 + moves.lapses), 1.0) for rate in product.lapse_rates),
        expense_per_policy=product.expense_per_policy * dearer,
        acquisition_expense=product.acquisition_expense * dearer,
        premium_expense_rate=product.premium_expense_rate * dearer,
        fund_expense_rate=product.fund_expense_rate * dearer,
    )


def _line(row: Row) -> str | None:
    return row["line"] or lines_of(row["kind"], with_profit=bool(row["profit_share"]))[0]


def _faults(row: Row) -> Iterator[tuple[str, str, str]]:
    kind, clear = row["kind"], "Clear it, or correct the kind"
    for column, use in PRODUCT_COLUMNS.items():
        if row[column] is None and kind in use.needed:
            yield column, f"the kind {kind} needs this value", "Fill it in"
        elif row[column] and not use.takes(kind):
            yield column, f"the kind {kind} has no such term, so it would not be valued", clear
    lines = lines_of(kind, with_profit=bool(row["profit_share"]))
    if _line(row) is None or _line(row) not in lines:
        remedy = f"Write {' or '.join(filter(None, lines))}" if len(lines) > 1 else "Clear it"
        yield "line", "this is not a line for this kind of product", remedy
    if kind != "unit_linked" and bool(row["profit_share"]) != bool(row["fund"]):
        yield (
            "fund",
            "a with-profit product has both a fund and a profit_share",
            "Give both or none",
        )
    if row["bonus"] and not row["profit_share"]:
        yield "bonus", "there are no bonuses without a profit_share", "Give one, or clear this"
    if row["surrender"] == "rational" and row["technical_rate"] is None:
        reason = "rational surrender needs a reserve at a technical rate"
        yield "surrender", reason, "Choose realistic, with rates in `lapses`"
    if row["claims_paid"] == "month_start" and kind == "unit_linked":
        yield "claims_paid", "units are paid out at the month's end", "Clear it"
    improves = any(row[f"{sex}_improvement"] for sex in _SEXES)
    if improves != (row["improvement_base_year"] is not None):
        yield "improvement_base_year", "a scale and its base year go together", "Give both or none"


def _with_scale(product: Product, scale: Sequence[Row]) -> Product:
    if product.kind in ANNUITY_KINDS and not product.has_reserve:
        if any(row["lapse_rate"] or row["surrender_share"] for row in scale):
            raise refusal("an annuity with no technical rate cannot lapse", "Remove its rows")
        return product
    if not scale or [row["policy_year"] for row in scale] != list(range(1, len(scale) + 1)):
        raise refusal(
            "the lapse rates do not run from policy year 1 without a gap",
            "Give them in the table `lapses`, with 0 for no lapses",
        )
    shares = [row["surrender_share"] for row in scale]
    if product.has_reserve or product.is_linked:
        if None in shares:
            remedy = "Fill it in, with 0 for no surrender value"
            raise refusal("a surrender_share is missing", remedy)
    elif any(shares):
        raise refusal("this kind has no surrender value", "Leave surrender_share blank")
    return replace(
        product,
        lapse_rates=tuple(row["lapse_rate"] for row in scale),
        surrender_shares=tuple(share or 0.0 for share in shares),
    )
