"""A map of the stations, at their true distance and bearing from the site."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.lines import Line2D
from matplotlib.patches import Circle
from matplotlib.ticker import MaxNLocator

from metdb.reports.figures.drawing import ALERT, INK, QUIET, Chart

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MARKERS: dict[str, dict[str, Any]] = {
    "site": {"marker": "+", "color": ALERT, "markersize": 10, "markeredgewidth": 1.4},
    "wind or temperature": {"marker": "o", "color": INK, "markersize": 5.5},
    "other data only": {"marker": "^", "color": INK, "markersize": 6.5, "markerfacecolor": "white"},
}
_MARGIN = 1.25
_SHARED_LABEL = 0.08
"""Stations share a label if they are closer together than this fraction of a panel's half-width."""


def panel_reaches_km(stations: pd.DataFrame, radius_km: float) -> list[float]:
    """The half-width of each panel. A second, wider one is added if a station is far away."""
    farthest = max([radius_km, *stations["distance_km"]])
    return [farthest] if farthest < 2 * radius_km else [radius_km, farthest]


def station_map(stations: pd.DataFrame, radius_km: float, reaches_km: list[float]) -> Chart:
    angle = np.radians(stations["bearing_deg"])
    stations = stations.assign(
        east=stations["distance_km"] * np.sin(angle), north=stations["distance_km"] * np.cos(angle)
    )
    return Chart(partial(_draw_map, stations, radius_km, reaches_km), 2.7)


def _draw_map(
    stations: pd.DataFrame, radius_km: float, reaches_km: list[float], figure: Figure
) -> None:
    is_labelled = pd.Series(False, stations.index)
    for place, reach in enumerate(reaches_km):
        left = 0.5 * place + (0.09 if len(reaches_km) > 1 else 0.32)
        axes = figure.add_axes((left, 0.22, 0.36, 0.77), aspect="equal")
        is_inside = stations[["east", "north"]].abs().max(axis="columns") < _MARGIN * reach
        _draw_panel(axes, stations[is_inside], radius_km, _MARGIN * reach)
        _label_stations(axes, stations[is_inside & ~is_labelled], _MARGIN * reach)
        is_labelled = is_inside
    handles = [Line2D([], [], linestyle="none", **style) for style in _MARKERS.values()]
    handles.append(Line2D([], [], color=QUIET, linestyle="--", linewidth=0.8))
    figure.legend(
        handles,
        [*_MARKERS, f"{radius_km:g} km from the site"],
        loc="lower center",
        ncols=4,
        borderpad=0,
    )


def _draw_panel(axes: Axes, shown: pd.DataFrame, radius_km: float, reach_km: float) -> None:
    axes.add_patch(
        Circle((0, 0), radius_km, facecolor="#eef3f6", edgecolor=QUIET, linestyle="--", lw=0.8)
    )
    is_main = shown["has_wind"] | shown["has_temperature"]
    points = {
        "other data only": shown[~is_main],
        "wind or temperature": shown[is_main],
        "site": pd.DataFrame({"east": [0], "north": [0]}),
    }
    for role, at in points.items():
        axes.plot(at["east"], at["north"], linestyle="none", **_MARKERS[role])
    limits = (-reach_km, reach_km)
    axes.set(xlim=limits, ylim=limits, xlabel="km east of the site", ylabel="km north")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], symmetric=True))
    axes.spines[:].set_visible(True)


def _label_stations(axes: Axes, stations: pd.DataFrame, reach_km: float) -> None:
    """Put each label on the side of its station that is farthest from other markers and labels."""
    places = stations["east"].to_numpy() + 1j * stations["north"].to_numpy()
    taken, unlabelled = [0j, *places], np.ones(len(places), bool)
    for place in places:
        near = unlabelled & (np.abs(places - place) < _SHARED_LABEL * reach_km)
        if not near.any():
            continue
        unlabelled &= ~near
        text = ", ".join(map(str, stations["number"][near]))
        sideways, upward = (0.09 + 0.02 * len(text)) * reach_km, 0.12j * reach_km
        sides = [places[near].mean() + step for step in (sideways, -sideways, upward, -upward)]
        inside = [side for side in sides if abs(side.real) < reach_km - sideways / 2]
        spot = max(inside or sides, key=lambda side: np.abs(np.array(taken) - side).min())
        taken.append(spot)
        axes.text(spot.real, spot.imag, text, ha="center", va="center", weight="bold")
