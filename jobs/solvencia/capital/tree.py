"""The tree of the SCR, and its aggregation from the leaves up to the basic SCR."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from solvencia.capital.exposures import ScenarioLoss, Status, status_of
from solvencia.rules.parameters import RuleSet
from solvencia.stats.correlation import correlated_sum

# The modules that take the worst of their scenarios. All other parents have a matrix in the rules.
WORST_OF = {
    "market.interest": ("down", "up"),
    "life.lapse": ("up", "down", "mass"),
    "health.slt.lapse": ("up", "down", "mass"),
}
ABSORBING = ("lac_tp", "lac_dt")
ON_TOP_OF_BSCR = (
    "operational",
    *ABSORBING,
    *("ring_fencing", "add_on", "other_undertakings", "group_floor"),
)
# Their matrices correlate segments, which are not modules of the tree.
PREMIUM_AND_RESERVE = ("non_life.premium_reserve", "health.nslt.premium_reserve")


@dataclass(frozen=True)
class Charge:
    """A capital charge before (`gross`) and after (`net`) loss absorbency of technical provisions.

    It is `supplied` if it, or any part of it, was supplied or adjusted by the user.
    """

    gross: float
    net: float
    status: Status = "calculated"

    @classmethod
    def of(cls, amount: float, status: Status = "calculated") -> "Charge":
        """A charge that no discretionary benefit absorbs."""
        return cls(amount, amount, status)

    def translated(self, rate: float) -> "Charge":
        return Charge(self.gross * rate, self.net * rate, self.status)


NO_CHARGE = Charge.of(0.0)


@dataclass(frozen=True)
class Supplied:
    """By module: `charges` replace what is calculated, and `adjustments` are added to it."""

    charges: Mapping[str, Charge] = field(default_factory=dict)
    adjustments: Mapping[str, Charge] = field(default_factory=dict)

    def translated(self, rate: float) -> "Supplied":
        both = (self.charges, self.adjustments)
        return Supplied(*({name: x.translated(rate) for name, x in own.items()} for own in both))

    def replaces(self, module: str) -> bool:
        return any(is_within(module, name) for name in self.charges)

    def over(self, module: str, calculated: Charge) -> Charge:
        if module not in self.charges and module not in self.adjustments:
            return calculated
        total = add([self.charges.get(module, calculated), self.adjustments.get(module, NO_CHARGE)])
        limit = min if module in ABSORBING else max
        return Charge(limit(total.gross, 0.0), limit(total.net, 0.0), "supplied")


NOTHING_SUPPLIED = Supplied()


def is_within(module: str, parent: str) -> bool:
    return module == parent or module.startswith(f"{parent}.")


def scenario_charges(losses: Iterable[ScenarioLoss]) -> dict[str, Charge]:
    """The loss in basic own funds under each scenario, or zero if it is a gain (Art. 83(5))."""
    by_scenario = defaultdict(list)
    for loss in losses:
        by_scenario[loss.scenario].append(loss)
    return {
        scenario: Charge(
            max(math.fsum(loss.gross for loss in hit), 0.0),
            max(math.fsum(loss.net for loss in hit), 0.0),
        )
        for scenario, hit in by_scenario.items()
    }


@dataclass(frozen=True)
class Tree:
    """A module that is neither among `leaves` nor made of parts has no exposure.

    `scenarios` fixes the part that a module of `WORST_OF` takes.
    """

    leaves: Mapping[str, Charge]
    rules: RuleSet
    supplied: Supplied = NOTHING_SUPPLIED
    scenarios: Mapping[str, str] = field(default_factory=dict)

    def modules(self) -> dict[str, Charge]:
        """Every module up to `bscr`, each parent before its parts (Dir. 104 and Annex IV)."""
        modules = self._subtree("bscr") | self._subtree("intangible")
        return modules | {"bscr": add([modules["bscr"], modules["intangible"]])}

    def charge(self, module: str) -> Charge:
        return self._subtree(module)[module]

    def _subtree(self, module: str) -> dict[str, Charge]:
        paths = parts_of(module, self.rules)
        if not paths or module in self.leaves or module in self.supplied.charges:
            return {module: self.supplied.over(module, self.leaves.get(module, NO_CHARGE))}
        below: dict[str, Charge] = {}
        for path in paths:
            below |= self._subtree(path)
        parts = [below[path] for path in paths]
        status = status_of([part.status for part in parts])
        if module in WORST_OF:
            taken = below[self._scenario(module, below)]
            return {
                module: self.supplied.over(module, Charge(taken.gross, taken.net, status))
            } | below
        name = module
        if module == "market":
            direction = self._scenario("market.interest", below).rpartition(".")[2]
            name = f"market_with_interest_{direction}"
        matrix = self.rules.correlations[name].matrix
        gross = correlated_sum([part.gross for part in parts], matrix)
        net = correlated_sum([part.net for part in parts], matrix)
        return {module: self.supplied.over(module, Charge(gross, net, status))} | below

    def _scenario(self, module: str, below: Mapping[str, Charge]) -> str:
        return self.scenarios.get(module) or worst_scenario(module, below)


def worst_scenario(module: str, modules: Mapping[str, Charge]) -> str:
    paths = [f"{module}.{name}" for name in WORST_OF[module]]
    return max(paths, key=lambda path: _severity(modules.get(path, NO_CHARGE)))


def worst(scenarios: Sequence[Charge]) -> Charge:
    return max(scenarios, key=_severity)


def _severity(charge: Charge) -> tuple[float, float]:
    """Net chooses the scenario and gross follows (Art. 142(7), 165(2)); a tie takes the first."""
    return charge.net, charge.gross


def add(parts: Sequence[Charge]) -> Charge:
    """A plain sum."""
    gross, net = math.fsum(part.gross for part in parts), math.fsum(part.net for part in parts)
    return Charge(gross, net, status_of([part.status for part in parts]))


def with_total(modules: Mapping[str, Charge]) -> dict[str, Charge]:
    """With `scr` first: the gross BSCR and everything that stands on top of it."""
    on_top = {name: modules[name] for name in ON_TOP_OF_BSCR if name in modules}
    below = {name: each for name, each in modules.items() if name not in (*on_top, "scr")}
    bscr = modules["bscr"]
    return {"scr": add([Charge.of(bscr.gross, bscr.status), *on_top.values()]), **below, **on_top}


def parts_of(module: str, rules: RuleSet) -> list[str]:
    names: Sequence[str] = ()
    if module in WORST_OF:
        names = WORST_OF[module]
    elif module == "market":
        names = rules.correlations["market_with_interest_up"].names
    elif module in rules.correlations and module not in PREMIUM_AND_RESERVE:
        names = rules.correlations[module].names
    return [name if module == "bscr" else f"{module}.{name}" for name in names]


def modules_below(module: str, rules: RuleSet) -> Iterator[str]:
    for part in parts_of(module, rules):
        yield part
        yield from modules_below(part, rules)
