"""What the figures share: their style, their colours, and their form as SVG in a data URI.

>>> with new_figure(height_in=2) as figure:
...     figure.add_subplot().plot([1, 2, 3], color=INK)
...     source = as_svg(figure)

A `Picture` says only how a figure is drawn, so that another process can draw it.
"""

from __future__ import annotations

import base64
import io
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from metdb.reports.figures import second_process
from metdb.reports.figures.slim_svg import frame, slim

if TYPE_CHECKING:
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
    "font.sans-serif": ["DejaVu Sans"],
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
    from matplotlib import style
    from matplotlib.figure import Figure

    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        yield Figure((width_in, height_in), layout=layout)


@dataclass(frozen=True)
class Picture:
    """In a template it is a data URI. `draw` is a module's function, or a partial of one."""

    draw: Callable[[Figure], object]
    height_in: float
    width_in: float = PAGE_WIDTH_IN

    def svg(self) -> str:
        with new_figure(self.height_in, self.width_in, layout=None) as figure:
            self.draw(figure)
            return _svg(figure)

    def __str__(self) -> str:
        return svg_uri(self.svg())


@dataclass
class Sketches:
    """Pictures that are being drawn. Each has a stand-in of its size, so layout need not wait."""

    sources: dict[str, Callable[[], bytes]] = field(default_factory=dict)
    """By the address that its stand-in links to."""
    _stand_ins: dict[str, Callable[[], str]] = field(default_factory=dict)

    def begin(self, content: Any) -> Any:
        """A chapter's content, with a stand-in for each picture in its dictionaries and lists."""
        if type(content) is dict:
            return {key: self.begin(value) for key, value in content.items()}
        if type(content) is list:
            return [self.begin(item) for item in content]
        if not isinstance(content, Picture):
            return content
        drawn, address = second_process.begin(content.svg), f"metdb:figure-{len(self.sources)}"
        width, height = 72 * content.width_in, 72 * content.height_in
        link = f'<image width="{width:g}" height="{height:g}" href="{address}"/>'
        stand_in = svg_uri(frame(width, height, link))
        self.sources[address], self._stand_ins[stand_in] = lambda: drawn().encode(), drawn
        return stand_in

    def finished(self, html: str) -> str:
        for stand_in, drawn in self._stand_ins.items():
            html = html.replace(stand_in, svg_uri(drawn()))
        return html


def warm_up() -> None:
    """Loads what drawing needs."""
    import pandas  # noqa: F401

    Picture(lambda figure: figure.add_subplot().set_title("metdb"), 1).svg()


def as_svg(figure: Figure) -> str:
    return svg_uri(_svg(figure))


def _svg(figure: Figure) -> str:
    svg = io.BytesIO()
    figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
    return slim(svg.getvalue())


def svg_uri(svg: str) -> str:
    return data_uri(svg.encode(), "image/svg+xml")


def data_uri(content: bytes, media_type: str) -> str:
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"
