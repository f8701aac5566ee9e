"""The figures' shared style and colours, and their conversion to SVG data URIs.

>>> with new_figure(height_in=2) as figure:
...     figure.add_subplot().plot([1, 2, 3], color=INK)
...     source = as_svg(figure)

A `Chart` is a picklable recipe for a figure, so that another process can draw it.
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
from metdb.reports.figures.slim_svg import frame, simplify_svg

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
"""From light to dark, so that it is legible in greyscale and to colour-blind readers."""

_STYLE = {
    "font.sans-serif": ["DejaVu Sans"],
    "font.size": 7.5,
    "text.color": TEXT,
    "text.parse_math": False,  # Dollar signs in a user's text are not mathematics.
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
    "svg.fonttype": "none",  # Text is faster to lay out than glyph outlines.
    "svg.hashsalt": "metdb",  # Otherwise each SVG gets random identifiers.
}


@contextmanager
def new_figure(
    height_in: float,
    width_in: float = PAGE_WIDTH_IN,
    layout: Literal["constrained"] | None = "constrained",
) -> Iterator[Figure]:
    """A figure in metdb's style, whatever the user's settings. Draw and save it in the block."""
    from matplotlib import style
    from matplotlib.figure import Figure

    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        yield Figure((width_in, height_in), layout=layout)


@dataclass(frozen=True)
class Chart:
    """A figure that is yet to be drawn. In a template, it renders as a data URI.

    So that it can be pickled, `draw` must be a module-level function or a partial of one.
    """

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
class PendingCharts:
    """Charts that are being drawn in the background.

    Each is represented by a placeholder of the same size, so that page layout need not wait.
    """

    sources: dict[str, Callable[[], bytes]] = field(default_factory=dict)
    """For the address in each placeholder, a function that waits for the chart's SVG."""
    _placeholders: dict[str, Callable[[], str]] = field(default_factory=dict)

    def start(self, content: Any) -> Any:
        """Start drawing each chart in a chapter's content, and replace it with a placeholder."""
        if type(content) is dict:
            return {key: self.start(value) for key, value in content.items()}
        if type(content) is list:
            return [self.start(item) for item in content]
        if not isinstance(content, Chart):
            return content
        drawn, address = second_process.submit(content.svg), f"metdb:figure-{len(self.sources)}"
        width, height = 72 * content.width_in, 72 * content.height_in
        link = f'<image width="{width:g}" height="{height:g}" href="{address}"/>'
        placeholder = svg_uri(frame(width, height, link))
        self.sources[address], self._placeholders[placeholder] = lambda: drawn().encode(), drawn
        return placeholder

    def with_charts(self, html: str) -> str:
        """Wait for the charts, and put them in place of their placeholders."""
        for placeholder, drawn in self._placeholders.items():
            html = html.replace(placeholder, svg_uri(drawn()))
        return html


def warm_up() -> None:
    """Import the libraries and load the fonts, so that the first real chart is quick."""
    import pandas  # noqa: F401

    Chart(lambda figure: figure.add_subplot().set_title("metdb"), 1).svg()


def as_svg(figure: Figure) -> str:
    return svg_uri(_svg(figure))


def _svg(figure: Figure) -> str:
    svg = io.BytesIO()
    figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
    return simplify_svg(svg.getvalue())


def svg_uri(svg: str) -> str:
    return data_uri(svg.encode(), "image/svg+xml")


def data_uri(content: bytes, media_type: str) -> str:
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"
