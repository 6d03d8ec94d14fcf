"""Writes an explanation as text, as one JSON object or as CSV."""

import io
import json
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from typing import Any, TextIO

from solvencia import formats
from solvencia.progress import printable
from solvencia.reports.explain.explanation import (
    Contributors,
    Explanation,
    Parameter,
    Term,
    Value,
    names,
)

_WIDTH = 100
_COLUMNS = ("section", "name", "amount", "net", "value", "detail")
_HEADLINE = (
    *("entity", "valuation_date", "rules", "basis", "what_if", "currency", "status", "net_of"),
    *("formula", "article"),
)


def write_explanation(explained: Explanation, style: str, out: TextIO) -> None:
    if style == "json":
        json.dump(asdict(explained), out, indent=1, default=str, allow_nan=False)
        out.write("\n")
    elif style == "csv":
        rows = (dict.fromkeys(_COLUMNS) | _spelt_out(row) for row in _csv_rows(explained))
        formats.write_csv(_COLUMNS, rows, out)
    else:
        out.write("\n\n".join("\n".join(each) for each in _sections(explained)) + "\n")


def _sections(explained: Explanation) -> Iterator[list[str]]:
    whole = Term(explained.figure, explained.amount, explained.net)
    yield list(_headline(explained))
    yield [printable(f"Formula ({explained.article})"), *_wrapped(explained.formula)]
    if explained.remarks:
        yield ["Remarks", *(line for each in explained.remarks for line in _wrapped(each))]
    if explained.parts:
        yield [
            "Parts",
            *_terms("part", [*explained.parts, Term(f"= {whole.name}", whole.amount, whole.net)]),
        ]
    elif not explained.warnings:
        yield ["Parts", "  None: nothing in this run gives rise to it."]
    for each in explained.contributors:
        heading = f"By {each.by}: {each.meaning}. {_sum_of(each, explained)}"
        yield [*_wrapped(heading, ""), *_terms(each.by, each.rows)]
    if explained.supplied:
        units = dict.fromkeys(vars(explained.supplied[0])) | {"amount": "amount"}
        yield ["Supplied or adjusted", *_table(units, [*map(vars, explained.supplied)])]
    if explained.parameters:
        yield ["Parameters", *_parameters(explained.parameters)]
    yield ["Runs", *_table(dict.fromkeys(vars(explained.runs[0])), [*map(vars, explained.runs)])]
    if explained.inputs:
        units = dict.fromkeys(("entity", "table", "source", "sha256"))
        yield ["Input files", *_table(units, [*map(vars, explained.inputs)])]


def _headline(explained: Explanation) -> Iterator[str]:
    close = f"{explained.valuation_date}, {explained.rules} rules, {explained.basis}"
    yield printable(
        f"{explained.figure} of {explained.entity} at {close} {explained.what_if}"
    ).strip()
    yield f"  {explained.currency} {explained.amount:z,.2f}, {explained.status}"
    if explained.net not in (None, explained.amount):
        yield f"  {explained.currency} {explained.net:z,.2f} net of {explained.net_of}"


def _sum_of(contributors: Contributors, explained: Explanation) -> str:
    if not contributors.adds_up_to:
        return "These do not add up to the figure."
    if list(contributors.adds_up_to) == names(explained.parts):
        return "These add up to the figure."
    return f"These add up to: {' + '.join(contributors.adds_up_to)}."


def _terms(heading: str, terms: Sequence[Term]) -> list[str]:
    units: dict[str, str | None] = {heading: None, "amount": "amount"}
    if any(each.net not in (None, each.amount) for each in terms):
        units["net"] = "amount"
    if any(each.detail for each in terms):
        units["detail"] = None
    return _table(units, [{**vars(each), heading: each.name} for each in terms])


def _parameters(parameters: Sequence[Parameter]) -> Iterator[str]:
    for source in dict.fromkeys((each.source, each.unverified) for each in parameters):
        own = [each for each in parameters if (each.source, each.unverified) == source]
        yield from _wrapped(source[0])
        if source[1]:
            yield from _wrapped(f"Unverified: {source[1]}")
        width = max(len(printable(each.name)) for each in own)
        for each in own:
            start = f"    {printable(each.name).ljust(width)}  "
            yield from _wrapped(_shown(each.value), start, " " * len(start))


def _shown(value: Value) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return f"{value:z,.0f}" if abs(value) >= 10_000 else f"{value:z.6g}"
    return value if isinstance(value, str) else " ".join(_shown(each) for each in value)


def _table(units: Mapping[str, str | None], rows: Sequence[formats.Row]) -> list[str]:
    text = io.StringIO()
    formats.write_table(units, rows, text)
    return [f"  {line}" for line in text.getvalue().splitlines()]


def _wrapped(text: str, start: str = "  ", later: str | None = None) -> list[str]:
    return textwrap.wrap(
        printable(text),
        max(_WIDTH, len(start) + _WIDTH // 2),
        initial_indent=start,
        subsequent_indent=start if later is None else later,
        break_long_words=False,
        break_on_hyphens=False,
    )


def _csv_rows(explained: Explanation) -> Iterator[dict[str, Any]]:
    def row(section: str, name: str, **cells: Any) -> dict[str, Any]:
        return {"section": section, "name": name, **cells}

    yield row("figure", explained.figure, amount=explained.amount, net=explained.net)
    yield from (row("about", name, value=getattr(explained, name)) for name in _HEADLINE)
    yield from (row("part", **vars(each)) for each in explained.parts)
    for group in explained.contributors:
        yield row("meaning", group.by, value=group.meaning, detail=_sum_of(group, explained))
        yield from (row(f"by {group.by}", **vars(each)) for each in group.rows)
    for item in explained.supplied:
        what = " ".join(filter(None, (item.member, item.kind, item.target, item.line)))
        detail = f"Until {item.expires}: {item.reason}"
        yield row("supplied", what, amount=item.amount, value=item.author, detail=detail)
    for each in explained.parameters:
        is_list = not isinstance(each.value, str | int | float)
        value = json.dumps(each.value) if is_list else each.value
        doubt = f". Unverified: {each.unverified}" if each.unverified else ""
        yield row("parameter", each.name, value=value, detail=each.source + doubt)
    for run in explained.runs:
        for name in ("run_id", "code_version", "seed"):
            yield row("run", name, value=getattr(run, name), detail=f"{run.entity}, {run.role}")
    for file in explained.inputs:
        yield row("input", file.source, value=file.sha256, detail=f"{file.entity}, {file.table}")
    yield from (row("remark", "", value=each) for each in explained.remarks)
    yield from (row("warning", "", value=each) for each in explained.warnings)


def _spelt_out(row: Mapping[str, Any]) -> dict[str, Any]:
    """CSV goes to a terminal as often as to a file."""
    return {name: printable(each) if isinstance(each, str) else each for name, each in row.items()}
