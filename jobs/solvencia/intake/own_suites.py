"""The suites that users add in a workspace's folder `quality`."""

import json
from collections import Counter
from collections.abc import Iterator
from datetime import date
from pathlib import Path

from pydantic import ValidationError

from solvencia.contracts import Contract, contracts
from solvencia.contracts.controls import ROWS, Control, Movement, Proportion, Repeats
from solvencia.contracts.suites import Checks, Expectation
from solvencia.errors import InputRefused, Problem, choose_from, refusal
from solvencia.intake.findings import (
    CONSISTENT,
    FILE,
    GIVEN,
    READABLE,
    REFERENCE,
    UNIQUE,
    WHOLE_ROW,
)
from solvencia.intake.quality import great_expectations, parameters
from solvencia.intake.sheet import SourceFile
from solvencia.intake.totals import measures_of
from solvencia.settings.workspace import Workspace

FOLDER = "quality"

_MOST_BYTES = 5_000_000
_KEYS = {"name", "id", "notes", "expectations", "meta"}
_TAKEN = (FILE, WHOLE_ROW, READABLE, GIVEN, REFERENCE, UNIQUE, CONSISTENT, "control_total")
# These judge a row by the others, and would see only its batch.
_ACROSS_ROWS = ("unique", "increasing", "decreasing", "z_score")


def find_suites(workspace: Workspace, entity: str) -> Iterator[tuple[str, SourceFile]]:
    """Each with its table: those for all entities, and then this one's."""
    folder, known = workspace.folder / FOLDER, contracts("inputs")
    for path in sorted(folder.glob("[!.]*/")):
        if path.name not in workspace.settings.entities:
            remedy = choose_from(path.name, workspace.settings.entities)
            raise refusal("this is not an entity's folder", remedy, f"{FOLDER}/{path.name}")
    for path in (*sorted(folder.glob("*.json")), *sorted((folder / entity).glob("*.json"))):
        name = path.relative_to(workspace.folder).as_posix()
        if path.stem not in known:
            raise refusal("a suite is named after its table", choose_from(path.stem, known), name)
        yield path.stem, SourceFile(path, name)


def with_own_suite(checks: Checks, table: Contract, path: Path, file: str) -> Checks:
    """It can add checks, and can replace none: only a waiver lets one fail."""
    try:
        if path.stat().st_size > _MOST_BYTES:
            raise ValueError("it has over 5 MB")
        own = Checks.of(written := json.loads(path.read_bytes()))
        if stray := {*written} - _KEYS:
            raise ValueError(f"it has no use for {', '.join(sorted(stray))}")
        if not (own.expectations or own.controls):
            raise ValueError("it has no check")
    except ValidationError as error:
        faults = [f"{'.'.join(map(str, e['loc']))}: {e['msg']}" for e in error.errors()]
        raise InputRefused(*(Problem(each, "Correct it", file) for each in faults)) from None
    except (ValueError, AttributeError, RecursionError) as error:
        reason = f"this is not a suite of Great Expectations ({error})"
        raise refusal(reason, 'Write it as {"expectations": [...]}', file) from None
    own = Checks([each.as_own() for each in own.expectations], own.controls)
    problems = [
        Problem(f"expectation {number}: {reason}", remedy, file)
        for number, each in enumerate(own.expectations, start=1)
        for reason, remedy in _faults(each, table)
    ]
    problems += [
        Problem(f"the control {each.name}: {reason}", remedy, file)
        for each in own.controls
        for reason, remedy in _control_faults(each, table)
    ]
    if not problems:
        added = [name for name, _, _ in own.named(table.name)]
        uses = Counter([*added, *(name for name, _, _ in checks.named(table.name))])
        problems += [
            Problem(f"the name {name} is taken", "Give this one another in meta.name", file)
            for name in dict.fromkeys(added)
            if uses[name] > 1 or name.rpartition(".")[2] in _TAKEN
        ]
    if problems:
        raise InputRefused(*problems)
    return checks + own


def _faults(expectation: Expectation, table: Contract) -> Iterator[tuple[str, str]]:
    gx, arguments = great_expectations(), expectation.arguments
    try:
        (built,) = gx.ExpectationSuite(
            "own", [{"type": expectation.type, "kwargs": arguments}]
        ).expectations
    except Exception as error:  # it has many kinds of its own
        yield " ".join(str(error).split())[:300].rstrip("."), "Correct it"
        return
    bases = gx.expectations.expectation
    by_row = bases.ColumnMapExpectation, bases.ColumnPairMapExpectation
    if not isinstance(built, (*by_row, bases.MulticolumnMapExpectation)) or any(
        word in expectation.type and "within_record" not in expectation.type
        for word in _ACROSS_ROWS
    ):
        reason = "it does not judge each row alone, and tables are checked in batches"
        yield reason, "Use a control, or control totals"
        return
    for name in (each for each in expectation.columns if each not in table.names):
        yield f"there is no column {name!r}", choose_from(name, table.names)
    for each in (
        e["$PARAMETER"] for e in arguments.values() if isinstance(e, dict) and "$PARAMETER" in e
    ):
        if each not in (known := list(parameters(date(2000, 1, 1)))):
            yield f"there is no parameter {each!r}", choose_from(str(each), known)
    if arguments.get("mostly", 1) != 1:
        yield "`mostly` would let rows fail unseen", "Make it a warning, or use a waiver"
    if isinstance(arguments.get("row_condition"), str):
        yield "a condition in text would be run as code", "Write it as a comparison"


def _control_faults(control: Control, table: Contract) -> Iterator[tuple[str, str]]:
    if not (table.totals or isinstance(control, Repeats)):
        yield "this table is not added up", "Remove it"
        return
    known = table.names if isinstance(control, Repeats) else [ROWS, *measures_of(table)]
    for name in (each for each in control.columns or [""] if each not in known):
        yield f"it cannot take the column {name!r}", choose_from(name, known)
    splits = table.totals.splits if table.totals else ()
    if (split := getattr(control, "split", None)) and split not in splits:
        yield f"the table is not split by {split}", choose_from(split, splits)
    elif split and ("/" in split and control.kind != "history"):
        yield "it needs a split by date", "Remove it"
    if isinstance(control, Movement) and not (control.factor or control.difference):
        yield "it has no limit", "Give a factor or a difference"
    if isinstance(control, Proportion):
        others = [f"{e.name}.{n}" for e in contracts("inputs").values() for n in measures_of(e)]
        if control.against not in others:
            yield f"there is no total {control.against}", choose_from(control.against, others)
