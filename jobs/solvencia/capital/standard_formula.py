"""From exposures to the SCR before deferred taxes (Dir. 103)."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

from solvencia.capital import default
from solvencia.capital.catastrophe.losses import Euro, catastrophe_losses
from solvencia.capital.differences import Differences
from solvencia.capital.exposures import (
    GENERAL,
    Counterparty,
    Exposures,
    OtherItem,
    ScenarioLoss,
    Underwriting,
    Volume,
    net_volume,
)
from solvencia.capital.market import market_charges, market_losses
from solvencia.capital.operational import operational_charge
from solvencia.capital.tree import (
    NOTHING_SUPPLIED,
    PREMIUM_AND_RESERVE,
    WORST_OF,
    Charge,
    Supplied,
    Tree,
    with_total,
    worst_scenario,
)
from solvencia.capital.underwriting import reinsurance_mitigation, underwriting_charges
from solvencia.rules.parameters import RuleSet


@dataclass(frozen=True)
class Requirement:
    """The modules, and the notional SCR of each ring-fenced portfolio, before deferred taxes."""

    modules: dict[str, Charge]
    notional: dict[str, float]


@dataclass(frozen=True)
class StandardFormula:
    """`rules` hold the undertaking's own parameters."""

    rules: RuleSet
    euro: Euro
    supplied: Supplied = NOTHING_SUPPLIED

    def requirement(self, exposures: Exposures) -> Requirement:
        """Of a solo insurer, or of a group from its pooled exposures.

        Modules are as if nothing were ring-fenced. `ring_fencing` is what the plain sum of the
        notional SCRs adds to them. Each takes the scenarios that hit the whole most (Art. 217).
        """
        leaves = self._leaves(exposures)
        modules = complete(Tree(leaves, self.rules, self.supplied), exposures.volumes)
        fenced = [each.portfolio for each in exposures.portfolios if each.ring_fenced]
        if not fenced:
            return Requirement(modules, {})
        differences, deciding = (
            self._differences(leaves, exposures),
            market_losses(exposures, self.rules),
        )
        scenarios = {
            name: worst_scenario(name, {**differences.calculated, **modules}) for name in WORST_OF
        }

        def notional_scr(names: Sequence[str]) -> float:
            """Additions to the calculated charges are of the business outside the fences."""
            part = exposures.of_portfolios(names)
            tree = Tree(self._leaves(part, deciding), self.rules, scenarios=scenarios)
            supplied = differences.for_part(
                complete(tree, part.volumes), lambda _: GENERAL in names
            )
            return complete(replace(tree, supplied=supplied), part.volumes)["scr"].gross

        notional = {name: notional_scr([name]) for name in fenced}
        others = [each.portfolio for each in exposures.portfolios if not each.ring_fenced]
        apart = math.fsum([notional_scr([GENERAL, *others]), *notional.values()])
        added = Charge.of(max(apart - modules["scr"].gross, 0.0))
        return Requirement(with_total(modules | {"ring_fencing": added}), notional)

    def differences(self, exposures: Exposures) -> Differences:
        """A catastrophe that is supplied counts as calculated at nil."""
        if self.supplied == NOTHING_SUPPLIED:
            return Differences({}, {})
        return self._differences(self._leaves(exposures), exposures)

    def type1_claims(self, exposures: Exposures) -> list[default.Claim]:
        on_markets = market_losses(exposures, self.rules)
        return self._type1_claims(exposures, self._underwriting(exposures), on_markets)

    def _underwriting(self, exposures: Exposures) -> Underwriting:
        exposed = exposures.catastrophes
        catastrophes = catastrophe_losses(exposed, self.supplied, self.euro, self.rules)
        return Underwriting((*exposures.losses, *catastrophes), exposures.volumes)

    def _type1_claims(
        self, exposures: Exposures, underwriting: Underwriting, on_markets: Sequence[ScenarioLoss]
    ) -> list[default.Claim]:
        rules, items = self.rules, exposures.other_items
        parties = {each.counterparty: each for each in exposures.counterparties}
        hedging = partial(_hedge_mitigation, on_markets, exposures.currency, rules)
        return [
            *reinsurers_claims(underwriting, items, parties, rules),
            *default.item_claims(items, parties, rules.default),
            *default.holding_claims(exposures.holdings, hedging, rules.default),
        ]

    def _differences(self, leaves: Mapping[str, Charge], exposures: Exposures) -> Differences:
        tree = Tree(leaves, self.rules, self.supplied)
        used = complete(tree, exposures.volumes)
        # What stands on top of the BSCR is calculated on the BSCR that is used.
        calculated = Tree(leaves, self.rules).modules() | _on_top(
            used["bscr"], exposures.volumes, self.rules
        )
        return Differences.of(self.supplied, used, calculated)

    def _leaves(
        self, exposures: Exposures, deciding: Sequence[ScenarioLoss] = ()
    ) -> dict[str, Charge]:
        rules, items, held = self.rules, exposures.other_items, exposures.holdings
        underwriting, on_markets = self._underwriting(exposures), market_losses(exposures, rules)
        parties = {each.counterparty: each for each in exposures.counterparties}
        claims = self._type1_claims(exposures, underwriting, on_markets)
        type2 = default.receivables_charge(items, parties, rules.default)
        intangibles = math.fsum(each.amount for each in items if each.item == "intangible_assets")
        leaves = {
            **market_charges(on_markets, exposures.currency, rules.market.currency, deciding),
            **underwriting_charges(underwriting, rules),
            "default.type1": Charge.of(default.type1_charge(claims, rules.default)),
            "default.type2": Charge.of(type2 + default.loans_charge(held, rules)),
            "intangible": Charge.of(rules.intangible.fall * max(intangibles, 0.0)),
        }
        marked = _resting_on_supplied(exposures, rules) & set(leaves)
        return leaves | {name: replace(leaves[name], status="supplied") for name in marked}


