"""Reserves several triangles in one go. One that is refused does not stop the others."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

from solvencia.arrays import Floats
from solvencia.engine import Engine
from solvencia.errors import InputRefused, UsageError, choose_from, refusal
from solvencia.nonlife.bootstrap.replicates import Simulation
from solvencia.nonlife.estimate import ReserveEstimate
from solvencia.progress import Progress
from solvencia.stages.single.analytic import Projected, analytic_estimate, project
from solvencia.stages.single.request import ReserveRequest
from solvencia.stages.single.simulated import (
    combined_estimate,
    run_simulations,
    simulated_estimate,
    simulation_of,
)
from solvencia.stages.single.triangles import Book

TOTAL = "total"

_NO_ERROR = 1e-9


@dataclass
class Answer:
    """An estimate or the refusal of one. `sample` holds a simulation's first totals."""

    key: str
    projected: Projected | None = None
    estimate: ReserveEstimate | None = None
    sample: Floats | None = None
    refused: InputRefused | None = None

    @property
    def figures(self) -> ReserveEstimate:
        """The estimate, or else the refusal is raised."""
        if self.estimate is None:
            raise self.refused or ValueError("nothing was estimated")
        return self.estimate

    @contextmanager
    def or_refused(self) -> Iterator[None]:
        try:
            yield
        except InputRefused as refused:
            self.refused = refused


def reserve_books(
    books: Mapping[str, Callable[[], Book]], request: ReserveRequest, engine: Engine
) -> list[Answer]:
    """An answer for each key, and one for their total if the request combines them."""
    for key in request.choices_by_key:
        if key not in books:
            raise UsageError(
                f"No triangle has the selections' key {key!r}. {choose_from(key, books)}."
            )
    answers = [Answer(key) for key in books]
    waiting: list[tuple[Answer, Projected, Simulation]] = []
    progress = Progress("reserving", "triangles", len(answers))
    for done, answer in enumerate(answers):
        progress.update(done)
        with answer.or_refused():
            answer.projected = project(books[answer.key](), answer.key, request)
            if request.variant:
                waiting.append((answer, answer.projected, simulation_of(answer.projected, request)))
            else:
                answer.estimate = analytic_estimate(answer.projected, request)

    outcomes = run_simulations([simulation for _, _, simulation in waiting], request, engine)
    for answer, projected, simulation in waiting:
        outcome = next(outcomes)
        with answer.or_refused():
            answer.estimate = simulated_estimate(projected, simulation, outcome, request)
            answer.sample = outcome.sample
    joint, dated = next(outcomes, None), _note_early_valuations(answers)
    if request.rank_correlation is not None:
        total = Answer(TOTAL, sample=joint.sample if joint else None)
        with total.or_refused():
            if len(dated) > 1:
                raise refusal("the triangles end on different dates", "Deliver them as at one date")
            parts = {answer.key: answer.estimate for answer in answers}
            total.estimate = combined_estimate(parts, joint, request)
        answers.append(total)
    for estimate in (answer.estimate for answer in answers if answer.estimate):
        if estimate.std_error is not None and estimate.std_error < _NO_ERROR * abs(
            estimate.reserve
        ):
            estimate.notes.append("The data show no variation. That does not make it certain.")
    return answers


def _note_early_valuations(answers: list[Answer]) -> set[int]:
    """Returns the months at which the triangles are valued."""
    dated = [
        (each.estimate, each.projected.book.triangle.valuation)
        for each in answers
        if each.estimate and each.projected
    ]
    months = {month for _, month in dated}
    for estimate, month in dated:
        if early := max(months) - month:
            estimate.notes.append(
                f"This is valued {early} months before the file's latest diagonal."
            )
    return months
