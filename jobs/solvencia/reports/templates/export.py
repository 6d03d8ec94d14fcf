"""Writes the templates of the selected runs, but for those that fail a blocking validation."""

import io
import re
import uuid
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from solvencia.errors import UsageError
from solvencia.formats import Row, write_csv
from solvencia.lake.publications import Subject
from solvencia.lake.runs import OFFICIAL
from solvencia.lake.sources import SourceReader
from solvencia.reports.published import Selection, published_runs
from solvencia.reports.templates.filing import Filing, figures_of, filing_of
from solvencia.reports.templates.listings import cell_rows, result_rows
from solvencia.reports.templates.workbook import workbook_bytes
from solvencia.rules import rules_in_force
from solvencia.settings.workspace import Workspace

_WORKBOOK, _CELLS, _VALIDATIONS, _FAILED = ".xlsx", ".csv", ".validations.csv", ".failed.csv"
_MOST_NAMED = 10


@dataclass
class Export:
    """`failures` has lines for each entity whose templates were not written."""

    written: list[Path] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)


def export_templates(workspace: Workspace, selection: Selection, output: Path | None) -> Export:
    lake, chosen, warnings = published_runs(workspace, selection)
    folder = output or workspace.folder / "reports" / _folder(chosen[0].subject, selection.run_id)
    done, reader = Export(warnings=list(warnings)), SourceReader(lake)
    for publication in chosen:
        figures, entity = figures_of(lake, reader, publication.run_id), publication.subject.entity
        if figures.subsidiary and figures.subsidiary.delivers == "figures":
            text = f"{entity} hands in only its solo figures, so it has no templates."
            if len(chosen) == 1:
                raise UsageError(text)
            done.warnings.append(text)
            continue
        filing = filing_of(lake, figures, warnings if figures.is_group else [])
        done.warnings += [f"{entity}: {each}" for each in filing.with_outcome("warning")]
        paths = _replace(folder, entity, _files(filing))
        if filing.with_outcome("failed"):
            done.failures += _failure(filing, paths[0])
        else:
            done.written += paths
    return done


def _folder(subject: Subject, run_id: str | None) -> Path:
    """Only the current official runs under the rules in force go to `templates` itself."""
    in_force = rules_in_force(subject.valuation_date)
    parts = [
        "" if in_force and in_force.name == subject.rules else subject.rules,
        "" if subject.basis == OFFICIAL else subject.basis,
        re.sub(r"[^\w.=+-]", "_", subject.what_if)[:60],
    ]
    name = "-".join(filter(None, ["templates", *([run_id] if run_id else parts)]))
    return Path(str(subject.valuation_date), name)


def _files(filing: Filing) -> dict[str, bytes]:
    if filing.with_outcome("failed"):
        return {_FAILED: _csv(result_rows(filing))}
    return {
        _WORKBOOK: workbook_bytes(filing),
        _CELLS: _csv(cell_rows(filing)),
        _VALIDATIONS: _csv(result_rows(filing)),
    }


def _csv(rows: Iterable[Row]) -> bytes:
    """With the mark by which a spreadsheet knows UTF-8."""
    listed, text = list(rows), io.StringIO()
    write_csv(list(listed[0]), listed, text)
    return text.getvalue().encode("utf-8-sig")


def _replace(folder: Path, entity: str, files: Mapping[str, bytes]) -> list[Path]:
    """An earlier export's files go first, so that none is left beside those of another run."""
    folder.mkdir(parents=True, exist_ok=True)
    drafts = {folder / f"{entity}{ending}": folder / f".{uuid.uuid4().hex}" for ending in files}
    try:
        for draft, content in zip(drafts.values(), files.values(), strict=True):
            draft.write_bytes(content)
        for ending in (_WORKBOOK, _CELLS, _VALIDATIONS, _FAILED):
            (folder / f"{entity}{ending}").unlink(missing_ok=True)
        for path, draft in drafts.items():
            draft.replace(path)
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)
    return list(drafts)


def _failure(filing: Filing, listing: Path) -> Iterator[str]:
    failed, entity = filing.with_outcome("failed"), filing.figures.record.entity
    yield f"The templates of {entity} are not written, since blocking validations fail:"
    yield from (f"  {each}" for each in failed[:_MOST_NAMED])
    yield f"  {listing} lists all that fail: {len(failed)}."
