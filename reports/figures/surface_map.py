"""Draws a land-cover map with its sectors, and the roughness in each direction."""

from __future__ import annotations

import io
from collections.abc import Sequence
from functools import partial
from itertools import cycle
from math import ceil
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.colors import LinearSegmentedColormap, LogNorm, to_rgba_array
from matplotlib.patches import Circle, Patch, Rectangle, Wedge
from matplotlib.patheffects import AbstractPathEffect, withStroke
from matplotlib.ticker import LogLocator, NullFormatter

from metdb.physics.constants import Floats
from metdb.reports.figures.drawing import (
    GRID,
    INK,
    PAGE_WIDTH_IN,
    QUIET,
    RAMP,
    RULE,
    TEXT,
    Chart,
    new_figure,
)
from metdb.schema.sectors import Sector, sectors_between
from metdb.site.surface.characteristics import for_hours, sectors_of
from metdb.site.surface.land_cover import LandCover
from metdb.site.surface.legends import AIRPORT, NO_DATA
from metdb.site.surface.map_window import CELL_M

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Within a scheme, each colour is darker than the last, so that the map is legible in greyscale.
_COLOURS = {
    "Open Water": "#dff0fb",
    "Water Surface": "#dff0fb",
    "Grassland": "#e3dc8e",
    AIRPORT: "#c6bfdc",
    "Cultivated Land": "#e3b04b",
    "Shrub Land (Arid Region)": "#d9ac78",
    "Desert Shrubland": "#b39a86",
    "Shrub Land (Non-Arid Region)": "#93a850",
    "Swamp": "#4a90b8",
    "Quarries/Strip Mines/Gravel": "#8e8e8e",
    "Low Intensity Residential": "#cf5f22",
    "Deciduous Forest": "#3a854c",
    "Mixed Forest": "#1a6866",
    "Coniferous Forest": "#1a6866",
    "High Intensity Residential": "#86173f",
    "Industrial/Commercial": "#1d1030",
    "Urban": "#1d1030",
    NO_DATA: "none",
}
_OWN_COLOURS = ("#f2b5d4", "#3f6fd1", "#6b4a1f", "#6fd6c8", "#000000")
_GAP_STYLE: dict[str, Any] = {
    "facecolor": "white",
    "edgecolor": RULE,
    "hatch": "//////",
    "linewidth": 0,
}
_MAX_PIXELS = 600
_HALO: list[AbstractPathEffect] = [withStroke(linewidth=1.8, foreground="white")]
_LEGEND_COLUMNS = 4
_MAP_IN = 3.65


def land_cover_map(cover: LandCover) -> Chart:
    return Chart(partial(_draw_map, cover), _legend_height_in(cover) + _MAP_IN)


def map_image(cover: LandCover, kind: str) -> bytes:
    """The map as the content of a file. `kind` is "png", "svg" or "pdf"."""
    saved = io.BytesIO()
    with new_figure(_legend_height_in(cover) + _MAP_IN + 0.35, layout=None) as figure:
        _draw_map(cover, figure)
        window = cover.window
        place = f"{window.raster} at {window.latitude:.4f}, {window.longitude:.4f}"
        figure.suptitle(f"{place}\n{window.credit}".strip(), fontsize=6.5, color=QUIET, wrap=True)
        figure.savefig(saved, format=kind, dpi=200)
    return saved.getvalue()


def _colours(cover: LandCover) -> dict[str, str]:
    present = set(cover.land_use["land_use"]) | set(cover.mapping["land_use"])
    colours = {name: colour for name, colour in _COLOURS.items() if name in present}
    return colours | dict(zip(sorted(present - set(_COLOURS)), cycle(_OWN_COLOURS)))


def _legend_height_in(cover: LandCover) -> float:
    return 0.15 + 0.15 * ceil(len(_colours(cover)) / _LEGEND_COLUMNS)


def _draw_map(cover: LandCover, figure: Figure) -> None:
    """The panels are positioned in inches, as automatic layout cuts off square panels' titles."""
    colours, legend_in, height_in = (
        _colours(cover),
        _legend_height_in(cover),
        figure.get_figheight(),
    )
    keys = [
        Patch(label=name, **(_GAP_STYLE if name == NO_DATA else {"fc": colour, "ec": RULE}))
        for name, colour in colours.items()
    ]

    def panel(left_in: float, above_legend_in: float, side_in: float) -> Axes:
        corner = (left_in / PAGE_WIDTH_IN, (legend_in + above_legend_in) / height_in)
        return figure.add_axes((*corner, side_in / PAGE_WIDTH_IN, side_in / height_in))

    if cover.scheme.regional_area:
        _draw_square(panel(0.45, 0.4, 3), cover, colours)
    _draw_circle(panel(3.52 if cover.scheme.regional_area else 1.8, 0.1, 3.3), cover, colours)
    figure.legend(handles=keys, loc="lower center", ncols=_LEGEND_COLUMNS, fontsize=7)


def _draw_square(axes: Axes, cover: LandCover, colours: dict[str, str]) -> None:
    reach_km = cover.scheme.reach_m / 1000
    axes.add_patch(Rectangle((-reach_km, -reach_km), 2 * reach_km, 2 * reach_km, **_GAP_STYLE))
    _paint(axes, cover, colours, cover.scheme.reach_m, airports=[])
    circle = Circle((0, 0), cover.scheme.radius_m / 1000, fill=False, ec=TEXT, lw=0.7, zorder=3)
    axes.add_patch(circle).set_path_effects(_HALO)
    axes.set(xlabel="km east", ylabel="km north", title="Albedo and Bowen ratio: 10 km by 10 km")
    axes.spines[:].set_visible(True)


