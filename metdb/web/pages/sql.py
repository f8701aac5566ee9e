"""The SQL editor, with the data dictionary and the ready-made queries."""

from datetime import date
from itertools import pairwise

from flask import Blueprint, Response, jsonify, render_template, request

from metdb.common.spreadsheet import csv_file
from metdb.errors import MetdbError
from metdb.messages import NextStep
from metdb.reports.figures.drawing import ALERT, INK, RAMP
from metdb.reports.station_plot import OVERLAY
from metdb.schema.dictionary import view_descriptions
from metdb.sql import named_queries
from metdb.store.shared_sql import Answer, Limits
from metdb.web.charts.figures import Spec, as_text, axis, figure, numbers
from metdb.web.context import download, listings, only_reads, text, viewer, workbench
from metdb.web.template_filters import is_numeric

pages = Blueprint("sql", __name__, url_prefix="/sql")

_ON_SCREEN = Limits(seconds=20, rows=1000, characters=2_000_000)
_DOWNLOADED = Limits(seconds=60, rows=500_000, characters=100_000_000)
_COLOURS = (INK, OVERLAY, RAMP[2], ALERT, RAMP[1])


@pages.get("")
def show() -> str:
    queries, descriptions = named_queries(), view_descriptions()
    chosen = queries.get(request.args.get("name", ""))
    columns = listings().columns(*descriptions)
    return render_template(
        "sql.html",
        query=chosen.text if chosen else request.args.get("q", ""),
        queries=queries,
        variables=chosen.variables if chosen else list(_variables()),
        views=[
            (view, descriptions[view.name], [c for c in columns if c.table == view.name])
            for view in listings().views()
            if view.name in descriptions
        ],
        limits=_ON_SCREEN,
    )


@pages.post("")
@only_reads
def run() -> Response:
    answer = viewer().query(_query(), _ON_SCREEN, _variables())
    settings = [f"{name}={value}" for name, value in _variables().items()]
    html = render_template(
        "sql_answer.html",
        answer=answer,
        figure=_figure(answer),
        command=workbench().command("sql", _query(), set=settings),
    )
    return jsonify(html=html)


@pages.post("/csv")
@only_reads
def as_csv() -> Response:
    answer = viewer().query(_query(), _DOWNLOADED, _variables())
    if answer.is_cut_short:
        raise MetdbError(
            f"The result has over {_DOWNLOADED.rows:,} rows or {_DOWNLOADED.characters / 1e6:g} "
            "MB, and a partial download could be mistaken for the whole.",
            NextStep("Narrow the query, or write the result to a file.", "sql --out FILE"),
        )
    return download(csv_file(answer.names, answer.rows), "query.csv", "text/csv")


def _query() -> str:
    if (query := text("q")) is None:
        raise MetdbError("Write a query, or choose a ready-made one.")
    return query.replace("\r\n", "\n")


def _variables() -> dict[str, str]:
    names = (name for name in request.values if name.startswith("set."))
    return {name.removeprefix("set."): value for name in names if (value := text(name))}


def _figure(answer: Answer) -> Spec | None:
    """A plot of the numeric columns against the first column, if there are any."""
    if len(answer.rows) < 2:
        return None
    across, *others = zip(*answer.rows, strict=True)
    drawn = [
        (name, values)
        for name, values in zip(answer.names[1:], others, strict=True)
        if any(map(is_numeric, values)) and all(v is None or is_numeric(v) for v in values)
    ]
    if not drawn:
        return None
    is_scale = all(is_numeric(value) or isinstance(value, date) for value in across)
    is_rising = is_scale and all(a < b for a, b in pairwise(across))
    traces = [
        {
            "type": "scatter" if is_scale else "bar",
            "name": as_text(name),
            "x": [as_text(value) for value in across],
            "y": numbers([float("nan") if value is None else value for value in values]),
            "mode": "lines+markers" if is_rising else "markers",
            "marker": {"color": colour, "size": 4},
        }
        for (name, values), colour in zip(drawn, _COLOURS, strict=False)
    ]
    kind = "-" if is_scale else "category"
    return figure(traces, xaxis=axis(answer.names[0], type=kind), yaxis=axis(), showlegend=True)
