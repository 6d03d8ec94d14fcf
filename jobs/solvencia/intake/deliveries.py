"""Finds an entity's files in a workspace, and opens each with its reader."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import date
from pathlib import Path

from solvencia.contracts import Contract, contracts
from solvencia.errors import InputRefused, Problem, choose_from
from solvencia.intake import ecb, eiopa, xtbml
from solvencia.intake.reader import SUFFIXES, open_table
from solvencia.intake.sheet import Sheet, SourceFile, plain_name
from solvencia.settings.workspace import Workspace

# A file that looks like data but is not used could hold liabilities, so it is refused.
_DATA_SUFFIXES = {*SUFFIXES, *xtbml.SUFFIXES, ".xls", ".xlsm", ".xlsb", ".ods", ".zip", ".gz"} - {
    ".txt"
}
# Hidden files, Excel's lock files, and the rest of EIOPA's monthly publication.
_HARMLESS = re.compile(r"\.|~\$|EIOPA_", re.IGNORECASE)


def missing_tables(
    workspace: Workspace, day: date, entity: str, tables: Sequence[Contract]
) -> list[str]:
    """Those with no file, or only a template."""
    return [
        name
        for name, folders in _folders(workspace, day, entity, tables).items()
        if all(_is_template(path) for each in folders for path in _contents(each)[name])
    ]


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


def find_deliveries(
    workspace: Workspace,
    day: date,
    entity: str,
    tables: Sequence[Contract],
    sourced: Collection[str] = (),
) -> dict[str, list[SourceFile]]:
    """The files of each table that is not `sourced` elsewhere. Assumptions come from the most
    specific folder that has them."""
    inputs, shared = workspace.inputs(day), workspace.folder / "assumptions"
    wanted = _folders(workspace, day, entity, tables)
    contents = {folder: _contents(folder) for listed in wanted.values() for folder in listed}

    def shown(path: Path) -> str:
        return path.relative_to(workspace.folder).as_posix()

    problems = []
    for folder, by_table in contents.items():
        serves_others = folder in (shared, inputs / "market")
        problems += [
            _stray(shown(path), name, wanted)
            for name, paths in by_table.items()
            if folder not in wanted.get(name, []) and not (serves_others and _belongs(name, folder))
            for path in paths
            if not _is_template(path)
        ]
    found = {}
    for table in tables:
        listed = [contents[folder][table.name] for folder in wanted[table.name]]
        paths = next(filter(None, listed), [])
        if table.name in sourced:
            reason = f"the table {table.name} has a source, so this file would be left out"
            own = [each for each in paths if each.parent != shared and not _is_template(each)]
            problems += [
                Problem(reason, "Remove the one or the other", shown(each)) for each in own
            ]
            continue
        if table.several_files:
            files = [file for path in paths for file in _files_of(path)]
            paths = [file for file in files if not _is_template(file)] or files
        if len(paths) > 1 and not table.several_files:
            reason = f"{' and '.join(path.name for path in paths)} are each the table {table.name}"
            problems.append(Problem(reason, "Keep one", shown(paths[0].parent)))
        elif paths and all(path.is_file() for path in paths):
            found[table.name] = [SourceFile(path, shown(path)) for path in paths]
        elif paths or not table.optional:
            remedy = f"Deliver one file {table.name}.csv, .xlsx or .parquet there"
            folder = wanted[table.name][-1]
            problems.append(Problem(f"the table {table.name} is missing", remedy, shown(folder)))
    if problems:
        raise InputRefused(*problems)
    return found


def find_packages(workspace: Workspace, day: date, entity: str) -> list[SourceFile]:
    """Of a member that closes elsewhere, whose folder holds no other data."""
    folder = workspace.inputs(day) / entity
    shown = folder.relative_to(workspace.folder).as_posix()
    paths = [each for own in _contents(folder).values() for each in own if not _is_template(each)]
    if others := [each for each in paths if each.suffix.lower() != ".zip" or not each.is_file()]:
        reason = f"{entity} delivers a package, so this would be left out"
        raise InputRefused(*(Problem(reason, "Move it away", f"{shown}/{e.name}") for e in others))
    if not paths:
        remedy = "Put the file there that `solvencia package` writes in the member's own workspace"
        raise InputRefused(Problem(f"the package of {entity} is missing", remedy, shown))
    return [SourceFile(each, f"{shown}/{each.name}") for each in paths]


def open_delivery(source: SourceFile, table: Contract) -> Sheet:
    name = Path(source.name).name
    if eiopa.FILE_NAME.fullmatch(name):
        return eiopa.open_eiopa_file(source)
    if ecb.FILE_NAME.fullmatch(name):
        return ecb.open_ecb_file(source)
    if source.suffix in xtbml.SUFFIXES:
        return xtbml.open_xtbml(source, table.name)
    return open_table(source, table)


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


def _contents(folder: Path) -> dict[str, list[Path]]:
    """What looks like data in a folder, by the name of the table that it would be."""
    by_table = defaultdict(list)
    for path in sorted(folder.glob("*")):
        name = plain_name(path.name.split(".")[0])
        if eiopa.FILE_NAME.fullmatch(path.name):
            by_table["curves"].append(path)
        elif ecb.FILE_NAME.fullmatch(path.name):
            by_table["exchange_rates"].append(path)
        elif not _HARMLESS.match(path.name) and (
            path.suffix.lower() in _DATA_SUFFIXES
            or (name in contracts("inputs") and path.suffix.lower() in ("", ".txt"))
        ):
            by_table[name].append(path)
    return by_table


def _belongs(name: str, folder: Path) -> bool:
    return name in contracts("inputs") and contracts("inputs")[name].place == folder.name


def _stray(file: str, name: str, wanted: dict[str, list[Path]]) -> Problem:
    if name in wanted:
        return Problem(f"the table {name} is not read from this folder", "Move it", file)
    if name in contracts("inputs"):
        remedy = "Remove it, or change the subsidiary's `kind` or `delivers` in solvencia.toml"
        return Problem(f"this kind of subsidiary has no table {name}", remedy, file)
    remedy = f"{choose_from(name, wanted)}, or move the file away"
    if Path(file).suffix.lower() in xtbml.SUFFIXES:
        remedy = "Put an XTbML file in the folder mortality or improvements"
    return Problem("this is not a table that is read, so its data would be left out", remedy, file)
