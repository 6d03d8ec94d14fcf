"""Problems as rows of `failing_rows`, and those rows summed up by check."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import pyarrow as pa
import pyarrow.compute as pc

from solvencia.contracts import Contract, contract
from solvencia.contracts.controls import Control, Severity
from solvencia.contracts.records import to_table
from solvencia.contracts.suites import check_name
from solvencia.errors import Problem
from solvencia.intake.controls import Difference
from solvencia.intake.findings import (
    CONSISTENT,
    EXAMPLES,
    FILE,
    UNIQUE,
    WHOLE_ROW,
    Flagged,
    more_rows,
    shown_value,
)
from solvencia.intake.totals import cohorts, known, sizes, stakes, weights

FAILING = "failing_rows"


def name_of(problem: Problem, table: Contract, usual_kind: str) -> str:
    kind = problem.kind or usual_kind
    has_column = kind not in (FILE, WHOLE_ROW) and problem.column in table.names
    return check_name(table.name, problem.column if has_column else None, kind)


def failing_rows(
    problems: Iterable[Problem], table: Contract, severity: Severity, usual_kind: str = FILE
) -> Iterator[pa.Table]:
    """Every row of which the problems are examples."""
    seen = set()
    for problem in problems:
        if not (problem.flagged and id(problem.flagged) in seen):
            seen.add(id(problem.flagged))
            labels = {"check": name_of(problem, table, usual_kind), "severity": severity}
            # Whoever passed the problem on may have added to its reason.
            labels["reason"] = problem.reason
            flagged = problem.flagged or [Flagged(problem)]
            alone = [_as_row(each.problem) | labels for each in flagged if each.rows is None]
            yield to_table(alone, contract(FAILING))
            yield from (_listed(each, table, labels) for each in flagged if each.rows is not None)


def found_in_totals(
    control: Control, table: Contract, file: str, differences: Iterable[Difference]
) -> pa.Table:
    name, what = check_name(table.name, None, control.name), control.description
    rows = [
        _as_row(Problem(f"{what}: {each.text}", control.remedy, file))
        | {"check": name, "severity": control.severity, "amount": each.size, "at_stake": each.size}
        for each in differences
    ]
    return to_table(rows, contract(FAILING))


def _as_row(problem: Problem) -> dict[str, object]:
    names = ("file", "row", "column", "value", "reason", "remedy")
    return {name: getattr(problem, name) for name in names} | {"set_aside": False, "weight": 1.0}


def _listed(flagged: Flagged, table: Contract, labels: dict[str, str]) -> pa.Table:
    rows: pa.Table = flagged.rows
    values: pa.Array = flagged.values
    schema = contract(FAILING).schema
    shared = _as_row(flagged.problem) | labels
    columns = {e.name: pa.repeat(pa.scalar(shared.get(e.name), e.type), len(rows)) for e in schema}
    cells = [
        pc.binary_join_element_wise(name, rows[name].cast(pa.string()), "=")
        for name in table.names
        if name in rows.column_names
    ]
    optional = {"file": "source_file", "group": table.totals and table.totals.group}
    columns |= {name: rows[own] for name, own in optional.items() if own in rows.column_names}
    columns |= {
        "row": rows["source_row"],
        "value": pa.array(map(shown_value, values.to_pylist()), pa.string()),
        "remedy": columns["remedy"] if flagged.remedies is None else flagged.remedies,
        "cohort": cohorts(rows, table),
        "weight": known(weights(rows, table)),
        "at_stake": stakes(rows, table),
        "amount": sizes(rows, table),
        # Arrow drops a row whose parts are all null, so each starts with an empty one.
        "contents": pc.utf8_ltrim(
            pc.binary_join_element_wise(
                pa.repeat("", len(rows)), *cells, "; ", null_handling="skip"
            ),
            "; ",
        ),
    }
    return pa.table(columns).cast(schema)


@dataclass
class Failure:
    """All that one check has found. `amount` is without signs, and of the rows that have one."""

    check: str
    severity: Severity
    findings: int = 0
    with_no_row: int = 0
    set_aside: int = 0
    amount: float = 0.0
    with_no_amount: int = 0
    with_no_weight: int = 0
    negative: int = 0
    _examples: dict[str, list[Problem]] = field(default_factory=lambda: defaultdict(list))
    _counts: Counter[str] = field(default_factory=Counter)

    @property
    def table(self) -> str:
        return self.check.partition(".")[0]

    def add(self, rows: pa.Table) -> None:
        amounts = rows["amount"]
        self.findings += len(rows)
        self.with_no_row += rows["row"].null_count
        self.set_aside += pc.sum(rows["set_aside"]).as_py()
        self.amount += pc.sum(rows["at_stake"], min_count=0).as_py()
        self.with_no_amount += rows["at_stake"].null_count
        self.with_no_weight += rows["weight"].null_count
        self.negative += pc.sum(pc.less(amounts, 0), min_count=0).as_py()
        for reason in rows["reason"].unique().to_pylist():
            own = rows.filter(pc.equal(rows["reason"], reason))
            self._counts[reason] += len(own)
            shown = own.select(["reason", "remedy", "file", "row", "column", "value"])
            wanted = shown.slice(0, EXAMPLES - len(self._examples[reason])).to_pylist()
            self._examples[reason] += [Problem(**each, check=self.check) for each in wanted]

    def problems(self) -> Iterator[Problem]:
        for reason, examples in self._examples.items():
            yield from examples
            if more := self._counts[reason] - len(examples):
                yield more_rows(examples[0], more)


def failures_in(blocks: Iterable[pa.Table]) -> dict[str, Failure]:
    """By check, in the order in which they were found."""
    found: dict[str, Failure] = {}
    for rows in blocks:
        for check in rows["check"].unique().to_pylist():
            own = rows.filter(pc.equal(rows["check"], check))
            found.setdefault(check, Failure(check, own["severity"][0].as_py())).add(own)
    return found


def is_found_late(rows: pa.Table) -> pa.Array:
    """Which failures are of rows that have been landed all the same."""
    return pc.match_substring_regex(rows["check"], rf"\.({UNIQUE}|{CONSISTENT})$")


def rows_left_out(blocks: Iterable[pa.Table]) -> int:
    """Of one table: how many rows its failures have kept from being landed."""
    places = [contract(FAILING).schema.empty_table().select(["file", "row"])]
    for rows in blocks:
        is_out = pc.or_(rows["set_aside"], pc.invert(is_found_late(rows)))
        is_out = pc.and_not(is_out, pc.ends_with(rows["check"], f".{FILE}"))
        own = rows.filter(pc.and_(is_out, pc.equal(rows["severity"], "critical")))
        places.append(own.select(["file", "row"]).drop_null())
    return len(pa.concat_tables(places).group_by(["file", "row"]).aggregate([]))
