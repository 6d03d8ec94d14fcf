"""Expected profit included in future premiums (Art. 260), before reinsurance."""

import math
from dataclasses import dataclass

from solvencia.capital.exposures import ADJUSTED, Provision, totals
from solvencia.capital.group.eliminations import Elimination
from solvencia.contracts.records import from_table
from solvencia.reports.templates.figures import Figures
from solvencia.reports.templates.sheets import UNKNOWN
from solvencia.rules.parameters import RuleSet
from solvencia.stages.consolidate.member_runs import MemberRun


@dataclass(frozen=True)
class _Profit:
    """A row of `life_totals` or `non_life_totals`."""

    segment: str
    future_profit: float


def future_profits(run: MemberRun, rules: RuleSet, *, life: bool) -> dict[tuple[str, str], float]:
    """By line and segment. Supplied provisions do not show theirs, but a claims provision has
    none, and nor has an adjustment to life provisions."""
    rows = from_table(run.read("life_totals" if life else "non_life_totals"), _Profit)
    calculated, found = totals((each.segment, each.future_profit) for each in rows), {}
    for part in from_table(run.read("best_estimate"), Provision):
        may_profit = not part.segment.startswith(ADJUSTED) if life else part.component == "premium"
        if may_profit and rules.lines.by_name[part.line].is_life == life:
            found[part.line, part.segment] = calculated.get(part.segment, UNKNOWN)
    return found


def total_future_profit(figures: Figures, *, life: bool) -> float:
    """A group's is that of its consolidated members, but for what they accept from each other."""
    rules, members = figures.rules, figures.members
    if not figures.is_group:
        return math.fsum(future_profits(figures.run, rules, life=life).values())
    parts = []
    for run in figures.member_runs:
        if share := members[run.name].stake.consolidated_share:
            factor = share * figures.market.closing_rate(run.currency)
            elimination = Elimination(members[run.name], members, rules)
            parts += [
                profit * factor * left
                for book, profit in future_profits(run, rules, life=life).items()
                if (left := elimination.business_left(*book))
            ]
    return math.fsum(parts)
