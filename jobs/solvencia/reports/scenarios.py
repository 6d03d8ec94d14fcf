"""The risk-neutral scenarios of a published run, drawn again for use elsewhere."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from solvencia.errors import UsageError, choose_from
from solvencia.markets.lattice import HullWhite
from solvencia.markets.risk_neutral import BOND_YEARS, RiskNeutral
from solvencia.notes import Note, warning
from solvencia.reports.one_run import member_run
from solvencia.reports.published import Selection
from solvencia.settings.workspace import Workspace
from solvencia.stages.market_data import BASIC, market_from
from solvencia.stages.simulate.risk_neutral import drawn_paths

COLUMNS = ("path", "year", "deflator", "rate_1y", f"rate_{BOND_YEARS}y", "equity")


@dataclass(frozen=True)
class Request:
    currency: str | None
    paths: int
    years: int


def risk_neutral_scenarios(
    workspace: Workspace, selection: Selection, request: Request
) -> tuple[Iterator[dict[str, float]], Note]:
    """Rows of the `COLUMNS`, and how their martingale tests went. Rates are annually compounded."""
    run, _ = member_run(workspace, selection)
    known = {row["curve_currency"]: row for row in run.read("risk_neutral_models").to_pylist()}
    currency, settings = (request.currency or run.currency).upper(), run.settings.internal_model
    if not known or not settings:
        raise UsageError(
            f"This run of {run.name} has no scenarios. Close it with [internal_model]."
        )
    if currency not in known:
        raise UsageError(f"There are no {currency} scenarios. {choose_from(currency, known)}.")
    curve, row = market_from(run.read, run.currency, BASIC).curves[currency].base, known[currency]
    if request.years > (most := curve.last_maturity - BOND_YEARS):
        raise UsageError(f"The curve allows at most {most} years.")
    rates = HullWhite(row["mean_reversion"], row["volatility"])
    model = RiskNeutral(curve, rates, row["equity_volatility"])
    paths = drawn_paths(model, settings.seed, request.paths, request.years)
    yields = (model.bond_prices(paths, term) ** (-1 / term) - 1 for term in (1, BOND_YEARS))
    values = np.stack([paths.deflator, *yields, paths.equity], axis=-1)
    rows = (
        dict(zip(COLUMNS, (path, year, *values[path, year].tolist()), strict=True))
        for path, year in np.ndindex(values.shape[:2])
    )
    passed = [each.passed for each in model.martingale_tests(paths)]
    text = f"They pass {sum(passed)} of {len(passed)} martingale tests."
    return rows, Note(text) if all(passed) else warning(text)
