"""From the asset list to the table `holdings`."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from solvencia.arrays import Booleans
from solvencia.capital.balance_sheet import DERIVATIVE_LIABILITIES
from solvencia.capital.exposures import GENERAL
from solvencia.capital.holdings import DEBT, DERIVATIVES
from solvencia.contracts import contract
from solvencia.errors import InputRefused, blaming, refusal
from solvencia.intake.findings import Findings
from solvencia.lake.parts import with_all_columns
from solvencia.markets.bonds import years_until
from solvencia.markets.market import Market
from solvencia.notes import Note, listed, warning
from solvencia.rules.parameters import RuleSet
from solvencia.settings.model import Moves
from solvencia.stages.columns import days, flags, floats, is_blank, texts, with_columns
from solvencia.stages.counterparties import read_standings
from solvencia.stages.market_data import UNMOVED, read_market
from solvencia.stages.quotes import read_symmetric_adjustment
from solvencia.stages.step import Step
from solvencia.stages.value.classes import UNNAMED, classified, closing_rates, of_kind
from solvencia.stages.value.faults import flag_faults
from solvencia.stages.value.look_through import looked_through
from solvencia.stages.value.pricing import DOUBTFUL_GAP, DOUBTFUL_SPREAD, Pricing

ASSET_TABLES = ("assets", "look_through", "counterparties", "funds", "symmetric_adjustment")

_MOST_IDS = 10


def read_assets(step: Step, market: Market, rules: RuleSet) -> tuple[pa.Table, float]:
    """Classified, checked and looked through; and the symmetric adjustment, if it is needed."""
    standings, tables, problems = read_standings(step, rules), [], []
    for table in ("assets", "look_through"):
        findings = Findings(step.file(table))
        tables.append(classified(step.read(table), standings, market, rules, findings))
        flag_faults(tables[-1], market, findings)
        problems += findings.problems()
    if problems:
        raise InputRefused(*problems)
    assets, parts = tables
    assets = with_columns(assets, booked_as=assets["kind"])
    rows = looked_through(assets, parts, market, step.file("look_through"))
    adjustment, _ = read_symmetric_adjustment(step, rules)
    if adjustment is None and of_kind(rows, "equity", "fund", "equity_option").any():
        raise refusal(
            f"equities are held, but no symmetric adjustment of the {rules.name} rules is dated "
            f"{step.run.data_date}",
            "Deliver EIOPA's figure in the market table `symmetric_adjustment`",
            step.file("symmetric_adjustment"),
        )
    return rows, adjustment or 0.0


def land_holdings(rules: RuleSet, moves: Moves, step: Step) -> None:
    market, unmoved = read_market(step), read_market(step, UNMOVED)
    rows, adjustment = read_assets(step, unmoved, rules)
    step.note(*read_symmetric_adjustment(step, rules)[1], *_defaults(rows, market, rules))
    limit = rules.market.equity.adjustment_limit
    adjustment = min(max(adjustment + moves.symmetric_adjustment, -limit), limit)
    pricing = Pricing(step.run.data_date, market, unmoved, adjustment, moves, rules)
    with blaming(step.file("curves")):
        valued = pa.concat_tables(
            pricing.valued(_completed(step, rows, market, rules)), promote_options="default"
        )
    valued = valued.sort_by("place")
    step.note(*_doubts(valued))

    # Both legs of a forward are on the side of the first.
    place = np.asarray(valued["place"])
    owes = np.bincount(place, floats(valued, "booked_value"))[place] < 0
    booked_as, own = (
        texts(valued, "booked_as"),
        np.where(owes, DERIVATIVE_LIABILITIES, "derivatives"),
    )
    valued = with_columns(
        valued,
        booked_as=np.where(np.isin(booked_as, DERIVATIVES), own, booked_as),
        asset_currency=valued["currency"],
    )
    _land(step, valued)


def _land(step: Step, valued: pa.Table) -> None:
    """A model's own columns are there only if some holding took that model."""
    valued = with_columns(valued, index_linked=~is_blank(valued, "index_ratio"))
    holdings, flows = (
        with_all_columns(valued, name, contract(name).names)
        for name in ("holdings", "asset_cash_flows")
    )
    step.add("holdings", holdings)
    step.add("asset_cash_flows", flows.filter(flows["amounts"].is_valid()))


