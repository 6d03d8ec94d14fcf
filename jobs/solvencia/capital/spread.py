"""Spread risk on bonds, loans and securitisations (Art. 176 to 181)."""

import numpy as np

from solvencia.arrays import Booleans, Floats, Integers, ratio
from solvencia.capital.holdings import DEBT, UNRATED, Holdings
from solvencia.rules.market import MarketRules, SpreadShocks, SpreadTable
from solvencia.rules.parameters import RuleSet


def in_default_risk(holdings: Holdings, rules: RuleSet) -> Booleans:
    """The debt that the module of counterparty default has instead (Art. 189(3), 191)."""
    defaulted = holdings.treatment == "defaulted"
    moved: Booleans = defaulted & (rules.default.defaulted_loan_least_loss is not None)
    return moved | holdings.of_kind("mortgage")


def free_of_risk(holdings: Holdings, rules: MarketRules) -> Booleans:
    """Art. 180(2)."""
    listed: Booleans = holdings.treatment == "zero_risk"
    return listed | holdings.domestic_sovereign(rules.sovereigns.member_states)


def sovereign_steps(holdings: Holdings, rules: MarketRules) -> Integers:
    """The step of each holding that takes the tables of other sovereigns, and else `UNRATED`."""
    domestic = holdings.domestic_sovereign(rules.sovereigns.others)
    steps = np.where(domestic, holdings.credit_quality_step, UNRATED)
    return np.where(holdings.treatment == "regional", rules.spread.regional_step, steps)


def favoured_covered(holdings: Holdings, rules: SpreadShocks) -> Booleans:
    step = holdings.credit_quality_step
    return holdings.of_kind("covered_bond") & (step >= 0) & (step < len(rules.covered.base[0]))


def spread_stress(holdings: Holdings, rules: RuleSet) -> Floats:
    """The share of each holding's value that is lost; zero for anything but debt."""
    stress = np.zeros(len(holdings.value))
    charged = holdings.of_kind(*DEBT) & ~in_default_risk(holdings, rules)
    charged &= ~free_of_risk(holdings, rules.market)
    stress[charged] = _stress(holdings.where(charged), rules.market)
    return stress


def table_stress(table: SpreadTable, column: Integers, duration: Floats) -> Floats:
    """min(a + b x (duration - the band's lower edge), 1), with the duration in years."""
    edges = np.array(table.lower_edges)
    band = np.searchsorted(edges, duration, side="left") - 1
    base, slope = np.array(table.base)[band, column], np.array(table.slope)[band, column]
    stress: Floats = np.minimum(base + slope * (duration - edges[band]), 1.0)
    return stress


def _stress(debt: Holdings, market: MarketRules) -> Floats:
    """The ordinary tables first, and then each special case in their place."""
    rules, step = market.spread, debt.credit_quality_step
    duration, unrated = np.maximum(debt.modified_duration, rules.minimum_duration), step == UNRATED
    only_column = np.zeros_like(step)
    stress = _collateralised(table_stress(rules.unrated, only_column, duration), debt, rules)

    def take(table: SpreadTable, members: Booleans, column: Integers) -> None:
        members = members & (column >= 0) & (column < len(table.base[0]))
        stress[members] = table_stress(table, column[members], duration[members])

    take(rules.rated, ~unrated, step)
    supervised = unrated & ~np.isnan(debt.solvency_ratio)
    stress[supervised] = _by_solvency(debt.solvency_ratio[supervised], duration[supervised], rules)
    take(rules.covered, favoured_covered(debt, rules), step)
    take(rules.other_sovereigns, np.ones_like(unrated), sovereign_steps(debt, market))
    take(rules.unrated_senior_sts, unrated & (debt.treatment == "senior_sts"), only_column)
    for treatment, table in rules.by_treatment.items():
        column = step if table.unrated_step is None else np.where(unrated, table.unrated_step, step)
        take(table, debt.treatment == treatment, column)
    for treatment, slopes in rules.per_year.items():
        members = debt.treatment == treatment
        rated_stress = np.minimum(np.array(slopes)[step[members]] * duration[members], 1.0)
        stress[members] = np.where(unrated[members], 1.0, rated_stress)
    return stress


def _collateralised(stress: Floats, debt: Holdings, rules: SpreadShocks) -> Floats:
    """Art. 176(5), for unrated debt."""
    uncovered = np.maximum(1 - ratio(debt.collateral, debt.value), 0.0)
    share = rules.collateralised_share
    return share * stress + (1 - share) * np.minimum(uncovered, stress)


def _by_solvency(solvency_ratio: Floats, duration: Floats, rules: SpreadShocks) -> Floats:
    """Art. 180(4) to (8): linear between the stresses of the two nearest steps."""
    step = rules.step_by_solvency_ratio.of(solvency_ratio)
    better, worse = (
        table_stress(rules.rated, each.astype(np.int64), duration)
        for each in (np.floor(step), np.ceil(step))
    )
    stress: Floats = better + (worse - better) * (step % 1)
    return stress