def _draw_circle(axes: Axes, cover: LandCover, colours: dict[str, str]) -> None:
    radius_km = cover.scheme.radius_m / 1000
    axes.add_patch(Circle((0, 0), radius_km, **_GAP_STYLE))
    _paint(axes, cover, colours, cover.scheme.radius_m, cover.airport_sectors)
    rim = axes.add_patch(Circle((0, 0), radius_km, fill=False, ec=TEXT, lw=0.7, zorder=3))
    axes.images[0].set_clip_path(rim)
    _draw_spokes(axes, cover.sectors, radius_km)
    quantity = "Roughness" if cover.scheme.regional_area else "Land use"
    axes.set_title(f"{quantity}: within {cover.scheme.sector_area}")


def _paint(
    axes: Axes, cover: LandCover, colours: dict[str, str], reach_m: int, airports: list[Sector]
) -> None:
    step_m = CELL_M * ceil(2 * reach_m / CELL_M / _MAX_PIXELS)
    offsets_m = np.arange(step_m / 2 - reach_m, reach_m, step_m)
    index = ((cover.window.reach_m + offsets_m) // CELL_M).astype(int)
    cells = cover.window.cells[np.ix_(index, index)]
    palette = to_rgba_array([colours.get(meaning.land_use, "none") for meaning in cover.meanings])
    pixels = palette[cells]
    bearing = np.degrees(np.arctan2(offsets_m, -offsets_m[:, np.newaxis]))
    paved = np.array([meaning.paved for meaning in cover.meanings])[cells]
    for sector in airports:
        pixels[paved & sector.holds(bearing)] = to_rgba_array(_COLOURS[AIRPORT])
    reach_km = reach_m / 1000
    extent = (-reach_km, reach_km, -reach_km, reach_km)
    axes.imshow(pixels, extent=extent, interpolation="none", zorder=2)


def _draw_spokes(axes: Axes, sectors: Sequence[Sector], radius: float) -> None:
    """The edges of the sectors, each with its bearing. North is up."""
    if len(sectors) == 1:
        axes.text(0, 1.1 * radius, "N", ha="center", va="center")
    else:
        for sector in sectors:
            east, north = _east_and_north(sector.start, radius)
            axes.plot([0, east], [0, north], color=TEXT, lw=0.5, path_effects=_HALO, zorder=3)
            label = f"{sector.start:g}°" if sector.start else "N"
            axes.text(1.16 * east, 1.1 * north, label, ha="center", va="center", fontsize=6.5)
    limits = (-1.28 * radius, 1.28 * radius)
    axes.set(xlim=limits, ylim=limits, aspect="equal")
    axes.set_axis_off()


def _east_and_north(bearing_deg: float, radius: float) -> tuple[float, float]:
    return radius * np.sin(np.radians(bearing_deg)), radius * np.cos(np.radians(bearing_deg))


def sector_diagram(table: pd.DataFrame) -> Chart:
    """Each sector's mean roughness, and beside it the range over the months."""
    sectors = sectors_between([sector.start for sector in sectors_of(table)])
    middles = np.array([sector.start + sector.width / 2 for sector in sectors])
    month, direction = np.meshgrid(np.arange(1, 13), middles)
    roughness = for_hours(table, np.zeros_like(month), month, direction)["roughness_m"]
    return Chart(partial(_draw_sectors, sectors, roughness), 2.4)


def _draw_sectors(sectors: list[Sector], roughness: Floats, figure: Figure) -> None:
    wheel, profile = figure.add_axes((0.02, 0, 0.38, 1)), figure.add_axes((0.52, 0.17, 0.46, 0.71))
    _draw_wheel(wheel, sectors, roughness.mean(axis=1))
    _draw_profile(profile, sectors, roughness)


def _draw_wheel(axes: Axes, sectors: list[Sector], roughness_m: Floats) -> None:
    shades, scale = LinearSegmentedColormap.from_list("", RAMP), LogNorm(0.005, 1.5, clip=True)
    for sector, value in zip(sectors, roughness_m, strict=True):
        depth = float(scale(value))
        first = 90 - sector.start - sector.width
        axes.add_patch(Wedge((0, 0), 1, first, first + sector.width, facecolor=shades(depth)))
        east, north = _east_and_north(
            sector.start + sector.width / 2, 0.78 if len(sectors) > 1 else 0
        )
        ink = "white" if depth > 0.6 else TEXT
        size = 7 if len(sectors) <= 12 else 5.5
        axes.text(east, north, f"{value:.2g}", ha="center", va="center", color=ink, fontsize=size)
    _draw_spokes(axes, sectors, 1)


def _draw_profile(axes: Axes, sectors: list[Sector], roughness_m: Floats) -> None:
    edges = np.unique([0, 360, *(sector.start for sector in sectors)])
    middles = (edges[:-1] + edges[1:]) / 2
    steps = roughness_m[np.argmax([sector.holds(middles) for sector in sectors], axis=0)]
    least, most = steps.min(axis=1), steps.max(axis=1)
    axes.stairs(most, edges, baseline=least, fill=True, color=GRID, label="Range over the months")
    axes.stairs(steps.mean(axis=1), edges, baseline=None, color=INK, lw=1.4, label="Mean")
    axes.set(yscale="log", ylim=(least.min() / 2.1, most.max() * 2.1), ylabel="Roughness, m")
    axes.set(xlim=(0, 360), xticks=range(0, 361, 45), xlabel="Wind from, degrees")
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, borderaxespad=0)
