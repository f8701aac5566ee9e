"""The time-series chart: a panel for each variable, on one axis of the station's standard time."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from flask import request

from metdb.analysis.series.samples import Layer, Layers
from metdb.analysis.series.station_channels import Channel, Period, Station
from metdb.analysis.series.time_series import MAX_POINTS, Series
from metdb.analysis.series.traces import Trace
from metdb.decisions.decision import Decided, Decision
from metdb.errors import MetdbError
from metdb.reports.figures.drawing import INK, QUIET, TEXT
from metdb.reports.station_plot import MARKS, OVERLAY
from metdb.viewing import Viewer
from metdb.web.charts.figures import Spec, as_text, axis, figure, numbers
from metdb.web.template_filters import duration, timestamp

_SYMBOLS = {Layer.REJECTED: "x-thin", Layer.DELIVERED: "circle-open"}
_FEW_POINTS, _FEW_MARKS = 150, 40
_COMPASS = {"range": [-12, 372], "tickvals": [0, 90, 180, 270, 360]}
_TICK_FORMATS = [
    {"dtickrange": [None, 59_000], "value": "%H:%M:%S\n%-d %b %Y"},
    {"dtickrange": [59_000, 86_000_000], "value": "%H:%M\n%-d %b %Y"},
    {"dtickrange": [86_000_000, 2_000_000_000], "value": "%-d %b\n%Y"},
]

Overlay = Mapping[Channel, tuple[str, Layers]]
"""For a channel, the name and the data of another series to draw behind it."""


def series_figure(series: Series, overlay: Overlay | None = None, caption: str = "") -> Spec:
    """A Plotly figure, with the extra keys `period`, `panels` and `caption` for series.js."""
    station = series.station
    # A period that is given as a date starts one second after midnight. Show it as midnight.
    period = [timestamp(station.local(end)).replace(" 00:00:01", " 00:00") for end in series.period]
    data: list[Spec] = []
    panels, titles, axes = [], [], {}
    for number, (channel, layers) in enumerate(series.layers.items(), start=1):
        name = "y" if number == 1 else f"y{number}"
        domain = _domain(number, len(series.layers))
        title = f"<b>{channel.label}</b>, {channel.unit}"
        traces = list(_traces(channel, layers, station.utc_offset))
        if overlay and channel in overlay:
            label, others = overlay[channel]
            title += f'   <span style="color:{OVERLAY}">— {as_text(label)}</span>'
            behind = _in_use(channel, others[Layer.IN_USE], station.utc_offset, OVERLAY, label)
            faint = {"opacity": 0.75, "marker": {"color": OVERLAY, "size": 3}}
            traces = [*(trace | faint for trace in behind), *traces]
        scale: Mapping[str, object] = _COMPASS if channel.is_direction else {"nticks": 6}
        if not series.has_values(channel):
            scale = {"showticklabels": False, "showgrid": False}
            title += f'   <span style="color:{QUIET}">no values in this period</span>'
        data += [trace | {"yaxis": name} for trace in traces]
        axes[name.replace("y", "yaxis")] = axis(domain=domain, fixedrange=True, **scale)
        titles.append(_title(title, domain[1]))
        panels.append({"channel": channel.key, "axis": name, "domain": domain})
    time_axis = axis(
        type="date",
        range=period,
        anchor=panels[-1]["axis"] if panels else "y",
        hoverformat="%-d %b %Y %H:%M",
        tickformatstops=_TICK_FORMATS,
        ticks="outside",
    )
    drawn = figure(
        data, xaxis=time_axis, annotations=titles, hovermode="closest", selectdirection="h", **axes
    )
    return drawn | {"period": period, "panels": panels, "caption": caption or _caption(series)}


def _caption(series: Series) -> str:
    known = series.station.facts["utc_offset"] is not None
    zone = f"Standard time, {series.station.clock}." if known else "Times are in UTC."
    if series.is_empty:
        return f"{series.station.span_in_words} {zone}"
    return zone + f" Minimum and maximum of each {duration(series.step_s)}." * series.is_thinned


def _domain(number: int, count: int) -> list[float]:
    gap = min(0.06, 0.4 / count)
    height = (1 + gap) / count
    top = 1 - (number - 1) * height
    return [max(0, round(top - height + gap, 4)), round(top, 4)]


def _title(text: str, top: float) -> Spec:
    place = {"xref": "paper", "yref": "paper", "x": 0, "y": top}
    anchors = {"xanchor": "left", "yanchor": "bottom", "showarrow": False}
    return {"text": text, "font": {"size": 13, "color": TEXT}, **place, **anchors}


def _traces(channel: Channel, layers: Layers, utc_offset: float) -> Iterator[Spec]:
    own = {"meta": channel.key}
    for trace in _in_use(channel, layers[Layer.IN_USE], utc_offset, INK, Layer.IN_USE):
        yield trace | own
    for layer in (Layer.DELIVERED, Layer.CORRECTED, Layer.FLAGGED, Layer.REJECTED):
        if count := len(layers[layer]):
            size, colour = 8 if count < _FEW_MARKS else 5, MARKS[layer]
            marker = {"color": colour, "size": size, "symbol": _SYMBOLS.get(layer, "circle")}
            marker["line"] = {"color": colour, "width": size / 5 if layer in _SYMBOLS else 0}
            points = _points(channel, layers[layer], utc_offset, layer)
            yield points | own | {"mode": "markers", "marker": marker}


def _in_use(
    channel: Channel, trace: Trace, utc_offset: float, colour: str, name: str
) -> Iterator[Spec]:
    is_sparse = len(trace) < _FEW_POINTS
    style = {"marker": {"color": colour, "size": 4 if is_sparse else 2.5}}
    points = _points(channel, trace, utc_offset, name) | style
    if channel.is_direction:
        yield points | {"mode": "markers"}
        return
    line = {"color": colour, "width": 1.2}
    yield points | {"mode": "lines+markers" if is_sparse else "lines", "line": line}
    if not is_sparse and len(lone := trace.lone()):
        yield _points(channel, lone, utc_offset, name) | style | {"mode": "markers"}


def _points(channel: Channel, trace: Trace, utc_offset: float, name: str) -> Spec:
    # Times are sent as text, because Plotly would show numbers in the browser's time zone.
    times = np.datetime_as_string(trace.times(utc_offset)).tolist()
    return {
        "type": "scatter",
        "name": as_text(name),
        "x": [time.removesuffix(":00").replace("T", " ") for time in times],
        "y": numbers(trace.values),
        "hovertemplate": f"%{{x}}<br><b>%{{y}} {channel.unit}</b>, {as_text(name)}<extra></extra>",
        "unselected": {"marker": {"opacity": 1}},
    }


@dataclass(frozen=True)
class ChartRequest:
    """The station, period, variables and overlay that a page's address asks for."""

    viewer: Viewer
    station: Station
    period: Period
    channels: list[Channel]
    overlay: Station | None
    overlay_level: str | None

    @classmethod
    def from_address(cls, viewer: Viewer) -> "ChartRequest":
        station = requested_station(viewer)
        other, level = (request.args.get(name) or None for name in ("overlay", "level"))
        overlay = viewer.station(other) if other else station if level else None
        channels = station.choose(request.args.getlist("show"))
        return cls(viewer, station, requested_period(station), channels, overlay, level)

    def figure(self) -> Spec:
        return self._figure(
            self.viewer.series(self.station, self.period, self.channels, self._most_points)
        )

    def figure_after(self, decisions: Sequence[Decision]) -> tuple[Decided, Spec]:
        decided, series = self.viewer.series_after(
            decisions, self.station, self.period, self.channels, self._most_points
        )
        return decided, self._figure(series, "Preview. Nothing is recorded yet.")

    @property
    def _most_points(self) -> int:
        return MAX_POINTS // (2 if self.overlay else 1)

    def _figure(self, series: Series, caption: str = "") -> Spec:
        return series_figure(
            series, self._overlay_from(self.overlay) if self.overlay else None, caption
        )

    def _overlay_from(self, other: Station) -> Overlay:
        pairs = {own: match for own in self.channels if (match := self._match(own, other))}
        wanted = list(dict.fromkeys(pairs.values()))
        layers = self.viewer.series(other, self.period, wanted, self._most_points).layers
        name = other.id + " (model)" * (other.facts["kind"] == "prognostic")
        return {
            own: (name + f" at {match.height_m:g} m" if match.height_m else name, layers[match])
            for own, match in pairs.items()
        }

    def _match(self, own: Channel, other: Station) -> Channel | None:
        """The same variable, at the level that is asked for or else at the nearest."""
        allowed = (
            channel
            for channel in other.channels
            if (other.id, channel) != (self.station.id, own)
            and self.overlay_level in (None, channel.key.partition("@")[2])
        )
        return other.nearest(own, allowed)


def requested_station(viewer: Viewer) -> Station:
    if not (name := request.args.get("id")):
        raise MetdbError("The address names no station.")
    return viewer.station(name)


def requested_period(station: Station) -> Period:
    return station.period(request.args.get("from"), request.args.get("to"))
