"""The SCR as a waterfall and as a tree, and the internal model beside it."""

import math
from collections.abc import Iterator, Mapping
from functools import partial

from solvencia.capital.tree import ON_TOP_OF_BSCR
from solvencia.reports.html import charts
from solvencia.reports.html.blocks import Block, Branch, Chart, Row, Table, Tree
from solvencia.reports.html.charts import Bar, Bars
from solvencia.reports.html.close import Close, Entity, Record, Run
from solvencia.reports.html.wording import MISSING, Money, label, number

_MEASURES = {
    "standard_formula": "Standard formula",
    "var_995": "Model: VaR at 99.5%",
    "tvar_99": "Model: TVaR at 99%",
    "own_funds": "Available own funds",
}


def scr(_: Close, entity: Entity) -> Iterator[Block]:
    money = Money.of(entity.run)
    modules = {
        name: row
        for name, row in entity.run.by("scr", "module").items()
        if row["gross"] or row["net"] or row["status"] == "supplied"
    }
    if not (steps := scr_steps(entity.run)):
        return
    bars = [
        Bar(label(name), amount, money(amount), level=name in ("bscr", "scr"))
        for name, amount in steps.items()
        if amount or name in ("bscr", "scr")
    ]
    yield Chart(
        f"From risks to the SCR, {money.unit}", partial(charts.waterfall, bars), essential=True
    )
    tops = [name for name in steps if name in modules]
    yield Tree(
        f"Modules, {money.unit}",
        ["", "Gross", "Net"],
        [_branch(name, modules, money) for name in tops],
        "Both are after reinsurance; net is also after what provisions absorb. "
        "Parts are correlated, or are alternative scenarios, so they do not add up. "
        "Those with no charge are left out.",
    )


def scr_steps(run: Run) -> dict[str, float]:
    """Gross: the risks and their diversification, which add up to `bscr`, and what leads from
    there to `scr`. There are none for a member that hands in only its total."""
    gross = {row["module"]: row["gross"] for row in run.rows("scr") if "." not in row["module"]}
    if "bscr" not in gross:
        return {}
    on_top = {name: gross[name] for name in ON_TOP_OF_BSCR if name in gross}
    risks = {name: x for name, x in gross.items() if name not in ("scr", "bscr", *on_top)}
    diversified = {"diversification": gross["bscr"] - math.fsum(risks.values())} if risks else {}
    return risks | diversified | {"bscr": gross["bscr"]} | on_top | {"scr": gross["scr"]}


def _branch(module: str, modules: Mapping[str, Record], money: Money) -> Branch:
    own = modules[module]
    row = Row(
        [label(module.rpartition(".")[2]), money(own["gross"]), money(own["net"])],
        "total" if module in ("bscr", "scr") else "",
        supplied=own["status"] == "supplied",
    )
    parts = [name for name in modules if name.rpartition(".")[0] == module]
    return Branch(row, [_branch(name, modules, money) for name in parts])


def internal_model(_: Close, entity: Entity) -> Iterator[Block]:
    money, measures = Money.of(entity.run), entity.run.by("economic_capital", "measure")
    if not measures:
        return
    rows = [
        Row([name, money(row["amount"]), _interval(money(row["lower"]), money(row["upper"]))])
        for measure, name in _MEASURES.items()
        if (row := measures.get(measure))
    ]
    if ruin := measures.get("ruin_probability"):
        chance, *ends = (number(ruin[name], ".3%") for name in ("amount", "lower", "upper"))
        rows.append(Row(["Model: chance of ruin", chance, _interval(*ends)]))
    yield Table(
        f"Loss over one year, before tax, {money.unit}",
        ["", "Figure", "95% interval"],
        rows,
        "The standard formula is here before deferred taxes, ring fences, add-ons and floors. "
        "Intervals cover the sampling of scenarios only. The SCR does not rest on the model.",
    )
    modules = [
        Bars(label(each["name"]), values, [money(value) for value in values])
        for each in entity.run.rows("risk_capital")
        if each["kind"] != "member" and "." not in each["name"]
        if None not in (values := (each["standard_formula"], each["var_995"])) and any(values)
    ]
    if modules:
        yield Chart(
            f"Each risk by itself, {money.unit}",
            partial(charts.side_by_side, modules, ("Standard formula, net", "Model's VaR")),
        )


def _interval(lower: str, upper: str) -> str:
    return MISSING if MISSING in (lower, upper) else f"{lower} to {upper}"
