"""The first screen."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, Self

from solvencia.lake.runs import NIGHTLY, OFFICIAL, WHAT_IF
from solvencia.notes import listed
from solvencia.reports.html.attention import Matter, matters
from solvencia.reports.html.close import Close, Entity, Run
from solvencia.reports.html.quality import signature
from solvencia.reports.html.reasons import Reason, main_reasons
from solvencia.reports.html.wording import Money, day, less, percent, points

# A gauge's scale ends here at most, so that one very high ratio does not flatten the others.
_HIGHEST_DRAWN = 5.0


@dataclass(frozen=True)
class Figure:
    name: str
    value: str
    remark: str = ""


@dataclass(frozen=True)
class Standing:
    """An entity's SCR ratio against its limit."""

    entity: Entity
    ratio: float
    limit: float | None
    change: float | None

    @classmethod
    def of(cls, entity: Entity) -> Self:
        ratio, limit = entity.run.headline.scr_ratio, entity.run.limits.get("scr_ratio")
        return cls(entity, ratio, limit, less(ratio, _earlier_ratio(entity)))

    @property
    def headroom(self) -> float:
        return self.ratio - max(self.limit or 1, 1)

    @property
    def reach(self) -> float:
        """The highest ratio that its gauge has to show."""
        return max(self.ratio, self.limit or 1, 1)

    @property
    def state(self) -> Literal["sound", "breached"]:
        return "breached" if self.headroom < 0 else "sound"

    @property
    def verdict(self) -> str:
        if self.ratio < 1:
            return "Own funds do not cover the SCR"
        if self.limit is None:
            return "Own funds cover the SCR; no limit is set"
        side = "Below" if self.ratio < self.limit else "Above"
        return f"{side} the limit of {self.limit * 100:g}%"


@dataclass(frozen=True)
class Summary:
    """`members` start with the least headroom. `scale` is the ratio at which their gauges end."""

    lead: Standing | None
    state: str
    banner: str
    since: str
    figures: list[Figure]
    reasons: list[Reason]
    reasons_note: str
    members: list[Standing]
    matters: list[Matter]
    scale: float


def summarise(close: Close) -> Summary:
    lead, members = close.lead, [Standing.of(each) for each in close.members]
    highest = max((each.reach for each in members), default=1)
    reasons, note = main_reasons(lead) if lead else ([], "")
    return Summary(
        lead=Standing.of(lead) if lead else None,
        state=signature(lead) if lead else "Incomplete",
        banner=_banner(close),
        since=_since(lead.earlier, lead.run) if lead and lead.earlier else "",
        figures=list(_figures(lead)) if lead else [],
        reasons=reasons,
        reasons_note=note,
        members=sorted(members, key=lambda each: each.headroom),
        matters=matters(close),
        scale=min(1.08 * highest, _HIGHEST_DRAWN),
    )


def _earlier_ratio(entity: Entity) -> float | None:
    return entity.earlier.headline.scr_ratio if entity.earlier else None


def _banner(close: Close) -> str:
    record = close.record
    if record.basis == OFFICIAL:
        return ""
    if record.basis == WHAT_IF:
        return f"What-if \u201c{record.what_if}\u201d: these are not the official figures."
    if record.basis == NIGHTLY:
        books = dict.fromkeys(day(each.run.record.data_date) for each in close.entities)
        return f"Nightly estimate: indicative figures, on the books of {listed(list(books))}."
    return "Working run: these are not the official figures."


def _since(earlier: Run, later: Run) -> str:
    when = day(earlier.record.valuation_date)
    return f"since {when}" if later.record.basis == OFFICIAL else f"against the close of {when}"


def _figures(entity: Entity) -> Iterator[Figure]:
    now, money = entity.run.headline, Money.of(entity.run)
    then = entity.earlier.headline if entity.earlier else None
    for name, column in (("Own funds", "eligible_own_funds_scr"), ("SCR", "scr")):
        amount = getattr(now, column)
        change = money.in_words(amount - getattr(then, column), "+") if then else ""
        yield Figure(f"{name}, {money.currency}", money.in_words(amount), change)
    if now.mcr_ratio is not None:
        change = points(less(now.mcr_ratio, then.mcr_ratio)) if then else ""
        yield Figure("MCR ratio", percent(now.mcr_ratio), change)
    if (other := entity.other_rules) and other.same_inputs and other.same_settings:
        ratio = other.run.headline.scr_ratio
        yield Figure(f"Under {other.run.record.rules} rules", percent(ratio), "SCR ratio")