def _completed(step: Step, rows: pa.Table, market: Market, rules: RuleSet) -> pa.Table:
    """With the columns of `holdings` that need no model."""
    funds = step.read("funds")
    linked = np.isin(texts(rows, "fund"), texts(funds, "fund")[is_blank(funds, "smoothing_years")])
    years = years_until(days(rows, "maturity_date"), step.run.data_date)
    expiring = of_kind(rows, *DERIVATIVES) & ~flags(rows, "rolled") & ~linked
    kept = np.where(
        of_kind(rows, "mortgage"),
        1 - rules.market.property.fall,
        rules.default.collateral_share["other"],
    )
    building = np.strings.add(f"{step.run.entity}/", texts(rows, "asset_id"))
    unnamed = np.where(of_kind(rows, "property", "fund"), building, UNNAMED)
    return with_columns(
        rows,
        place=np.arange(len(rows)),
        equity_type=_filled(rows, "equity_type", "fund", "type2"),
        treatment=_filled(rows, "treatment", "securitisation", "non_sts"),
        single_name=np.where(is_blank(rows, "single_name"), unnamed, texts(rows, "single_name")),
        portfolio=texts(rows, "marked_portfolio", GENERAL),
        linked=linked,
        hedge_share=np.where(expiring, np.minimum(years / rules.market.hedges.least_years, 1), 1),
        collateral=floats(rows, "collateral", 0.0)
        * kept
        * closing_rates(texts(rows, "currency"), market),
    )


def _filled(rows: pa.Table, column: str, kind: str, value: str) -> np.ndarray:
    return np.where(of_kind(rows, kind) & is_blank(rows, column), value, texts(rows, column))


def _about(rows: pa.Table, members: Booleans, text: str) -> Iterator[Note]:
    if members.any():
        yield Note(f"{text}: {listed(rows['asset_id'].filter(members).to_pylist(), _MOST_IDS)}.")


def _defaults(rows: pa.Table, market: Market, rules: RuleSet) -> Iterator[Note]:
    debt, untreated = of_kind(rows, *DEBT), is_blank(rows, "treatment")
    unrated = is_blank(rows, "credit_quality_step") & is_blank(rows, "solvency_ratio")
    short = of_kind(rows, *DERIVATIVES) & ~flags(rows, "rolled")
    for members, text in (
        (
            unrated & of_kind(rows, *DEBT, "cash", *DERIVATIVES),
            "With no credit quality step, these count as unrated",
        ),
        (
            debt & is_blank(rows, "coupon_rate"),
            "With no coupon, these are valued as one payment of their duration",
        ),
        (
            of_kind(rows, "fund") & is_blank(rows, "equity_type"),
            "Not looked through, these funds are equity of type 2",
        ),
        (
            of_kind(rows, "securitisation") & untreated,
            "With no treatment, these are neither senior nor STS",
        ),
        (
            of_kind(rows, "public_bond") & untreated,
            "With no treatment, these are charged like corporate bonds",
        ),
        (short, "Not rolled, these hedges count pro rata in their last year"),
    ):
        yield from _about(rows, members, text)

    sovereigns = rules.market.sovereigns
    known = np.isin(texts(rows, "issuer_country"), [*sovereigns.member_states, *sovereigns.others])
    value = floats(rows, "market_value") * closing_rates(texts(rows, "currency"), market)
    euro = closing_rates(np.array(["EUR"]), market)
    for members, text in (
        (
            of_kind(rows, "government_bond") & ~known & untreated,
            "Their country's currency is not known, so these are charged like corporate bonds",
        ),
        (
            is_blank(rows, "single_name") & ~of_kind(rows, "property", "fund"),
            "With no issuer, these are taken together as one single name",
        ),
        (
            of_kind(rows, "mortgage") & (value > rules.default.mortgage_limit * euro),
            "Unless they are pools of smaller loans, these mortgages are too large for Art. 191",
        ),
    ):
        yield from (warning(each.text) for each in _about(rows, members, text))


def _doubts(valued: pa.Table) -> Iterator[Note]:
    doubtful, debt = flags(valued, "doubtful"), of_kind(valued, *DEBT)
    for members, text in (
        (doubtful & debt, f"These market values imply a spread beyond {DOUBTFUL_SPREAD:.0%}"),
        (
            doubtful & ~debt,
            f"The terms miss the market value by over {DOUBTFUL_GAP:.0%} of the nominal",
        ),
    ):
        yield from (warning(each.text) for each in _about(valued, members, text))
