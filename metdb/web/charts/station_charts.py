"""A station's day-by-hour chart, wind rose, sounding profiles and comparison plots."""

import numpy as np
import pandas as pd

from metdb.analysis.series.station_channels import Channel
from metdb.analysis.wind_rose import POINTS, SPEED_CLASSES, Rose
from metdb.reports.figures.drawing import ALERT, GRID, INK, RAMP, RULE
from metdb.reports.station_plot import OVERLAY
from metdb.web.charts.figures import Spec, as_text, axis, figure, numbers

# Both ends are one colour, as 0 and 360 are one direction.
_CYCLIC_COLOURS = ("#2b5c94", "#8fce9a", "#f3e79b", "#d9694a", "#2b5c94")


def day_by_hour_figure(table: pd.DataFrame, channel: Channel) -> Spec:
    colours = _CYCLIC_COLOURS if channel.is_direction else RAMP
    cells: Spec = {
        "type": "heatmap",
        "x": [f"{day:%Y-%m-%d}" for day in table.columns],
        "y": list(table.index),
        "z": numbers(table.round(2)),
        "colorscale": list(zip(numbers(np.linspace(0, 1, len(colours))), colours, strict=True)),
        "colorbar": {"title": {"text": channel.unit}, "thickness": 14, "outlinewidth": 0},
        "hoverongaps": False,
        "hovertemplate": f"%{{x}}, hour %{{y}}<br><b>%{{z}} {channel.unit}</b><extra></extra>",
    }
    if channel.is_direction:
        cells |= {"zmin": 0, "zmax": 360}
        cells["colorbar"]["dtick"] = 90
    return figure(
        [cells],
        xaxis=axis(type="date", showgrid=False, hoverformat="%-d %b %Y", ticks="outside"),
        yaxis=axis("Hour ending", showgrid=False, tickvals=[1, 6, 12, 18, 24], fixedrange=True),
    )


def rose_figure(rose: Rose, greatest_percent: float | None = None) -> Spec:
    petals = [
        {
            "type": "barpolar",
            "name": f"{speeds} m/s",
            "r": numbers(shares),
            "theta": POINTS,
            "marker": {"color": colour, "line": {"color": "white", "width": 0.6}},
            "hovertemplate": f"From %{{theta}}, {speeds} m/s: <b>%{{r:.1f}}%</b><extra></extra>",
        }
        for speeds, shares, colour in zip(SPEED_CLASSES, rose.percent, RAMP, strict=True)
    ]
    radius = 1.05 * (greatest_percent or rose.petals.max() or 1)
    polar = {
        "angularaxis": {"direction": "clockwise", "gridcolor": GRID, "linecolor": RULE},
        "radialaxis": {
            "range": [0, radius],
            "ticksuffix": "%",
            "gridcolor": GRID,
            "showline": False,
            "nticks": 5,
            "angle": 11.25,
            "tickangle": 11.25,
        },
    }
    legend = {"orientation": "h", "x": 0.5, "xanchor": "center", "y": -0.06, "itemclick": False}
    margin = {"l": 40, "r": 40, "t": 30, "b": 30}
    return figure(
        petals, polar=polar, showlegend=True, legend=legend, margin=margin, dragmode=False
    )


def sounding_figure(
    levels: pd.DataFrame, top_m: float | None, flagged_m: float | None = None
) -> Spec:
    if top_m is not None:
        levels = levels[levels["height_m"] <= levels["height_m"].min() + top_m]
    potential = (levels["temperature_c"] + 273.15) * (1000 / levels["pressure_hpa"]) ** 0.286
    levels = levels.assign(potential_k=potential.round(1))
    panels = [
        ("Air and dew point, °C", ["temperature_c", "dew_point_c"]),
        ("Potential temp., K", ["potential_k"]),
        ("Wind speed, m/s", ["wind_speed_ms"]),
        ("Wind direction, °", ["wind_direction_deg"]),
    ]
    data, axes = [], {}
    for place, (title, columns) in enumerate(panels):
        suffix = str(place + 1) if place else ""
        compass = {"range": [-12, 372], "dtick": 90} if "wind_direction_deg" in columns else {}
        domain = [place / len(panels), (place + 0.9) / len(panels)]
        axes[f"xaxis{suffix}"] = axis(title, domain=domain, anchor="y", fixedrange=True, **compass)
        for column, colour in zip(columns, (INK, OVERLAY), strict=False):
            for is_rejected, rows in levels.dropna(subset=column).groupby("rejected"):
                marker = {"color": ALERT, "symbol": "x", "size": 8} if is_rejected else {"size": 5}
                data.append(
                    {
                        "x": numbers(rows[column]),
                        "y": numbers(rows["height_m"]),
                        "xaxis": f"x{suffix}",
                        "mode": "markers" if is_rejected or compass else "lines+markers",
                        "marker": {"color": colour} | marker,
                        "line": {"color": colour, "width": 1.4},
                        "hovertemplate": "%{y} m: <b>%{x}</b><extra></extra>",
                    }
                )
    drawn = figure(data, yaxis=axis("Height above sea level, m"), hovermode="closest", **axes)
    if flagged_m is not None:
        across = {"xref": "paper", "x0": 0, "x1": 1, "y0": flagged_m, "y1": flagged_m}
        line = {"color": ALERT, "width": 1, "dash": "dash"}
        label = {"text": "flagged", "textposition": "end", "font": {"color": ALERT}}
        drawn["layout"]["shapes"] = [{"type": "line", "line": line, "label": label, **across}]
    return drawn


def daily_cycle_figure(cycle: pd.DataFrame, channel: Channel, names: tuple[str, str]) -> Spec:
    lines = [
        {
            "x": numbers(cycle.index),
            "y": numbers(cycle[column]),
            "name": as_text(name),
            "mode": "markers" if channel.is_direction else "lines",
            "line": {"color": colour},
            "marker": {"color": colour},
        }
        for column, name, colour in zip(
            cycle[["station", "reference"]], names, (INK, OVERLAY), strict=True
        )
    ]
    return figure(
        lines,
        xaxis=axis("Hour ending", tickvals=[1, 6, 12, 18, 24]),
        yaxis=axis(f"{channel.label}, {channel.unit}"),
        showlegend=True,
    )


def quantile_figure(quantiles: pd.DataFrame, channel: Channel, names: tuple[str, str]) -> Spec:
    ends = numbers([quantiles.to_numpy(float).min(), quantiles.to_numpy(float).max()])
    equal = {"x": ends, "y": ends, "mode": "lines", "line": {"color": RULE, "width": 1}}
    points = {
        "x": numbers(quantiles["reference"]),
        "y": numbers(quantiles["station"]),
        "mode": "markers",
        "marker": {"color": INK, "size": 5},
        "hovertemplate": "%{y} against %{x}<extra></extra>",
    }
    station, reference = (axis(f"{name}, {channel.unit}") for name in names)
    return figure([equal | {"hoverinfo": "skip"}, points], xaxis=reference, yaxis=station)
