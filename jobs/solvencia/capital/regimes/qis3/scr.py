"""QIS3's modules and their aggregation."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from solvencia.capital.exposures import totals
from solvencia.capital.holdings import UNRATED
from solvencia.capital.regimes.qis3.risks import LAW, Debtor, LineRisk, Risks
from solvencia.capital.regimes.risk_factors import quantile_factor
from solvencia.capital.regimes.studies import aggregated, pair, put_all
from solvencia.capital.regimes.worksheet import Worksheet, larger, smaller
from solvencia.capital.tree import Charge
from solvencia.rules.base import Correlation
from solvencia.stats.correlation import correlated_sum


@dataclass(frozen=True)
class Absorbed:
    """A charge with bonuses as they are, and `cut`, the study's KC: what cutting them saves."""

    charge: float
    cut: float = 0.0

    @classmethod
    def of(cls, loss: Charge) -> "Absorbed":
        charge = max(loss.gross, 0.0)
        return cls(charge, max(charge - max(loss.net, 0.0), 0.0))

    def __add__(self, other: "Absorbed") -> "Absorbed":
        return Absorbed(self.charge + other.charge, self.cut + other.cut)


NOTHING = Absorbed(0.0)
Charges = Mapping[str, Absorbed]


@dataclass(frozen=True)
class Modules:
    """`market` has both directions of interest and of currency risk."""

    market: Charges
    default: float
    life: Charges
    supplied_life: float
    health: Mapping[str, float]
    non_life: Mapping[str, float]

    @classmethod
    def of(cls, risks: Risks, sheet: Worksheet) -> "Modules":
        return cls(
            market=market_charges(risks, sheet),
            default=default_charge(risks.debtors),
            life=life_charges(risks.losses, LAW.life.catastrophe_rise * risks.at_risk),
            supplied_life=risks.supplied_life,
            health=risks.health,
            non_life={
                "premium_reserve": premium_reserve(risks.lines, sheet),
                "catastrophe": catastrophe(risks.catastrophes.values()),
            },
        )

    def basic(self, sheet: Worksheet, directions: Mapping[str, str] | None = None) -> Absorbed:
        """Before the cut is taken off; by default in the directions that cost most."""
        market = {name: each for name, each in self.market.items() if "." not in name}
        for name, scenario in (directions or worst_directions(self.market)).items():
            market[name] = self.market[scenario]
        life = joined(self.life, "life") + Absorbed(self.supplied_life)
        modules = {
            "market": joined(market, "market"),
            "default": Absorbed(self.default),
            "life": life,
            "health": Absorbed(health_charge(self.health)),
            "non_life": Absorbed(math.hypot(*self.non_life.values())),
        }
        below = {"market": _charges(market), "life": _charges(self.life)}
        below |= {"health": dict(self.health), "non_life": dict(self.non_life)}
        for name, each in modules.items():
            put_all(sheet, name, each.charge, below.get(name, {}))
        return joined(modules, "bscr")

    def basic_scr(self, bonuses: float, sheet: Worksheet) -> float:
        basic = self.basic(sheet)
        absorbed = sheet.put("profit_sharing", -smaller(basic.cut, bonuses))
        return sheet.put("bscr", basic.charge + absorbed)


def worst_directions(market: Charges) -> dict[str, str]:
    return {
        name: max((f"{name}.up", f"{name}.down"), key=lambda each: market[each].charge)
        for name in ("interest", "currency")
    }


def solo(risks: Risks, sheet: Worksheet) -> float:
    bscr = Modules.of(risks, sheet).basic_scr(risks.bonuses, sheet)
    return bscr + sheet.put("operational", smaller(risks.operational, LAW.operational_cap * bscr))


def joined(parts: Charges, module: str) -> Absorbed:
    """Cuts aggregate like the charges."""
    correlation, cuts = LAW.correlations[module], {name: each.cut for name, each in parts.items()}
    return Absorbed(aggregated(_charges(parts), correlation), aggregated(cuts, correlation))


def _charges(parts: Charges) -> dict[str, float]:
    return {name: each.charge for name, each in parts.items()}


def market_charges(risks: Risks, sheet: Worksheet) -> dict[str, Absorbed]:
    plain = ("interest.up", "interest.down", "currency.up", "currency.down", "property", "spread")
    charges = {name: Absorbed.of(risks.losses[name]) for name in plain}
    first, second = (Absorbed.of(risks.losses[f"equity.{each}"]) for each in ("global", "other"))
    correlation = sheet.figure("equity_correlation") if first.charge and second.charge else 0.0
    charges["equity"] = Absorbed(
        pair(first.charge, second.charge, correlation), pair(first.cut, second.cut, correlation)
    )
    return charges | {"concentration": Absorbed(concentration(risks))}


