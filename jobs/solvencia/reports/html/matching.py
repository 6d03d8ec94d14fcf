"""Cash flows, and how well the assets match them."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial

from solvencia.capital.exposures import GENERAL
from solvencia.reports.html import plots
from solvencia.reports.html.blocks import Block, Chart, Row, Table
from solvencia.reports.html.close import Close, Entity, Record, Run
from solvencia.reports.html.wording import MISSING, Money, label, number, percent

_YEARS_DRAWN = 30
# The last year of each band.
_BANDS = {
    "Cash": 0,
    "Year 1": 1,
    "Year 2": 2,
    "Years 3 to 5": 5,
    "Years 6 to 10": 10,
    "Years 11 to 20": 20,
    "Years 21 to 30": 30,
    "Later": math.inf,
}


def cash_flows(_: Close, entity: Entity) -> Iterator[Block]:
    run, money = entity.run, Money.of(entity.run)
    gaps = run.rows("cash_flow_gaps")
    if not any(each["outgo"] for each in gaps):  # such as a holding company, with nothing to match
        gaps = []
    if last := min(max((each["year"] for each in gaps), default=0), _YEARS_DRAWN):
        inflows, outgo = [0.0] * (last + 1), [0.0] * (last + 1)
        for each in (each for each in gaps if each["year"] <= last):
            inflows[each["year"]] += each["inflows"] / money.size
            outgo[each["year"]] += each["outgo"] / money.size
        yield Chart(
            f"Undiscounted flows, {money.unit}",
            partial(plots.cash_flows, inflows[1:], outgo[1:], inflows[0] - outgo[0]),
            "The cumulative gap starts from today's cash, and earns no interest.",
        )
    yield Table(
        f"Gaps, {money.unit}",
        ["", "Assets", "Obligations", "Gap", "Cumulative"],
        list(_bands(gaps, money)),
        "Contractual flows of eligible assets, against outgo less premiums and recoveries. "
        "All portfolios and currencies together, without linked business.",
    )
    yield Table(
        f"By portfolio and currency, {money.unit}",
        [
            *("", "Currency", "Duration of assets", "Of obligations", "Duration gap"),
            *("Lowest cumulative gap", "First year short"),
        ],
        list(_portfolios(run, money)),
        "Durations are modified, and in years. Their gap is weighted by value, so that nil "
        "protects the surplus.",
        words=2,
        wide=True,
    )
    yield Table(
        "Use of limits",
        ["", "On", "Used"],
        [
            Row(
                [label(each["limit"]), each["subject"], percent(each["usage"])],
                "alert" if each["breached"] else "",
            )
            for each in run.rows("alm_limits")
        ],
        words=2,
        wide=True,
    )


def _bands(gaps: Sequence[Record], money: Money) -> Iterator[Row]:
    bands, cumulative = defaultdict(list), 0.0
    for each in sorted(gaps, key=lambda each: each["year"]):
        bands[next(name for name, last in _BANDS.items() if each["year"] <= last)].append(each)
    for name, own in bands.items():
        sums = [math.fsum(each[column] for each in own) for column in ("inflows", "outgo", "gap")]
        cumulative += sums[-1]
        yield Row([name, *map(money, (*sums, cumulative))])


def _portfolios(run: Run, money: Money) -> Iterator[Row]:
    sides: dict[tuple[str, str], dict[str, Record]] = defaultdict(dict)
    for each in run.rows("durations"):
        sides[each["portfolio"], each["flow_currency"]][each["side"]] = each
    tests = {
        (each["portfolio"], each["flow_currency"]): each
        for each in run.rows("alm_tests")
        if each["test"] == "matching"
    }
    for (portfolio, currency), own in sides.items():
        if test := tests.get((portfolio, currency)):  # there is none without obligations
            years = [own[side]["modified_duration"] for side in ("assets", "liabilities")]
            years.append(own["surplus"]["duration_gap"])
            yield Row(
                [
                    *(label(GENERAL) if portfolio == GENERAL else portfolio, currency),
                    *(number(each, ".1f") for each in years),
                    money(test["margin"]),
                    MISSING if test["year"] is None else str(test["year"]),
                ]
            )
