"""Finds both sides of each transaction between members, and holds them against each other."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from solvencia.capital import items
from solvencia.capital.group.members import NOT_CLAIMS, Member, Members
from solvencia.capital.holdings import DERIVATIVES
from solvencia.errors import Problem

Kind = Literal["participation", "loan", "receivable", "derivative", "reinsurance", "guarantee"]

_CLAIMS: dict[str, Kind] = {
    **dict.fromkeys(items.OWED_TO_IT, "receivable"),
    "guarantees_given": "guarantee",
}
_DEBTS: dict[str, Kind] = {
    **dict.fromkeys(items.PAYABLES, "receivable"),
    **dict.fromkeys(items.BORROWED, "loan"),
    **dict.fromkeys(items.ANCILLARY, "guarantee"),
}
# Where the holder and the other side deliver each kind.
_PLACES: dict[Kind, tuple[str, str]] = {
    "loan": ("assets, by issuer", "balance_items, as borrowings or subordinated debt"),
    "receivable": ("balance_items, as receivables", "balance_items, as payables"),
    "derivative": ("assets, by issuer", "assets, with the opposite sign"),
    "reinsurance": ("its treaties, before default", "the segments with that cedant"),
    "guarantee": ("balance_items, as guarantees_given", "balance_items, as ancillary own funds"),
}


@dataclass(frozen=True)
class Tolerance:
    """A gap may reach the larger of an `amount` and a `share` of the larger side. With `both_sides`
    alone, any gap passes, as long as each side is there."""

    share: float = 0.0
    amount: float = 0.0
    both_sides: bool = False


@dataclass(frozen=True)
class Transaction:
    """All that one member holds of a kind against another: a row of `internal_transactions`.
    A side that shows nothing is None."""

    kind: Kind
    holder: str
    other: str
    held: float | None
    owed: float | None
    gap: float
    eliminated_share: float


@dataclass(frozen=True)
class _Entry:
    kind: Kind
    holder: str
    other: str
    amount: float
    is_held: bool = True


def matched(members: Members, tolerance: Tolerance) -> tuple[list[Transaction], list[Problem]]:
    """Every transaction, and a problem for each whose sides do not agree."""
    by_pair = defaultdict(list)
    for entry in (each for member in members for each in _entries(member, members)):
        by_pair[entry.kind, entry.holder, entry.other].append(entry)
    transactions, problems = [], list[Problem]()
    for (kind, holder, other), entries in sorted(by_pair.items()):
        held = [each.amount for each in entries if each.is_held]
        owed = [each.amount for each in entries if not each.is_held]
        pair = members[holder], members[other]
        shares = [each.stake.consolidated_share for each in pair]
        found = Transaction(
            kind,
            holder,
            other,
            held=math.fsum(held) if held else None,
            owed=math.fsum(owed) if owed else None,
            gap=math.fsum(held) - math.fsum(owed),
            eliminated_share=shares[0] if kind == "participation" else min(shares),
        )
        transactions.append(found)
        if kind == "participation":
            problems += _ownership_problems(found, *pair)
        elif all(each.has_books for each in pair) and not _agrees(found, (held, owed), tolerance):
            problems.append(_gap(found))
    return transactions, problems


def _entries(member: Member, members: Members) -> Iterator[_Entry]:
    name = member.name
    for other, value in members.participations(member).items():
        yield _Entry("participation", name, other, value)
    for owner, share in member.stake.owners.items():
        yield _Entry("participation", owner, name, share * member.excess.amount, is_held=False)
    yield from _holding_entries(member, members)
    for item in member.exposures.other_items:
        if party := members.named(item.counterparty):
            if item.item in _CLAIMS:
                yield _Entry(_CLAIMS[item.item], name, party.name, item.amount)
            elif item.item in _DEBTS:
                yield _Entry(_DEBTS[item.item], party.name, name, item.amount, is_held=False)
    for ceded in member.ceded:
        if party := members.named(ceded.reinsurer):
            yield _Entry("reinsurance", name, party.name, ceded.before_default)
    for cover in member.exposures.catastrophes.covers:
        if party := members.named(cover.reinsurer):
            yield _Entry("reinsurance", name, party.name, 0.0)
    for accepted in member.accepted:
        if party := members.named(accepted.cedant):
            yield _Entry("reinsurance", party.name, name, accepted.owed, is_held=False)


def _holding_entries(member: Member, members: Members) -> Iterator[_Entry]:
    held, issuers, name = member.exposures.holdings, members.issuers(member), member.name
    for place in np.flatnonzero((issuers != "") & ~held.of_kind("equity")):
        other, value = str(issuers[place]), float(held.booked_value[place])
        if held.kind[place] not in DERIVATIVES:
            yield _Entry("loan", name, other, value)
        elif name <= other:  # either side of a derivative may be the asset
            yield _Entry("derivative", name, other, value)
        else:
            yield _Entry("derivative", other, name, -value, is_held=False)


def _agrees(found: Transaction, sides: Sequence[Sequence[float]], tolerance: Tolerance) -> bool:
    # A guarantee need not count as own funds.
    if found.kind == "guarantee" and found.gap >= 0:
        return True
    # Risk has been passed on, even if nothing is recoverable yet.
    if found.kind == "reinsurance" and found.owed is None:
        return False
    # Without signs, since a claims provision and a premium provision may all but cancel.
    size = max(math.fsum(map(abs, side)) for side in sides)
    within = abs(found.gap) <= max(tolerance.amount, tolerance.share * size)
    return within or (tolerance.both_sides and all(sides))


def _gap(found: Transaction) -> Problem:
    if found.holder == found.other:
        return Problem(
            f"{found.holder} names itself as the other side of a {found.kind}",
            "If that is another party, such as a state, give it a name that is no member's id "
            "or name",
        )
    held, owed = (
        f"{'nothing' if amount is None else format(amount, ',.0f')} in {place}"
        for amount, place in zip((found.held, found.owed), _PLACES[found.kind], strict=True)
    )
    return Problem(
        f"the two sides of an internal {found.kind} are {abs(found.gap):,.0f} apart: "
        f"{found.holder} has {held}, and {found.other} has {owed}",
        "Have each name the other and correct its amount, and close it again; or raise the "
        "group's tolerance",
    )


def _ownership_problems(found: Transaction, holder: Member, other: Member) -> Iterator[Problem]:
    """Its value may differ from the share of the net assets, since all of it is taken out."""
    if found.held is None:
        yield Problem(
            f"{holder.name} owns a part of {other.name}, but holds no equity with that issuer, so "
            "the same capital might count twice",
            f"Give the participation in the assets of {holder.name}, with {other.name} as issuer",
        )
    elif found.owed is None:
        yield Problem(
            f"{holder.name} holds equity of {other.name}, but is not among its owners",
            "Add it to the owners in the settings; deliver a parent's shares as own_shares",
        )


def dealings_with_the_group(members: Members, names: Collection[str]) -> Iterator[Problem]:
    """The group's `names` stand for no member, so these can be neither matched nor removed."""
    wanted = {name.casefold() for name in names if name and not members.named(name)}
    for member in members:
        own = member.exposures
        parties = {
            *own.holdings.issuer[
                ~own.holdings.of_kind(*NOT_CLAIMS) & ~own.holdings.linked
            ].tolist(),
            *(each.counterparty or "" for each in own.other_items),
            *(each.counterparty for each in own.counterparties),
            *(each.cedant for each in member.accepted),
        }
        for party in sorted(each for each in parties if each.casefold() in wanted):
            yield Problem(
                f"{member.name} has dealings with {party!r}, which is the whole group",
                "Name the member on the other side; if that is the parent, make it a member",
            )
