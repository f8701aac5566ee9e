"""The report's figures, as SVG in data URIs. Their colours also read in grey."""

import base64
import io
from collections.abc import Mapping
from itertools import pairwise

import numpy as np
import pandas as pd
from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.projections.polar import PolarAxes
from matplotlib.ticker import MaxNLocator

from metdb.reports.wind_rose import PETALS, SPEED_EDGES_MS, Rose

_PAGE_WIDTH_IN = 6.85
_INK = "#1b4965"
_SPEED_COLOURS = ("#f3e79b", "#8fce9a", "#3a9ea5", "#2b5c94", "#1c2151")
_SPEED_LABELS = (
    f"under {SPEED_EDGES_MS[0]}",
    *(f"{low} to {high}" for low, high in pairwise(SPEED_EDGES_MS)),
    f"{SPEED_EDGES_MS[-1]} m/s and over",
)
_STYLE = {
    "font.size": 7.5,
    "figure.constrained_layout.hspace": 0.1,
    "axes.titlesize": 8,
    "axes.edgecolor": "#9aa5ad",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": "#d5dbe0",
    "grid.linewidth": 0.5,
    "svg.hashsalt": "metdb",  # else each SVG gets random identifiers
}


def wind_roses(roses: Mapping[str, Rose], columns: int, size_in: float) -> str:
    """Roses on one scale, so that they can be compared."""
    rows = -(-len(roses) // columns)
    longest = max(1, *(rose.percent.sum(axis=0).max() for rose in roses.values()))
    rings = np.asarray(MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(0, longest))[1:]
    with style.context(["default", _STYLE]):
        figure = Figure((_PAGE_WIDTH_IN, rows * size_in + 0.3), layout="constrained")
        for place, (title, rose) in enumerate(roses.items(), start=1):
            axes = figure.add_subplot(rows, min(columns, len(roses)), place, projection="polar")
            assert isinstance(axes, PolarAxes)
            _draw_rose(axes, title, rose, rings.tolist())
        legend = [
            Patch(facecolor=colour, edgecolor=_INK, linewidth=0.3) for colour in _SPEED_COLOURS
        ]
        figure.legend(legend, _SPEED_LABELS, loc="outside lower center", ncols=5, frameon=False)
        return _data_uri(figure)


def _draw_rose(axes: PolarAxes, title: str, rose: Rose, rings: list[float]) -> None:
    axes.set_theta_zero_location("N")
    axes.set_theta_direction(-1)
    width = 2 * np.pi / PETALS
    angles = width * np.arange(PETALS)
    inner = np.cumsum(rose.percent, axis=0) - rose.percent
    for lengths, bottom, colour in zip(rose.percent, inner, _SPEED_COLOURS, strict=True):
        axes.bar(angles, lengths, 0.85 * width, bottom, color=colour, edgecolor=_INK, linewidth=0.3)
    axes.set_axisbelow(True)
    axes.set_xticks(np.radians([0, 90, 180, 270]), ["N", "E", "S", "W"])
    axes.tick_params(axis="x", pad=-2)
    axes.set_yticks(rings, [f"{ring:g}%" for ring in rings], fontsize=6, color="#55626c")
    axes.set_ylim(0, rings[-1])
    # The scale goes where the petals are shortest.
    total = rose.percent.sum(axis=0)
    crowding = total + np.roll(total, 1) + np.roll(total, -1)
    diagonal = min((2, 6, 10, 14), key=lambda petal: crowding[petal])
    axes.set_rlabel_position(diagonal * 360 / PETALS)
    summary = f"{rose.hours:,} hours, {rose.calm_percent:.1f}% calm" if rose.hours else "no hours"
    axes.set_title(f"{title}\n{summary}")


def daily_cycles(hours: pd.DataFrame, titles: Mapping[str, str]) -> str:
    """The mean and quantiles of some columns, by hour of the day."""
    columns = 2 if len(titles) <= 4 else 3
    rows = -(-len(titles) // columns)
    with style.context(["default", _STYLE]):
        figure = Figure((_PAGE_WIDTH_IN, 1.75 * rows + 0.3), layout="constrained")
        for place, (column, title) in enumerate(titles.items(), start=1):
            axes = figure.add_subplot(rows, columns, place)
            _draw_cycle(axes, hours, column, title)
        handles, labels = figure.axes[0].get_legend_handles_labels()
        figure.legend(handles, labels, loc="outside lower center", ncols=4, frameon=False)
        return _data_uri(figure)


def _draw_cycle(axes: Axes, hours: pd.DataFrame, column: str, title: str) -> None:
    by_hour = hours.groupby("hour")[column]
    clock = pd.RangeIndex(1, 25)
    low, lower, median, upper, high = (
        by_hour.quantile(share).reindex(clock) for share in (0.05, 0.25, 0.5, 0.75, 0.95)
    )
    axes.fill_between(
        clock, low, high, color="#dbe8f0", linewidth=0, label="5th to 95th percentile"
    )
    axes.fill_between(clock, lower, upper, color="#a6c6d9", linewidth=0, label="25th to 75th")
    axes.plot(clock, median, color=_INK, linewidth=0.8, linestyle="--", label="median")
    axes.plot(clock, by_hour.mean().reindex(clock), color=_INK, linewidth=1.3, label="mean")
    axes.set(title=title, xlim=(1, 24), xticks=[1, 6, 12, 18, 24], xlabel="Hour ending")
    axes.grid(axis="y")
    axes.set_axisbelow(True)


def _data_uri(figure: Figure) -> str:
    svg = io.BytesIO()
    figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
    return f"data:image/svg+xml;base64,{base64.b64encode(svg.getvalue()).decode()}"
