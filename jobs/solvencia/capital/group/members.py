"""What a group takes from each member."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from solvencia.arrays import Texts
from solvencia.capital.balance_sheet import BalanceItem
from solvencia.capital.exposures import Exposures
from solvencia.capital.group.structure import Stake
from solvencia.capital.own_funds import FundItem
from solvencia.capital.position import RingFence
from solvencia.capital.risk_margin import LineMargin
from solvencia.capital.tree import NO_CHARGE, NOTHING_SUPPLIED, Charge, Supplied

# The issuer of these is a building or a fund's manager, who owes nothing.
NOT_CLAIMS = ("property", "fund")


@dataclass(frozen=True)
class Ceded:
    """What one treaty recovers on one part of the best estimate: a row of `recoverables`."""

    line: str
    segment: str
    obligation_currency: str
    component: str
    reinsurer: str
    before_default: float
    recoverable: float

    def translated(self, rate: float) -> Self:
        return replace(
            self, before_default=self.before_default * rate, recoverable=self.recoverable * rate
        )


@dataclass(frozen=True)
class Accepted:
    """A segment of accepted reinsurance. `owed` is its best estimate without the acceptor's own
    expenses, which is what the cedant expects to recover."""

    line: str
    segment: str
    cedant: str
    owed: float

    def translated(self, rate: float) -> Self:
        return replace(self, owed=self.owed * rate)


@dataclass(frozen=True)
class Member:
    """A member's whole solo figures. One without `has_books` handed in no exposures."""

    stake: Stake
    exposures: Exposures
    modules: Mapping[str, Charge]
    margins: Sequence[LineMargin]
    balance_sheet: Sequence[BalanceItem]
    own_funds: Sequence[FundItem]
    mcr: float
    supplied: Supplied = NOTHING_SUPPLIED
    ceded: Sequence[Ceded] = ()
    accepted: Sequence[Accepted] = ()
    ring_fences: Sequence[RingFence] = ()
    has_books: bool = True

    @property
    def name(self) -> str:
        return self.stake.name

    @property
    def scr(self) -> float:
        return self.modules["scr"].gross

    @property
    def excess(self) -> BalanceItem:
        """Of assets over liabilities."""
        return self.balance_sheet[-1]

    def charge(self, module: str) -> Charge:
        return self.modules.get(module, NO_CHARGE)

    def translated(self, rate: float) -> Self:
        """Its exposures keep their `currency`, in which it is at home."""
        return replace(
            self,
            exposures=self.exposures.translated(rate),
            modules={name: each.translated(rate) for name, each in self.modules.items()},
            margins=[each.translated(rate) for each in self.margins],
            balance_sheet=[replace(each, amount=each.amount * rate) for each in self.balance_sheet],
            own_funds=[replace(each, amount=each.amount * rate) for each in self.own_funds],
            mcr=self.mcr * rate,
            supplied=self.supplied.translated(rate),
            ceded=[each.translated(rate) for each in self.ceded],
            accepted=[each.translated(rate) for each in self.accepted],
            ring_fences=[each.translated(rate) for each in self.ring_fences],
        )


@dataclass(frozen=True)
class Members:
    """All of a group's members. An issuer, reinsurer, cedant or counterparty is one of them if it
    bears its id or its name, in any case."""

    listed: Sequence[Member]

    def __iter__(self) -> Iterator[Member]:
        return iter(self.listed)

    @cached_property
    def _by_name(self) -> dict[str, Member]:
        return {
            name.casefold(): each
            for each in self.listed
            for name in (each.stake.other_name, each.name)
            if name
        }

    def __getitem__(self, name: str) -> Member:
        return self._by_name[name.casefold()]

    def named(self, text: str | None) -> Member | None:
        return self._by_name.get((text or "").casefold())

    @property
    def consolidated(self) -> list[Member]:
        return [each for each in self if each.stake.is_consolidated]

    def issuers(self, holder: Member) -> Texts:
        """For each holding, the member that it is a claim on, or nothing. What backs linked
        policies is the policyholders', and so is never internal."""
        held = holder.exposures.holdings
        names, places = np.unique(held.issuer, return_inverse=True)
        found = [each.name if each else "" for each in map(self.named, names.tolist())]
        claims = ~held.linked & ~held.of_kind(*NOT_CLAIMS)
        return np.where(claims, np.array(found, dtype=np.str_)[places], "")

    def participations(self, holder: Member) -> dict[str, float]:
        """The value at which it holds each member's shares."""
        held = holder.exposures.holdings
        issuers = np.where(held.of_kind("equity"), self.issuers(holder), "")
        names = sorted(set(issuers.tolist()) - {""})
        return {name: math.fsum(held.booked_value[issuers == name]) for name in names}

    def outside_share(self, member: Member, counterparty: str | None) -> float:
        """How much of a consolidated member's dealing is left: both sides are eliminated up to the
        smaller of their consolidated shares."""
        other = self.named(counterparty)
        own, theirs = (
            member.stake.consolidated_share,
            other.stake.consolidated_share if other else 0,
        )
        return 1 - min(own, theirs) / own
