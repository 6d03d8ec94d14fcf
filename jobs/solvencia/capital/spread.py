"""Spread risk on bonds (Art. 176 and 180)."""

from collections.abc import Mapping

import numpy as np

from solvencia.arrays import Booleans, Floats, Integers
from solvencia.capital.exposures import UNRATED, Holdings
from solvencia.rules.parameters import MarketRules, SpreadTable


def spread_stress(holdings: Holdings, rules: MarketRules) -> Floats:
    """The share of each holding's value that is lost; zero for anything but a bond."""
    duration = np.maximum(holdings.modified_duration, rules.spread.minimum_duration)
    step = holdings.credit_quality_step
    exempt = _domestic_sovereign(holdings, rules.sovereigns.member_states)
    charged = np.isin(holdings.kind, ["government_bond", "corporate_bond"]) & ~exempt
    rated = charged & (step != UNRATED)
    sovereign = rated & _domestic_sovereign(holdings, rules.sovereigns.others)

    stress = np.zeros(len(step))
    for table, members in (
        (rules.spread.other_sovereigns, sovereign),
        (rules.spread.rated, rated & ~sovereign),
        (rules.spread.unrated, charged & ~rated),
    ):
        stress[members] = table_stress(table, np.maximum(step[members], 0), duration[members])
    return stress


def table_stress(table: SpreadTable, column: Integers, duration: Floats) -> Floats:
    """min(a + b x (duration - the band's lower edge), 1), with the duration in years."""
    edges = np.array(table.lower_edges)
    band = np.searchsorted(edges, duration, side="left") - 1
    base, slope = np.array(table.base)[band, column], np.array(table.slope)[band, column]
    stress: Floats = np.minimum(base + slope * (duration - edges[band]), 1.0)
    return stress


def _domestic_sovereign(holdings: Holdings, currencies: Mapping[str, tuple[str, ...]]) -> Booleans:
    """Bonds of one of these central governments in its own currency."""
    pairs = [country + currency for country, own in currencies.items() for currency in own]
    domestic = np.isin(np.strings.add(holdings.issuer_country, holdings.asset_currency), pairs)
    sovereign: Booleans = domestic & (holdings.kind == "government_bond")
    return sovereign
