"""An entity's solvency position: requirements beside the own funds that cover them."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from solvencia.capital.balance_sheet import TRANSITIONAL, BalanceItem, balance_items, balance_sheet
from solvencia.capital.deferred_tax import TAX_ASSETS, TAX_LIABILITIES, Taxes, revaluations
from solvencia.capital.exposures import Exposures, Status, status_of, totals
from solvencia.capital.mcr import Floors, NotionalMcr, linear_parts, minimum_capital, notional_mcrs
from solvencia.capital.own_funds import (
    FundItem,
    Tiers,
    eligible_for_mcr,
    eligible_for_scr,
    own_fund_items,
)
from solvencia.capital.risk_margin import LineMargin
from solvencia.capital.standard_formula import StandardFormula
from solvencia.capital.tree import Charge, with_total
from solvencia.errors import refusal
from solvencia.rules.parameters import TierLimits


@dataclass(frozen=True)
class Terms:
    """What an insurer's position rests on, besides its exposures. `statutory` is its statutory
    balance sheet by item, and `transitional` today's deduction from its provisions (Dir. 308d).
    What is not an insurer has no `floors`, and no MCR."""

    floors: Floors | None
    tax_rate: float = 0.0
    statutory: Mapping[str, float] = field(default_factory=dict)
    transitional: float = 0.0
    add_on: float = 0.0


@dataclass(frozen=True)
class RingFence:
    """Art. 81: own funds that are restricted to a portfolio count only up to its notional SCR."""

    portfolio: str
    notional_scr: float
    restricted_own_funds: float
    deduction: float

    def translated(self, rate: float) -> "RingFence":
        amounts = self.notional_scr, self.restricted_own_funds, self.deduction
        return RingFence(self.portfolio, *(each * rate for each in amounts))


@dataclass(frozen=True)
class Position:
    """`linear_mcr` is None for a group, whose `mcr` is its minimum consolidated SCR.

    A group's `aggregated_funds` and `aggregated_scr` are of members that keep their own limits on
    tiers, so they are outside the group's.
    """

    modules: dict[str, Charge]
    margins: Sequence[LineMargin]
    balance_sheet: list[BalanceItem]
    own_funds: Sequence[FundItem]
    mcr: float
    limits: TierLimits
    linear_mcr: float | None = None
    notional_mcrs: Sequence[NotionalMcr] = ()
    ring_fences: Sequence[RingFence] = ()
    aggregated_funds: Sequence[FundItem] = ()
    aggregated_scr: float = 0.0
    group_mcr: float | None = None

    @property
    def scr(self) -> float:
        return self.modules["scr"].gross

    @property
    def fund_items(self) -> list[FundItem]:
        return [*self.own_funds, *self.aggregated_funds]

    @property
    def status(self) -> Status:
        return status_of([self.modules["scr"].status, *(each.status for each in self.fund_items)])

    @property
    def available(self) -> Tiers:
        return Tiers.of(self.fund_items)

    @property
    def eligible_for_scr(self) -> Tiers:
        own = eligible_for_scr(
            Tiers.of(self.own_funds), self.scr - self.aggregated_scr, self.limits
        )
        return own + Tiers.of(self.aggregated_funds)

    @property
    def eligible_for_mcr(self) -> Tiers:
        return eligible_for_mcr(Tiers.of(self.own_funds), self.mcr, self.limits)


def solo_position(
    exposures: Exposures, margins: Sequence[LineMargin], formula: StandardFormula, terms: Terms
) -> Position:
    rules, amounts = (
        formula.rules,
        totals((each.item, each.amount) for each in exposures.other_items),
    )
    taxes = Taxes.of(terms.tax_rate, amounts)
    sheet = _with_deferred_taxes(exposures, margins, taxes, terms)
    net_tax = -math.fsum(
        each.signed for each in sheet if each.item in (TAX_ASSETS, TAX_LIABILITIES)
    )

    requirement = formula.requirement(exposures)
    loss = requirement.modules["scr"].gross
    absorbed = formula.supplied.over("lac_dt", Charge.of(taxes.absorbed(loss, net_tax)))
    if (after_tax := loss + absorbed.gross) <= 0:
        raise refusal(
            "the SCR is nil, so there is no ratio",
            "Check that the deliveries hold this entity's business, and any supplied charges",
        )
    add_on = {"add_on": Charge.of(terms.add_on)} if terms.add_on else {}
    modules = with_total(requirement.modules | {"lac_dt": absorbed} | add_on)
    notional = {name: each * after_tax / loss for name, each in requirement.notional.items()}
    fences = list(_ring_fences(exposures, margins, notional))

    amounts["net_deferred_tax_assets"] = max(-net_tax, 0.0)
    amounts["ring_fenced_surplus"] = math.fsum(each.deduction for each in fences)
    adjusted = {each.item for each in exposures.other_items if each.status == "supplied"}
    own_funds = [
        replace(each, status="supplied") if each.item.rpartition(".")[2] in adjusted else each
        for each in own_fund_items(sheet[-1].amount, sheet[-1].status, amounts)
    ]
    position = Position(
        modules, margins, sheet, own_funds, 0.0, rules.own_funds, ring_fences=fences
    )
    if terms.floors is None:
        return position
    linear, scr = linear_parts(exposures.volumes, rules), position.scr
    return replace(
        position,
        mcr=minimum_capital(math.fsum(linear.values()), scr, terms.floors.whole, rules.mcr),
        linear_mcr=math.fsum(linear.values()),
        notional_mcrs=notional_mcrs(linear, scr, terms.floors, rules.mcr),
    )


def _with_deferred_taxes(
    exposures: Exposures, margins: Sequence[LineMargin], taxes: Taxes, terms: Terms
) -> list[BalanceItem]:
    """From the statutory balance sheet, unless they are delivered."""
    rows = list(balance_items(exposures, margins))
    if terms.transitional:
        rows.append(BalanceItem("liabilities", TRANSITIONAL, -terms.transitional))
    delivered = any(
        each.item in (TAX_ASSETS, TAX_LIABILITIES) and each.status == "calculated" for each in rows
    )
    if terms.statutory and not delivered:
        net = taxes.net_liability(revaluations(rows, terms.statutory))
        rows.append(
            BalanceItem("liabilities", TAX_LIABILITIES, net)
            if net >= 0
            else BalanceItem("assets", TAX_ASSETS, -net)
        )
    return balance_sheet(rows)


def _ring_fences(
    exposures: Exposures, margins: Sequence[LineMargin], notional: Mapping[str, float]
) -> Iterator[RingFence]:
    """A portfolio bears its lines' risk margins by its share of their best estimates."""
    sizes = totals((each.line, abs(each.gross)) for each in exposures.provisions)
    for portfolio in (each for each in exposures.portfolios if each.portfolio in notional):
        name = portfolio.portfolio
        own = exposures.of_portfolios([name])
        shares = totals(
            (each.line, abs(each.gross) / (sizes[each.line] or 1)) for each in own.provisions
        )
        borne = [replace(each, amount=each.amount * shares.get(each.line, 0.0)) for each in margins]
        excess = balance_sheet(balance_items(own, borne))[-1].amount
        restricted = max(excess - portfolio.shareholder_transfers, 0.0)
        yield RingFence(name, notional[name], restricted, max(restricted - notional[name], 0.0))
