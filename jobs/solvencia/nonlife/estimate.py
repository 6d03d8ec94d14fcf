"""What every reserving method gives, under the same names."""

from dataclasses import dataclass

from solvencia.stats.measures import Summary


@dataclass(frozen=True)
class OriginReserve:
    """`origin` is a year, or the name of a quarter or month."""

    origin: int | str
    latest: float
    ultimate: float
    reserve: float
    std_error: float | None = None
    one_year_std_error: float | None = None


@dataclass(frozen=True)
class Measure:
    """A figure of a distribution. `view` is `ultimate`, `discounted` or `one_year`."""

    view: str
    measure: str
    level: float | None
    amount: float
    sampling_error: float | None


@dataclass(frozen=True)
class ReserveEstimate:
    """Undiscounted but for `present_value`, and None where the method has no such figure.

    `cash_flows[k]` is paid in future year k + 1.
    """

    reserve: float
    std_error: float | None
    one_year_std_error: float | None
    quantiles: dict[str, float] | None
    by_origin: list[OriginReserve]
    cash_flows: list[float]
    cash_flow_std_errors: list[float] | None
    present_value: float | None
    distribution: list[Measure] | None
    notes: list[str]


def measures(view: str, summary: Summary) -> list[Measure]:
    figures = [
        ("mean", None, summary.mean),
        ("std_error", None, summary.deviation),
        *(("var", level, each) for level, each in summary.var.items()),
        *(("tvar", level, each) for level, each in summary.tvar.items()),
    ]
    return [
        Measure(view, name, level, each.value, each.sampling_error) for name, level, each in figures
    ]
