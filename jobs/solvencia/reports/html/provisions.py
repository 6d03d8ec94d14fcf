"""Provisions by line, and how uncertain the claims reserves are."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial

from solvencia.capital.balance_sheet import TRANSITIONAL
from solvencia.reports.html import charts, plots
from solvencia.reports.html.blocks import Block, Chart, Row, Table
from solvencia.reports.html.charts import Bars
from solvencia.reports.html.close import Close, Entity, Record, Run
from solvencia.reports.html.wording import MISSING, Money, label, line_label, number, percent

_LEVELS = (0.75, 0.95, 0.995)
_CALIBRATED = ("calibrated", "ultimate", "var", _LEVELS[-1])
_SIGNIFICANT = 0.05
_ALL = "All segments"

# By method, view, measure and level.
Distribution = Mapping[tuple[str, str, str, float | None], float]


def by_line(_: Close, entity: Entity) -> Iterator[Block]:
    money = Money.of(entity.run)
    estimates, margins = entity.run.rows("best_estimate"), entity.run.rows("risk_margin")
    if not estimates:
        return

    def row(name: str, lines: Sequence[str], is_total: bool = False) -> Row:
        own, margin = ([e for e in rows if e["line"] in lines] for rows in (estimates, margins))
        gross, recoverable, net = (_sum(own, each) for each in ("gross", "recoverable", "net"))
        added = _sum(margin, "amount")
        figures = gross, added, (gross or 0) + (added or 0), recoverable, net
        supplied = any(each["status"] == "supplied" for each in (*own, *margin))
        return Row([name, *map(money, figures)], "total" if is_total else "", supplied)

    sizes: dict[str, float] = dict.fromkeys((each["line"] for each in (*estimates, *margins)), 0.0)
    for each in estimates:
        sizes[each["line"]] += each["gross"]
    lines = sorted(sizes, key=lambda line: -sizes[line])
    deduction = entity.run.by("balance_sheet", "item").get(TRANSITIONAL)
    yield Table(
        f"By line of business, {money.unit}",
        ["", "Best estimate", "Risk margin", "Provisions", "Recoverable", "Net best estimate"],
        [*(row(line_label(line), [line]) for line in lines), row("Total", lines, True)],
        f"Before the transitional deduction of {money(-deduction['amount'])}." if deduction else "",
        wide=True,
    )


def _sum(rows: Sequence[Record], column: str) -> float | None:
    return math.fsum(each[column] for each in rows) if rows else None


def reserves(_: Close, entity: Entity) -> Iterator[Block]:
    run, money = entity.run, Money.of(entity.run)
    segments, total = _distributions(run)
    simulated = [
        (name, own)
        for name, own in (*segments.items(), *[(_ALL, total)] * (len(segments) > 1))
        if ("bootstrap", "ultimate", "mean", None) in own
    ]
    if ranges := list(_ranges(simulated)):
        yield Chart(
            "How far claims may exceed their mean",
            partial(charts.ranges, ranges, ("1 in 4", "1 in 20", "1 in 200")),
            "The bootstrap's quantiles, until all claims are paid. It takes the chain ladder to be "
            "true, so real outcomes vary more.",
        )
    residuals = defaultdict(list)
    for each in run.rows("reserve_residuals"):
        residuals[int(each["calendar"][:4])].append(each["residual"])
    if residuals:
        yield Chart(
            "Residuals by calendar year",
            partial(plots.residuals, residuals),
            "Of all paid triangles, scaled. A drift away from nil suggests inflation or a change "
            "in the speed of settlement.",
        )
    yield Table(
        f"Distribution of claims payments, {money.unit}",
        ["", "Mean", "Std. error", "75%", "95%", "99.5%", "Calibrated 99.5%"],
        [
            Row(
                [name, *map(money, (*_figures(own), own.get(_CALIBRATED)))],
                "total" if own is total else "",
            )
            for name, own in simulated
        ],
        "Undiscounted, and before reinsurance, expenses and loads. The last column is fitted to "
        "real outcomes, and has no selections or tail. The others are the bootstrap's.",
        wide=True,
    )
    yield _diagnostics(run, segments)


def _distributions(run: Run) -> tuple[dict[str, Distribution], Distribution]:
    """Each segment's, and the subsidiary's."""
    found: dict[str | None, dict[tuple[str, str, str, float | None], float]] = defaultdict(dict)
    for each in run.rows("reserve_distribution"):
        if each["segment"] or not each["line"]:
            key = each["method"], each["view"], each["measure"], each["level"]
            found[each["segment"]][key] = each["amount"]
    return {name: own for name, own in found.items() if name}, found[None]


def _figures(own: Distribution) -> list[float | None]:
    measures = ("mean", None), ("std_error", None), *(("var", level) for level in _LEVELS)
    return [own.get(("bootstrap", "ultimate", *each)) for each in measures]


def _ranges(simulated: Iterable[tuple[str, Distribution]]) -> Iterator[Bars]:
    for name, own in simulated:
        mean, _, *quantiles = _figures(own)
        if mean and mean > 0 and None not in quantiles:
            excess = [each / mean - 1 for each in quantiles if each is not None]
            yield Bars(name, excess, [number(each, ",.0%", "+") for each in excess])


def _diagnostics(run: Run, segments: Mapping[str, Distribution]) -> Table:
    methods: dict[str, dict[str, None]] = defaultdict(dict)
    for each in run.rows("reserves"):
        methods[each["segment"]][label(each["method"].replace("-", "_"))] = None
    tests = {(each["segment"], each["test"]): each["p_value"] for each in run.rows("reserve_tests")}
    paid, rows = run.rows("actual_vs_expected"), []
    for segment, used in methods.items():
        own, since = segments.get(segment, {}), [e for e in paid if e["segment"] == segment]
        mean = own.get(("mack", "ultimate", "mean", None))
        errors = (own.get(("mack", view, "std_error", None)) for view in ("ultimate", "one_year"))
        chances = [tests.get((segment, e)) for e in ("calendar_effects", "correlated_factors")]
        cells = [
            *(segment, ", ".join(used)),
            *(_share(each, mean) for each in errors),
            _share(_sum(since, "actual"), _sum(since, "expected")),
            *(number(each, ".3f") for each in chances),
        ]
        is_doubtful = any(each is not None and each < _SIGNIFICANT for each in chances)
        rows.append(Row(cells, "alert" if is_doubtful else ""))
    return Table(
        "Diagnostics",
        [
            *("", "Method", "Mack's error", "Over one year", "Paid / expected"),
            *("Calendar effects", "Correlated factors"),
        ],
        rows,
        "Errors are shares of the paid chain ladder's reserve. Payments are those since the last "
        "close, or without one the latest diagonal. The last two columns are the p-values of "
        f"Mack's tests; under {_SIGNIFICANT} the chain ladder's assumptions are in doubt.",
        words=2,
        wide=True,
    )


def _share(part: float | None, whole: float | None) -> str:
    return percent(part / whole) if part is not None and whole and whole > 0 else MISSING
