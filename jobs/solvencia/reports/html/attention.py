"""What a director has to know before relying on the figures."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from solvencia.lake.runs import OFFICIAL
from solvencia.notes import listed
from solvencia.reports.html.close import Close, Entity
from solvencia.reports.html.quality import notes_of
from solvencia.reports.html.wording import counted, label, percent

_MOST_NAMED = 3


@dataclass(frozen=True)
class Matter:
    """It links to the `section` of an `entity` that says more, if there is one."""

    title: str
    text: str
    is_grave: bool = False
    entity: str = ""
    section: str = ""


def matters(close: Close) -> list[Matter]:
    """The grave ones first."""
    return [
        *(Matter("Missing or out of date", each, is_grave=True) for each in close.warnings),
        *(matter for each in close.entities for matter in _shortfalls(each)),
        *(matter for each in close.entities for matter in _alm_breaches(each)),
        *_of_the_data(close),
        *_of_signatures(close),
    ]


def _shortfalls(entity: Entity) -> Iterator[Matter]:
    def matter(title: str, text: str) -> Matter:
        return Matter(title, f"{entity.name}: {text}", True, entity.id, "ratios")

    headline = entity.run.headline
    for name, ratio in (("scr_ratio", headline.scr_ratio), ("mcr_ratio", headline.mcr_ratio)):
        if ratio is None:
            continue
        text, limit = f"the {label(name)} is {percent(ratio)}", entity.run.limits.get(name)
        if ratio < 1:
            yield matter(f"{name[:3].upper()} not covered", f"{text}.")
        elif limit is not None and ratio < limit:
            yield matter("Limit breached", f"{text}, and its limit {percent(limit)}.")
    lowest = min((each["scr_ratio"] for each in entity.run.rows("measure_impacts")), default=1)
    if lowest < 1 <= headline.scr_ratio:
        yield matter("Relies on measures", f"without them the SCR ratio is {percent(lowest)}.")


def _alm_breaches(entity: Entity) -> Iterator[Matter]:
    for each in (each for each in entity.run.rows("alm_limits") if each["breached"]):
        limit = f"the limit on {label(each['limit']).lower()} ({each['subject']})"
        text = f"{entity.name}: {limit} is used to {percent(each['usage'])}."
        yield Matter("Limit breached", text, True, entity.id, "cash-flows")


def _of_the_data(close: Close) -> Iterator[Matter]:
    def matter(thing: str, owners: Sequence[str], text: str) -> Iterator[Matter]:
        if owners:
            names = listed([close.name_of(each) for each in dict.fromkeys(owners)], _MOST_NAMED)
            shown = owners[0] if any(e.id == owners[0] for e in close.entities) else close.subject
            yield Matter(counted(len(owners), thing), text.format(names), False, shown, "quality")

    yield from matter("waiver", _owners(close, "waived_checks"), "Failed checks accepted for {}.")
    yield from matter(
        "supplied figure",
        _owners(close, "supplied_items"),
        "Given or adjusted, not calculated here, for {}.",
    )
    warned = [each.id for each in close.entities for _ in notes_of(each.run, "warning")]
    yield from matter("warning", warned, "On the data or methods of {}.")


def _owners(close: Close, table: str) -> list[str]:
    """One for each row. The group repeats its members' rows, which count once."""
    reported = {each.id for each in close.entities}
    return [
        row["member"]
        for each in close.entities
        for row in each.run.rows(table)
        if row["member"] == each.id or row["member"] not in reported
    ]


def _of_signatures(close: Close) -> Iterator[Matter]:
    for each in (each for each in close.entities if each.run.record.reason):
        yield Matter("Restated", f"{each.name}: {each.run.record.reason}")
    drafts = [each.name for each in close.entities if each.sign_off is None]
    if drafts and close.record.basis == OFFICIAL:
        is_all = len(drafts) == len(close.entities)
        whose = "these figures" if is_all else f"the figures of {listed(drafts, _MOST_NAMED)}"
        yield Matter("Not signed", f"Nobody has approved {whose} yet.")
