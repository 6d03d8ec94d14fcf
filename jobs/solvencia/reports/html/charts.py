"""The charts with a named row for each figure. Each figure is written beside its bar."""

from collections.abc import Sequence
from dataclasses import dataclass

from matplotlib.axes import Axes
from matplotlib.patches import Patch

from solvencia.progress import printable
from solvencia.reports.html.svg import AMBER, BLUE, GREEN, GREY, NAVY, PALE, canvas, inline

_ROW, _NAMES, _FIGURES, _LEGEND = 19, 126, 54, 20
_LONGEST_NAME = 24
# A change of a fraction of a point is not to fill the chart.
_LEAST_WALK = 0.05


@dataclass(frozen=True)
class Bar:
    """In a waterfall, a `level` stands by itself, and any other bar goes on from the last."""

    name: str
    value: float
    text: str
    level: bool = False


@dataclass(frozen=True)
class Bars:
    """Several figures for one name, in the order of the legend."""

    name: str
    values: Sequence[float]
    texts: Sequence[str]


@inline
def waterfall(bars: Sequence[Bar]) -> Axes:
    """Of a requirement, so that what lowers it is green."""
    axes, spans = _steps(bars)
    colours = [NAVY if e.level else GREEN if e.value < 0 else BLUE for e in bars]
    lefts, widths = [start for start, _ in spans], [end - start for start, end in spans]
    axes.barh(range(len(bars)), widths, 0.68, lefts, color=colours, clip_on=False)
    _span(axes, [0, *(end for _, end in spans)])
    return axes


@inline
def walk(bars: Sequence[Bar]) -> Axes:
    """A waterfall between two ratios. They are points, since the scale does not start at nil."""
    axes, spans = _steps(bars)
    for row, (bar, (start, end)) in enumerate(zip(bars, spans, strict=True)):
        if bar.level:
            axes.plot(end, row, "D", color=NAVY, markersize=6, clip_on=False)
        else:
            colour = GREEN if bar.value > 0 else AMBER
            axes.barh(row, bar.value, 0.68, start, color=colour, clip_on=False)
    ends = [end for _, end in spans]
    _span(axes, [*ends, min(ends) + _LEAST_WALK])
    return axes


@inline
def side_by_side(rows: Sequence[Bars], legend: tuple[str, str]) -> Axes:
    axes = _rows([each.name for each in rows], 29, _LEGEND)
    for at, (colour, offset) in enumerate(((PALE, -0.2), (NAVY, 0.2))):
        places = [row + offset for row in range(len(rows))]
        axes.barh(places, [each.values[at] for each in rows], 0.37, color=colour, clip_on=False)
        for place, each in zip(places, rows, strict=True):
            _figure(axes, max(each.values[at], 0), place, each.texts[at])
    _span(axes, [0, *(value for each in rows for value in each.values)])
    _legend(axes, legend, (PALE, NAVY))
    return axes


@inline
def ranges(rows: Sequence[Bars], legend: Sequence[str]) -> Axes:
    """Three rising quantiles, one over the other. The text is that of the last."""
    axes, colours = _rows([each.name for each in rows], _ROW, _LEGEND), (NAVY, BLUE, PALE)
    for at in reversed(range(len(colours))):
        widths = [each.values[at] for each in rows]
        axes.barh(range(len(rows)), widths, 0.62, color=colours[at], clip_on=False)
    for row, each in enumerate(rows):
        _figure(axes, max(each.values[-1], 0), row, each.texts[-1])
    _span(axes, [0, *(value for each in rows for value in each.values)])
    _legend(axes, legend, colours)
    return axes


def _steps(bars: Sequence[Bar]) -> tuple[Axes, list[tuple[float, float]]]:
    """The names, figures and joining lines; and where each bar starts and ends."""
    axes = _rows([each.name for each in bars], _ROW, bold=[each.level for each in bars])
    spans: list[tuple[float, float]] = []
    for row, bar in enumerate(bars):
        start = 0.0 if bar.level or not spans else spans[-1][1]
        spans.append((start, start + bar.value))
        _figure(axes, max(spans[-1]), row, bar.text, bar.level)
    joins = range(len(bars) - 1)
    ends = [end for _, end in spans[:-1]]
    axes.vlines(ends, joins, [row + 1 for row in joins], GREY, linewidth=0.5, zorder=0)
    return axes, spans


def _rows(names: Sequence[str], pitch: float, top: float = 2, bold: Sequence[bool] = ()) -> Axes:
    axes = canvas(pitch * len(names) + top + 2, _NAMES, _FIGURES, top, 2)
    axes.set_axis_off()
    axes.set_ylim(len(names) - 0.5, -0.5)
    for row, name in enumerate(map(printable, names)):
        if len(name) > _LONGEST_NAME:
            name = name[: _LONGEST_NAME - 1] + "\N{HORIZONTAL ELLIPSIS}"
        weight = "bold" if bold and bold[row] else "normal"
        where = axes.get_yaxis_transform()
        axes.text(-0.05, row, name, transform=where, ha="right", va="center", weight=weight)
    return axes


def _figure(axes: Axes, end: float, row: float, text: str, bold: bool = False) -> None:
    axes.annotate(
        text,
        (end, row),
        (6, 0),
        textcoords="offset points",
        va="center",
        weight="bold" if bold else "normal",
        annotation_clip=False,
    )


def _span(axes: Axes, values: Sequence[float]) -> None:
    least, most = min(values), max(values)
    axes.set_xlim(least, most if most > least else least + 1)


def _legend(axes: Axes, names: Sequence[str], colours: Sequence[str]) -> None:
    axes.legend(
        [Patch(facecolor=each) for each in colours],
        names,
        loc="lower left",
        bbox_to_anchor=(-0.1, 1),
        ncols=len(names),
        borderpad=0,
        borderaxespad=0.3,
        handlelength=0.9,
        handletextpad=0.4,
        columnspacing=0.8,
    )
