"""Numbers written as text, with a decimal point or a decimal comma."""

from collections import Counter

import pyarrow as pa
import pyarrow.compute as pc

_BLANKS = pa.array(["NA", "N/A", "n/a", "NULL", "null"])
_OTHER_MARK = {".": ",", ",": "."}
_SPACES = " '\u2019\u00a0\u202f"
_PLAIN = r"^-?\d+(\.\d+)?$"
_EITHER_MARK = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}%?$"


def _pattern(mark: str) -> str:
    grouped = rf"[1-9]\d{{0,2}}([{_OTHER_MARK[mark]}{_SPACES}]\d{{3}})+"
    return rf"^[+-]?((\d+|{grouped})([{mark}]\d*)?|[{mark}]\d+)([eE][+-]?\d+)?%?$"


def without_blanks(text: pa.Array) -> pa.Array:
    return pc.if_else(pc.is_in(text, _BLANKS), None, text)


def decimal_marks(text: pa.Array) -> Counter[str]:
    """How many cells prove a `.` or a `,`, and how many (`?`) differ by which it is."""
    marked = _tidy(text.filter(pc.match_substring_regex(text, "[.,]")))
    either = pc.match_substring_regex(marked, _EITHER_MARK)
    proving = marked.filter(pc.invert(either))
    counts = Counter(
        {mark: _count(pc.match_substring_regex(proving, _pattern(mark))) for mark in ".,"}
    )
    counts["?"] = _count(either)
    return counts


def ambiguous_numbers(text: pa.Array) -> pa.Array:
    return pc.match_substring_regex(_tidy(text), _EITHER_MARK)


def parse_numbers(text: pa.Array, mark: str, *, percent: bool) -> pa.Array:
    """Floats, with null for a cell that is not a number under this decimal mark."""
    if mark == "." and pc.all(pc.match_substring_regex(text, _PLAIN), min_count=0).as_py():
        return text.cast(pa.float64())
    text = _tidy(text)
    readable = pc.match_substring_regex(text, _pattern(mark))
    # A percentage is read as an exponent, so that 3.5% is the very float that 0.035 is.
    unreadable = "[eE].*%" if percent else "%"
    readable = pc.and_not(readable, pc.match_substring_regex(text, unreadable))
    digits = pc.replace_substring_regex(text, f"^[+]|[{_OTHER_MARK[mark]}{_SPACES}]", "")
    digits = pc.replace_substring(pc.replace_substring(digits, mark, "."), "%", "e-2")
    return pc.if_else(readable, digits, None).cast(pa.float64())


def _tidy(text: pa.Array) -> pa.Array:
    """Drop currency signs, and write every kind of negative with a leading minus."""
    unusual = pc.match_substring_regex(text, "[€$£(\u2212%]|-$")
    if not pc.any(unusual).as_py():
        return text
    for pattern, replacement in (
        (f"[{_SPACES}]*[€$£][{_SPACES}]*", ""),
        (f"[{_SPACES}]+%$", "%"),
        ("\u2212", "-"),
        (r"^\((.+)\)$", r"-\1"),
        (r"^(.+)-$", r"-\1"),
    ):
        text = pc.replace_substring_regex(text, pattern, replacement)
    return text


def _count(flags: pa.Array) -> int:
    return int(pc.sum(flags, min_count=0).as_py())