def _resting_on_supplied(exposures: Exposures, rules: RuleSet) -> set[str]:
    """The modules that supplied provisions enter."""
    books = {
        (each.line, each.segment) for each in exposures.provisions if each.status == "supplied"
    }
    reserved = dict(zip(("non_life", "health"), PREMIUM_AND_RESERVE, strict=True))
    modules = {reserved.get(rules.lines.by_name[line].module, "") for line, _ in books}
    return modules | {
        each.scenario for each in exposures.losses if (each.line, each.segment) in books
    }


def reinsurers_claims(
    underwriting: Underwriting,
    items: Sequence[OtherItem],
    parties: Mapping[str, Counterparty],
    rules: RuleSet,
) -> list[default.Claim]:
    saved = partial(reinsurance_mitigation, underwriting, rules)
    return list(default.reinsurance_claims(underwriting, items, parties, saved, rules.default))


def complete(tree: Tree, volumes: Sequence[Volume]) -> dict[str, Charge]:
    """With operational risk, the loss absorbency of technical provisions, and their total."""
    modules = tree.modules()
    on_top = _on_top(modules["bscr"], volumes, tree.rules)
    return with_total(
        modules | {name: tree.supplied.over(name, each) for name, each in on_top.items()}
    )


def _on_top(bscr: Charge, volumes: Sequence[Volume], rules: RuleSet) -> dict[str, Charge]:
    return {
        "operational": Charge.of(operational_charge(volumes, bscr.gross, rules)),
        "lac_tp": absorbed_by_provisions(bscr, net_volume(volumes, "discretionary_benefits")),
    }


def absorbed_by_provisions(bscr: Charge, discretionary_benefits: float) -> Charge:
    """Art. 206: -max(min(BSCR - net BSCR, future discretionary benefits), 0)."""
    return Charge.of(min(max(bscr.net - bscr.gross, -discretionary_benefits), 0.0) + 0.0)


def with_own_parameters(rules: RuleSet, own: Mapping[str, Mapping[str, float]]) -> RuleSet:
    """`own` holds, by line, the fields of its deviations that are replaced."""
    by_line = {
        line: each.model_copy(update=own.get(line))
        for line, each in rules.premium_reserve.by_line.items()
    }
    changed = rules.premium_reserve.model_copy(update={"by_line": by_line})
    return rules.model_copy(update={"premium_reserve": changed})


def uncovered_lines(exposures: Exposures, rules: RuleSet) -> dict[str, dict[str, float]]:
    """The parameters of the lines that lose the non-proportional factor (Art. 117(3), from 2027).

    A line keeps it while an excess of loss by risk is in force on any of its segments.
    """
    if not rules.premium_reserve.factor_needs_cover:
        return {}
    covers = exposures.catastrophes.outside_covers
    covered = {rules.lines.direct(each.line) for each in covers if each.kind == "per_risk"}
    lines = rules.premium_reserve.by_line
    return {line: {"non_proportional_factor": 1.0} for line in lines if line not in covered}


def _hedge_mitigation(
    losses: Sequence[ScenarioLoss], home: str, rules: RuleSet, counterparty: str
) -> float:
    """Art. 196: the capital for market risk without this counterparty's derivatives, less that
    with them."""

    def capital(counted: Sequence[ScenarioLoss]) -> float:
        return (
            Tree(market_charges(counted, home, rules.market.currency), rules).charge("market").gross
        )

    others = [each for each in losses if each.line or each.counterparty != counterparty]
    return max(capital(others) - capital(losses), 0.0)
