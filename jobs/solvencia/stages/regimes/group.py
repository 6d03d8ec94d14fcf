"""The group under each regime, from its members' working runs."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from solvencia.capital.group.members import Member, Members
from solvencia.capital.regimes import premium_reserve, us_rbc
from solvencia.capital.regimes.available import Tiers
from solvencia.capital.regimes.book import Book
from solvencia.capital.regimes.catalogue import ON_STATUTORY_ACCOUNTS, shocks_of
from solvencia.capital.regimes.group import Contribution, added_up
from solvencia.capital.regimes.qis3.group import Included, diversified
from solvencia.capital.regimes.qis3.risks import Risks
from solvencia.capital.regimes.qis3.scr import solo
from solvencia.capital.regimes.worksheet import Assessment, Worksheet
from solvencia.rules.regimes import load_regime
from solvencia.stages.consolidate.member_runs import (
    MemberRun,
    closing_rates,
    member_runs,
    read_members,
)
from solvencia.stages.context import Run
from solvencia.stages.market_data import MARKET_TABLES
from solvencia.stages.regimes.books import INPUT_TABLES, read_book
from solvencia.stages.regimes.given import Given, read_given
from solvencia.stages.regimes.landing import land_sheet
from solvencia.stages.step import Step

_WITH_TIERS = ("qis2", "qis3")
_BOUND = "non_transferable"


def land_group(run: Run, regimes: Sequence[str], given: Given) -> None:
    published = member_runs(run)

    def landing(regime: str, step: Step) -> None:
        whole, rates = read_members(run, step, published, ""), closing_rates(step, published)
        parts = [_Part(regime, run, each, whole[each.name], rates[each.name]) for each in published]
        _Group(run, Worksheet(load_regime(regime), given), whole, parts).land(step)

    for regime in regimes:
        terms = {
            "members": {each.name: each.fingerprint_of(f"regimes.{regime}") for each in published},
            "settings": run.settings.for_consolidation(),
            "countries": run.settings.regimes.countries,
        }
        run.step(
            f"regimes.{regime}", partial(landing, regime), [*INPUT_TABLES, *MARKET_TABLES], terms
        )
    run.step("regimes", lambda _: None)


class _Part:
    """One member under one regime. `rate` translates its amounts to the group's currency."""

    def __init__(self, regime: str, run: Run, own: MemberRun, member: Member, rate: float) -> None:
        self.member, self.rate, self.name = member, rate, own.name
        self.settings, self._own, self._rules = run.settings.subsidiaries[own.name], own, run.rules
        self.sheet = Worksheet(load_regime(regime), read_given(own.read, run.rules))
        self.row = next(iter(self._rows("regimes")), None)
        self.parts = {row["part"]: _or_nan(row["amount"]) for row in self._rows("regime_parts")}

    @property
    def has_books(self) -> bool:
        return self.settings.delivers == "books"

    @property
    def requirement(self) -> float:
        has_one = self.settings.is_insurer or self.settings.kind == "financial"
        return self.figure("requirement") if has_one else 0.0

    def figure(self, column: str) -> float:
        return _or_nan(self.row and self.row[column]) * self.rate

    def book(self) -> Book:
        shocks = shocks_of("qis3", self._rules) if self.sheet.regime.name == "qis3" else []
        return read_book(self._own.read, self._own.currency, self._rules, shocks)

    def _rows(self, table: str) -> list[dict[str, Any]]:
        rows = self._own.read(table).to_pylist()
        return [row for row in rows if row["regime"] == self.sheet.regime.name]


def _or_nan(figure: Any) -> float:
    return math.nan if figure is None else float(figure)


