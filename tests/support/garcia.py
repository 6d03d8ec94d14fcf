"""The cases of García Casas (2017), and its own conventions, which the product corrects."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import brentq

from solvencia.life.profit_test import BackingBond, Endowment, Terms, dependent_rates
from solvencia.markets.curves import Curve
from tests.support import published_case

FILE = "garcia2017_alm.json"


def case_of(name):
    case = published_case(FILE, f"garcia-{name}")
    return case, case["inputs"]


def assert_meets(case, **found):
    """All that is recomputed, and where that reproduces the print, all that is published too."""
    assert set(found) == set(case["recomputed"])
    sources = [case["recomputed"], *[case["published"]] * (case["status"] == "reproduced")]
    for name, expected in (each for source in sources for each in source.items()):
        tolerance = case["tolerance"].get(name, case["tolerance"]["default"])
        gap = np.abs(flat(found[name]) - flat(expected))
        assert gap.max() <= tolerance, (name, found[name], expected)


def flat(values):
    return np.hstack(values) if np.iterable(values) else values * np.ones(1)


def yield_of(price, flows):
    years = np.arange(1, len(flows) + 1)
    return brentq(lambda rate: flows @ (1 + rate) ** -years - price, -0.5, 0.5, xtol=1e-14)


def forward(curve, start, years):
    first, last = curve.discount_factors([start, start + years])
    return (first / last) ** (1 / years) - 1


def printed_spread(curve, start, years):
    return 0.0 if years == 1 and start > 1 else curve.discount_factors(start) ** (1 / years) - 1


class PrintedBond(BackingBond):
    @cached_property
    def later_values(self):
        def value(year):
            return sum(
                flow
                * (1 + forward(self.curve, year, j) + printed_spread(self.curve, year, j)) ** -j
                for j, flow in enumerate(self.flows[year:], start=1)
            )

        return np.array([*map(value, range(1, self.term)), self.flows[-1]])


@dataclass(frozen=True, eq=False)
class Printed(Endowment):
    """With the source's profit account, and those of its errors that the `switches` keep."""

    switches: dict

    @cached_property
    def in_force(self):
        if self.switches["decrement"] == "corrected":
            return super().in_force
        return 1 - np.cumsum(np.add(*dependent_rates(self.q, self.terms.lapse_rate)))

    @property
    def reserve_changes(self):
        changes = super().reserve_changes
        if self.switches["final_release"] == "as_published":
            changes[-1] = -self.reserves[-1] * self.in_force[-1]
        return changes

    @property
    def exit_gains(self):
        (deaths, lapses), values = self.exits, self.bond.later_values
        return lapses * (1 - self.terms.surrender_share) * values + deaths * (
            values - self.reserves
        )

    @property
    def real_world_income(self):
        return self.bond.coupon_rate * self.premium * self.in_force + self.exit_gains

    @property
    def real_world_profits(self):
        return self.profits(self.real_world_income)

    @property
    def expected_flows(self):
        return self.bond.expected_flows(self.terms.recovery)

    @property
    def theoretical_price(self):
        return self.expected_flows @ self.bond.curve.discount_factors(self.bond.years)

    @property
    def calibrated_flows(self):
        return self.expected_flows * self.premium / self.theoretical_price

    @cached_property
    def book_values(self):
        rate, values = yield_of(self.premium, self.calibrated_flows), [self.premium]
        for flow in self.calibrated_flows:
            values.append(values[-1] * (1 + rate) - flow)
        return np.array(values)

    @property
    def risk_neutral_income(self):
        rate = yield_of(self.premium, self.calibrated_flows)
        return rate * self.book_values[:-1] * self.in_force + self.exit_gains

    @property
    def risk_neutral_profits(self):
        return self.profits(self.risk_neutral_income)

    @property
    def without_lapses(self):
        return replace(self, terms=replace(self.terms, lapse_rate=0.0, commission=0.0))


def policies_of(given):
    """With every switch corrected, they are the product's own."""
    names = "margin", "commission", "lapse_rate", "surrender_payout_share", "recovery"
    terms, switches = Terms(*(given[name] for name in names)), given["switches"]
    curve, spreads = Curve("EUR", given["risk_free_spot"]), np.array(given["spread"])
    bond = BackingBond if switches["bond_value"] == "corrected" else PrintedBond
    policies = []
    for age, premium, term in given.get("policies") or [
        [given[e] for e in ("age", "premium", "term")]
    ]:
        q = np.array(given["qx"][age - given.get("qx_first_age", age) :][:term])
        parts = q, bond(premium, term, curve, spreads), terms
        is_corrected = set(switches.values()) == {"corrected"}
        policies.append(Endowment(*parts) if is_corrected else Printed(*parts, switches))
    return policies
