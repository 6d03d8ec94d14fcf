"""The total best estimate of a batch of policies in each of many markets."""

from collections.abc import Sequence

import numpy as np

from solvencia.arrays import Floats, ratio
from solvencia.life.appraisal import Appraisal, Outlook
from solvencia.life.bonuses import bonus_weights
from solvencia.life.projection import Projection
from solvencia.life.totals import present_values


def totals_under(projection: Projection, outlooks: Sequence[Outlook]) -> Floats:
    """In the policies' currency."""
    product = projection.product
    if product.profit_share and product.surrender != "rational":
        return np.array([*map(_WithProfits(projection).total, outlooks)])
    return np.array([Appraisal(projection, each).best_estimate.sum() for each in outlooks])


class _WithProfits:
    """No market changes who dies or leaves, and benefits are linear in bonuses. So two projections
    give the benefits that each year's bonus buys, and a market only puts a price on them."""

    def __init__(self, projection: Projection) -> None:
        book, self._lag = projection.book, projection.product.claim_lag
        plain = projection.expect(contract=True, benefits=True)
        doubled = projection.with_book(declared_bonus=book.declared_bonus + book.sum_assured)
        extra = doubled.expect(benefits=True).benefits - plain.benefits
        shares = ratio(bonus_weights(projection, plain), book.sum_assured[:, None])
        self._guaranteed = plain.flows.T
        # [year of declaration, time]. A claim takes the bonuses up to the end of its month.
        self._claims, self._maturities = (shares.T @ each for each in extra)

    def total(self, outlook: Outlook) -> float:
        years, times = self._claims.shape
        year, months = np.divmod(np.arange(times), 12)
        yearly = outlook.bonus_values[:years]
        accrued = yearly[:, year] + (yearly[:, year + 1] - yearly[:, year]) * months / 12
        prices = outlook.curve.discount_factors(np.arange(times) / 12)
        claims = (self._claims * accrued).sum(axis=0)[1:] @ prices[self._lag :][: times - 1]
        maturities = (self._maturities * accrued).sum(axis=0) @ prices
        guaranteed = present_values(self._guaranteed, outlook.curve, self._lag).sum()
        return float(guaranteed + claims + maturities)
