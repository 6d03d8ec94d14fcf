"""The consolidated balance sheet, and the group's own funds (Art. 331 to 335; Dir. 233)."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, replace

from solvencia.capital.balance_sheet import TRANSITIONAL, BalanceItem, balance_items, balance_sheet
from solvencia.capital.deferred_tax import TAX_ASSETS, TAX_LIABILITIES
from solvencia.capital.exposures import Exposures, status_of, totals
from solvencia.capital.group.availability import MemberFunds
from solvencia.capital.group.members import Member, Members
from solvencia.capital.own_funds import UNRESTRICTED, FundItem, own_fund_items
from solvencia.capital.risk_margin import LineMargin

_PARTICIPATIONS = "participations"
# These are the members' own, and are not worked out again.
_AS_BOOKED = (TAX_ASSETS, TAX_LIABILITIES, TRANSITIONAL)


def consolidated_sheet(
    pooled: Exposures | None, margins: Sequence[LineMargin], members: Members
) -> list[BalanceItem]:
    """Associates stand at the group's share of their net assets (Art. 13), and members that are
    aggregated at the value that their owners give them."""
    rows = [
        e for e in (balance_items(pooled, margins) if pooled else ()) if e.item not in _AS_BOOKED
    ]
    for member in members:
        share, excess = member.stake.included_share, member.excess
        if member.stake.is_consolidated:
            booked = (each for each in member.balance_sheet if each.item in _AS_BOOKED)
            rows += [replace(each, amount=each.amount * share) for each in booked]
            if value := _aggregated_participations(member, members):
                rows.append(BalanceItem("assets", _PARTICIPATIONS, value))
        elif member.stake.treatment == "equity_method":
            rows.append(
                BalanceItem("assets", _PARTICIPATIONS, share * excess.amount, excess.status)
            )
    return balance_sheet(rows)


def consolidated_funds(excess: BalanceItem, of_all: Sequence[MemberFunds]) -> list[FundItem]:
    """Under method 1, before the limits on tiers. The share capital of members that others own
    cancels against the participations."""
    funds = [each for each in of_all if each.member.stake.is_consolidated]
    amounts = totals(
        (name, amount * each.member.stake.included_share)
        for each in funds
        for name, amount in each.amounts.items()
        if name != "ordinary_capital" or not each.member.stake.owners
    )
    adjusted = {
        item.item for each in funds for item in each.member.own_funds if item.status == "supplied"
    }
    rows = [
        replace(each, status="supplied") if each.item in adjusted else each
        for each in own_fund_items(excess.amount, excess.status, amounts)
    ]
    for each in funds:
        share = each.member.stake.included_share
        rows += [replace(item, amount=item.amount * share) for item in each.non_available()]
        rows += _deduction("non_available.minority_interests", each.minority_deduction())
        held = _aggregated_participations(each.member, each.members)
        rows += _deduction("deducted_participations", held)
    for each in (e for e in of_all if e.member.stake.treatment == "equity_method"):
        others = each.member.stake.included_share * each.not_for_shareholders()
        rows += _deduction("non_available.associates", others)
    return _merged(rows)


def aggregated_funds(funds: Iterable[MemberFunds]) -> list[FundItem]:
    """Of the members under method 2 and those of other sectors, each within its own limits."""
    return _merged(item for each in funds for item in added_by(each))


def added_by(funds: MemberFunds) -> Iterator[FundItem]:
    member, stake = funds.member, funds.member.stake
    status = status_of([each.status for each in member.own_funds])
    for tier, amount in asdict(funds.aggregated()).items():
        if amount:
            yield FundItem(f"{stake.treatment}.{tier}", tier, amount * stake.included_share, status)
    held = _aggregated_participations(member, funds.members)
    yield from _deduction(f"{stake.treatment}.deducted_participations", held)
    yield from _deduction(f"{stake.treatment}.deficits", funds.deficit_of_others())


def _aggregated_participations(holder: Member, members: Members) -> float:
    held = members.participations(holder).items()
    value = math.fsum(each for name, each in held if members[name].stake.is_aggregated)
    return value * holder.stake.included_share


def _deduction(item: str, amount: float) -> list[FundItem]:
    return [FundItem(item, UNRESTRICTED, -amount)] if amount else []


def _merged(rows: Iterable[FundItem]) -> list[FundItem]:
    by_item = defaultdict(list)
    for row in rows:
        by_item[row.item, row.tier].append(row)
    return [
        FundItem(*key, math.fsum(e.amount for e in own), status_of([e.status for e in own]))
        for key, own in by_item.items()
    ]
