"""Assesses one member under one regime, and lands any entity's worksheet."""

import math
from collections.abc import Callable, Iterable, Mapping

from solvencia.capital.regimes.available import net_assets, statutory_capital
from solvencia.capital.regimes.book import Book
from solvencia.capital.regimes.catalogue import ASSESS, ON_STATUTORY_ACCOUNTS, WITH_NO_REQUIREMENT
from solvencia.capital.regimes.worksheet import Assessment, Figure, Worksheet
from solvencia.errors import blaming
from solvencia.notes import Note, listed
from solvencia.rules.regimes import load_regime
from solvencia.settings.model import Subsidiary
from solvencia.stages.regimes.given import Given
from solvencia.stages.step import Step

# From the best to the worst.
STATUSES = ("calculated", "supplied", "illustrative", "incomplete")

_READ_BY_THE_GROUP = ("participations", "non_transferable", "local_requirement")


def land_member(
    regime: str, member: Subsidiary, given: Given, book: Callable[[], Book], step: Step
) -> None:
    sheet = Worksheet(load_regime(regime), given)
    applies = {"qis1": member.is_insurer, "premium_reserve": member.writes("non_life")}
    if not applies.get(regime, True):
        return
    with blaming(None, f"under {regime}"):
        if member.delivers != "books":
            assessment = _closed_elsewhere(member, sheet, step)
        elif member.is_insurer:
            assessment = _insurer(book(), sheet)
        else:
            assessment = Assessment(available=_net_worth(book(), sheet))
    idle = [
        f"{each.name} {each.key}".strip()
        for place, each in given.items()
        if each.regime == regime and place not in sheet.used and _is_its_own(each, sheet)
    ]
    if idle:
        sheet.warn(f"These amounts are given and not used: {listed(idle)}.")
    land_sheet(step, sheet, assessment, ["supplied"] * (member.delivers != "books"))


def _is_its_own(figure: Figure, sheet: Worksheet) -> bool:
    return (
        sheet.regime.inputs[figure.name].kind == "amount" and figure.name not in _READ_BY_THE_GROUP
    )


def _insurer(book: Book, sheet: Worksheet) -> Assessment:
    if book.supplied_charges:
        modules = listed(book.supplied_charges)
        sheet.warn(f"What is supplied for Solvency II is left out: {modules}.")
    return ASSESS[sheet.regime.name](book, sheet)


def _net_worth(book: Book, sheet: Worksheet) -> float:
    if sheet.regime.name in ON_STATUTORY_ACCOUNTS:
        return statutory_capital(book, sheet)
    taxes = 0.0 if sheet.regime.name == "sst" else book.deferred_taxes
    return sheet.supplied_or("available", lambda: net_assets(book) - taxes)


def _closed_elsewhere(member: Subsidiary, sheet: Worksheet, step: Step) -> Assessment:
    """A bank keeps its own sector's figures under every regime."""
    if sheet.regime.name in WITH_NO_REQUIREMENT:
        sheet.lack("books", "It closes elsewhere, and this needs its policies and claims")
        return Assessment()
    if member.kind == "financial":
        (own,) = step.read("solvency").to_pylist()
        return Assessment(own["scr"], own["eligible_own_funds_scr"])
    requirement = sheet.figure("requirement") if member.is_insurer else None
    return Assessment(requirement, sheet.figure("available"))


def land_sheet(
    step: Step,
    sheet: Worksheet,
    found: Assessment,
    statuses: Iterable[str] = (),
    of_members: Mapping[str, Worksheet] | None = None,
) -> None:
    """`statuses` are those of the figures that went into it."""
    regime, sheets = sheet.regime, [(None, sheet), *(of_members or {}).items()]
    used = [(member, each) for member, own in sheets for _, each in sorted(own.used.items())]
    step.add(
        "regime_inputs",
        [{"used_by": regime.name, "member": member, **vars(each)} for member, each in used],
    )
    of_origin = {"default": "calculated", "missing": "incomplete"}
    origins = [of_origin.get(each.status, each.status) for _, each in used]
    requirement, available = _known(found.requirement), _known(found.available)
    has_ratio = requirement is not None and requirement > 0 and available is not None
    row = {
        "regime": regime.name,
        "rules_of": regime.rules_of,
        "requirement": requirement,
        "available": available,
        "ratio": (available or 0.0) / (requirement or 1.0) if has_ratio else None,
        "minimum": _known(found.minimum),
        "action_level": found.action_level,
        "status": max(["calculated", *origins, *statuses], key=STATUSES.index),
    }
    step.add("regimes", [row])
    for column, parts in (("amount", sheet.parts), ("factor", sheet.factors)):
        rows = [
            {"regime": regime.name, "part": name, column: _known(x)} for name, x in parts.items()
        ]
        step.add("regime_parts", rows)
    step.note(*sheet.notes, about=regime.name)
    if defaults := sorted({each.name for _, each in used if each.status == "default"}):
        step.note(Note(f"These take their defaults: {listed(defaults, 20)}."), about=regime.name)


def _known(figure: float | None) -> float | None:
    return None if figure is None or math.isnan(figure) else figure
