"""The insurer that would take the obligations over, year by year (Art. 38)."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import cast, get_args

import numpy as np

from solvencia.arrays import Floats
from solvencia.capital import default
from solvencia.capital.catastrophe.losses import catastrophe_losses
from solvencia.capital.differences import Differences
from solvencia.capital.exposures import (
    Exposures,
    Measure,
    ScenarioLoss,
    Underwriting,
    Volume,
    gross_volume,
    net_volume,
    totals,
)
from solvencia.capital.standard_formula import StandardFormula, complete, reinsurers_claims
from solvencia.capital.tree import Charge, Tree
from solvencia.capital.underwriting import underwriting_charges

# What is owed on insurance business is collected within the year.
_TRANSFERRED_ITEMS = ("receivables", "overdue_receivables", "reinsurance_receivables")
# The lines that bear a supplied module, by their own module.
_BEARERS = {
    "life": ("life",),
    "health.slt": ("health_slt",),
    "health.nslt": ("health",),
    "health": ("health", "health_slt"),
    "non_life": ("non_life",),
    "default": ("life", "health_slt", "health", "non_life"),
    "operational": ("life", "health_slt", "health", "non_life"),
}


@dataclass(frozen=True)
class RunOff:
    """An exposure of the existing business as it will stand after `year` years.

    `measure` is an underwriting scenario, such as `life.mortality`, or the measure of a `Volume`;
    `gross` and `net` mean what they do there.
    """

    year: int
    measure: str
    line: str
    segment: str
    region: int | None
    exposure_currency: str
    gross: float
    net: float
    counterparty: str | None = None


@dataclass(frozen=True)
class ReferenceUndertaking:
    """It writes nothing new, bears no avoidable market risk and has no deferred taxes."""

    today: Exposures
    run_off: Sequence[RunOff]
    formula: StandardFormula

    @cached_property
    def lines(self) -> list[str]:
        return sorted({each.line for each in self.run_off})

    def provisions(
        self, lines: Collection[str], measure: Measure = "technical_provisions"
    ) -> Floats:
        """Net of reinsurance, at the start of each year."""
        return np.array([net_volume(year.of_lines(lines).volumes, measure) for year in self._years])

    def years(self, lines: Collection[str]) -> list[Underwriting]:
        """What stands of these lines at the start of each year, until nothing does."""
        standing = [year.of_lines(lines) for year in self._years]
        while standing and not (standing[-1].losses or standing[-1].volumes):
            standing.pop()
        return [
            replace(each, losses=(*each.losses, *self._catastrophes(year, lines)))
            for year, each in enumerate(standing)
        ]

    def capital(self, underwriting: Underwriting, year: int, lines: Collection[str]) -> Charge:
        """The SCR of these lines' `underwriting`, after `year` years."""
        rules = self.formula.rules
        # With no new business, last year's premium is no measure of premium risk (Art. 116(4)).
        ahead = tuple(each for each in underwriting.volumes if each.measure != "earned_last_year")
        risks = replace(underwriting, volumes=ahead)
        share = math.fsum(self._premium_shares[line] for line in lines) if year == 0 else 0.0
        items = [
            each.translated(share)
            for each in self.today.other_items
            if each.item in _TRANSFERRED_ITEMS and share
        ]
        parties = {
            each.counterparty: each.translated(self._collateral_left(risks, each.counterparty))
            for each in self.today.counterparties
        }
        claims = reinsurers_claims(risks, items, parties, rules)
        leaves = underwriting_charges(risks, rules) | {
            "default.type1": Charge.of(default.type1_charge(claims, rules.default)),
            "default.type2": Charge.of(default.receivables_charge(items, parties, rules.default)),
        }
        tree = Tree(leaves, rules)
        if self._differences.by_module:
            calculated = complete(tree, underwriting.volumes)
            left = self._differences.for_part(calculated, partial(self._left_of, year, lines))
            tree = replace(tree, supplied=left)
        return complete(tree, underwriting.volumes)["scr"]

    @cached_property
    def _differences(self) -> Differences:
        whole = self.formula.differences(self.today)
        kept = {
            name: each for name, each in whole.by_module.items() if name.startswith(tuple(_BEARERS))
        }
        return replace(whole, by_module=kept)

    @cached_property
    def _years(self) -> list[Underwriting]:
        losses, volumes = defaultdict(list), defaultdict(list)
        for each in self.run_off:
            labels, amounts = (each.line, each.segment), (each.gross, each.net)
            if each.measure in get_args(Measure):
                volume = Volume(cast(Measure, each.measure), *labels, each.region, *amounts)
                volumes[each.year].append(replace(volume, counterparty=each.counterparty))
            else:
                loss = ScenarioLoss(each.measure, *labels, each.exposure_currency, *amounts)
                losses[each.year].append(replace(loss, counterparty=each.counterparty))
        last_year = max((each.year for each in self.run_off), default=-1)
        return [Underwriting(tuple(losses[t]), tuple(volumes[t])) for t in range(last_year + 1)]

    @cached_property
    def _sizes(self) -> dict[str, Floats]:
        """The largest net provision that each line still has ahead. It never rises, as that of a
        young book would from near nil."""
        sizes = {line: np.abs(self.provisions([line])) for line in self.lines}
        return {line: np.maximum.accumulate(each[::-1])[::-1] for line, each in sizes.items()}

    @cached_property
    def _premium_shares(self) -> dict[str, float]:
        earned = {line: max(self._today(line, "earned_last_year"), 0.0) for line in self.lines}
        total = math.fsum(earned.values())
        return {line: each / total if total else 1 / len(earned) for line, each in earned.items()}

    def _today(self, line: str, measure: Measure) -> float:
        return gross_volume((each for each in self.today.volumes if each.line == line), measure)

    def _collateral_left(self, underwriting: Underwriting, reinsurer: str) -> float:
        """Collateral runs off with the recoverables that it secures."""
        today = self._years[0].recoverable(reinsurer)
        return min(max(underwriting.recoverable(reinsurer) / today, 0.0), 1.0) if today > 0 else 0.0

    def _catastrophes(self, year: int, lines: Collection[str]) -> Iterator[ScenarioLoss]:
        for line, (losses, in_force) in self._catastrophes_by_line.items():
            if line in lines and in_force[year]:
                yield from (loss.translated(in_force[year]) for loss in losses)

    @cached_property
    def _catastrophes_by_line(self) -> dict[str, tuple[list[ScenarioLoss], Floats]]:
        """Today's charges, shared by what the lines would have alone, with each line's run-off."""
        exposed, formula = self.today.catastrophes, self.formula

        def losses(lines: Collection[str]) -> list[ScenarioLoss]:
            own = exposed.of_lines(lines)
            return list(catastrophe_losses(own, formula.supplied, formula.euro, formula.rules))

        lines = sorted({risk.line for risk in exposed.risks} & set(self.lines))
        # Before the reinsurers' shares, so that a line that is wholly ceded keeps its default risk.
        alone = {
            line: totals(
                (each.scenario, each.gross) for each in losses([line]) if not each.counterparty
            )
            for line in lines
        }
        summed = totals(pair for each in alone.values() for pair in each.items())
        together = [each for each in losses(lines) if summed.get(each.scenario)]
        return {
            line: (
                [
                    replace(each, line=line).translated(
                        own.get(each.scenario, 0.0) / summed[each.scenario]
                    )
                    for each in together
                ],
                self._cover_left(line),
            )
            for line, own in alone.items()
        }

    def _cover_left(self, line: str) -> Floats:
        """Each year's exposure of the existing contracts, over that of the next twelve months."""
        if self.formula.rules.lines.by_name[line].is_life:
            return _relative(self._gross_run_off(line, "earned_last_year")[1:], self._sizes[line])
        earned, next_year = (
            self._gross_run_off(line, "earned_next_year"),
            self._today(line, "earned_next_year"),
        )
        return np.clip(earned / (max(next_year, earned[0]) or 1.0), 0.0, 1.0)

    def _gross_run_off(self, line: str, measure: Measure) -> Floats:
        return np.array(
            [gross_volume(year.of_lines([line]).volumes, measure) for year in self._years]
        )

    def _left_of(self, year: int, lines: Collection[str], module: str) -> float:
        """These lines' share, in a year, of what a supplied charge adds today."""
        modules = next(each for name, each in _BEARERS.items() if module.startswith(name))
        by_name = self.formula.rules.lines.by_name
        bearers = [line for line in self.lines if by_name[line].module in modules]
        whole = math.fsum(self._sizes[line][0] for line in bearers)
        return (
            whole
            and math.fsum(self._sizes[line][year] for line in bearers if line in lines) / whole
        )


def _relative(premiums: Floats, provisions: Floats) -> Floats:
    """Premiums of each coming year over the first's; with none, the provisions' likewise."""
    driver = np.append(premiums, 0.0) if premiums[:1].any() else provisions
    return driver / driver[0] if driver[0] else driver
