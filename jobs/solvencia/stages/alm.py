"""Lands durations, key rates, cash-flow gaps and their tests, and holds them against limits."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from solvencia.capital.alm import Book, Position, positions
from solvencia.capital.cash_flows import CashFlows
from solvencia.markets import alm
from solvencia.markets.curves import Curve
from solvencia.markets.ladders import summed
from solvencia.rules.parameters import RuleSet
from solvencia.settings.simulation import Alm, AlmLimits
from solvencia.stages.cash_flows import on_timing, read_cash_flows
from solvencia.stages.step import Step

LIMIT_TABLES = ("durations", "alm_tests", "balance_sheet", "portfolio_risk")

Row = dict[str, Any]

_LIMITED_VAR = "investments", "monte_carlo", "var_995"


def land_own_alm(settings: Alm, rules: RuleSet, step: Step) -> None:
    own = {step.run.entity: read_cash_flows(step.read, step.run.currency)}
    land_alm(step, own, settings, rules)
    step.note(*on_timing(step.read))


def land_alm(step: Step, members: Mapping[str, CashFlows], settings: Alm, rules: RuleSet) -> None:
    curves = {name: each for own in members.values() for name, each in own.curves.items()}
    for book, position in positions(
        members, rules.lines, settings.worst_credit_quality_step
    ).items():
        # Cash needs no curve.
        curve = curves.get(book.flow_currency, Curve(book.flow_currency, np.zeros(1)))
        tests = position.tests(curve, settings.duration_tolerance)
        for table, rows in (
            ("durations", _durations(position, curve)),
            ("key_rates", _key_rates(position, curve)),
            ("cash_flow_gaps", _gaps(position)),
            ("alm_tests", map(asdict, tests)),
        ):
            step.add(table, [book._asdict() | row for row in rows])


def _sides(position: Position, curve: Curve) -> dict[str, alm.Sensitivity]:
    ladders = {"assets": position.assets, "liabilities": position.liabilities}
    ladders["surplus"] = summed(position.assets, -position.liabilities)
    return {side: alm.Sensitivity.of(each, curve) for side, each in ladders.items()}


def _durations(position: Position, curve: Curve) -> Iterator[Row]:
    sides = _sides(position, curve)
    for side, each in sides.items():
        row = {"side": side, "value": each.value, "basis_point_value": each.basis_point_value + 0.0}
        if side != "surplus" and each.value > 0:
            row |= {n: getattr(each, n) for n in ("duration", "modified_duration", "convexity")}
        if side == "surplus" and sides["liabilities"].value > 0:
            row["duration_gap"] = alm.duration_gap(sides["assets"], sides["liabilities"])
        yield row


def _key_rates(position: Position, curve: Curve) -> Iterator[Row]:
    values = {side: each.key_rate_values() for side, each in _sides(position, curve).items()}
    for place, maturity in enumerate(alm.KEY_MATURITIES):
        if any((row := {side: each[place] for side, each in values.items()}).values()):
            yield {"maturity": maturity, **row}


def _gaps(position: Position) -> Iterator[Row]:
    flows = {name: getattr(position, name) for name in ("inflows", "other_inflows", "outgo")}
    none = np.zeros(max(len(np.trim_zeros(each, "b")) for each in flows.values()))
    flows = {name: summed(each, none) for name, each in flows.items()}
    flows["gap"], flows["cumulative_gap"] = alm.gaps(flows["inflows"], flows["outgo"])
    for year in range(len(none)):
        yield {"year": year} | {name: each[year] for name, each in flows.items()}


def land_limits(limits: AlmLimits, step: Step) -> None:
    for name, subject, value, maximum in _limited(limits, step):
        if maximum is None:
            continue
        use = alm.LimitUse(value, maximum)
        row = {"limit": name, "subject": subject, "usage": use.usage, "breached": use.breached}
        step.add("alm_limits", [row | vars(use)])


def _limited(limits: AlmLimits, step: Step) -> Iterator[tuple[str, str, float, float | None]]:
    def book(row: Row) -> str:
        return " ".join(row[name] for name in Book._fields)

    for row in (each for each in step.read("durations").to_pylist() if each["side"] == "surplus"):
        for name in ("duration_gap", "basis_point_value"):
            if row[name] is not None:
                yield name, book(row), abs(row[name]), getattr(limits, name)
    for row in (each for each in step.read("alm_tests").to_pylist() if each["test"] == "matching"):
        yield "shortfall", book(row), max(-row["margin"], 0.0), limits.shortfall
    held = {row["item"]: row["amount"] for row in step.read("balance_sheet").to_pylist()}
    for kind, maximum in limits.holdings.items():
        yield "holdings", kind, held.get(kind, 0.0), maximum
    for row in step.read("portfolio_risk").to_pylist():
        if (row["subject"], row["method"], row["measure"]) == _LIMITED_VAR:
            yield "value_at_risk", row["subject"], row["amount"], limits.value_at_risk
