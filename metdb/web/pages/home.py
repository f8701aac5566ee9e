"""What needs attention, and the stations."""

from flask import Blueprint, render_template

from metdb.web.charts.home_maps import calendar_of, plan_of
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
        stale=overview.stale.to_dict("records"),
        latest=overview.latest.to_dict("records"),
        plan=plan_of(overview.stations),
        calendar=calendar_of(overview.months),
    )
