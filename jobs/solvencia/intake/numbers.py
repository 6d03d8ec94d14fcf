"""Numbers written as text, with a decimal point or a decimal comma."""

from collections import Counter

import pyarrow as pa
import pyarrow.compute as pc

_BLANKS = pa.array(["NA", "N/A", "n/a", "NULL", "null", "\\N"])
_ZEROS = pa.array(["0", "0.0", "0,0", "0.00", "0,00"])
_OTHER_MARK = {".": ",", ",": "."}
_SPACES = " '\u2019\u00a0\u202f"
_PLAIN = r"^-?\d+(\.\d+)?$"
_CODES = "EUR|USD|GBP|CHF|JPY|CZK|PLN|HUF|RON|BGN|SEK|NOK|DKK|ISK|CAD|AUD"
_SIGN = rf"(?:[€£¥]|(?:US)?\$|{_CODES}|Kč|zł|kr\.?|Ft|Fr\.|lei)"
_CODE_OF = {"€": "EUR", "£": "GBP", "US$": "USD", "Kč": "CZK", "zł": "PLN", "Ft": "HUF"}
_UNUSUAL = r"[^\d.,eE+ -]|[-+]$|- "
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


def number_forms(text: pa.Array) -> Counter[str]:
    """Each currency sign; how many cells have a `%`; and how many others, not zero, are `bare`."""
    unusual = text.filter(pc.match_substring_regex(text, _UNUSUAL))
    counts = Counter(
        f"sign {each}" for each in currency_signs(unusual).drop_null().unique().to_pylist()
    )
    counts["%"] = _count(pc.match_substring(unusual, "%"))
    counts["bare"] = len(text) - text.null_count - counts["%"] - _count(is_zero(text))
    return counts


def currency_signs(text: pa.Array) -> pa.Array:
    """As a code, where the sign is of one currency only."""
    signs = pc.struct_field(pc.extract_regex(text, f"(?P<sign>{_SIGN})"), "sign")
    codes = pa.array(_CODE_OF.values()).take(pc.index_in(signs, pa.array(_CODE_OF)))
    return pc.coalesce(codes, signs)


def is_zero(text: pa.Array) -> pa.Array:
    return pc.is_in(text, _ZEROS)


def times_ten_to(numbers: pa.Array, exponent: int) -> pa.Array:
    """Through their digits, so that 1.001 thousands are exactly 1001."""
    parts = pc.extract_regex(numbers.cast(pa.string()), r"^(?P<digits>[^e]+)e?\+?(?P<power>.*)$")
    digits, power = (pc.struct_field(parts, name) for name in ("digits", "power"))
    power = pc.add(pc.if_else(pc.equal(power, ""), "0", power).cast(pa.int64()), exponent)
    return pc.binary_join_element_wise(digits, power.cast(pa.string()), "e").cast(pa.float64())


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
    if not pc.any(pc.match_substring_regex(text, _UNUSUAL)).as_py():
        return text
    for pattern, replacement in (
        ("[\u2212\u2013]", "-"),
        (f"^(-[{_SPACES}]*{_SIGN}|{_SIGN}[{_SPACES}]*-)$", "0"),  # Excel's accounting format
        (r"([.,]\d+|^0\d+)\+$", r"\1"),  # not 3+, which is three and over
        (f"^([(+-]?) ?{_SIGN}[{_SPACES}]*", r"\1"),
        (f"[{_SPACES}]*{_SIGN}([)-]?)$", r"\1"),
        (f"[{_SPACES}]+%", "%"),
        (r"(\d[.,])-+$", r"\10"),  # 1.000,- is a thousand and no cents
        (r"^\( ?(.+?) ?\)$", r"-\1"),
        (r"^(.+?) ?-$", r"-\1"),
        ("^- +", "-"),
    ):
        text = pc.replace_substring_regex(text, pattern, replacement)
    return text


def _count(flags: pa.Array) -> int:
    return int(pc.sum(flags, min_count=0).as_py())
