"""Credit quality steps from external ratings (Art. 4)."""

import re

from solvencia.capital.holdings import UNRATED
from solvencia.rules.market import Ratings

# The notch, and marks such as "sf" for structured finance or "u" for unsolicited.
_RATING = re.compile(
    r"(?P<letters>[A-Z]+?)(?:[-+\u2212123]| ?\(?(?:HIGH|LOW)\)?)? ?(?:\(?SF\)?|U)?"
)


def credit_quality_step(text: str, rules: Ratings) -> int | None:
    """Of several ratings the second best. None if one is not on a known scale."""
    steps = []
    for rating in (each.strip() for each in re.split("[/;,|]", text.upper())):
        if rating in rules.unrated:
            continue
        match = _RATING.fullmatch(rating)
        found = [
            at for at, names in enumerate(rules.by_step) if match and match["letters"] in names
        ]
        if not found:
            return None
        steps += found
    return sorted(steps)[:2][-1] if steps else UNRATED
