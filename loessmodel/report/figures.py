"""The look that all figures share, and their way into a page."""

import base64
import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Literal

import matplotlib as mpl
from matplotlib.figure import Figure

FigureLayout = Literal["constrained", "compressed"] | None

WATER, SEDIMENT, OBSERVED, RAIN, MUTED = "#1f6fb2", "#b8662a", "#1c1c1c", "#7fb2d6", "#8a8f98"
PALETTE = [WATER, SEDIMENT, "#2f8f5b", "#8e5ba6", "#c9a227", "#c44b5f", "#3aa6a6", MUTED]

_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",  # the browser sets the text, so Chinese names need no font of ours
    "svg.hashsalt": "loessmodel",
    "text.parse_math": False,  # a dollar sign in a name is a dollar sign
    "font.size": 9,
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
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


@contextmanager
def styled_figure(width: float, height: float, *, layout: FigureLayout = "constrained") -> Iterator[Figure]:
    """A figure, sized in inches, with our style in force until the block ends.

    Mathtext is off: label logarithmic axes with a plain formatter.
    """
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Glyph .* missing from")
        yield Figure(figsize=(width, height), layout=layout)


def legend_above(figure: Figure) -> None:
    """A legend that covers no data: the longest that any of the figure's axes has."""
    found = [each.get_legend_handles_labels() for each in figure.axes]
    handles, labels = max(found, key=lambda pair: len(pair[0]))
    if handles:
        figure.legend(handles, labels, loc="outside upper center", ncols=min(len(labels), 8))


def as_data_url(figure: Figure) -> str:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="svg", dpi=130, metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()
