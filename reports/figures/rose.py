"""Draws wind roses as shapes on Cartesian axes, since polar axes are ten times slower."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.patches import Circle, Patch, PathPatch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator

from metdb.analysis.wind_rose import PETAL_DEG, POINTS, SPEED_CLASSES, SPEED_EDGES_MS, Rose
from metdb.physics.constants import Floats
from metdb.reports.figures.drawing import GRID, INK, PAGE_WIDTH_IN, QUIET, RAMP, RULE, Chart

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_TITLE_IN = 0.36
_LETTER_IN = 0.16
_LEGEND_IN = 0.22
_PETAL_AXES_DEG: Floats = PETAL_DEG * np.arange(len(POINTS), dtype=np.float64)
_HALF_PETAL_DEG = 0.42 * PETAL_DEG


def wind_roses(
    roses: Mapping[str, Rose], columns: int, radius_in: float, longest: float = 0
) -> Chart:
    """A grid of roses on a common scale, which extends to at least `longest` per cent."""
    columns = columns if longest else min(columns, len(roses))
    height_in = -(-len(roses) // columns) * _row_height_in(radius_in) + _LEGEND_IN
    longest = max(longest, *(rose.petals.max() for rose in roses.values()))
    return Chart(partial(_draw_roses, dict(roses), columns, radius_in, longest), height_in)


def _draw_roses(
    roses: Mapping[str, Rose], columns: int, radius_in: float, longest: float, figure: Figure
) -> None:
    axes, height_in, row_in = (
        _axes_in_inches(figure),
        figure.get_figheight(),
        _row_height_in(radius_in),
    )
    for place, (title, rose) in enumerate(roses.items()):
        row, column = divmod(place, columns)
        x, top = (column + 0.5) * PAGE_WIDTH_IN / columns, height_in - row * row_in
        summary = f"{rose.hours:,} h, {rose.calm_percent:.1f}% calm" if rose.hours else "no hours"
        axes.text(x, top - 0.18, title, ha="center", weight="bold")
        axes.text(x, top - 0.31, summary, ha="center", size=6.5, color=QUIET)
        centre = np.array([x, top - _TITLE_IN - _LETTER_IN - radius_in])
        _draw_rose(axes, rose, centre, radius_in, longest)
    labels = [*SPEED_CLASSES[:-1], f"{SPEED_EDGES_MS[-1]} m/s and over"]
    figure.legend(_swatches(), labels, loc="lower center", ncols=len(labels), borderpad=0)


def small_rose(rose: Rose, radius_in: float = 0.62) -> Chart:
    """One rose with its legend beside it."""
    side_in = 2 * (radius_in + _LETTER_IN)
    return Chart(partial(_draw_with_legend, rose, radius_in), side_in, side_in + 0.8)


def _draw_with_legend(rose: Rose, radius_in: float, figure: Figure) -> None:
    _draw_rose(
        _axes_in_inches(figure),
        rose,
        np.full(2, radius_in + _LETTER_IN),
        radius_in,
        rose.petals.max(),
    )
    figure.legend(
        _swatches(),
        SPEED_CLASSES,
        title="Wind, m/s",
        loc="center right",
        alignment="left",
        fontsize=6,
        title_fontsize=6.5,
        handlelength=1,
        borderpad=0,
    )


def _row_height_in(radius_in: float) -> float:
    return 2 * (radius_in + _LETTER_IN) + _TITLE_IN


def _axes_in_inches(figure: Figure) -> Axes:
    axes = figure.add_axes((0, 0, 1, 1))
    axes.set(xlim=(0, figure.get_figwidth()), ylim=(0, figure.get_figheight()))
    axes.set_axis_off()
    return axes


def _rings(reach_percent: float) -> list[float]:
    ticks = MaxNLocator(5, steps=[1, 2, 5, 10], integer=True).tick_values(0, reach_percent)
    return [float(tick) for tick in ticks if 0 < tick < 0.95 * reach_percent]


def _swatches() -> list[Patch]:
    return [Patch(facecolor=colour, edgecolor=INK, linewidth=0.3) for colour in RAMP]


def _draw_rose(axes: Axes, rose: Rose, centre: Floats, radius_in: float, longest: float) -> None:
    def at(direction_deg: float | Floats, distance_in: float | Floats) -> Floats:
        angle = np.radians(direction_deg)
        offset = np.stack([distance_in * np.sin(angle), distance_in * np.cos(angle)], axis=-1)
        return np.asarray(centre + offset)

    reach = max(1.04 * longest, 2)
    scale, rings = radius_in / reach, _rings(reach)
    for ring in (*rings, reach):
        colour = RULE if ring == reach else GRID
        axes.add_artist(Circle(tuple(centre), scale * ring, fill=False, ec=colour, lw=0.5))
    # The fastest class is drawn first, at full length, and the slower ones lie on top of it.
    for lengths, colour in zip(scale * rose.percent.cumsum(axis=0)[::-1], RAMP[::-1], strict=True):
        tips = [
            at(_PETAL_AXES_DEG + turn, lengths) for turn in (-_HALF_PETAL_DEG, 0, _HALF_PETAL_DEG)
        ]
        petals = Path.make_compound_path_from_polys(np.stack([at(_PETAL_AXES_DEG, 0), *tips], 1))
        axes.add_artist(PathPatch(petals, fc=colour, ec=INK, lw=0.25, joinstyle="bevel"))
    for quarter, letter in enumerate("NESW"):
        x, y = at(90 * quarter, radius_in + _LETTER_IN / 2)
        axes.text(x, y, letter, ha="center", va="center_baseline", size=6.5)
    # The ring labels go on the diagonal where the petals are shortest.
    crowding = rose.petals + np.roll(rose.petals, 1) + np.roll(rose.petals, -1)
    diagonal = min((2, 6, 10, 14), key=lambda petal: crowding[petal])
    for ring in rings[::-1][:: 1 if radius_in > 0.17 * len(rings) else 2]:
        x, y = at(diagonal * PETAL_DEG, scale * ring)
        blank = {"facecolor": "white", "linewidth": 0, "pad": 0.4}
        axes.text(x, y, f"{ring:g}%", ha="center", va="center", size=5.5, c=QUIET, bbox=blank)
