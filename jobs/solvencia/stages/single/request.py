"""What is asked of one file's triangles."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from solvencia.contracts import Contract, contract
from solvencia.errors import InputRefused, UsageError, choose_from
from solvencia.intake.reader import TableReader, open_table
from solvencia.intake.sheet import SourceFile
from solvencia.limits import MAX_REPLICATES, MIN_REPLICATES, RESERVING_METHODS
from solvencia.markets.curves import Curve
from solvencia.nonlife.bootstrap.variants import ENGLAND_VERRALL, VARIANTS
from solvencia.nonlife.calibrated import Weights
from solvencia.nonlife.flows import Timing
from solvencia.nonlife.inflation import Inflation
from solvencia.nonlife.methods import METHODS, ON_INCURRED
from solvencia.nonlife.selections import BOOTSTRAP_MEAN, Choice, Selections
from solvencia.settings.reading import Files
from solvencia.stages.choices import choices_by_segment


@dataclass(frozen=True)
class ReserveRequest:
    """`method` is spelt with underscores. `levels` holds each quantile under its name as typed.

    `choices` hold for every triangle, and `choices_by_key` for the one with that key.
    """

    method: str = "chain_ladder"
    choices: tuple[Choice, ...] = ()
    choices_by_key: Mapping[str, tuple[Choice, ...]] = field(default_factory=dict)
    occurred_only: bool = False
    inflation: Inflation | None = None
    alonso_inflation: bool = False
    curve: Curve | None = None
    timing: Timing = "mid"
    levels: Mapping[str, float] = field(default_factory=dict)
    law: str = "lognormal"
    replicates: int = 10_000
    seed: int = 0
    from_observed: bool = True
    rank_correlation: float | None = None
    weights: Weights | None = None

    def __post_init__(self) -> None:
        if self.method not in RESERVING_METHODS:
            remedy = choose_from(self.method, RESERVING_METHODS)
            raise UsageError(f"There is no method {self.method!r}. {remedy}.")
        if not MIN_REPLICATES <= self.replicates <= MAX_REPLICATES:
            raise UsageError(f"Replicates must number {MIN_REPLICATES} to {MAX_REPLICATES:,}.")
        if not all(0 < level < 1 for level in self.levels.values()):
            raise UsageError("A quantile's probability lies between 0 and 1.")
        chosen = [
            *self.choices,
            *(each for of_key in self.choices_by_key.values() for each in of_key),
        ]
        if self.method == "calibrated" and (chosen or self.inflation):
            raise UsageError("Calibrated ranges hold only with no selection, tail or inflation.")
        if any(each.choice == "simulation" or each.option == BOOTSTRAP_MEAN for each in chosen):
            raise UsageError("For a single file, choose a bootstrap with --method.")
        if any((each.triangle or "").startswith("large") for each in chosen):
            raise UsageError("Large losses are kept apart only in a close.")
        if self.alonso_inflation and self.occurred_only:
            raise UsageError("Alonso's inflation reserves whole origins only.")
        if self.rank_correlation is not None and not self.variant:
            raise UsageError("Only simulated triangles are combined: use --method bootstrap.")

    @property
    def variant(self) -> str | None:
        """The bootstrap that the method is, if it is one."""
        name = ENGLAND_VERRALL if self.method == "bootstrap" else self.method
        return name if name in VARIANTS else None

    def selections(self, key: str) -> Selections:
        by_method = self.method in METHODS and self.method != "chain_ladder"
        choices = [*self.choices, *self.choices_by_key.get(key, ())]
        if self.method.startswith(ON_INCURRED):
            options = [
                each for each in choices if not each.source_row and each.choice != "loss_ratio"
            ]
            choices += [replace(each, triangle="incurred") for each in options]
        choices += [Choice("method", "", option=self.method)] * by_method
        if self.method == "lopez_factors" and not Selections(choices).on("paid", "average"):
            choices.append(Choice("average", "", option="simple"))
        return Selections(choices)


def option_choices(**options: float | str | None) -> tuple[Choice, ...]:
    """The choices that options of the same names stand for."""
    choices = tuple(
        Choice(name, "", option=value.replace("-", "_"))
        if isinstance(value, str)
        else Choice(name, "", number=value)
        for name, value in options.items()
        if value is not None
    )
    try:
        Selections(choices)
    except InputRefused as refused:
        raise UsageError(str(refused)) from None
    return choices


def read_choices(path: Path, files: Files) -> dict[str, tuple[Choice, ...]]:
    """A table like a close's `selections`, by its `segment`; that is empty for all triangles."""
    declared = contract("selections")
    columns = [
        replace(each, optional=True) if each.name == "segment" else each
        for each in declared.columns
    ]
    table = Contract(declared.name, tuple(columns))
    rows = TableReader(open_table(SourceFile(path, str(path)), table), table, files).read_all()
    return choices_by_segment(rows, str(path))
