"""What the figures rest on: checks, waivers, supplied figures, notes and the runs themselves."""

import json
from collections import Counter
from collections.abc import Iterator

from solvencia.contracts import contracts
from solvencia.lake.runs import OFFICIAL
from solvencia.reports.html.blocks import Block, Remarks, Row, Table
from solvencia.reports.html.close import Close, Entity, Record, Run
from solvencia.reports.html.wording import MISSING, counted, label, number, short_day

_OUTCOMES = ("passed", "failed", "waived", "skipped")
_COVERS = {"provision": "A supplied provision", "gross_up": "Grossing up", None: MISSING}


def data_quality(close: Close, entity: Entity) -> Iterator[Block]:
    run = entity.run
    checks = run.rows("check_results")
    counts = Counter((each["severity"], each["outcome"]) for each in checks)
    yield Table(
        "Checks of the delivered data",
        ["", *map(label, _OUTCOMES)],
        [
            Row([name, *(number(counts[severity, outcome]) for outcome in _OUTCOMES)])
            for severity, name in (("critical", "Critical"), ("warning", "Warning only"))
            if checks
        ],
        "Of the group's own files. Each subsidiary has its own checks." if entity.is_group else "",
    )
    yield Table(
        "Checks that did not pass",
        ["Check", "Outcome", "Finding", "Findings", "Rows read"],
        [
            Row(
                [
                    *(each["check"], label(each["outcome"]), each["finding"]),
                    *(number(each["findings"]), number(each["table_rows"])),
                ]
            )
            for each in checks
            if each["outcome"] in ("failed", "waived")
        ],
        words=3,
        wide=True,
    )
    yield Table(
        "Waivers",
        ["Of", "Check", "Reason", "By", "Until", "Covered by", "Rows set aside", "At stake"],
        [_waiver(close, each) for each in run.rows("waived_checks")],
        "Amounts are as delivered. Those of policies and claims are withheld.",
        words=6,
        wide=True,
    )
    yield Table(
        f"Supplied figures, {run.record.currency}",
        ["Of", "Kind", "Figure", "Reason", "By", "Until", "Amount"],
        [
            Row(
                [
                    *(close.name_of(e["member"]), label(e["kind"]), e["target"], e["reason"]),
                    *(e["author"], short_day(e["expires"]), number(e["amount"])),
                ]
            )
            for e in run.rows("supplied_items")
        ],
        words=6,
        wide=True,
    )
    yield Remarks("Warnings", notes_of(run, "warning"), "caution")
    notes = notes_of(run, "note")
    yield Remarks(f"{counted(len(notes), 'note')} on defaults and simplifications", notes, "folded")


def notes_of(run: Run, level: str) -> list[str]:
    """But for those of waivers, whose table stands for them."""
    waived = tuple(f"{e['author']} has waived {e['check']}:" for e in run.rows("waived_checks"))
    texts = (each["text"] for each in run.rows("notes") if each["level"] == level)
    return [text for text in dict.fromkeys(texts) if not text.startswith(waived)]


def _waiver(close: Close, row: Record) -> Row:
    table = contracts("inputs").get(row["check"].partition(".")[0])
    amount = number(row["delivered_amount"]) if table and not table.personal else "withheld"
    return Row(
        [
            *(close.name_of(row["member"]), row["check"], row["reason"], row["author"]),
            *(short_day(row["expires"]), _COVERS[row["cover"]]),
            *(number(row["rows_set_aside"]), amount),
        ]
    )


def signature(entity: Entity) -> str:
    if entity.run.record.basis != OFFICIAL:
        return "Not official"
    if (signed := entity.sign_off) is None:
        return "Draft"
    return f"{label(signed.state)} by {signed.signed_by}, {short_day(signed.signed_at.date())}"


def runs(close: Close) -> Iterator[Block]:
    yield Table(
        "Reported",
        ["", "Run", "Published (UTC)", "Code", "State", "Revision"],
        [
            Row([*_run(each, each.run), signature(each), str(each.run.publication.revision)])
            for each in close.entities
        ],
        words=5,
        wide=True,
    )
    compared = [
        (entity, run)
        for entity in close.entities
        for run in (entity.earlier, entity.other_rules and entity.other_rules.run)
        if run
    ]
    yield Table(
        "Compared with",
        ["", "Run", "Published (UTC)", "Code", "Close"],
        [Row([*_run(entity, run), _close(run)]) for entity, run in compared],
        words=5,
        wide=True,
    )
    records = (each.run.record for each in close.entities)
    libraries = {each.code_version: json.loads(each.libraries) for each in records}
    yield Table(
        "Versions",
        ["Code", "Libraries"],
        [
            Row([code, ", ".join(f"{name} {version}" for name, version in own.items())])
            for code, own in libraries.items()
        ],
        words=2,
        wide=True,
    )


def _run(entity: Entity, run: Run) -> list[str]:
    published = f"{run.publication.published_at:%Y-%m-%d %H:%M}"
    return [entity.name, run.record.run_id, published, run.record.code_version]


def _close(run: Run) -> str:
    record = run.record
    return f"{short_day(record.valuation_date)}, {record.rules} rules, {record.basis}"
