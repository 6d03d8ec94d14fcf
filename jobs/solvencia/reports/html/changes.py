"""The change since the last close, and that from one rule set to the other."""

from collections.abc import Iterator, Sequence
from functools import partial

from solvencia.lake.runs import OFFICIAL
from solvencia.reports.html import charts
from solvencia.reports.html.blocks import Block, Chart, Remarks, Row, Table
from solvencia.reports.html.charts import Bar
from solvencia.reports.html.close import Close, Entity, Run
from solvencia.reports.html.position import column_name
from solvencia.reports.html.requirement import scr_steps
from solvencia.reports.html.wording import Money, label, less, percent, points
from solvencia.reports.movement import Movement
from solvencia.stages.diff.causes import CAUSES, CLOSING, OPENING

_AMOUNTS = {
    "best_estimate": "Best estimate",
    "risk_margin": "Risk margin",
    "eligible_own_funds_scr": "Eligible own funds",
    "scr": "SCR",
    "mcr": "MCR",
}
_LEVELS = (OPENING, CLOSING)


def ratio_effects(earlier: Run, later: Run) -> tuple[float, float]:
    """Of own funds at the earlier SCR, and then of the SCR. They add up to the ratio's change."""
    between = later.headline.eligible_own_funds_scr / earlier.headline.scr
    return between - earlier.headline.scr_ratio, later.headline.scr_ratio - between


def module_changes(earlier: Run, later: Run) -> dict[str, tuple[float, float]]:
    """Where both have modules, one that a run lacks did not arise in it."""
    before, after = scr_steps(earlier), scr_steps(later)
    if not (before and after):
        return {}
    names = [name for name in after | before if name not in ("bscr", "scr")]
    pairs = {name: (before.get(name, 0.0), after.get(name, 0.0)) for name in names}
    return {name: pair for name, pair in pairs.items() if any(pair)}


def causes_not_valued(steps: Sequence[Movement]) -> str:
    """`diff` gives no step for a cause that it could not close."""
    lacking = [label(each).lower() for each in CAUSES if all(x.step != each for x in steps)]
    if not lacking:
        return ""
    return f"Experience includes what could not be valued by itself: {', '.join(lacking)}."


def since_last_close(_: Close, entity: Entity) -> Iterator[Block]:
    earlier, later, money = entity.earlier, entity.run, Money.of(entity.run)
    if earlier is None:
        return
    names = column_name(earlier), column_name(later)
    if earlier.record.rules != later.record.rules:
        text = f"The earlier close is under the {earlier.record.rules} rules."
        yield Remarks("", [f"{text} The change includes that of the rules."], "caution")
    if steps := entity.movement:
        causes = [(label(each.step), each.scr_ratio) for each in steps if each.step not in _LEVELS]
        order = "taken in this order" if later.record.basis == OFFICIAL else "with the moves last"
        note = f"The steps are differences of real runs, {order}. {causes_not_valued(steps)}"
    else:
        causes = list(zip(("Own funds", "SCR"), ratio_effects(earlier, later), strict=True))
        note = "Own funds move first, and then the SCR."
    bars = [
        Bar(names[0], earlier.headline.scr_ratio, percent(earlier.headline.scr_ratio), True),
        *(Bar(name, change, points(change)) for name, change in causes),
        Bar(names[1], later.headline.scr_ratio, percent(later.headline.scr_ratio), True),
    ]
    yield Chart("What moved the SCR ratio", partial(charts.walk, bars), note)
    yield Table(
        f"By cause, {money.unit}",
        ["", "Own funds", "Provisions", "SCR", "Ratio"],
        [_step(each, money) for each in steps],
        "Provisions are before reinsurance, and after any transitional deduction.",
    )
    yield from _compared(earlier, later, names, money)


def _step(step: Movement, money: Money) -> Row:
    amounts = step.own_funds, step.provisions, step.scr
    if step.step in _LEVELS:
        return Row([label(step.step), *map(money, amounts), percent(step.scr_ratio)], "total")
    return Row([label(step.step), *map(money.change, amounts), points(step.scr_ratio)])


def between_rules(_: Close, entity: Entity) -> Iterator[Block]:
    if (other := entity.other_rules) is None:
        return
    text = f"The run under the {other.run.record.rules} rules rests on"
    if not other.same_inputs:
        doubt = f"{text} other input files, so the change is not that of the rules alone."
        yield Remarks("", [doubt], "caution")
    elif not other.same_settings:
        doubt = f"{text} the same input files but other settings, which may be part of the change."
        yield Remarks("", [doubt], "caution")
    else:
        kind = "" if other.run.record.basis == OFFICIAL else " It is not an official close."
        yield Remarks("", [f"{text} the same input files and settings.{kind}"])
    earlier, later = sorted((entity.run, other.run), key=lambda each: each.record.rules)
    names = [f"{each.record.rules} rules" for each in (earlier, later)]
    yield from _compared(earlier, later, names, Money.of(entity.run))


def _compared(earlier: Run, later: Run, names: Sequence[str], money: Money) -> Iterator[Table]:
    def amounts(name: str, before: float, after: float) -> Row:
        return Row([name, money(before), money(after), money.change(after - before)])

    then, now, columns = vars(earlier.headline), vars(later.headline), ["", *names, "Change"]
    rows = [amounts(name, then[e], now[e]) for e, name in _AMOUNTS.items() if then[e] or now[e]]
    rows += [
        Row([label(e), percent(then[e]), percent(now[e]), points(less(now[e], then[e]))], "total")
        for e in ("scr_ratio", "mcr_ratio")
        if now[e] is not None
    ]
    yield Table(f"Headlines, {money.unit}", columns, rows)
    if modules := module_changes(earlier, later):
        rows = [amounts(label(name), *pair) for name, pair in modules.items()]
        total = Row(amounts("SCR", then["scr"], now["scr"]).cells, "total")
        yield Table(f"The SCR by module, {money.unit}", columns, [*rows, total])
