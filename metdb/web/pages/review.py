"""The open flags, an event at a time, and the checks that raise them."""

from flask import Blueprint, Response, render_template, request

from metdb.analysis.series.flag_review import Doubt
from metdb.analysis.series.station_channels import Station
from metdb.schema.catalogue import SOUNDING
from metdb.web.charts.station_charts import sounding_figure
from metdb.web.context import author, bench, rows, start, text, viewer, whole_number
from metdb.web.decision_form import ALL_VARIABLES
from metdb.web.pages.decisions import history
from metdb.web.pages.station import neighbours
from metdb.web.template_filters import stamp

pages = Blueprint("review", __name__, url_prefix="/review")

_LISTED_AROUND = 60
_SHOWN_ABOVE_M = 1000
_CLOCKS = "SELECT station, clock_shift(utc_offset) AS shift FROM station_clocks"


@pages.get("")
def show() -> str:
    everything = viewer().doubts()
    only, test = text("station"), text("test")
    queue = [d for d in everything if only in (None, d.station) and test in (None, *d.tests)]
    flag = whole_number("flag")
    if flag is None and not queue:
        unchecked = viewer().overview().stations
        return render_template(
            "review_empty.html",
            others=len(everything),
            stations=len(unchecked),
            unchecked=list(unchecked["station"][unchecked["unchecked"]]),
            history=history(None),
        )
    doubt = viewer().doubt(queue[0].main["flag_id"] if flag is None else flag)
    station = viewer().station(doubt.station)
    place = next((n for n, other in enumerate(queue) if other.event == doubt.event), None)
    first_listed = max(0, (place or 0) - _LISTED_AROUND)
    return render_template(
        "review.html",
        doubt=doubt,
        station=station,
        queue=queue[first_listed : (place or 0) + _LISTED_AROUND],
        count=len(queue),
        place=place,
        shifts={row["station"]: row["shift"] for row in rows(_CLOCKS)},
        stations=sorted({d.station for d in everything} | set(filter(None, [only]))),
        tests=sorted({t for d in everything for t in d.tests} | set(filter(None, [test]))),
        history=history(None),
        **_context(doubt, station),
    )


def _context(doubt: Doubt, station: Station) -> dict[str, object]:
    if doubt.main["variable"] == SOUNDING:
        levels = viewer().sounding(station, doubt.main["first_utc"])
        doubted_m = doubt.main["height_m"]
        top_m = None if doubted_m is None else doubted_m + _SHOWN_ABOVE_M
        profiles = sounding_figure(levels, top_m, doubted_m)
        return {"key": SOUNDING, "query": None, "profiles": profiles}
    first, last = (stamp(station.local(end)) for end in doubt.context(station))
    shown = [channel.key for channel in doubt.context_channels(station)]
    others = neighbours(station)
    overlay = next((name for name, _ in others), None)
    return {
        "key": ALL_VARIABLES if doubt.channels[1:] else doubt.channels[0].key,
        "query": {"id": station.id, "from": first, "to": last, "show": shown, "overlay": overlay},
        "profiles": None,
        "parts_of_event": _parts(doubt, station),
    }


def _parts(doubt: Doubt, station: Station) -> list[dict[str, object]]:
    """An event's flags can lie months apart, and each deserves a close look."""
    apart = {(flag["first_utc"], flag["last_utc"]): Doubt([flag]) for flag in doubt.flags}
    return [
        {
            "start": station.local(part.period.first_utc),
            "context": [stamp(station.local(end)) for end in part.context(station)],
        }
        for _, part in sorted(apart.items())
    ]


@pages.post("/check")
def check() -> Response:
    archive, stations, name = bench().archive, request.form.getlist("station"), author()
    return start(
        "check",
        "Checking",
        bench().command("check", *stations),
        lambda progress: archive.check(*stations, progress=progress, author=name),
    )
