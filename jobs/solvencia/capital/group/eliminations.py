"""A consolidated member's exposures without what is internal to the group (Art. 335(3), 339)."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from solvencia.arrays import Floats
from solvencia.capital.catastrophe.losses import catastrophe_modules
from solvencia.capital.catastrophe.risks import Cover, InternalCover, Risk
from solvencia.capital.exposures import Exposures, Provision, ScenarioLoss, Volume
from solvencia.capital.group.members import Ceded, Member, Members
from solvencia.capital.holdings import Holdings
from solvencia.rules.parameters import RuleSet

Row = TypeVar("Row", ScenarioLoss, Volume)


@dataclass(frozen=True)
class Elimination:
    """The cedant drops its recoverable and keeps its gross business. The acceptor drops the
    business, and keeps what it recovers on it from outside."""

    member: Member
    members: Members
    rules: RuleSet

    def exposures(self) -> Exposures:
        """At the member's consolidated share."""
        own = self.member.exposures
        items = [(each, self.left(each.counterparty)) for each in own.other_items]
        outside = replace(
            own,
            provisions=tuple(self._provisions()),
            losses=self._rows(own.losses),
            volumes=self._rows(own.volumes),
            holdings=self._holdings(),
            other_items=tuple(each.translated(left) for each, left in items if left),
            catastrophes=replace(
                own.catastrophes, risks=tuple(self._risks()), covers=tuple(self._covers())
            ),
        )
        return outside.translated(self.member.stake.consolidated_share)

    def business_left(self, line: str | None, segment: str) -> float:
        """The share of a segment's gross business that is not accepted from members."""
        return self.left(self._cedants.get((line, segment)))

    @cached_property
    def _cedants(self) -> dict[tuple[str | None, str], str]:
        return {(each.line, each.segment): each.cedant for each in self.member.accepted}

    def left(self, counterparty: str | None) -> float:
        """The share of a dealing with this party that is not internal."""
        return self.members.outside_share(self.member, counterparty)

    def _rows(self, rows: Sequence[Row]) -> tuple[Row, ...]:
        shares = ((row, self._row_left(row)) for row in rows)
        return tuple(row.translated(left) for row, left in shares if left)

    def _row_left(self, row: ScenarioLoss | Volume) -> float:
        business = self.business_left(row.line, row.segment)
        if not row.counterparty:
            return business
        # Non-proportional business has lines of its own, where its retrocession would be set
        # against other business. The amount that is recoverable stays.
        if isinstance(row, Volume) and row.measure != "technical_provisions":
            line = self.rules.lines.by_name[row.line]
            if not (line.counts_as or line.is_life):
                return business * self.left(row.counterparty)
        return self.left(row.counterparty)

    def _provisions(self) -> Iterator[Provision]:
        ceded = defaultdict(list)
        for row in self.member.ceded:
            ceded[_part_of(row)].append(row.recoverable * self.left(row.reinsurer))
        for part in self.member.exposures.provisions:
            left = self.business_left(part.line, part.segment)
            recoverable = part.recoverable and math.fsum(ceded.pop(_part_of(part), ()))
            if left or recoverable:
                gross = part.gross * left + 0.0
                yield replace(part, gross=gross, recoverable=recoverable, net=gross - recoverable)

    def holdings_left(self) -> Floats:
        """Participations go whole: a member's risks enter by its own treatment."""
        held, issuers = self.member.exposures.holdings, self.members.issuers(self.member)
        names, places = np.unique(issuers, return_inverse=True)
        left = np.array([self.left(name) for name in names.tolist()], dtype=np.float64)[places]
        left[(issuers != "") & held.of_kind("equity")] = 0.0
        return left

    def _holdings(self) -> Holdings:
        held, left = self.member.exposures.holdings, self.holdings_left()
        # What is left is outside the consolidated data, and so has no exemption.
        charged = replace(held, concentration_exempt=np.zeros_like(held.concentration_exempt))
        return charged.translated(left).where(left > 0)

    def _risks(self) -> Iterator[Risk]:
        """Without those whose charge is supplied. A cedant supplies its charge after reinsurance,
        so there the accepted part stays."""
        modules, share = catastrophe_modules(self.rules), self.member.stake.consolidated_share
        for risk in self.member.exposures.catastrophes.risks:
            left, module = self.business_left(risk.line, risk.segment), modules[risk.scenario]
            if left < 1 and self.members[self._cedants[risk.line, risk.segment]].supplied.replaces(
                module
            ):
                left = 1.0
            if not left or self.member.supplied.replaces(module):
                continue
            if risk.scenario == "motor":
                # A share of the book has fewer vehicles, whose policies keep their limit.
                limit = risk.limit and risk.limit / share
                yield replace(risk, count=risk.count * left * share, limit=limit)
            else:
                yield risk.translated(left)

    def _covers(self) -> Iterator[Cover]:
        for cover in self.member.exposures.catastrophes.covers:
            if left := self.left(cover.reinsurer):
                yield replace(cover, share=cover.share * left)
            if left < 1:
                acceptor = self.members[cover.reinsurer]
                taken = replace(cover, reinsurer=acceptor.name, share=cover.share * (1 - left))
                yield InternalCover(**vars(taken), accepted_as=self._accepted_as(cover, acceptor))

    def _accepted_as(self, cover: Cover, acceptor: Member) -> str:
        """The acceptor's one segment that fits the treaty, or none if there are several."""
        lines = self.rules.lines.by_name
        wanted = self.rules.lines.direct(cover.line) if cover.kind == "quota_share" else None
        theirs = [
            each for each in acceptor.accepted if self.members.named(each.cedant) is self.member
        ]
        fitting = [each for each in theirs if lines[each.line].counts_as == wanted] or theirs
        return fitting[0].segment if len(fitting) == 1 else ""


def _part_of(row: Provision | Ceded) -> tuple[str, str, str, str]:
    return row.line, row.segment, row.obligation_currency, row.component
