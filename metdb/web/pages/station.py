"""A station's pages."""

from bisect import bisect_left
from datetime import timedelta
from typing import Any

from flask import Blueprint, Response, jsonify, redirect, render_template, request, url_for
from werkzeug.wrappers import Response as AnyResponse

from metdb.analysis.series.station_channels import Channel, Period, Station
from metdb.analysis.wind_rose import POINTS, SPEED_CLASSES
from metdb.common.geography import distance_km
from metdb.decisions.times import to_utc
from metdb.errors import MetdbError
from metdb.site.site_tables import DATED_FACTS
from metdb.web.charts.home_charts import capture_class
from metdb.web.charts.series_chart import ChartRequest, requested_period, requested_station
from metdb.web.charts.station_charts import day_by_hour_figure, rose_figure, sounding_figure
from metdb.web.context import number, viewer, workbench
from metdb.web.pages.decisions import history

pages = Blueprint("station", __name__, url_prefix="/station")

_MAX_DAYS = timedelta(days=5 * 366)
_USUAL_TOP_M = 5000


@pages.get("")
def series() -> str | AnyResponse:
    station = requested_station(viewer())
    if not station.channels:
        page = "station.soundings" if station.has_soundings else "station.facts"
        return redirect(url_for(page, id=station.id))
    return render_template(
        "station_series.html",
        station=station,
        shown=station.choose(request.args.getlist("show")),
        neighbours=neighbours(station),
        levels=sorted({c.height_m for c in station.channels if c.height_m is not None}),
        history=history(station),
    )


@pages.get("/figure")
def figure() -> Response:
    return jsonify(ChartRequest.from_address(viewer()).figure())


@pages.get("/point")
def point() -> Response:
    station = requested_station(viewer())
    channel = _requested_channel(station, "channel")
    time_utc = to_utc(request.args.get("time", ""), station.utc_offset, is_end=False)
    found = viewer().point(station, channel, time_utc)
    return jsonify(html=render_template("point.html", station=station, point=found))


@pages.get("/days")
def days() -> str:
    station = requested_station(viewer())
    channel, asked = _requested_channel(station, "show"), requested_period(station)
    period = Period(max(asked.first_utc, asked.last_utc - _MAX_DAYS), asked.last_utc)
    table = viewer().day_by_hour(station, period, channel)
    return render_template(
        "station_days.html",
        station=station,
        channel=channel,
        period=period,
        is_cut_short=period != asked,
        figure=day_by_hour_figure(table, channel) if table.notna().any(axis=None) else None,
    )


@pages.get("/rose")
def rose() -> str:
    station = requested_station(viewer())
    period = requested_period(station)
    levels = [channel for channel in station.channels if channel.is_direction]
    if not levels:
        raise MetdbError(f"{station.id} has no wind directions.")
    level = next((c for c in levels if c.key == request.args.get("show")), levels[0])
    found = viewer().rose(station, period, level.height_m)
    return render_template(
        "station_rose.html",
        station=station,
        period=period,
        levels=levels,
        level=level,
        rose=found,
        figure=rose_figure(found),
        speeds=SPEED_CLASSES,
        petals=zip(POINTS, found.percent.T, found.petals, strict=True),
    )


@pages.get("/soundings")
def soundings() -> str:
    station = requested_station(viewer())
    if not (launches := viewer().launches(station)):
        raise MetdbError(f"{station.id} has no soundings.")
    asked = request.args.get("at") or request.args.get("from")
    wanted = to_utc(asked, station.utc_offset, is_end=False) if asked else launches[-1]
    place = min(bisect_left(launches, wanted), len(launches) - 1)
    levels = viewer().sounding(station, launches[place])
    top_m = number("top") if "top" in request.args else _USUAL_TOP_M
    return render_template(
        "station_soundings.html",
        station=station,
        launches=launches,
        place=place,
        levels=levels.to_dict("records"),
        top_m=top_m,
        figure=sounding_figure(levels, top_m),
        history=history(station),
    )


@pages.get("/coverage")
def coverage() -> str:
    station = requested_station(viewer())
    months = viewer().archive.coverage(station.id)
    series: dict[Channel, dict[int, list[float]]] = {}
    for row in months.astype(object).where(months.notna(), None).to_dict("records"):
        years = series.setdefault(Channel(row["variable"], row["height_m"]), {})
        years.setdefault(row["year"], []).append(row["coverage"])
    return render_template(
        "station_coverage.html",
        station=station,
        series={c: series[c] for c in [*station.channels, *series] if c in series},
        capture_class=capture_class,
        command=workbench().command("coverage", station.id),
    )


@pages.get("/facts")
def facts() -> str:
    station = requested_station(viewer())
    return render_template(
        "station_facts.html",
        station=station,
        periods=viewer().archive.station_history(station.id).to_dict("records"),
        facts=DATED_FACTS,
        history=history(station),
    )


def neighbours(station: Station) -> list[tuple[str, str]]:
    """The identifier and label of each other station with a variable in common, nearest first."""
    held = viewer().archive.stations()
    columns = {channel.column for channel in station.channels}
    is_alike = [not columns.isdisjoint(variables) for variables in held["variables"]]
    others = held[is_alike].query("station != @station.id")
    position = station.facts["latitude"], station.facts["longitude"]
    others = others.assign(km=float("nan") if None in position else distance_km(*position, others))
    nearest: Any = others.sort_values("km", kind="stable").itertuples()
    return [(o.station, o.station + f" ({o.km:.1f} km)" * (o.km >= 0)) for o in nearest]


def _requested_channel(station: Station, name: str) -> Channel:
    if not (channels := station.choose(request.args.getlist(name))):
        raise MetdbError(f"{station.id} has no observations.")
    return channels[0]
