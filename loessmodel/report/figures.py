"""The look that all figures share, and their way into a page."""

import base64
import io
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Literal

import matplotlib as mpl
from matplotlib.dates import ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.text import Text
from matplotlib.textpath import text_to_path
from matplotlib.ticker import FixedLocator

FigureLayout = Literal["constrained", "compressed"] | None

WATER, SEDIMENT, OBSERVED, RAIN, MUTED = "#1f6fb2", "#b8662a", "#1c1c1c", "#7fb2d6", "#8a8f98"
PALETTE = [WATER, SEDIMENT, "#2f8f5b", "#8e5ba6", "#c9a227", "#c44b5f", "#3aa6a6", MUTED]

_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",  # the browser sets the text, so Chinese names need no font of ours
    "svg.hashsalt": "loessmodel",
    "text.parse_math": False,  # a dollar sign in a name is a dollar sign
    "font.size": 9,
    "font.family": "sans-serif",
    "font.sans-serif": [
        "DejaVu Sans",
        "Verdana",
        "Arial",
        "Noto Sans CJK SC",
        "Microsoft YaHei",
        "PingFang SC",
    ],
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": mpl.cycler(color=PALETTE),  # type: ignore[attr-defined]
    "axes.formatter.limits": (-7, 12),  # no "1e6" in the corner of an axis
    "axes.formatter.useoffset": False,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "legend.frameon": False,
    "date.converter": "concise",
}
_CHINESE_DATES = {  # for ticks that are years, months, days, hours, minutes and seconds apart
    "formats": ["%Y", "%m月", "%d日", "%H:%M", "%H:%M", "%S"],
    "zero_formats": ["", "%Y", "%m月", "%m-%d", "%H:%M", "%H:%M"],
    "offset_formats": ["", "%Y", "%Y-%m", "%Y-%m-%d", "%Y-%m-%d", "%Y-%m-%d %H:%M"],
}
_WIDE = re.compile("[\u3000-\u9fff\uff00-\uff60]")
_FILLER = "\N{HORIZONTAL BAR}"  # one em wide in Matplotlib's own font; taken out again after the layout


@contextmanager
def styled_figure(width: float, height: float, *, layout: FigureLayout = "constrained") -> Iterator[Figure]:
    """A figure, sized in inches, with our style in force until the block ends.

    Mathtext is off: label logarithmic axes with a plain formatter.
    """
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Glyph .* missing from")
        yield Figure(figsize=(width, height), layout=layout)


def longest_legend(figure: Figure) -> tuple[list[Any], list[Any]]:
    """The handles and labels of the axes that have the most."""
    return max((each.get_legend_handles_labels() for each in figure.axes), key=lambda pair: len(pair[0]))


def legend_above(figure: Figure) -> None:
    """A legend that covers no data."""
    handles, labels = longest_legend(figure)
    if handles:
        figure.legend(handles, labels, loc="outside upper center", ncols=min(len(labels), 8))


def set_in_chinese(figure: Figure, translate: Callable[[str], str]) -> None:
    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        if isinstance(formatter := axis.get_major_formatter(), ConciseDateFormatter):
            vars(formatter).update(_CHINESE_DATES)
    _rewrite(figure, translate)


def _rewrite(figure: Figure, change: Callable[[str], str]) -> None:
    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        if isinstance(axis.get_major_locator(), FixedLocator):  # its labels are set anew at each drawing
            labels = axis.get_major_formatter().format_ticks(list(axis.get_majorticklocs()))
            axis.set_ticklabels([change(label) for label in labels])
    for text in figure.findobj(Text):
        text.set_text(change(text.get_text()))


def _with_room(line: str) -> str:
    """The browser sets a Chinese character one em wide. Matplotlib may lack it, and allow far less."""
    if not (count := len(_WIDE.findall(line))):
        return line
    ems = text_to_path.get_text_width_height_descent("国" * 20, FontProperties(size=1), False)[0] / 20
    return line + _FILLER * round(count * (1 - ems))


def as_data_url(figure: Figure) -> str:
    _rewrite(figure, lambda text: "\n".join(map(_with_room, text.split("\n"))))
    buffer = io.BytesIO()
    figure.savefig(buffer, format="svg", dpi=130, metadata={"Date": None, "Creator": None})
    svg = buffer.getvalue().replace(_FILLER.encode(), b"")
    return "data:image/svg+xml;base64," + base64.b64encode(svg).decode()
