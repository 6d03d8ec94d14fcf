"""The non-life model: next year's small and large claims, and the run-off of earlier years."""

import math
from dataclasses import dataclass

from solvencia.capital.regimes.book import Book
from solvencia.capital.regimes.sst.factors import joint_deviation
from solvencia.capital.regimes.studies import pair
from solvencia.capital.regimes.worksheet import Worksheet
from solvencia.errors import refusal
from solvencia.stats.convolution import LargeClaims, Lognormal, Loss


@dataclass(frozen=True)
class NonLife:
    """Net and discounted. `ordinary` is small claims and reserves together."""

    ordinary: Lognormal
    reserves: Lognormal
    large: list[LargeClaims]

    @classmethod
    def of(cls, book: Book, sheet: Worksheet) -> "NonLife":
        small, large, provisions = {}, [], {}
        for line in book.non_life_lines:
            provisions[line] = max(book.net("claims_provision", [line]), 0.0)
            claims = book.net("earned_next_year", [line]) * book.planned(line, "loss_ratio")
            if claims > 0:
                discount = _discount(book, line)
                own = _large_claims(sheet, line, discount)
                small[line] = _small_claims(claims * discount, own, line)
                large += own
        by_line = {
            line: sheet.times(x, "small_claims_variation", line) for line, x in small.items()
        }
        coming = joint_deviation(by_line, sheet, "line_correlation")
        earlier = math.hypot(
            *(sheet.times(x, "reserve_variation", e) for e, x in provisions.items())
        )
        both = pair(coming, earlier, sheet.figure("year_correlation") if coming and earlier else 0)
        reserves = math.fsum(provisions.values())
        ordinary = Lognormal(math.fsum(small.values()) + reserves, both)
        return cls(ordinary, Lognormal(reserves, earlier), large)

    def losses(self) -> list[Loss]:
        return [self.ordinary, *self.large] if self.ordinary.deviation else [*self.large]

    def run_off(self) -> list[Loss]:
        return [self.reserves] if self.reserves.deviation else []


def _discount(book: Book, line: str) -> float:
    """Of the claims on unexpired cover, which are paid like next year's."""
    flows = [
        e for e in book.flows if (e.line, e.component, e.flow) == (line, "premium", "benefits")
    ]
    paid = math.fsum(each.amount for each in flows)
    return math.fsum(each.present_value for each in flows) / paid if paid > 0 else 1.0


def _large_claims(sheet: Worksheet, line: str, discount: float) -> list[LargeClaims]:
    if not (frequency := sheet.figure("large_claims", line)):
        return []
    threshold, limit = sheet.figure("large_threshold", line), sheet.figure("large_limit", line)
    if limit < threshold:
        raise refusal(f"the large_limit of {line} is below its large_threshold", "Correct it")
    shape = sheet.figure("large_shape", line)
    return [LargeClaims(frequency, discount * threshold, shape, discount * limit)]


def _small_claims(claims: float, large: list[LargeClaims], line: str) -> float:
    small = claims - math.fsum(each.mean for each in large)
    if small < 0:
        raise refusal(
            f"the large claims of {line} cost more than all that its loss ratio expects",
            "Give their number and sizes net of reinsurance, in the subsidiary's currency",
        )
    return small
