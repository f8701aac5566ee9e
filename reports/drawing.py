"""What the figures share: their style, their colours, and their form as SVG in a data URI.

>>> with new_figure(height_in=2) as figure:
...     figure.add_subplot().plot([1, 2, 3], color=INK)
...     source = as_svg(figure)
"""

import base64
import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal

from matplotlib import style
from matplotlib.figure import Figure

PAGE_WIDTH_IN = 6.85

INK = "#1b4965"
TEXT = "#1a2329"
QUIET = "#55626c"
RULE = "#9aa5ad"
GRID = "#d5dbe0"
ALERT = "#a3241c"
RAMP = ("#f3e79b", "#8fce9a", "#3a9ea5", "#2b5c94", "#1c2151")
"""From light to dark, so that it reads in grey and to colour-blind eyes."""

_STYLE = {
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "font.size": 7.5,
    "text.color": TEXT,
    "text.parse_math": False,  # a dollar in a user's text stays a dollar
    "axes.titlesize": 8,
    "axes.edgecolor": RULE,
    "axes.linewidth": 0.6,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "xtick.color": RULE,
    "ytick.color": RULE,
    "xtick.labelcolor": TEXT,
    "ytick.labelcolor": TEXT,
    "grid.color": GRID,
    "grid.linewidth": 0.5,
    "legend.frameon": False,
    "svg.fonttype": "none",  # text stays text, which is quicker to set than outlines
    "svg.hashsalt": "metdb",  # else each SVG gets random identifiers
}


@contextmanager
def new_figure(
    height_in: float,
    width_in: float = PAGE_WIDTH_IN,
    layout: Literal["constrained"] | None = "constrained",
) -> Iterator[Figure]:
    """Draw and call `as_svg` within the block. The user's own matplotlib settings do not apply."""
    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        yield Figure((width_in, height_in), layout=layout)


def as_svg(figure: Figure) -> str:
    svg = io.BytesIO()
    figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
    return data_uri(svg.getvalue(), "image/svg+xml")


def data_uri(content: bytes, media_type: str) -> str:
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"
