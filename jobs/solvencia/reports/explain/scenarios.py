"""The modules that are the loss under one scenario."""

from collections.abc import Iterator

import numpy as np

from solvencia.arrays import Floats, Texts
from solvencia.capital.exposures import ScenarioLoss
from solvencia.capital.holdings import sums_by
from solvencia.capital.market import asset_losses, market_losses
from solvencia.capital.spread import spread_stress
from solvencia.capital.tree import NO_CHARGE, scenario_charges
from solvencia.reports.explain.books import Books
from solvencia.reports.explain.explanation import (
    Contributors,
    Term,
    Working,
    merged,
    names,
    nonzero,
    total,
    up_to,
)
from solvencia.reports.explain.policies import largest_policies
from solvencia.reports.explain.shocks import market_parameters

_INVESTMENTS, _OBLIGATIONS, _REINSURERS = "investments", "obligations", "reinsurers' share"
_FLOOR = "a gain counts as nil"


def underwriting_scenario(books: Books, module: str) -> Working:
    losses = [each for each in books.exposures.losses if each.scenario == module]
    charge = scenario_charges(losses).get(module, NO_CHARGE)
    parts, contributors = _on_obligations(books, module)
    working = Working(up_to(_FLOOR, charge, parts), contributors)
    if not module.startswith(("life.", "health.slt.")):
        return working
    column = module.removeprefix("life.").removeprefix("health.slt.").replace(".", "_")
    meaning = "the rise in its best estimate, after any change in bonuses and before reinsurance"
    products = {each.segment for each in losses}
    return largest_policies(books, working, column, products, meaning, only_rises=True)


def market_scenario(books: Books, module: str) -> Working:
    exposures, rules = books.exposures, books.rules
    on_assets = (
        each for each in asset_losses(exposures.holdings, rules) if each.scenario == module
    )
    on_obligations, contributors = _on_obligations(books, module)
    parts = [total(_INVESTMENTS, (_term("", each) for each in on_assets)), *on_obligations]
    losses = [each for each in market_losses(exposures, rules) if each.scenario == module]
    if module == "market.spread":
        whole = total("", (_term("", each) for each in losses)).charge
        parts = up_to("rise in the matching adjustment", whole, parts)
    parts = up_to(_FLOOR, scenario_charges(losses)[module], parts)
    contributors = [*_on_holdings(books, module, parts[0]), *contributors]
    return Working(parts, contributors, *market_parameters(books, module))


def _on_obligations(books: Books, module: str) -> tuple[list[Term], list[Contributors]]:
    losses = [
        (member, each)
        for member, own in books.by_member.items()
        for each in own.losses
        if each.scenario == module
    ]
    ceded = [_term(each.counterparty, each) for _, each in losses if each.counterparty]
    borne = [_term("", each) for _, each in losses if not each.counterparty]
    parts = nonzero([total(_OBLIGATIONS, borne), total(_REINSURERS, ceded)])
    segments = merged(_term(books.label(member, each.segment), each) for member, each in losses)
    return parts, [
        Contributors("segment", "its obligations' loss after reinsurance", segments, names(parts)),
        Contributors(
            "reinsurer",
            "what it takes of the loss",
            merged(ceded),
            [_REINSURERS] * (_REINSURERS in names(parts)),
        ),
    ]


def _on_holdings(books: Books, module: str, whole: Term) -> Iterator[Contributors]:
    held, losses = books.exposures.holdings, _holding_losses(books, module)
    labels: dict[str, Texts] = {"holding": books.asset_ids, "issuer": held.single_name}
    if module.startswith("market.interest."):
        labels["currency"] = held.asset_currency
    hit = losses != 0
    for by, own in labels.items():
        values = sums_by(own[hit], held.value[hit])
        rows = [
            Term.flat(name, loss, f"on a value of {values[name]:,.0f}")
            for name, loss in sums_by(own[hit], losses[hit]).items()
        ]
        if np.any(held.hedge_share[hit] < 1):
            rows = up_to("gains of hedges that end within the year", whole.charge, rows)
        yield Contributors(by, "the fall in its value; a gain is negative", rows, [_INVESTMENTS])


def _holding_losses(books: Books, module: str) -> Floats:
    """`asset_losses` gives only their sum, against which these are checked."""
    held, rules = books.exposures.holdings, books.rules
    if module == "market.spread":
        return held.value * spread_stress(held, rules)
    if module == "market.property":
        return held.value * held.of_kind("property") * rules.market.property.fall
    if module.startswith("market.equity."):
        of_type = held.equity_type == module.removeprefix("market.equity.")
        losses: Floats = (held.value - held.value_equity_down) * of_type
        return losses
    return held.value - (held.value_up if module == "market.interest.up" else held.value_down)


def _term(name: str, loss: ScenarioLoss) -> Term:
    return Term(name, loss.gross, loss.net)
