"""Matplotlib's figures as SVG that can stand inside the page, with their text kept as text."""

import io
import itertools
import re
import warnings
from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec
from xml.etree import ElementTree

import matplotlib
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure

Arguments = ParamSpec("Arguments")

NAVY, BLUE, PALE = "#17365d", "#4a7fb5", "#b9cfe6"
GREEN, AMBER, RED = "#2a7f62", "#b7791f", "#b3261e"
INK, GREY, RULE = "#1c2733", "#5b6776", "#dde2e8"

# In points: half the page on a desk, and still legible on a telephone.
WIDTH = 360

_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "solvencia",
    "text.parse_math": False,  # a name may hold dollar signs
    "font.size": 10,
    "text.color": INK,
    "axes.edgecolor": RULE,
    "axes.axisbelow": True,
    "grid.color": RULE,
    "grid.linewidth": 0.6,
    "legend.frameon": False,
    **{f"axes.spines.{side}": False for side in ("left", "right", "top", "bottom")},
    **{f"{axis}tick.major.size": 0 for axis in "xy"},
    **{f"{axis}tick.labelcolor": GREY for axis in "xy"},
}
_NEEDLESS_DIGITS = re.compile(r"(?<=\.\d)\d+")
_FONT_FAMILY = re.compile(r"font-family:[^;]*;? ?")
_serial = itertools.count()


def canvas(height: float, left: float, right: float, top: float = 4, bottom: float = 4) -> Axes:
    """Margins are given in points, since a layout engine would treble the time of a chart."""
    figure = Figure(figsize=(WIDTH / 72, height / 72), frameon=False)
    width, tall = 1 - (left + right) / WIDTH, 1 - (top + bottom) / height
    return figure.add_axes((left / WIDTH, bottom / height, width, tall), frameon=False)


def inline(draw: Callable[Arguments, Axes]) -> Callable[Arguments, Markup]:
    @wraps(draw)
    def drawing(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Markup:
        text = io.StringIO()
        with matplotlib.rc_context(), warnings.catch_warnings():
            # The browser sets the text, in fonts of its own.
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
            matplotlib.rcdefaults()  # whatever the user's matplotlibrc says
            matplotlib.rcParams.update(_STYLE)
            figure = draw(*args, **kwargs).get_figure(root=True)
            FigureCanvasSVG(figure).print_svg(text)  # type: ignore[no-untyped-call]
        return _for_the_page(ElementTree.fromstring(text.getvalue()))

    return drawing


def _for_the_page(root: ElementTree.Element) -> Markup:
    """Without what only a file of its own needs, and with ids that no other chart has."""
    prefix = f"chart{next(_serial)}-"
    for element in root.iter():
        element.tag, element.tail = element.tag.rpartition("}")[2], None
        if element.tag != "text":
            element.text = None
        if element.tag == "g":
            element.attrib.pop("id", None)
        element.attrib = dict(_attribute(name, value, prefix) for name, value in element.items())
    for parent in list(root.iter()):
        parent[:] = [each for each in parent if each.tag not in ("metadata", "style")]
    root.attrib = {"viewBox": root.attrib["viewBox"]}
    return Markup(ElementTree.tostring(root, encoding="unicode"))


def _attribute(name: str, value: str, prefix: str) -> tuple[str, str]:
    name = name.rpartition("}")[2]
    match name:
        case "id":
            return name, prefix + value
        case "href" | "clip-path":
            return name, value.replace("#", f"#{prefix}")
        case "d" | "x" | "y" | "transform":
            return name, " ".join(_NEEDLESS_DIGITS.sub("", value).split())
        case "style":
            return name, _FONT_FAMILY.sub("", value)
    return name, value
