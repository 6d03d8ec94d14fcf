"""One member's way from its earlier close to its later one, a cause at a time."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property, partial

import pyarrow as pa

from solvencia.capital.exposures import totals
from solvencia.lake.runs import RunInput, StepRecord
from solvencia.nonlife.periods import month_of
from solvencia.settings.model import Subsidiary
from solvencia.settings.structure import Membership
from solvencia.stages.context import Run
from solvencia.stages.diff import causes, policies, tables
from solvencia.stages.diff.assets import Assets
from solvencia.stages.diff.capital import Capital, Provided, without_provided
from solvencia.stages.diff.non_life import land_rolled_reserves
from solvencia.stages.diff.policies import FLOWS, Task
from solvencia.stages.diff.prices import Repricing
from solvencia.stages.diff.states import State, land_tables, step_of
from solvencia.stages.runner import run_stage
from solvencia.stages.variations import is_variation

_TAKE_CASH = ("assets", "balance_items")


@dataclass
class _Changes:
    """Tables that are `taken` from the later close as they are, and those that are `made`."""

    taken: list[str] = field(default_factory=list)
    made: dict[str, pa.Table] = field(default_factory=dict)
    policies: list[Task] = field(default_factory=list)


@dataclass
class Bridge:
    """`states` holds the one after each cause that has been taken, and `provided` the capital that
    it has put into other members."""

    earlier: State
    later: State
    states: dict[str, State] = field(default_factory=dict)
    provided: list[Provided] = field(default_factory=list)

    @cached_property
    def capital(self) -> Capital:
        return Capital(self.earlier, self.later)

    def repricing(self) -> Repricing:
        """What it has put into a participation is no gain on it."""
        shares = [each for each in self.provided if not each.is_loan]
        priced = without_provided(Assets.of(self.later), shares)
        return Repricing(self.now, self.later, Assets.of(self.now), priced)

    @property
    def now(self) -> State:
        return [self.earlier, *self.states.values()][-1]

    @property
    def months(self) -> int:
        return month_of(self.later.day) - month_of(self.earlier.day)

    @property
    def member(self) -> Subsidiary:
        return self.later.settings.subsidiaries[self.later.entity]

    def after(self, cause: str) -> State:
        """The same state as now, if the cause changes nothing."""
        steps: Mapping[str, Callable[[], State]] = {
            causes.METHODS: self._methods,
            causes.MARKETS: self._markets,
            causes.ASSUMPTIONS: self._assumptions,
            causes.TIME: self._time,
            causes.NEW_BUSINESS: self._new_business,
            causes.EXPERIENCE: self._experience,
            causes.CAPITAL: lambda: self.later,
        }
        return steps[cause]()

    def _methods(self) -> State:
        changes = self._changes(causes.METHODS)
        is_same = self.now.is_of_this_code and _methods_of(self.now) == _methods_of(self.later)
        return self._closed(causes.METHODS, changes, anyway=not is_same)

    def _assumptions(self) -> State:
        return self._closed(causes.ASSUMPTIONS, self._changes(causes.ASSUMPTIONS))

    def _markets(self) -> State:
        now, later, changes = self.now, self.later, self._changes(causes.MARKETS)
        # One file, such as the ECB's history, may hold the quotes of both dates.
        for name in (e for e in causes.QUOTES if self.months or not now.has_the_same(e, later)):
            changes.made[name] = tables.redated(name, self.earlier, later, now.day)
        if self.months or not now.has_the_same("assets", later):
            before, after = Assets.of(now), self.repricing().assets()
            changes.made["assets"] = after.rows
            if self.member.writes("life") and policies.has_units(now):
                quoted = set(before.market.per_euro) & set(after.market.per_euro) | {"EUR"}
                rates = {
                    e: after.market.closing_rate(e) / before.market.closing_rate(e) for e in quoted
                }
                terms = policies.valued_on(now), _growth(before.by_fund, after.by_fund), rates
                changes.policies = self._each_policy(partial(policies.repriced, *terms))
        return self._closed(causes.MARKETS, changes)

    def _time(self) -> State:
        if not self.months:
            return self.now
        now, before = self.now, Assets.of(self.now)
        after, income = before.aged(now, self.later)
        made = {
            e: tables.redated(e, self.earlier, self.later, self.later.day) for e in causes.QUOTES
        }
        made["look_through"] = tables.lasting(now.read("look_through"), self.later.day)
        changes = _Changes(made=made)
        if self.member.writes("life"):
            growth = _growth(before.by_fund, totals([*after.by_fund.items(), *income.items()]))
            ageing = partial(policies.aged, policies.valued_on(now), self.months, growth)
            changes.policies = self._each_policy(ageing)
        return self._rolled(causes.TIME, changes, after, income)

    def _new_business(self) -> State:
        changes, start = self._changes(causes.NEW_BUSINESS), self._start
        if self.member.writes("life") and not self.earlier.has_the_same("policies", self.later):
            begun = (
                partial(policies.begun, policies.valued_on(start), self.months)
                if self.months
                else None
            )
            if new := policies.new_policies(self.earlier, self.later):
                changes.policies = [
                    *self._each_policy(None),
                    *(Task(b, begun, own) for b, own in new),
                ]
        if not self.months:
            return self._closed(causes.NEW_BUSINESS, changes)
        return self._rolled(causes.NEW_BUSINESS, changes, Assets.of(self.now), {})

    def _experience(self) -> State:
        """The later close without its capital movements."""
        later = self.later
        if not (made := self.capital.undone(self.provided, self.now)):
            return later
        kept = [step for name, step in later.tables.items() if name not in made]
        run = self._begin(later, causes.EXPERIENCE, kept, later.day)
        land_tables(run, made)
        return self.later.closed(run)

    @property
    def _start(self) -> State:
        """The last state at the earlier date."""
        return [self.earlier, *(e for e in self.states.values() if e.day == self.earlier.day)][-1]

    def _each_policy(self, change: policies.Change | None) -> list[Task]:
        return [Task(block, change) for block in policies.blocks_of(self.now)]

    def _changes(self, cause: str) -> _Changes:
        changes = _Changes()
        for name in (e for e in causes.TABLES[cause] if not self.now.has_the_same(e, self.later)):
            rows = tables.brought_back(name, self.earlier, self.later)
            if rows.equals(self.later.read(name)):
                changes.taken.append(name)
            else:
                changes.made[name] = rows
        return changes

    def _closed(self, cause: str, changes: _Changes, *, anyway: bool = False) -> State:
        if not (anyway or changes.taken or changes.made or changes.policies):
            return self.now
        return self.later.closed(self._with_inputs(cause, changes, self.now.day))

    def _rolled(
        self, cause: str, changes: _Changes, assets: Assets, income: Mapping[str, float]
    ) -> State:
        """The assets come last, since they take the cash flows of the business."""
        start = self._start
        reserves = [
            each
            for name, each in start.finished.steps.items()
            if name.startswith("reserve.") and not is_variation(name)
        ]
        run = self._with_inputs(cause, changes, self.later.day, reserves, but=_TAKE_CASH)
        run_stage(run, "market")
        if self.member.writes("non_life"):
            written = self.later.read("premiums")["segment"].to_pylist()
            land_rolled_reserves(run, start, self.months, written * (cause == causes.NEW_BUSINESS))
        # Policies that are taken over from the last state come with the flows that it has counted.
        flows = [
            (row["fund"] or "", row["amount"])
            for row in run.read(FLOWS).to_pylist()
            if changes.policies or row["business"] != "life"
        ]
        rows, cash = assets.with_cash(totals([*flows, *income.items()]))
        items = tables.with_cash(self.now.read("balance_items"), cash)
        land_tables(run, dict(zip(_TAKE_CASH, (rows, items), strict=True)))
        return self.later.closed(run)

    def _with_inputs(
        self,
        cause: str,
        changes: _Changes,
        day: date,
        steps: list[StepRecord] | None = None,
        but: Sequence[str] = (),
    ) -> Run:
        replaced = {*changes.taken, *changes.made, *but, *["policies"] * bool(changes.policies)}
        borrowed = [step for name, step in self.now.tables.items() if name not in replaced]
        borrowed += [step for name, step in self.later.tables.items() if name in changes.taken]
        run = self._begin(self.now, cause, [*borrowed, *(steps or [])], day)
        land_tables(run, changes.made)
        if changes.policies:
            ends = [_identity(each) for each in (self.now, self.later)]
            landing = partial(policies.land_policies, changes.policies)
            run.step(step_of("policies"), landing, given={"cause": cause, "between": ends})
        run.step("check", lambda _: None)
        return run

    def _begin(self, like: State, cause: str, steps: list[StepRecord], day: date) -> Run:
        record = self.later.finished.record
        inputs = [*like.earlier_closes]
        if cause != causes.EXPERIENCE:
            inputs.append(RunInput("", "books", str(self.earlier.day), self.earlier.run_id, None))
        settings = self.later.settings
        return like.begin(
            cause, steps, day=day, rules=record.rules, settings=settings, inputs=inputs
        )


def _identity(state: State) -> list[str]:
    """Of all that its figures rest on."""
    return sorted(each.fingerprint for each in state.finished.steps.values())


def _methods_of(state: State) -> object:
    record, settings = state.finished.record, state.settings
    own = settings.subsidiaries[record.entity].model_dump(exclude=set(Membership.model_fields))
    return record.rules, own, settings.reserving, settings.life, settings.rules


def _growth(before: Mapping[str, float], after: Mapping[str, float]) -> dict[str, float]:
    return {name: after.get(name, 0.0) / each for name, each in before.items() if name and each > 0}
