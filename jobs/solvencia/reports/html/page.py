"""Puts the sections together, and writes the file."""

import hashlib
import re
import uuid
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import jinja2

from solvencia.errors import UsageError
from solvencia.lake.runs import OFFICIAL
from solvencia.reports.html import (
    changes,
    matching,
    position,
    provisions,
    quality,
    requirement,
    wording,
)
from solvencia.reports.html.blocks import Block, Chart, Section, is_empty
from solvencia.reports.html.close import Close, Entity, name_of_rules_in_force, read_close
from solvencia.reports.html.summary import Standing, summarise
from solvencia.reports.published import Selection
from solvencia.rules import rule_set_names
from solvencia.settings.workspace import Workspace

# With more, a member keeps its tables and only the essential charts, which take most of the time.
MOST_MEMBERS_IN_FULL = 12

_SECTIONS: dict[str, tuple[str, Callable[[Close, Entity], Iterable[Block]]]] = {
    "ratios": ("Solvency ratio", position.ratios),
    "change": ("Change since the last close", changes.since_last_close),
    "balance-sheet": ("Balance sheet", position.balance_sheet),
    "scr": ("Capital requirement", requirement.scr),
    "provisions": ("Technical provisions", provisions.by_line),
    "reserves": ("Claims reserves", provisions.reserves),
    "cash-flows": ("Cash flows and gaps", matching.cash_flows),
    "rules": (f"{' against '.join(rule_set_names())} rules", changes.between_rules),
    "model": ("Internal model", requirement.internal_model),
    "quality": ("Data quality and notes", quality.data_quality),
}


@dataclass(frozen=True)
class Chapter:
    standing: Standing
    is_abridged: bool
    sections: list[Section]


@dataclass(frozen=True)
class Written:
    path: Path
    warnings: list[str]


def write_report(workspace: Workspace, selection: Selection, output: Path | None) -> Written:
    if output and output.suffix.lower() not in (".html", ".htm"):
        raise UsageError("The name of a report ends in .html.")
    close = read_close(workspace, selection)
    folder = workspace.folder / "reports" / str(close.record.valuation_date)
    path, text = output or folder / _file_name(close, selection), _render(close)
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{uuid.uuid4().hex}")
    try:
        draft.write_text(text, encoding="utf-8")
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    return Written(path, close.warnings)


def _file_name(close: Close, selection: Selection) -> str:
    """Only the whole official close under the rules in force is `report.html`."""
    record = close.record
    if selection.run_id:
        return f"report-{record.run_id}.html"
    is_in_force = record.rules == name_of_rules_in_force(record.valuation_date)
    if is_in_force and record.basis == OFFICIAL and not selection.entity:
        return "report.html"
    what_if = re.sub(r"[^a-z0-9_.,=+-]", "_", record.what_if)[:60]
    if what_if != record.what_if:  # two names must not become one
        what_if += f"-{hashlib.sha256(record.what_if.encode()).hexdigest()[:6]}"
    parts = "report", selection.entity, record.rules, record.basis, what_if
    return f"{'-'.join(filter(None, parts))}.html"


def _render(close: Close) -> str:
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {"percent": wording.percent, "points": wording.points, "day": wording.day}
    return templates.get_template("report.html").render(
        close=close,
        summary=summarise(close),
        chapters=list(_chapters(close)),
        runs=Section("runs", "", [each for each in quality.runs(close) if not is_empty(each)]),
        rules_in_force=name_of_rules_in_force(close.record.valuation_date),
    )


def _chapters(close: Close) -> Iterator[Chapter]:
    is_large = len(close.members) > MOST_MEMBERS_IN_FULL
    for entity in close.entities:
        is_abridged = is_large and entity is not close.lead
        sections = []
        for key, (title, blocks_of) in _SECTIONS.items():
            blocks = [each for each in blocks_of(close, entity) if not is_empty(each)]
            if is_abridged:
                blocks = [e for e in blocks if not isinstance(e, Chart) or e.essential]
            if key == "change" and close.record.basis != OFFICIAL:
                title = "Change from the official close"
            if blocks:
                sections.append(Section(key, title, blocks))
        yield Chapter(Standing.of(entity), is_abridged, sections)
