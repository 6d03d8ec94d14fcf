"""Finds an entity's files in a workspace, and opens each with its reader."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from fnmatch import fnmatch
from functools import partial
from itertools import chain
from pathlib import Path

from solvencia.contracts import Contract, contract, contracts
from solvencia.errors import InputRefused, Problem, choose_from, nearest
from solvencia.intake import archives, ecb, eiopa, xtbml
from solvencia.intake.reader import SUFFIXES, open_table
from solvencia.intake.refusals import Refusal
from solvencia.intake.sheet import Sheet, SourceFile, plain_name
from solvencia.notes import listed
from solvencia.settings.reading import NO_MAPPING, TableMapping
from solvencia.settings.workspace import Workspace

# A file that looks like data but is not used could hold liabilities, so it is refused.
_UNREAD = (".xls", ".xlsb", ".ods", ".7z", ".rar", ".bz2", ".xz", ".zst", ".tar", ".tgz")
_DATA_SUFFIXES = {*SUFFIXES, *xtbml.SUFFIXES, *archives.SUFFIXES, *_UNREAD} - {".txt"}
_PART = re.compile(r"(.*?)(?:[-_. ]?part)?[-_. ]?(\d{1,6})", re.IGNORECASE)
_MOST_NUMBERED, _YEARS, _MONTHS = 100, range(1900, 2200), range(1, 13)
# How alike a stray file's name must be to a table's to be taken for its delivery.
_MISSPELT = 0.8
# Hidden files, Excel's lock files, and the rest of EIOPA's monthly publication.
_HARMLESS = re.compile(r"\.|~\$|EIOPA_", re.IGNORECASE)


def missing_tables(
    workspace: Workspace, day: date, entity: str, tables: Sequence[Contract]
) -> list[str]:
    """Those with no file, or only a template."""
    contents = partial(_contents, patterns=_patterns(workspace, entity))
    return [
        name
        for name, folders in _folders(workspace, day, entity, tables).items()
        if all(_is_template(path) for each in folders for path in contents(each)[name])
    ]


def _patterns(workspace: Workspace, entity: str) -> dict[str, str]:
    """For the tables whose files keep names of their own."""
    mappings = (workspace.settings.mapping_of(name, entity) for name in contracts("inputs"))
    return {each.table: each.files for each in mappings if each.files}


def _folders(
    workspace: Workspace, day: date, entity: str, tables: Sequence[Contract]
) -> dict[str, list[Path]]:
    inputs, shared = workspace.inputs(day), workspace.folder / "assumptions"
    folders = {
        "market": [inputs / "market"],
        "entity": [inputs / entity],
        "assumptions": [inputs / entity, shared / entity, shared],
    }
    return {table.name: folders[table.place] for table in tables}


@dataclass(frozen=True)
class Found:
    """The files of each table that can be taken, and all that is wrong with the rest."""

    files: dict[str, list[SourceFile]]
    refusals: list[Refusal]


def find_deliveries(
    workspace: Workspace,
    day: date,
    entity: str,
    tables: Sequence[Contract],
    sourced: Collection[str] = (),
) -> Found:
    """Of each table that is not `sourced` elsewhere. Assumptions come from the most specific
    folder that has them."""
    inputs, shared = workspace.inputs(day), workspace.folder / "assumptions"
    wanted = _folders(workspace, day, entity, tables)
    patterns, folders = _patterns(workspace, entity), dict.fromkeys(chain(*wanted.values()))
    contents = {folder: _contents(folder, patterns) for folder in folders}

    def shown(path: Path) -> str:
        return path.relative_to(workspace.folder).as_posix()

    member = workspace.settings.subsidiaries.get(entity)
    refusals, has_package = [], member is not None and member.delivers == "package"
    for folder, by_table in contents.items():
        serves_others = folder in (shared, inputs / "market")
        refusals += [
            _stray(shown(path), name, folder, wanted)
            for name, paths in by_table.items()
            if folder not in wanted.get(name, []) and not (serves_others and _belongs(name, folder))
            for path in paths
            if not (_is_template(path) or _is_for_another_run(name, wanted))
            and not (has_package and path.suffix.lower() == ".zip")
        ]
    found = {}
    for table in tables:
        paths = next(filter(None, (contents[e][table.name] for e in wanted[table.name])), [])
        refused = partial(Refusal, table.name)
        if table.name in sourced:
            reason = f"the table {table.name} has a source, so this file would be left out"
            own = [each for each in paths if each.parent != shared and not _is_template(each)]
            refusals += [refused(reason, "Remove the one or the other", shown(e)) for e in own]
            continue
        paths = [each for each in paths if not _is_template(each)] or paths
        files = [SourceFile(file, shown(file)) for path in paths for file in _files_of(path)]
        is_split = table.several_files or table.name in patterns or all(map(_is_a_part, paths))
        if len(paths) > 1 and not is_split:
            reason = f"{' and '.join(path.name for path in paths)} are each the table {table.name}"
            remedy = f"Keep one; or if they are its parts, put them in a folder {table.name}"
            refusals.append(refused(reason, remedy, shown(paths[0].parent)))
        elif files:
            found[table.name] = files
        elif paths or not table.optional:
            remedy, folder = _what_to_deliver(table), wanted[table.name][-1]
            refusals.append(refused(f"the table {table.name} is missing", remedy, shown(folder)))
    # No copy of such a file may reach the lake, under the name of any table.
    barred = [
        Refusal(table, each.reason, each.remedy, file.name)
        for each in (*_leading_out(workspace, found), *_shared_with_personal(found))
        for table, own in found.items()
        for file in own
        if file.name == each.file
    ]
    for each in barred:
        found.pop(each.table, None)
    return Found(found, refusals + barred)


def _what_to_deliver(table: Contract) -> str:
    needed = ", ".join(each.name for each in table.columns if not each.optional)
    remedy = (
        f"Deliver a file {table.name}.csv, .xlsx or .parquet there, "
        f"with at least the columns {needed}"
    )
    return f"{remedy}; or EIOPA's EIOPA_RFR_<date>.zip" if table.name == "curves" else remedy


def _leading_out(
    workspace: Workspace, found: Mapping[str, Sequence[SourceFile]]
) -> Iterator[Problem]:
    for each in chain(*found.values()):
        allowed = workspace.folder, _top_folder(workspace, each.name).resolve()
        if not any(map(each.path.resolve().is_relative_to, allowed)):
            reason = "this is a link that leads out of the workspace"
            yield Problem(reason, "Use a source for it", each.name)


def _top_folder(workspace: Workspace, name: str) -> Path:
    """Whoever runs the workspace may keep `inputs` elsewhere. Whoever delivers may not."""
    return workspace.folder / name.partition("/")[0]


def _shared_with_personal(found: Mapping[str, Sequence[SourceFile]]) -> Iterator[Problem]:
    others = {e.name for name, own in found.items() for e in own if not contract(name).personal}
    for name, own in found.items():
        for each in (e for e in own if contract(name).personal and e.name in others):
            reason = f"it holds {name} beside other tables, and so could not be purged"
            yield Problem(reason, f"Give {name} a file of its own", each.name)


def missing_parts(names: Sequence[str]) -> Iterator[Problem]:
    """Parts that are numbered run from 0 or 1, and those named by year or month leave none out."""
    parts = [_PART.fullmatch(plain_name(_stem(each))) for each in names]
    if not all(parts) or len(starts := {each[1] for each in parts if each}) != 1:
        return
    numbers = sorted(int(each[2]) for each in parts if each)
    is_counted = numbers[-1] < _MOST_NUMBERED and not re.search(r"\d", starts.pop())
    if is_counted:
        expected = list(range(1, numbers[-1]))
    elif all(each in _YEARS for each in numbers):
        expected = list(range(numbers[0], numbers[-1]))
    elif all(each // 100 in _YEARS for each in numbers) and any(each % 100 % 3 for each in numbers):
        expected = [each for each in range(numbers[0], numbers[-1]) if each % 100 in _MONTHS]
    else:
        return
    if lost := sorted(set(expected) - set(numbers)):
        reason = f"the parts are numbered, and {listed(lost)} is missing"
        yield Problem(reason, "Deliver it, or number them anew", listed(names, 3))


def _stem(name: str) -> str:
    path = Path(name)
    while path.suffix.lower() in (*_DATA_SUFFIXES, ".txt"):
        path = path.with_suffix("")
    return path.name


def find_packages(workspace: Workspace, day: date, entity: str) -> list[SourceFile]:
    """Of a member that closes elsewhere, whose folder holds no other data."""
    folder = workspace.inputs(day) / entity
    shown = folder.relative_to(workspace.folder).as_posix()
    paths = [
        each
        for name, own in _contents(folder, {}).items()
        for each in own
        if not (_is_template(each) or _is_for_another_run(name, ()))
    ]
    if others := [each for each in paths if each.suffix.lower() != ".zip" or not each.is_file()]:
        reason = f"{entity} delivers a package, so this would be left out"
        raise InputRefused(*(Problem(reason, "Move it away", f"{shown}/{e.name}") for e in others))
    if not paths:
        remedy = "Put the file there that `solvencia package` writes in the member's own workspace"
        raise InputRefused(Problem(f"the package of {entity} is missing", remedy, shown))
    return [SourceFile(each, f"{shown}/{each.name}") for each in paths]


def open_parts(source: SourceFile, table: Contract, mapping: TableMapping) -> Iterator[Sheet]:
    """The file, or each that its archive holds."""
    name = Path(source.name).name
    if eiopa.FILE_NAME.fullmatch(name) or ecb.FILE_NAME.fullmatch(name):
        yield open_delivery(source, table)
        return
    if source.suffix == ".zip" and not table.several_files:
        inner = [f"{source.name}/{each}" for each in archives.members(source)]
        for problem in missing_parts(inner):
            raise InputRefused(problem)
    for each in archives.unpacked(source):
        yield open_delivery(each, table, mapping)


def open_delivery(source: SourceFile, table: Contract, mapping: TableMapping = NO_MAPPING) -> Sheet:
    name = Path(source.name).name
    if eiopa.FILE_NAME.fullmatch(name):
        return eiopa.open_eiopa_file(source)
    if ecb.FILE_NAME.fullmatch(name):
        return ecb.open_ecb_file(source)
    if source.suffix in xtbml.SUFFIXES:
        return xtbml.open_xtbml(source, table.name)
    return open_table(source, table, mapping)


def _is_a_part(path: Path) -> bool:
    return bool(_PART.fullmatch(_stem(path.name)))


def _is_template(path: Path) -> bool:
    """Whether it is as `init` wrote it: a table's header, and no rows."""
    table = contracts("inputs").get(path.stem)
    if not (table and path.is_file() and path.stat().st_size < 10_000):
        return False
    return path.read_bytes().strip() == ",".join(table.names).encode()


