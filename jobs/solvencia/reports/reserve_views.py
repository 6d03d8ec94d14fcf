"""The tables that `reserve --show` prints for one triangle."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, dataclass
from typing import Any

from solvencia.errors import InputRefused, refusal
from solvencia.formats import Row
from solvencia.nonlife.chain_ladder import ChainLadder
from solvencia.nonlife.diagnostics import assumption_tests, residual_groups, residuals
from solvencia.nonlife.experience import actual_against_expected, hindsight
from solvencia.nonlife.factor_table import factor_table
from solvencia.nonlife.poisson import fit_poisson
from solvencia.stages.single.analytic import Projected
from solvencia.stages.single.reserve import Answer
from solvencia.stats.laws import fit_laws


@dataclass(frozen=True)
class View:
    """`units` names the columns, in order."""

    units: Mapping[str, str | None]
    rows: Callable[[Answer], Iterable[Row]]


def _columns(plain: str, amounts: str = "", after: str = "") -> dict[str, str | None]:
    return {
        **dict.fromkeys(plain.split()),
        **dict.fromkeys(amounts.split(), "amount"),
        **dict.fromkeys(after.split()),
    }


def _projected(answer: Answer) -> list[Projected]:
    """Diagnostics matter most where the method was refused, so they need only the chain ladder."""
    if answer.refused and not answer.projected:
        raise answer.refused
    return [answer.projected] if answer.projected else []


def _on_triangle(rows: Callable[[ChainLadder], Iterable[Any]]) -> Callable[[Answer], list[Row]]:
    return lambda answer: [
        asdict(row) for each in _projected(answer) for row in rows(each.developed)
    ]


def _origins(answer: Answer) -> list[Row]:
    estimate = answer.figures
    rows = [asdict(origin) for origin in estimate.by_origin]
    total = {name: sum(row[name] for row in rows) for name in ("latest", "ultimate") if rows}
    total |= {
        name: getattr(estimate, name) for name in ("reserve", "std_error", "one_year_std_error")
    }
    below = {f"quantile {level}": amount for level, amount in (estimate.quantiles or {}).items()}
    if estimate.present_value is not None:
        below["present value"] = estimate.present_value
    return [
        *rows,
        {"origin": "total", **total},
        *({"origin": name, "reserve": amount} for name, amount in below.items()),
    ]


def _cash_flows(answer: Answer) -> list[Row]:
    estimate = answer.figures
    errors = estimate.cash_flow_std_errors
    return [
        {"year": year + 1, "amount": amount, "std_error": errors and errors[year]}
        for year, amount in enumerate(estimate.cash_flows)
    ]


def _distribution(answer: Answer) -> list[Row]:
    if (measures := answer.figures.distribution) is None:
        raise _not_simulated()
    return [asdict(each) for each in measures]


def _laws(answer: Answer) -> list[Row]:
    if answer.sample is None:
        raise answer.refused or _not_simulated()
    return [
        asdict(fit) | {"parameters": " ".join(f"{k}={v:.8g}" for k, v in fit.parameters.items())}
        for fit in fit_laws(answer.sample, key=0)
    ]


def _factors(answer: Answer) -> list[Row]:
    return [
        {"triangle": name, **asdict(row)}
        for each in _projected(answer)
        for name, result in (("value", each.developed), ("incurred", each.incurred))
        if result
        for row in factor_table(result)
    ]


def _not_simulated() -> InputRefused:
    return refusal("this method simulates nothing", "Use --method bootstrap")


VIEWS = {
    "origins": View(
        _columns("origin", "latest ultimate reserve std_error one_year_std_error"), _origins
    ),
    "cash-flows": View(_columns("year", "amount std_error"), _cash_flows),
    "factors": View(
        _columns("triangle development_months source link_ratios average factor sigma std_error"),
        _factors,
    ),
    "distribution": View(_columns("view measure level", "amount sampling_error"), _distribution),
    "laws": View(_columns("law parameters ks ks_p_value ks_p_value_unfitted ad ad_p_value"), _laws),
    "residuals": View(
        _columns("origin development_months calendar", "actual fitted", "residual"),
        _on_triangle(lambda result: residuals(fit_poisson(result.development))),
    ),
    "residual-means": View(
        _columns("by period count mean deviation"),
        _on_triangle(lambda result: residual_groups(residuals(fit_poisson(result.development)))),
    ),
    "tests": View(
        _columns("test statistic expected variance p_value"),
        _on_triangle(lambda result: assumption_tests(result.development)),
    ),
    "experience": View(
        _columns("origin", "expected actual difference"),
        _on_triangle(lambda result: actual_against_expected(result.triangle, hindsight(result))),
    ),
}
