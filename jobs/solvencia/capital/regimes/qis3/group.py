"""QIS3's SCR of a group's members in the EEA."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from solvencia.capital.regimes.qis3 import scr
from solvencia.capital.regimes.qis3.risks import LAW, Risks
from solvencia.capital.regimes.qis3.scr import NOTHING, Absorbed, Charges, Modules
from solvencia.capital.regimes.studies import aggregated
from solvencia.capital.regimes.worksheet import Worksheet, smaller
from solvencia.stats.correlation import correlated_sum


@dataclass(frozen=True)
class Included:
    """`risks` are the group's share, in its currency, and without claims on other members. A
    composite counts as a life insurer."""

    risks: Risks
    country: str
    writes_life: bool


def diversified(members: Sequence[Included], sheet: Worksheet) -> float:
    """A life insurer's gains offset no other member's losses, and its bonuses absorb only its own.
    Operational risk is the sum of the solo charges."""
    aside = sheet.aside()
    whole = Risks.pooled([each.risks for each in members])
    lives = [(Modules.of(e.risks, aside), e.risks.bonuses) for e in members if e.writes_life]
    others = [each.risks for each in members if not each.writes_life]
    pools = [Modules.of(Risks.pooled(others), aside)] if others else []
    worst = scr.worst_directions(_added([*pools, *(each for each, _ in lives)], lambda e: e.market))
    pools += [_absorbing(each, bonuses, worst, aside) for each, bonuses in lives]
    pooled = Modules.of(whole, aside)
    market = _added(pools, lambda each: each.market)
    market["spread"] = replace(market["spread"], charge=pooled.market["spread"].charge)
    market["concentration"] = pooled.market["concentration"]
    non_life = {**pooled.non_life, "premium_reserve": _premium_reserve(members, aside)}
    modules = replace(
        pooled, market=market, life=_added(pools, lambda e: e.life), non_life=non_life
    )
    operational = math.fsum(_operational(each.risks, sheet.aside()) for each in members)
    return modules.basic_scr(whole.bonuses, sheet) + sheet.put("operational", operational)


def _absorbing(
    modules: Modules, bonuses: float, directions: Mapping[str, str], sheet: Worksheet
) -> Modules:
    """With its cuts scaled down to what its own bonuses can bear in the group's directions."""
    cut = modules.basic(sheet, directions).cut
    share = cut and smaller(bonuses / cut, 1.0)

    def scaled(charges: Charges) -> Charges:
        return {name: Absorbed(each.charge, share * each.cut) for name, each in charges.items()}

    return replace(modules, market=scaled(modules.market), life=scaled(modules.life))


def _added(pools: Iterable[Modules], part: Callable[[Modules], Charges]) -> dict[str, Absorbed]:
    added: dict[str, Absorbed] = {}
    for name, each in (pair for pool in pools for pair in part(pool).items()):
        added[name] = added.get(name, NOTHING) + each
    return added


def _operational(risks: Risks, sheet: Worksheet) -> float:
    scr.solo(risks, sheet)
    return sheet.parts["operational"]


def _premium_reserve(members: Sequence[Included], sheet: Worksheet) -> float:
    """Within each line over the members, by whether they share a country; then over the lines."""
    by_line = {}
    for name in sorted({line.line for each in members for line in each.risks.lines}):
        own = [(e, line) for e in members for line in e.risks.lines if line.line == name]
        charges = [scr.premium_reserve([line], sheet) for _, line in own]
        matrix = [[_correlation(first, second) for second, _ in own] for first, _ in own]
        by_line[name] = correlated_sum(charges, matrix)
    return aggregated(by_line, scr.line_correlations(sheet, list(by_line)))


def _correlation(first: Included, second: Included) -> float:
    if first is second:
        return 1.0
    return LAW.same_country if first.country == second.country else LAW.other_country
