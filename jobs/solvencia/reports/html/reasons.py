"""The main reasons for the change in the SCR ratio, in a few lines."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from solvencia.reports.html.changes import causes_not_valued, module_changes, ratio_effects
from solvencia.reports.html.close import Entity, Run
from solvencia.reports.html.wording import Money, label
from solvencia.reports.movement import Movement

_MOST = 3


@dataclass(frozen=True)
class Reason:
    """`effect` is on the SCR ratio. The reasons' effects add up to its change."""

    name: str
    effect: float
    details: Sequence[str]


def main_reasons(entity: Entity) -> tuple[list[Reason], str]:
    """The largest first, and a note on them."""
    earlier, later, money = entity.earlier, entity.run, Money.of(entity.run)
    if earlier is None:
        return [], "No earlier close is published to compare with."
    if causes := entity.movement[1:-1]:
        reasons = _by_cause(causes, money)
        return reasons, causes_not_valued(causes) if reasons else "The ratio has not moved."
    note = f"This includes the change from the {earlier.record.rules} rules."
    return _by_side(earlier, later, money), note * (earlier.record.rules != later.record.rules)


def _by_cause(causes: Sequence[Movement], money: Money) -> list[Reason]:
    causes = sorted((e for e in causes if e.scr_ratio), key=lambda each: -abs(each.scr_ratio))
    reasons = []
    for each in causes[:_MOST]:
        funds, scr = money.in_words(each.own_funds, "+"), money.in_words(each.scr, "+")
        reasons.append(Reason(label(each.step), each.scr_ratio, [f"Own funds {funds}, SCR {scr}"]))
    if rest := causes[_MOST:]:
        names = ", ".join(label(each.step) for each in rest).capitalize()
        reasons.append(Reason("All else", math.fsum(each.scr_ratio for each in rest), [names]))
    return reasons


def _by_side(earlier: Run, later: Run, money: Money) -> list[Reason]:
    """Own funds and the SCR, each with its parts that moved most."""

    def reason(name: str, column: str, effect: float, parts: dict[str, float]) -> Reason:
        change = getattr(later.headline, column) - getattr(earlier.headline, column)
        moved = f"{'rose' if change > 0 else 'fell'} by {money.in_words(abs(change))}"
        details = [
            f"{part}: {money.in_words(abs(size))} {'more' if size > 0 else 'less'}"
            for part, size in sorted(parts.items(), key=lambda each: -abs(each[1]))[:_MOST]
            if money(size) != money(0)
        ]
        return Reason(f"{name} {moved if change else 'did not move'}", effect, details)

    then, now = _sides(earlier), _sides(later)
    sides = {name: now[name] - then[name] for name in now if name in then}
    # By size, so that "less" is absorbed or diversified where a negative figure shrinks.
    modules = {
        label(name): abs(after) - abs(before)
        for name, (before, after) in module_changes(earlier, later).items()
    }
    of_funds, of_scr = ratio_effects(earlier, later)
    reasons = [
        reason("Own funds", "eligible_own_funds_scr", of_funds, sides),
        reason("The SCR", "scr", of_scr, modules),
    ]
    return sorted(reasons, key=lambda each: -abs(each.effect))


def _sides(run: Run) -> dict[str, float]:
    sheet = run.rows("balance_sheet")
    assets, liabilities = (
        [each["amount"] for each in sheet if each["side"] == side]
        for side in ("assets", "liabilities")
    )
    if not assets:
        return {}
    provisions = run.headline.best_estimate + run.headline.risk_margin
    return {
        "Assets": math.fsum(assets),
        "Provisions": provisions,
        "Other liabilities": math.fsum(liabilities) - provisions,
    }
