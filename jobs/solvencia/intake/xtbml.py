"""The Society of Actuaries' XTbML files, as rows of `mortality` or of `improvements`.

The table takes its file's name. A row's number is the line on which its value stands.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ParseError, TreeBuilder

import numpy as np
import pyarrow as pa
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from solvencia.errors import InputRefused, refusal
from solvencia.intake.sheet import Cells, Sheet, SourceFile

SUFFIXES = (".xml", ".xtbml")

_HEADERS = {
    "mortality": ["table", "age", "q", "year", "policy_year"],
    "improvements": ["scale", "age", "rate", "year"],
}
_CONTENTS = {"mortality": ("mortality", "cso", "group life"), "improvements": ("projection scale",)}
# The largest published tables have under 5 MB.
_MAX_BYTES = 50_000_000


class _Numbering(TreeBuilder):
    parser: Any

    def start(self, tag: str, attrs: dict[str, str], /) -> Element:
        line = str(self.parser.CurrentLineNumber)
        return super().start(tag.rpartition("}")[2], {**attrs, "line": line})


def open_xtbml(source: SourceFile, table: str) -> Sheet:
    root = _parsed(source)
    content = (root.findtext("ContentClassification/ContentType") or "").strip()
    if not any(word in content.lower() for word in _CONTENTS.get(table, ())):
        raise refusal(
            f"its content is {content!r}, which is not read as the table {table}",
            "Put mortality tables in the folder mortality, and projection scales in improvements",
            source.name,
        )
    try:
        lines, rows = [], []
        for part in root.findall("Table"):
            for line, row in _rows(source, part):
                lines.append(line)
                rows.append((Path(source.name).stem, *row))
    except (KeyError, ValueError) as error:
        raise _damaged(source, f"an axis has no whole number: {error}") from None
    headers = _HEADERS[table]
    columns = [pa.array([row[place] for row in rows]) for place in range(len(headers))]
    cells = Cells(columns, np.array(lines, dtype=np.int64))
    return Sheet(source.name, headers, None, lambda: iter([cells]), comma_separated=True)


def _parsed(source: SourceFile) -> Element:
    if source.path.stat().st_size > _MAX_BYTES:
        raise _damaged(source, "it has over 50 MB")
    builder = _Numbering()
    parser = DefusedXMLParser(target=builder, forbid_dtd=True)
    builder.parser = parser.parser
    try:
        parser.feed(source.path.read_bytes())
        root: Element = parser.close()
    except (ParseError, DefusedXmlException, LookupError, ValueError) as error:
        raise _damaged(source, str(error)) from None
    if root.tag != "XTbML":
        raise _damaged(source, f"it begins with <{root.tag}>")
    return root


def _rows(
    source: SourceFile, part: Element
) -> Iterator[tuple[int, tuple[int, str, int | None, int | None]]]:
    """Each filled cell's attained age, value, calendar year and policy year."""
    definitions = part.findall("MetaData/AxisDef")
    axes = [each.attrib["id"].lower() for each in definitions]
    if axes not in (["age"], ["age", "duration"], ["age", "year"]):
        reason = f"a table runs by {' and '.join(axes) or 'nothing'}"
        raise refusal(reason, "Deliver one by age, and perhaps duration or year", source.name)
    if float(part.findtext("MetaData/ScalingFactor") or 0):
        raise refusal("the values are scaled", "Deliver the probabilities in CSV", source.name)
    first_duration = int(definitions[-1].findtext("MinScaleValue") or 1)
    for outer in part.findall("Values/Axis"):
        for cell in outer.iter("Y"):
            if not (value := (cell.text or "").strip()):
                continue
            line, place = int(cell.attrib["line"]), int(cell.attrib["t"])
            if axes == ["age"]:
                yield line, (place, value, None, None)
            elif axes[1] == "year":
                yield line, (int(outer.attrib["t"]), value, place, None)
            else:
                completed = place - min(first_duration, 1)
                yield line, (int(outer.attrib["t"]) + completed, value, None, completed + 1)


def _damaged(source: SourceFile, why: str) -> InputRefused:
    return refusal(f"this is not a readable XTbML file ({why})", "Download it again", source.name)
