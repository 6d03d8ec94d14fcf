"""Each regime's calculation, and the shocks that the valuation must run for it."""

from collections.abc import Callable, Mapping

from solvencia.capital.regimes import (
    margins,
    premium_reserve,
    qis2,
    qis3,
    solvency1,
    sst,
    uk_ecr,
    us_rbc,
)
from solvencia.capital.regimes.book import Book
from solvencia.capital.regimes.qis2.modules import shocks as qis2_shocks
from solvencia.capital.regimes.qis3.risks import shocks as qis3_shocks
from solvencia.capital.regimes.shocks import Shocks
from solvencia.capital.regimes.sst.factors import shocks as sst_shocks
from solvencia.capital.regimes.worksheet import Assessment, Worksheet
from solvencia.rules.parameters import RuleSet

ON_STATUTORY_ACCOUNTS = ("solvency1", "us_rbc", "uk_ecr")
WITH_NO_REQUIREMENT = ("qis1", "premium_reserve")

ASSESS: Mapping[str, Callable[[Book, Worksheet], Assessment]] = {
    "solvency1": solvency1.assess,
    "us_rbc": us_rbc.assess,
    "uk_ecr": uk_ecr.assess,
    "sst": sst.assess,
    "qis1": margins.assess_qis1,
    "qis2": qis2.assess,
    "qis3": qis3.assess,
    "premium_reserve": lambda book, sheet: premium_reserve.assess(
        book.exposures.volumes, book.years, book.rules, sheet
    ),
}


def shocks_of(regime: str, rules: RuleSet) -> list[Shocks]:
    own = {"sst": sst_shocks, "qis2": qis2_shocks, "qis3": qis3_shocks}
    return own[regime](rules) if regime in own else []