def concentration(risks: Risks) -> float:
    """The root of the sum of (A x excess x (g0 + g1 x excess))^2, where the excess is a name's
    share of the assets A above a threshold. A name has the rating of its largest holding."""
    held, terms = risks.named, LAW.concentration
    if risks.assets <= 0 or not len(held.value):
        return 0.0
    places = np.unique(held.single_name, return_inverse=True)[1]
    steps = np.full(places.max() + 1, UNRATED)
    rated = np.flatnonzero(held.credit_quality_step != UNRATED)
    for at in rated[np.argsort(held.value[rated], kind="stable")]:
        steps[places[at]] = held.credit_quality_step[at]
    shares = np.bincount(places, held.value) / risks.assets
    excess = np.maximum(shares - np.array(terms.threshold)[steps], 0.0)
    factors = np.array(terms.intercept)[steps] + np.array(terms.slope)[steps] * excess
    return risks.assets * math.hypot(*(excess * factors))


def default_charge(debtors: Iterable[Debtor]) -> float:
    """For each class, between Vasicek's loss at a correlation of a half and min(100 PD, 1), by the
    class's Herfindahl index."""
    classes: dict[bool, list[Debtor]] = defaultdict(list)
    for each in debtors:
        classes[each.is_reinsurer].append(each)
    charge = 0.0
    for own in classes.values():
        costs = np.array(list(totals((each.name, each.cost) for each in own).values()))
        index = costs @ costs / costs.sum() ** 2
        for each in own:
            shifted = math.sqrt(2) * special.ndtri(each.probability) + special.ndtri(LAW.level)
            spread, alone = special.ndtr(shifted), min(100 * each.probability, 1.0)
            charge += each.cost * ((1 - index) * spread + index * alone)
    return float(charge)


def life_charges(losses: Mapping[str, Charge], deaths: float) -> dict[str, Absorbed]:
    """Each direction of lapses is on the policies that lose from it, so the two add up. `deaths`
    is the catastrophe's."""
    own = {name: Absorbed.of(each) for name, each in losses.items()}
    names = ("mortality", "longevity", "disability", "expense", "revision")
    return {name: own.get(name, NOTHING) for name in names} | {
        "lapse": own.get("lapse.up", NOTHING) + own.get("lapse.down", NOTHING),
        "catastrophe": Absorbed(math.hypot(deaths, own.get("lapse.mass.linked", NOTHING).charge)),
    }


def health_charge(charges: Mapping[str, float]) -> float:
    if not charges:
        return 0.0
    results = pair(charges["expenses"], charges["claims"], LAW.health_correlation)
    return math.hypot(results, charges["accumulation"])


def premium_reserve(lines: Sequence[LineRisk], sheet: Worksheet) -> float:
    """V x the lognormal factor, with premium and reserve risk of all lines in one matrix."""
    if not (volume := math.fsum(each.premium + each.reserve for each in lines)):
        return 0.0
    correlation = line_correlations(sheet, [each.line for each in lines])
    places = [correlation.names.index(each.line) for each in lines]
    between, across = (
        np.array(correlation.matrix)[np.ix_(places, places)],
        LAW.premium_reserve_correlation,
    )
    deviations = [each.premium * each.deviation for each in lines]
    deviations += [each.reserve * LAW.lines[each.line].reserve for each in lines]
    deviation = correlated_sum(deviations, np.kron([[1, across], [across, 1]], between).tolist())
    return volume * quantile_factor(deviation / volume, LAW.level)


def line_correlations(sheet: Worksheet, lines: Sequence[str]) -> Correlation:
    printed = LAW.correlations["lines"]
    doubted = {
        key: x for key, x in LAW.shifted_correlations.items() if {*key.split("/")} <= {*lines}
    }
    if not (doubted and sheet.flag("later_line_correlations")):
        return printed
    matrix = np.array(printed.matrix)
    for key, value in doubted.items():
        first, second = map(printed.names.index, key.split("/"))
        matrix[first, second] = matrix[second, first] = value
    return printed.model_copy(update={"matrix": matrix.tolist()})


def catastrophe(costs: Iterable[float]) -> float:
    """The root of the sum of squares of those above a quarter of the worst."""
    listed = [0.0, *costs]
    least = LAW.catastrophe_share * larger(*listed)
    return math.hypot(*(each for each in listed if not each <= least))