@dataclass(frozen=True)
class _Group:
    run: Run
    sheet: Worksheet
    members: Members
    parts: Sequence[_Part]

    def land(self, step: Step) -> None:
        regime = self.sheet.regime.name
        own = {"qis1": self._margins, "premium_reserve": self._pooled_history}
        found = own.get(regime, self._with_a_requirement)()
        statuses = [each.row["status"] for each in self.parts if each.row]
        land_sheet(step, self.sheet, found, statuses, {e.name: e.sheet for e in self.parts})

    @property
    def _insurers(self) -> list[_Part]:
        return [each for each in self.parts if each.settings.is_insurer]

    def _margins(self) -> Assessment:
        sums = defaultdict(list)
        for each in self._insurers:
            for name, amount in each.parts.items():
                sums[name].append(amount * each.rate * each.member.stake.group_share)
        is_whole = all(each.has_books for each in self._insurers)
        for name, amounts in sums.items():
            self.sheet.put(name, math.fsum(amounts) if is_whole else math.nan)
        self.sheet.note("These are the group's shares, before any reinsurance between members.")
        return Assessment()

    def _pooled_history(self) -> Assessment:
        """Of those that are consolidated. Net amounts leave out what members cede each other."""
        volumes, years, lacking = [], [], set[str]()
        writers = [each for each in self.parts if each.settings.writes("non_life")]
        for each in (e for e in writers if e.member.stake.is_consolidated):
            if not each.has_books:
                return Assessment()
            book, rate = each.book(), each.rate * each.member.stake.included_share
            volumes += [volume.translated(rate) for volume in book.exposures.volumes]
            years += [year.translated(rate) for year in book.years]
            lacking |= set(book.non_life_lines) - {year.line for year in book.years}
        years = [year for year in years if year.line not in lacking]
        return premium_reserve.assess(volumes, years, self.run.rules, self.sheet)

    def _with_a_requirement(self) -> Assessment:
        regime = self.sheet.regime.name
        requirement = self._qis3() if regime == "qis3" else None
        found = added_up([self._contribution(e) for e in self.parts], self.sheet, requirement)
        if regime == "us_rbc":
            level = us_rbc.action_level(_or_nan(found.available), _or_nan(found.requirement))
            return replace(found, action_level=level)
        return found

    def _contribution(self, part: _Part) -> Contribution:
        regime, sheet = self.sheet.regime.name, part.sheet
        held = math.fsum(self.members.participations(part.member).values())
        if held and regime in ON_STATUTORY_ACCOUNTS:
            held = sheet.figure("participations") * part.rate
        available = part.figure("available")
        tiers, hybrid = Tiers(available - held, 0.0, 0.0), 0.0
        if regime in _WITH_TIERS and part.has_books and sheet.optional("available") is None:
            items = part.member.exposures.other_items
            outside = [each for each in items if not self.members.named(each.counterparty)]
            hybrid = Tiers.with_items(0.0, outside).tier1
            tiers = Tiers.with_items(self._excess(part) - held, outside)
        bound = self._non_transferable(part) * part.rate
        return Contribution(part.member.stake, part.requirement, available, tiers, bound, hybrid)

    def _non_transferable(self, part: _Part) -> float:
        """QIS3 counts a surplus outside the EEA only if it is shown to be transferable."""
        country = self.run.settings.regimes.countries.get(part.name)
        is_abroad = country and country not in self.run.rules.market.sovereigns.member_states
        if is_abroad and self.sheet.regime.name == "qis3" and part.sheet.optional(_BOUND) is None:
            return part.sheet.lack(_BOUND, "Of a member outside the EEA, even if it is nil")
        return part.sheet.figure(_BOUND)

    def _excess(self, part: _Part) -> float:
        """Of assets over liabilities, with all subordinated debt among those."""
        if not part.settings.is_insurer:
            return part.figure("available")
        hybrid = Tiers.with_items(0.0, part.member.exposures.other_items).tier1
        return part.parts["capital.tier1"] * part.rate - hybrid

    def _qis3(self) -> float:
        """Insurers in the EEA diversify, and all others add their own requirements."""
        eea, sheet = self.run.rules.market.sovereigns.member_states, self.sheet
        countries, included, others = self.run.settings.regimes.countries, [], 0.0
        if unknown := [each.name for each in self._insurers if each.name not in countries]:
            for name in unknown:
                sheet.lack("countries", "The setting regimes.countries", name)
            return math.nan
        for each in self.parts:
            stake, country = each.member.stake, countries.get(each.name)
            if each.settings.is_insurer and country not in eea:
                local = each.sheet.optional("local_requirement")
                others += stake.group_share * (
                    each.requirement if local is None else local * each.rate
                )
            elif each.has_books and stake.is_consolidated:
                risks = self._outside_risks(each).translated(each.rate * stake.group_share)
                included.append(Included(risks, country or "", each.settings.writes("life")))
            else:
                others += stake.group_share * each.requirement
        sheet.put("other_undertakings", others)
        if not included:
            return others
        scr = diversified(included, sheet)
        cleared = [each.risks for each in included]
        sheet.put("as_one_insurer", solo(Risks.pooled(cleared), sheet.aside()) + others)
        sheet.put(
            "cleared_solo_sum", math.fsum(solo(each, sheet.aside()) for each in cleared) + others
        )
        return scr + others

    def _outside_risks(self, part: _Part) -> Risks:
        book = part.book().with_holdings(self.members.issuers(part.member) == "")
        items = [e for e in book.exposures.other_items if not self.members.named(e.counterparty)]
        outside = replace(
            book,
            exposures=replace(book.exposures, other_items=tuple(items)),
            recoveries=[each for each in book.recoveries if not self.members.named(each.reinsurer)],
        )
        return Risks.of(outside, part.sheet)
