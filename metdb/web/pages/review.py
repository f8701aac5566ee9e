"""The Review page, which shows the open flags one event at a time, and runs the checks."""

from flask import Blueprint, Response, render_template, request

from metdb.analysis.series.flag_review import FlagEvent
from metdb.analysis.series.station_channels import Station
from metdb.schema.catalogue import SOUNDING
from metdb.web.charts.station_charts import sounding_figure
from metdb.web.context import author, listings, start_job, text, viewer, whole_number, workbench
from metdb.web.decision_form import ALL_VARIABLES
from metdb.web.next_steps import flag_step
from metdb.web.pages.decisions import history
from metdb.web.pages.station import neighbours
from metdb.web.template_filters import timestamp

pages = Blueprint("review", __name__, url_prefix="/review")

_LISTED_AROUND = 60
_SHOWN_ABOVE_M = 1000


@pages.get("")
def show() -> str:
    open_events = viewer().doubts()
    only, test = text("station"), text("test")
    queue = [e for e in open_events if only in (None, e.station) and test in (None, *e.tests)]
    flag = whole_number("flag")
    if flag is None and not queue:
        unchecked = viewer().overview().stations
        return render_template(
            "review_empty.html",
            others=len(open_events),
            stations=len(unchecked),
            unchecked=list(unchecked["station"][unchecked["unchecked"]]),
            history=history(None),
        )
    event = viewer().doubt(queue[0].main["flag_id"] if flag is None else flag)
    station = viewer().station(event.station)
    place = next((n for n, other in enumerate(queue) if other.event == event.event), None)
    first_listed = max(0, (place or 0) - _LISTED_AROUND)
    return render_template(
        "review.html",
        event=event,
        station=station,
        queue=queue[first_listed : (place or 0) + _LISTED_AROUND],
        count=len(queue),
        place=place,
        offsets=listings().standard_time_offsets(),
        next_step=flag_step(event.main),
        stations=sorted({e.station for e in open_events} | set(filter(None, [only]))),
        tests=sorted({t for e in open_events for t in e.tests} | set(filter(None, [test]))),
        history=history(None),
        **_context(event, station),
    )


def _context(event: FlagEvent, station: Station) -> dict[str, object]:
    if event.main["variable"] == SOUNDING:
        levels = viewer().sounding(station, event.main["first_utc"])
        flagged_m = event.main["height_m"]
        top_m = None if flagged_m is None else flagged_m + _SHOWN_ABOVE_M
        profiles = sounding_figure(levels, top_m, flagged_m)
        return {"key": SOUNDING, "query": None, "profiles": profiles}
    first, last = (timestamp(station.local(end)) for end in event.context(station))
    shown = [channel.key for channel in event.context_channels(station)]
    others = neighbours(station)
    overlay = next((name for name, _ in others), None)
    return {
        "key": ALL_VARIABLES if event.channels[1:] else event.channels[0].key,
        "query": {"id": station.id, "from": first, "to": last, "show": shown, "overlay": overlay},
        "profiles": None,
        "parts_of_event": _parts(event, station),
    }


def _parts(event: FlagEvent, station: Station) -> list[dict[str, object]]:
    """The period around each of an event's flags, which may be months apart."""
    apart = {(flag["first_utc"], flag["last_utc"]): FlagEvent([flag]) for flag in event.flags}
    return [
        {
            "start": station.local(part.period.first_utc),
            "context": [timestamp(station.local(end)) for end in part.context(station)],
        }
        for _, part in sorted(apart.items())
    ]


@pages.post("/check")
def check() -> Response:
    archive, stations, name = workbench().archive, request.form.getlist("station"), author()
    return start_job(
        "check",
        "Checking",
        workbench().command("check", *stations),
        lambda progress: archive.check(*stations, progress=progress, author=name),
    )
