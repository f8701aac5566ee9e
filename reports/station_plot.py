"""Plots a station's variables in stacked panels against its standard time, for `metdb plot`."""

import io
import textwrap

from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

from metdb.analysis.series.samples import Layer, Layers
from metdb.analysis.series.station_channels import Channel, Period
from metdb.analysis.series.time_series import Series
from metdb.reports.figures.drawing import ALERT, INK, QUIET, new_figure

FORMATS = ("png", "svg", "pdf")
OVERLAY = "#a0529c"
MARKS = {
    Layer.DELIVERED: "#7d8992",
    Layer.CORRECTED: "#1f8a5b",
    Layer.FLAGGED: "#d98200",
    Layer.REJECTED: ALERT,
}
_SHADE = "#faf5d7"
_FEW_POINTS = 150


def plot_station(
    series: Series, format_name: str, remark: str = "", shaded: Period | None = None
) -> bytes:
    station = series.station
    first, last = (station.local(end) for end in series.period)
    with new_figure(1 + 1.45 * len(series.layers), width_in=10) as figure:
        panels = figure.subplots(len(series.layers), sharex=True, squeeze=False)[:, 0]
        for panel, (channel, layers) in zip(panels, series.layers.items(), strict=True):
            _draw_panel(panel, channel, layers, station.utc_offset)
            if shaded:
                panel.axvspan(*map(station.local, shaded), color=_SHADE, zorder=0)
        locator = AutoDateLocator()  # type: ignore[no-untyped-call]
        bottom = panels[-1]
        bottom.xaxis.set_major_locator(locator)
        bottom.xaxis.set_major_formatter(ConciseDateFormatter(locator, show_offset=False))  # type: ignore[no-untyped-call]
        bottom.set_xlim(first, last)
        bottom.set_xlabel(f"{first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M}, {station.clock}")
        name = ", ".join(filter(None, [station.id, station.facts["name"]]))
        title = "\n".join([name, *textwrap.wrap(remark, 130)])
        figure.suptitle(title, x=0.01, ha="left", color=INK, fontsize=9.5)
        saved = io.BytesIO()
        figure.savefig(saved, format=format_name, dpi=160)
        return saved.getvalue()


def _draw_panel(panel: Axes, channel: Channel, layers: Layers, utc_offset: float) -> None:
    in_use = layers[Layer.IN_USE]
    if channel.is_direction:
        dots = in_use
        panel.set(ylim=(-12, 372), yticks=range(0, 361, 90))
    else:
        dots = in_use if len(in_use) < _FEW_POINTS else in_use.lone()
        panel.plot(in_use.times(utc_offset), in_use.values, color=INK, linewidth=0.7)
    panel.plot(dots.times(utc_offset), dots.values, ".", color=INK, markersize=2.2)
    marked = [layer for layer in MARKS if len(layers[layer])]
    for layer in marked:
        panel.plot(
            layers[layer].times(utc_offset),
            layers[layer].values,
            "x" if layer is Layer.REJECTED else "o",
            color=MARKS[layer],
            markersize=4.5 if len(layers[layer]) < _FEW_POINTS else 2,
            fillstyle="none" if layer is Layer.DELIVERED else "full",
            markeredgewidth=0.8,
            label=layer.capitalize(),
        )
    if marked:
        panel.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=len(marked), borderaxespad=0)
    if not any(map(len, layers.values())):
        words = "No values in this period"
        panel.text(0.5, 0.5, words, ha="center", color=QUIET, transform=panel.transAxes)
    panel.set_title(f"{channel.label}, {channel.unit}", loc="left")
    panel.grid()
