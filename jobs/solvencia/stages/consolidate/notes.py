"""What a reader of the group's figures has to know about them."""

from collections.abc import Iterator, Sequence

from solvencia.capital.catastrophe.risks import Catastrophes, InternalCover
from solvencia.capital.group.members import NOT_CLAIMS, Member, Members
from solvencia.capital.group.position import Consolidation
from solvencia.capital.group.transactions import Transaction
from solvencia.capital.items import SUBORDINATED
from solvencia.lake.provenance import provenance_of
from solvencia.lake.runs import NIGHTLY, WHAT_IF
from solvencia.notes import Note, listed, warning
from solvencia.settings.model import Group
from solvencia.stages.columns import is_blank
from solvencia.stages.consolidate.member_runs import MemberRun
from solvencia.stages.context import Run

_NETTED = ("market.interest", "market.currency", "market.concentration")


def doubts(run: Run, members: Sequence[MemberRun]) -> Iterator[Note]:
    """Members close on their own days, so they may have been given different things."""
    own = provenance_of(run.record, run.inputs)
    taken = [own.market_files, *(each.provenance.market_files for each in members)]
    for table in sorted({table for files in taken for table in files}):
        if len({files[table] for files in taken if table in files}) > 1:
            yield warning(f"The group's runs took different files for {table}.")
    if older := [each.name for each in members if each.provenance.code_version != own.code_version]:
        yield warning(f"Another version of the code calculated {', '.join(older)}.")
    if other := [each.name for each in members if each.provenance.moves != own.moves]:
        yield warning(f"This what-if had other moves when {', '.join(other)} ran it.")
    kinds = (
        ("figures",)
        if run.record.basis == WHAT_IF
        else ("figures", "package") * (run.record.basis == NIGHTLY)
    )
    if fixed := [
        name for name, each in run.settings.subsidiaries.items() if each.delivers in kinds
    ]:
        yield warning(f"The figures of {listed(fixed)} follow no market move but their currency's.")


def on_transactions(members: Members, transactions: Sequence[Transaction]) -> Iterator[Note]:
    for each in (e for e in transactions if e.kind != "participation"):
        subject, other = (
            f"The {each.kind} between {each.holder} and {each.other}",
            members[each.other],
        )
        if not (members[each.holder].has_books and other.has_books):
            yield Note(f"{subject} is not matched, since one of them hands in only figures.")
        elif each.eliminated_share and each.kind != "guarantee" and round(each.gap):
            yield Note(f"{subject} has a gap of {each.gap:,.0f}, which own funds take up untaxed.")
        unnamed = (
            e.item in SUBORDINATED and not e.counterparty for e in other.exposures.other_items
        )
        if each.kind == "loan" and each.gap > 0 and not other.has_books and any(unnamed):
            yield warning(
                f"{each.holder} lends to {each.other}, whose subordinated debt names no "
                "counterparty and so counts as the group's capital."
            )
    dealing = {
        name
        for each in transactions
        if each.eliminated_share
        for name in ([each.holder] if each.kind == "participation" else [each.holder, each.other])
    }
    for member in (each for each in members if each.name in dealing):
        if member.supplied.charges or any(e.gross for e in member.supplied.adjustments.values()):
            yield warning(
                f"{member.name} supplies charges, from which its internal transactions cannot be "
                "taken out exactly."
            )


def on_holdings(members: Members, group: Group) -> Iterator[Note]:
    """Those that look internal, and are not."""
    names = {group.id.casefold(), group.name.casefold()}
    for member in members.consolidated:
        held = member.exposures.holdings
        outside = held.where((members.issuers(member) == "") & ~held.linked)
        if outside.concentration_exempt.any():
            yield warning(
                f"{member.name} exempts holdings from concentration whose issuer is no member. "
                "The group charges them."
            )
        groups = set(outside.single_name[~outside.of_kind(*NOT_CLAIMS)].tolist())
        if any(each.casefold() in names or members.named(each) for each in groups):
            yield warning(
                f"{member.name} holds assets whose issuer_group is this group or a member, and "
                "whose issuer is not a member. They are not eliminated."
            )


def on_the_position(consolidation: Consolidation, runs: Sequence[MemberRun]) -> Iterator[Note]:
    members = consolidation.data.members
    consolidated = members.consolidated
    if len(runs) > 1 and not any(each.stake.is_parent for each in members):
        yield Note("The parent is not among the members, and is taken to hold nothing else.")
    if others := [each.name for each in members if not each.stake.is_consolidated]:
        yield Note(
            f"The best estimate, risk margin and modules leave out {listed(others, 20)}, whose "
            "requirements are in other_undertakings."
        )
    modules = {
        n for each in consolidated for n in (*each.supplied.charges, *each.supplied.adjustments)
    }
    if modules:
        yield Note(
            "What a supplied charge changes in a member's module, it changes in the group's."
        )
    netted = sorted(name for name in modules if name == "market" or name.startswith(_NETTED))
    if len(consolidated) > 1 and netted:
        text = "A member supplies {}, whose exposures offset or add up otherwise in the group."
        yield warning(text.format(listed(netted)))
    if own := [
        each.name
        for each in runs
        if members[each.name].stake.is_consolidated and len(each.read("specific_parameters"))
    ]:
        yield Note(f"The group takes standard parameters, also for the business of {listed(own)}.")
    for run in (each for each in runs if members[each.name].stake.is_consolidated):
        member, in_a_fund = members[run.name], ~is_blank(run.read("holdings"), "fund")
        if issuers := sorted(set(members.issuers(member)[in_a_fund].tolist()) - {""}):
            yield warning(
                f"A with-profit fund of {run.name} holds claims on {listed(issuers)}. Its bonuses "
                "still absorb losses on them, which may overstate the group's lac_tp."
            )
        yield from _on_covers(member, consolidation.data.by_member[member.name].catastrophes)


def _on_covers(member: Member, exposed: Catastrophes) -> Iterator[Note]:
    order = ("per_risk", "quota_share", "per_event")
    hit = {(each.scenario, each.segment) for each in exposed.risks}
    pairs = {
        (internal.treaty, outside.treaty)
        for internal in exposed.covers
        if isinstance(internal, InternalCover) and not internal.applies_last
        for outside in exposed.outside_covers
        if order.index(outside.kind) > order.index(internal.kind)
        and outside.segment in ("", internal.segment)
        and (not outside.scenario or (outside.scenario, internal.segment) in hit)
    }
    for internal_treaty, outside_treaty in sorted(pairs):
        yield Note(
            f"{member.name}: {outside_treaty!r} covers only what the internal {internal_treaty!r} "
            "leaves, also for the group. If it comes first, mark the internal one applies_last."
        )
