"""The internal model's assumptions, which all entities share."""

import itertools
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any, Self

import numpy as np

from solvencia.capital.catastrophe.losses import catastrophe_modules
from solvencia.capital.model.assembly import Assumptions
from solvencia.capital.model.calibration import Calibration, Pair
from solvencia.capital.model.drivers import Drivers, usual_drivers
from solvencia.capital.model.events import USUAL_LARGEST, Arrivals
from solvencia.capital.model.insurer import usual_multiples
from solvencia.capital.model.shocks import LIFE_SHOCKS, STAND_INS
from solvencia.capital.model.strikes import TOTAL_LOSSES
from solvencia.errors import choose_from, refusal
from solvencia.markets.alm import KEY_MATURITIES
from solvencia.markets.estimates import correlation_interval
from solvencia.notes import Note, warning
from solvencia.rules.parameters import RuleSet
from solvencia.settings.model import Settings
from solvencia.settings.simulation import Events, InternalModel
from solvencia.settings.workspace import SETTINGS_FILE
from solvencia.stages.simulate.histories import read_histories
from solvencia.stages.step import Step
from solvencia.stats.correlation import is_semi_definite, nearest_correlation
from solvencia.stats.keys import stream_key

_MOST_NAMED = 3


@dataclass(frozen=True)
class Setting:
    """`currencies` are modelled whether or not they have a curve's history."""

    model: InternalModel
    currencies: list[str]
    rules: RuleSet

    @classmethod
    def of(cls, settings: Settings, model: InternalModel, rules: RuleSet) -> Self:
        named = {name.rpartition("_")[2] for name in model.volatilities if name[-3:].isupper()}
        own = {*map(settings.currency_of, settings.entities), settings.group.risk_currency or "EUR"}
        return cls(model, sorted({*model.currencies, *named, *own}), rules)

    def random(self, *subject: str) -> np.random.Generator:
        return np.random.default_rng(stream_key(self.model.seed, "", "\n".join(subject)))

    def calibration(self, step: Step) -> tuple[Calibration, list[Note]]:
        model = self.model
        found = read_histories(step, self.currencies, model.history_years)
        terms = found.series, found.shapes, model.volatilities, model.inflation_persistence
        return Calibration(*terms), found.notes

    def assumptions(self, step: Step) -> Assumptions:
        model, (calibration, _) = self.model, self.calibration(step)
        known = [*usual_multiples(self.rules), *LIFE_SHOCKS, *STAND_INS]
        _require_known("multiples", model.multiples, known)
        return Assumptions(
            calibration=calibration,
            drivers=self.consistent(self.drivers(calibration)),
            multiples=model.multiples,
            arrivals=self._arrivals(),
            event_correlation=model.event_correlation,
            default_correlation=model.default_correlation,
            rules=self.rules,
        )

    @property
    def set_correlations(self) -> dict[Pair, float]:
        return {(min(e.between), max(e.between)): e.value for e in self.model.correlations}

    def drivers(self, calibration: Calibration) -> Drivers:
        given = self.set_correlations
        names, known = list(calibration.factors.volatilities), calibration.correlations | given
        drivers = usual_drivers(names, known, self.rules)
        _require_known("correlations", itertools.chain(*given), drivers.names)
        return drivers.with_pairs(given)

    def consistent(self, drivers: Drivers) -> Drivers:
        if is_semi_definite(drivers.matrix):
            return drivers
        repaired = replace(drivers, matrix=nearest_correlation(drivers.matrix))
        if not self.model.repair_correlations:
            raise refusal(
                "the correlations contradict each other: their matrix is not positive "
                f"semi-definite. The nearest that is {_changes(drivers, repaired)}",
                "Correct them, or set internal_model.repair_correlations = true",
                SETTINGS_FILE,
            )
        return repaired

    def _arrivals(self) -> dict[str, Arrivals]:
        names, given = [*catastrophe_modules(self.rules), "life"], self.model.catastrophes
        _require_known("catastrophes", given, names)

        def of(name: str, events: Events) -> Arrivals:
            largest = events.largest or (1.0 if name in TOTAL_LOSSES else USUAL_LARGEST)
            return Arrivals(events.frequency, events.tail, largest)

        return {name: of(name, given.get(name, Events())) for name in names}


def _require_known(key: str, names: Iterable[str], known: Collection[str]) -> None:
    for name in (each for each in names if each not in known):
        reason = f"`internal_model.{key}` names {name!r}, which the model does not have"
        raise refusal(reason, choose_from(name, known), SETTINGS_FILE)


def _changes(before: Drivers, after: Drivers) -> str:
    sizes = np.triu(np.abs(after.matrix - before.matrix))
    largest = np.unravel_index(np.argsort(-sizes, axis=None)[:_MOST_NAMED], sizes.shape)
    return "moves most: " + "; ".join(
        f"{before.names[a]} with {before.names[b]} from {before.matrix[a, b]:.2f} "
        f"to {after.matrix[a, b]:.2f}"
        for a, b in zip(*largest, strict=True)
    )


def land_calibration(setting: Setting, step: Step) -> None:
    calibration, notes = setting.calibration(step)
    step.add("model_parameters", _parameters(setting, calibration))
    given = setting.drivers(calibration)
    used = setting.consistent(given)
    step.add("model_correlations", _correlations(setting, calibration, given, used))
    step.note(*notes)
    if used is not given:
        step.note(warning(f"The correlations were repaired, which {_changes(given, used)}."))


def _parameters(setting: Setting, calibration: Calibration) -> Iterator[Mapping[str, Any]]:
    for each in calibration.parameters(setting.random("parameters")):
        row = asdict(each)
        yield (row.pop("uncertainty") or {}) | row
    for name, shape in calibration.factors.shapes.items():
        row = {"driver": name, "source": "history" if name in calibration.shapes else "default"}
        yield from (row | {"parameter": f"shape_{at}", "value": shape[at]} for at in KEY_MATURITIES)


def _correlations(
    setting: Setting, calibration: Calibration, given: Drivers, used: Drivers
) -> Iterator[Mapping[str, Any]]:
    for (a, first), (b, second) in itertools.combinations(enumerate(given.names), 2):
        pair = min(first, second), max(first, second)
        row: dict[str, Any] = {"driver": first, "other_driver": second, "source": "default"}
        if pair in setting.set_correlations:
            row["source"] = "set"
        elif pair in calibration.paired:
            interval = correlation_interval(*calibration.paired[pair], setting.random(*pair))
            row |= {"source": "history", "lower": interval[0], "upper": interval[1]}
        if used is not given:
            row["before_repair"] = given.matrix[a, b]
        if used.matrix[a, b] or row["source"] != "default":
            yield row | {"value": used.matrix[a, b]}