def _files_of(path: Path) -> list[Path]:
    """A file, or those in a folder."""
    if not path.is_dir():
        return [path]
    return [
        each
        for each in sorted(path.rglob("*"))
        if each.is_file() and not _HARMLESS.match(each.name)
    ]


def _contents(folder: Path, patterns: Mapping[str, str]) -> dict[str, list[Path]]:
    """What looks like data in a folder, by the name of the table that it would be."""
    by_table = defaultdict(list)
    for path in sorted(folder.glob("*")):
        name = plain_name(path.name.split(".")[0])
        if (part := _PART.fullmatch(name)) and part[1] in contracts("inputs"):
            name = part[1]
        mapped = [
            table for table, each in patterns.items() if fnmatch(path.name.lower(), each.lower())
        ]
        if mapped and not _HARMLESS.match(path.name):
            for table in mapped:
                by_table[table].append(path)
        elif eiopa.FILE_NAME.fullmatch(path.name):
            by_table["curves"].append(path)
        elif ecb.FILE_NAME.fullmatch(path.name):
            by_table["exchange_rates"].append(path)
        elif not _HARMLESS.match(path.name) and (
            path.suffix.lower() in _DATA_SUFFIXES
            or (name in contracts("inputs") and path.suffix.lower() in ("", ".txt"))
        ):
            by_table[name].append(path)
    return by_table


def _is_for_another_run(name: str, wanted: Collection[str]) -> bool:
    return name not in wanted and name in contracts("inputs") and bool(contract(name).only_for)


def _belongs(name: str, folder: Path) -> bool:
    return name in contracts("inputs") and contracts("inputs")[name].place == folder.name


def _stray(file: str, name: str, folder: Path, wanted: dict[str, list[Path]]) -> Refusal:
    if name in wanted:
        return Refusal(name, f"the table {name} is not read from this folder", "Move it", file)
    if name in contracts("inputs"):
        remedy = "Remove it, or change the subsidiary's `kind` or `delivers` in solvencia.toml"
        return Refusal("", f"this kind of subsidiary has no table {name}", remedy, file)
    likely = sorted(wanted, key=lambda table: wanted[table][-1] != folder)
    remedy = f"{choose_from(name, likely)}; or name it in a mapping's `files`, or move it away"
    if Path(file).suffix.lower() in xtbml.SUFFIXES:
        remedy = "Put an XTbML file in the folder mortality or improvements"
    reason = "this is not a table that is read, so its data would be left out"
    return Refusal(nearest(name, wanted, _MISSPELT) or "", reason, remedy, file)
