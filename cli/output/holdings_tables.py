"""Prints the tables of stations, data capture and gaps."""

import calendar
import math

import click
import pandas as pd

from metdb.cli.output.query_results import print_frame, print_table
from metdb.schema.catalogue import OBSERVED

_NAMES = {variable.column: name for name, variable in OBSERVED.items()}
_MAX_GAPS = 40


def show_stations(held: pd.DataFrame) -> None:
    if held.empty:
        click.echo("No stations.")
        return
    facts = ["station", "distance_km", "name", "kind", "latitude", "longitude", "elevation_m"]
    shown = held.filter(facts).round({"distance_km": 1, "latitude": 4, "longitude": 4})
    print_frame(
        shown.assign(
            first_utc=held["first_utc"].dt.date,
            last_utc=held["last_utc"].dt.date,
            minutes=held["period_minutes"],
            holds=[" ".join(_NAMES.get(name, name) for name in row) for row in held["variables"]],
        )
    )


def show_coverage(months: pd.DataFrame, by_month: bool) -> None:
    if months.empty:
        click.echo("The archive holds no such values.")
        return
    for station, rows in months.assign(series=_series_names(months)).groupby("station"):
        click.secho(f"{station}: data capture, % of hours", bold=True)
        totals = rows.groupby(["series", "year"])[["held_hours", "month_hours"]].sum()
        yearly = totals["held_hours"] / totals["month_hours"]
        if by_month:
            table = rows.set_index(["series", "year", "month"])["coverage"].unstack()
            table = table.set_axis(calendar.month_abbr[1:], axis="columns").assign(All=yearly)
        else:
            table = yearly.unstack()
        labels = table.index.to_frame().astype(str).to_numpy().tolist()
        cells = [
            [*label, *map(_percent, row)]
            for label, row in zip(labels, table.to_numpy(), strict=True)
        ]
        names = ["Variable", *["Year"] * by_month, *map(str, table.columns)]
        print_table(names, cells, [False] + [True] * (len(names) - 1))
        click.echo()


def show_gaps(gaps: pd.DataFrame) -> None:
    """Variables that share a gap, as when a station is down, share a line."""
    if gaps.empty:
        click.echo("No gaps.")
        return
    span = ["station", "first_utc", "last_utc", "first_lst", "last_lst", "hours"]
    shared = (
        gaps.assign(variables=_series_names(gaps))
        .groupby(span, as_index=False, dropna=False)[["variables"]]
        .agg(" ".join)
        .dropna(axis="columns", how="all")
    )
    print_frame(shared.sort_values("hours", ascending=False, kind="stable").head(_MAX_GAPS))
    if len(shared) > _MAX_GAPS:
        click.echo(f"The longest {_MAX_GAPS} of {len(shared):,}. --format csv gives them all.")


def _series_names(rows: pd.DataFrame) -> list[str]:
    return [
        _NAMES.get(column, column) + ("" if pd.isna(height) else f"@{height:g}m")
        for column, height in zip(rows["variable"], rows["height_m"], strict=True)
    ]


def _percent(share: float) -> str:
    """Rounded down, so that 89.96% is not shown as 90.0."""
    return "-" if not share > 0 else f"{math.floor(round(1000 * share, 6)) / 10:.1f}"
