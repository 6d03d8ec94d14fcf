"""The three views of a profit test."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from solvencia.markets.alm import gaps
from solvencia.markets.ladders import summed
from solvencia.stages.single.profit_test import ProfitTest

_TOTALS = ("premium", "death_cover_cost", "best_estimate", "real_world_value", "future_profits")
_YEARLY = ("outgo", "reserve_changes", "real_world_profits", "risk_neutral_profits")

Row = dict[str, object]


@dataclass(frozen=True)
class View:
    units: dict[str, str | None]
    rows: list[Row]


def summary(test: ProfitTest) -> View:
    policies = test.policies.values()
    amounts = {name: math.fsum(getattr(each, name) for each in policies) for name in _TOTALS}
    amounts |= {f"scr.{name}": each.gross for name, each in test.requirement.items()}
    rows: list[Row] = [{"figure": name, "amount": each} for name, each in amounts.items()]
    return View({"figure": None, "amount": "amount"}, rows)


def by_policy(test: ProfitTest) -> View:
    rows = [
        {"policy_id": name, "guaranteed_rate": each.guaranteed_rate}
        | {"maturity_benefit": float(each.reserves[-1])}
        | {figure: getattr(each, figure) for figure in _TOTALS}
        for name, each in test.policies.items()
    ]
    amounts = dict.fromkeys(("maturity_benefit", *_TOTALS), "amount")
    return View({"policy_id": None, "guaranteed_rate": "decimal", **amounts}, rows)


def by_year(test: ProfitTest) -> View:
    rows = list(_years(test))
    return View({name: None if name == "year" else "amount" for name in rows[0]}, rows)


def _years(test: ProfitTest) -> Iterator[Row]:
    policies = test.policies.values()
    flows = {name: summed(*(getattr(each, name) for each in policies)) for name in _YEARLY}
    flows["bond_flows"] = summed(*(each.bond.flows for each in policies))
    expected = summed(*(each.bond.expected_flows(each.terms.recovery) for each in policies))
    flows |= {"expected_bond_flows": expected, "cumulative_gap": gaps(expected, flows["outgo"])[1]}
    for year in range(len(expected)):
        yield {"year": year + 1} | {name: float(each[year]) for name, each in flows.items()}
