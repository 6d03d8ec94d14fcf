"""Generates a non-life book: ten years of claims payments, and the premiums that go with them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from solvencia.markets.market import Market
from solvencia.nonlife.flows import discounted
from solvencia.sample.files import Row, write_batches, write_rows
from solvencia.sample.market import DATES
from solvencia.sample.obligations import Backing
from solvencia.sample.reserving import CUTTING, write_assumptions, write_treaties

_YEARS = 10
_FIRST_DAY = np.datetime64(date(DATES[-1].year - _YEARS + 1, 1, 1))
_GROWTH = 0.04
_PAYMENTS_PER_CLAIM = 2
_CHUNK = 200_000


@dataclass(frozen=True)
class SampleSegment:
    """`share` of the book's claims, their mean size in euros, and the mean years to a payment."""

    name: str
    line: str
    share: float
    mean_claim: float
    mean_delay: float
    loss_ratio: float

    @property
    def underwriting(self) -> bool:
        return CUTTING.get(self.name, {}).get("origin_basis") == "underwriting"


@dataclass(frozen=True)
class NonLifeBook:
    prefix: str
    segments: Sequence[SampleSegment]
    payments: int
    region: int
    per_euro: float
    seed: int

    def assumptions(self, segment: SampleSegment) -> Row:
        return {
            "segment": segment.name,
            "line": segment.line,
            "loss_ratio": segment.loss_ratio,
            "administration_ratio": 0.08,
            "acquisition_ratio": 0.16,
            "claims_handling_ratio": 0.045,
            "region": self.region,
            "events_not_in_data_ratio": 0.015,
            **CUTTING.get(segment.name, {}),
        }

    def write_segments(self, folder: Path) -> None:
        write_rows(folder, "segments", map(self.assumptions, self.segments))
        write_assumptions(folder, [each.name for each in self.segments])

    def past_provisions(self, segment: SampleSegment) -> Iterator[tuple[int, int, float]]:
        """Each year of origin, each year end before the first close, and the provision then:
        the expected claims that an exponential delay would have left unpaid, with their loads."""
        last, delay = DATES[-1].year, segment.mean_delay
        for origin in range(last - _YEARS + 1, last):
            claims = self.earned(segment, date(origin, 12, 31)) * segment.loss_ratio
            unpaid = 1.06 * claims * delay * (1 - np.exp(-1 / delay))
            for year in range(origin, last):
                yield origin, year, float(unpaid * np.exp((origin - year) / delay))

    def write(self, folder: Path, day: date, market: Market) -> Backing:
        paid = (rows.filter(pc.less_equal(rows["payment_date"], day)) for rows in self.claims())
        write_batches(folder, "claims", paid)
        earned = {each.name: self.earned(each, day) for each in self.segments}
        write_rows(
            folder, "premiums", [premiums_row(name, amount) for name, amount in earned.items()]
        )
        by_origin = [row for each in self.segments for row in self._origin_premiums(each, day)]
        write_rows(folder, "origin_premiums", by_origin)
        write_treaties(folder, earned)

        outstanding = np.zeros(_YEARS)
        for rows in self.claims():
            ahead = (rows["payment_date"].to_numpy() - np.datetime64(day)).astype(np.int64)
            due = (ahead > 0) & (rows["accident_date"].to_numpy() <= np.datetime64(day))
            np.add.at(outstanding, ahead[due] // 365, rows["amount"].to_numpy()[due])
        premium = sum(earned.values())
        outstanding[0] += 0.33 * premium
        best_estimate = (
            1.045 * discounted(outstanding, market.curves_for(market.currency).base).sum()
        )
        secured = {
            "counterparty": "Reinsurer C",
            "rating": "A",
            "collateral": round(0.002 * premium),
        }
        capital = 0.45 * (premium + best_estimate)
        return Backing(
            outstanding, best_estimate, capital, premium, premiums=earned, counterparties=[secured]
        )

    def earned(self, segment: SampleSegment, day: date) -> float:
        claims_a_year = self.payments / _PAYMENTS_PER_CLAIM * segment.share / _YEARS
        cost = claims_a_year * segment.mean_claim * self.per_euro
        return cost / segment.loss_ratio * float(_price_level((DATES[-1] - day).days / 365 + 0.5))

    def _origin_premiums(self, segment: SampleSegment, day: date) -> Iterator[dict[str, object]]:
        """Policies last a year, and are written evenly."""
        for year in range(DATES[-1].year - _YEARS + 1, day.year + 1):
            premium = self.earned(segment, date(year, 12, 31))
            age = day.year - year + day.month / 12
            share = min(age, 1.0)
            if segment.underwriting:
                share = age**2 / 2 if age <= 1 else 1 - max(2 - age, 0) ** 2 / 2
            yield {
                "segment": segment.name,
                "origin": str(year),
                "earned_premium": round(premium * share),
                "ultimate_premium": round(premium) if segment.underwriting else None,
            }

    def claims(self) -> Iterator[pa.Table]:
        """Every payment, past and future, on accidents up to the last valuation date."""
        claims = self.payments // _PAYMENTS_PER_CLAIM
        for first in range(0, claims, _CHUNK):
            random = np.random.default_rng([self.seed, first])
            count = min(_CHUNK, claims - first)
            shares = [each.share for each in self.segments]
            segment = random.choice(len(shares), count, p=shares)
            days_ago = random.integers(0, 365 * _YEARS + 1, count)
            mean = np.array([each.mean_claim for each in self.segments])[segment]
            cost = mean * random.lognormal(-0.72, 1.2, count) * _price_level(days_ago / 365)

            claim = np.repeat(np.arange(count), _PAYMENTS_PER_CLAIM)
            delay = np.array([each.mean_delay for each in self.segments])[segment[claim]]
            years = np.minimum(random.gamma(1.1, delay / 1.1), random.uniform(5, 8, len(claim)))
            years = np.sort(years.reshape(count, -1)).ravel()
            accident = np.datetime64(DATES[-1]) - days_ago[claim]
            amount = cost[claim] * random.uniform(0.2, 1.8, len(claim)) / _PAYMENTS_PER_CLAIM
            # The first payment sets a case reserve for the second, which releases it.
            estimate = (amount[1::2] * random.lognormal(0, 0.3, count) * self.per_euro).round()
            written = accident - random.integers(0, 365, count)[claim]
            by_policy = np.array([each.underwriting for each in self.segments])[segment[claim]]
            rows = pa.table(
                {
                    "claim_id": [f"{self.prefix}{first + each:09d}" for each in claim.tolist()],
                    "segment": pa.array([each.name for each in self.segments]).take(segment[claim]),
                    "accident_date": accident,
                    "payment_date": accident + (years * 365).astype(np.int64),
                    "amount": (amount * self.per_euro).round(2),
                    "reserve_change": np.column_stack([estimate, -estimate]).ravel(),
                    "underwriting_date": pa.array(written, mask=~by_policy),
                }
            )
            yield rows.filter(~by_policy | (written >= _FIRST_DAY))


def _price_level(years_ago: float | np.ndarray) -> np.ndarray:
    return np.asarray((1 + _GROWTH) ** -years_ago)


def premiums_row(segment: str, earned: float) -> dict[str, object]:
    shares = {
        "earned_prior_year": 1 / (1 + _GROWTH),
        "earned_last_year": 1.0,
        "earned_next_year": 1 + _GROWTH,
        "earned_later": 0.02,
        "written_last_year": 1.02,
        "unearned_premium": 0.42,
        "future_premium": 0.09,
    }
    return {"segment": segment, **{name: round(earned * share) for name, share in shares.items()}}
