"""The group's way between two closes: it consolidates its members' states after each cause."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

from solvencia.lake.runs import RunInput
from solvencia.settings.model import Settings
from solvencia.settings.structure import Membership
from solvencia.stages.diff import causes, tables
from solvencia.stages.diff.states import State, land_tables

_RATES = "exchange_rates"


@dataclass
class GroupBridge:
    """Until its capital movements, it has the earlier close's members, owners and treatments."""

    earlier: State
    later: State
    states: dict[str, State] = field(default_factory=dict)

    @property
    def now(self) -> State:
        return [self.earlier, *self.states.values()][-1]

    def after(self, cause: str, members: Mapping[str, State], day: date) -> State:
        """`members` are as they stand after this cause, which for some is as they were."""
        now, later, settings = self.now, self.later, self._settings(members)
        has_rates = cause == causes.EXPERIENCE or causes.MARKETS in (cause, *self.states)
        rates = later if has_rates else self.earlier
        if cause == causes.CAPITAL:
            return later
        for each in (later, now) if cause == causes.EXPERIENCE else (now,):
            # One file may hold the rates of both dates.
            same_rates = each.day == later.day and each.has_the_same(_RATES, later)
            new_rates = cause in (causes.MARKETS, causes.EXPERIENCE) and not same_rates
            if not new_rates and each.day == day and self._has(each, members, settings):
                return each
        rules = later.finished.record.rules
        inputs = [
            RunInput("", "member", name, self._carried(each, cause, day, settings), None)
            for name, each in members.items()
        ]
        run = now.begin(cause, [], day=day, rules=rules, settings=settings, inputs=inputs)
        land_tables(run, {_RATES: tables.redated(_RATES, self.earlier, rates, day)})
        return later.closed(run)

    def _has(self, state: State, members: Mapping[str, State], settings: Settings) -> bool:
        return (
            state.is_of_this_code
            and state.finished.record.rules == self.later.finished.record.rules
            and state.members == members
            and state.settings.for_consolidation() == settings.for_consolidation()
        )

    def _settings(self, members: Mapping[str, State]) -> Settings:
        earlier, later, own = self.earlier.settings, self.later.settings, {}
        for name, state in members.items():
            held = earlier.subsidiaries[name].model_dump(include=set(Membership.model_fields))
            own[name] = state.settings.subsidiaries[name].model_copy(update=held)
        methods = {name: getattr(later, name) for name in ("group", "rules", "internal_model")}
        return earlier.model_copy(update={**methods, "subsidiaries": own})

    def _carried(self, member: State, cause: str, day: date, settings: Settings) -> str:
        """One that cannot be valued in between keeps its figures, under the group's date."""
        rules = self.later.finished.record.rules
        if (member.day, member.finished.record.rules, member.settings.rules) == (
            day,
            rules,
            settings.rules,
        ):
            return member.run_id
        steps = member.finished.steps.values()
        run = member.begin(cause, steps, day=day, rules=rules, settings=settings)
        return member.published(run).run_id
