"""The comparison of one station with another, as `metdb compare` makes it."""

from typing import Any

from flask import Blueprint, Response, render_template

from metdb.analysis.series.station_channels import Channel, Station
from metdb.analysis.station_comparison import BENCHMARK_SOURCE, BENCHMARKS, SCORE_NAMES, Comparison
from metdb.errors import MetdbError
from metdb.reports.comparison import comparison_pdf
from metdb.web.charts.series_chart import requested_station
from metdb.web.charts.station_charts import daily_cycle_figure, quantile_figure, rose_figure
from metdb.web.context import download, text, viewer, workbench
from metdb.web.pages.station import neighbours

pages = Blueprint("compare", __name__, url_prefix="/station/compare")


@pages.get("")
def show() -> str:
    station = requested_station(viewer())
    others = neighbours(station)
    reference = text("reference") or next((name for name, _ in others), None)
    found: dict[str, Any] = {"comparison": None, "refusal": None}
    if reference is not None:
        try:
            found |= _results(station, reference)
        except MetdbError as error:
            found["refusal"] = error.message
    return render_template(
        "station_compare.html", station=station, neighbours=others, reference=reference, **found
    )


@pages.get("/pdf")
def pdf() -> Response:
    comparison = _compare(requested_station(viewer()), text("reference") or "")
    with workbench().drawing_lock:
        return download(comparison_pdf(comparison), "comparison.pdf", "application/pdf")


def _compare(station: Station, reference: str) -> Comparison:
    return viewer().archive.compare(
        station.id, reference, start=text("from"), end=text("to"), utc_offset=_utc_offset(station)
    )


def _utc_offset(station: Station) -> float | None:
    """A period from another tab is in this station's standard time, not the reference's."""
    return station.utc_offset if text("from") or text("to") else None


def _results(station: Station, reference: str) -> dict[str, Any]:
    comparison = _compare(station, reference)
    names = comparison.station.label, comparison.reference.label
    has_wind = "wind_direction_deg" in comparison.scores
    roses = comparison.roses() if has_wind else ()
    greatest = max((rose.petals.max() for rose in roses), default=None)
    columns = [c for c in ("wind_speed_ms", "temperature_c") if c in comparison.scores]
    return {
        "comparison": comparison,
        "score_names": SCORE_NAMES,
        "benchmarks": {c: {mark.score: mark for mark in BENCHMARKS[c]} for c in BENCHMARKS},
        "benchmark_source": BENCHMARK_SOURCE,
        "units": {column: Channel(column).unit for column in comparison.scores},
        "roses": [
            (name, rose_figure(rose, greatest)) for name, rose in zip(names, roses, strict=False)
        ],
        "curves": {
            column: (
                daily_cycle_figure(comparison.daily_cycle(column), Channel(column), names),
                quantile_figure(comparison.quantiles(column), Channel(column), names),
            )
            for column in columns
        },
        "command": workbench().command(
            "compare",
            station.id,
            reference,
            from_=text("from"),
            to=text("to"),
            utc_offset=_utc_offset(station),
        ),
    }
