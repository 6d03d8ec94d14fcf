"""The charts that run over time."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from solvencia.reports.html.svg import AMBER, BLUE, GREY, NAVY, PALE, RED, canvas, inline
from solvencia.reports.html.wording import number, percent

_MOST_LABELS = 3


@inline
def ratio_over_time(names: Sequence[str], ratios: Sequence[float], limit: float | None) -> Axes:
    axes = _plot(150, ",.0%", right=66, top=8)
    axes.plot(ratios, "o-", color=NAVY, linewidth=1.8, markersize=4.5, clip_on=False)
    labelled = range(len(names) - 1, -1, -math.ceil(len(names) / _MOST_LABELS))
    axes.set_xticks(labelled, [names[at] for at in labelled])
    for at in labelled:
        place = at, ratios[at]
        axes.annotate(percent(ratios[at]), place, (0, 7), textcoords="offset points", ha="center")
    # The two names point away from each other, since the lines may lie close together.
    lines = [(1.0, "SCR 100%", RED, "top" if limit and limit >= 1 else "bottom")]
    if limit:
        lines.append((limit, f"Limit {limit * 100:g}%", AMBER, "bottom" if limit >= 1 else "top"))
    for level, name, colour, side in lines:
        axes.axhline(level, color=colour, linewidth=1, linestyle=(0, (4, 2)))
        axes.text(1.015, level, name, color=colour, va=side, transform=axes.get_yaxis_transform())
    axes.set_xlim(-0.5, len(names) - 0.5)
    axes.set_ylim(min(0, 1.1 * min(ratios)), 1.2 * max(*ratios, limit or 1, 1))
    return axes


@inline
def cash_flows(inflows: Sequence[float], outgo: Sequence[float], cash: float) -> Axes:
    """By year from 1."""
    axes, edges = _plot(190, ",.10g", top=22, bottom=30), np.arange(len(inflows) + 1) + 0.5
    axes.stairs(inflows, edges, fill=True, color=BLUE, label="From assets")
    axes.stairs(np.negative(outgo), edges, fill=True, color=PALE, label="To obligations")
    gaps = cash + np.cumsum(np.subtract(inflows, outgo))
    axes.plot(edges[1:] - 0.5, gaps, color=NAVY, linewidth=1.6, label="Cumulative gap")
    axes.axhline(0, color=GREY, linewidth=0.6)
    axes.set_xlim(edges[0], edges[-1])
    axes.set_xlabel("Years after the valuation date", color=GREY)
    _legend(axes)
    return axes


@inline
def residuals(by_year: Mapping[int, Sequence[float]]) -> Axes:
    axes, years = _plot(170, ",.10g", top=22), sorted(by_year)
    low, high = np.transpose([np.quantile(by_year[year], (0.1, 0.9)) for year in years])
    axes.vlines(years, low, high, PALE, linewidth=7, label="10% to 90% of the cells")
    means = [np.mean(by_year[year]) for year in years]
    axes.plot(years, means, "o", color=NAVY, markersize=4, label="Mean")
    axes.axhline(0, color=GREY, linewidth=0.6)
    axes.set_xlim(years[0] - 0.6, years[-1] + 0.6)
    _legend(axes)
    return axes


def _plot(height: float, style: str, top: float, right: float = 8, bottom: float = 18) -> Axes:
    axes = canvas(height, 44, right, top, bottom)
    axes.grid(axis="y")
    axes.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: number(value, style)))
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))
    axes.xaxis.set_major_formatter("{x:.0f}")
    return axes


def _legend(axes: Axes) -> None:
    axes.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=3,
        borderpad=0,
        borderaxespad=0.5,
        handlelength=0.9,
        handletextpad=0.6,
        columnspacing=0.8,
    )
