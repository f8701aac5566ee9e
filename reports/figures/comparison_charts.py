"""Draws the daily cycles and the quantiles of two stations."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd

from metdb.analysis.station_comparison import Comparison, title_of
from metdb.reports.figures.drawing import ALERT, INK, RULE, Chart

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# In order of priority. The first three variables that both stations have are drawn.
_DRAWN = (
    "wind_speed_ms",
    "temperature_c",
    "relative_humidity_pct",
    "solar_radiation_wm2",
    "net_radiation_wm2",
    "mixing_height_m",
    "pressure_hpa",
)


class _Panel(NamedTuple):
    title: str
    cycle: pd.DataFrame
    quantiles: pd.DataFrame


def cycles_and_quantiles(comparison: Comparison) -> Chart | None:
    panels = [
        _Panel(title_of(column), comparison.daily_cycle(column), comparison.quantiles(column))
        for column in [column for column in _DRAWN if column in comparison.scores][:3]
    ]
    labels = comparison.station.label, comparison.reference.label
    return Chart(partial(_draw, panels, labels), height_in=4.1) if panels else None


def _draw(panels: list[_Panel], labels: tuple[str, str], figure: Figure) -> None:
    side = 0.075 + 0.16 * (3 - len(panels))
    margins = {"left": side, "right": 1.06 - side, "top": 0.89, "bottom": 0.1}
    grid = figure.subplots(
        2, len(panels), squeeze=False, gridspec_kw={**margins, "hspace": 0.4, "wspace": 0.33}
    )
    for panel, above, below in zip(panels, *grid, strict=True):
        _draw_cycle(above, panel)
        _draw_quantiles(below, panel.quantiles, labels)
    figure.legend(grid[0][0].get_lines(), labels, loc="upper center", ncols=2, borderpad=0)


def _draw_cycle(axes: Axes, panel: _Panel) -> None:
    axes.plot(panel.cycle["station"], color=ALERT, linestyle="--", linewidth=1.1, marker=".", ms=3)
    axes.plot(panel.cycle["reference"], color=INK, linewidth=1.1, marker=".", ms=3)
    axes.set(title=panel.title, xlabel="Hour ending", xlim=(0, 24.5), xticks=range(0, 25, 6))
    axes.locator_params("y", nbins=4)
    axes.grid(axis="y")


def _draw_quantiles(axes: Axes, quantiles: pd.DataFrame, labels: tuple[str, str]) -> None:
    ends = [quantiles.to_numpy().min(), quantiles.to_numpy().max()]
    axes.plot(ends, ends, color=RULE, linewidth=0.8)
    axes.plot(quantiles["reference"], quantiles["station"], ".", color=INK, ms=3)
    axes.set(xlabel=labels[1], ylabel=labels[0])
    axes.locator_params(nbins=4)
    axes.grid()
