"""The home page: what needs attention, and the list of stations."""

from flask import Blueprint, render_template

from metdb.web.charts.home_charts import capture_calendar, station_map
from metdb.web.context import viewer

pages = Blueprint("home", __name__)


@pages.get("/")
def show() -> str:
    overview = viewer().overview()
    return render_template(
        "home.html",
        stations=[
            row | {"variables": list(row["variables"])}
            for row in overview.stations.to_dict("records")
        ],
        stopped=overview.stopped.to_dict("records"),
        out_of_date=overview.stale.to_dict("records"),
        latest=overview.latest.to_dict("records"),
        map=station_map(overview.stations),
        calendar=capture_calendar(overview.months),
    )
