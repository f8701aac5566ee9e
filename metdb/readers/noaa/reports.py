"""What ISD, GHCNh and LCD share: report types, quality codes, and several reports at one time."""

import re
from collections.abc import Iterator, Mapping

import pandas as pd

from metdb.readers.read_options import ReadOptions
from metdb.readers.reader import Reading
from metdb.readers.text import observations, periods
from metdb.readers.text.observations import Convention, column, readings, timed_rows
from metdb.readers.text.station_columns import name_unnumbered
from metdb.readers.text.tables import Table, per_distinct
from metdb.schema.catalogue import OBSERVED

CONVENTION = Convention(kind="bureau")
BAD_CODES = {"2": "suspect", "3": "erroneous", "6": "suspect", "7": "erroneous"}
_SUMMARIES = ("SOD", "SOM")
_SPECIALS = ("FM16", "SAOSP")


def report_readings(
    table: Table,
    options: ReadOptions,
    units: Mapping[str, str] | None = None,
    clock: float | None = 0,
) -> Iterator[Reading]:
    """The table has a `stamp`, a `report_type`, and columns named after catalogue variables.

    Those are in `units`, or else the archive's. A column "NAME verdict" has NOAA's word for each
    bad value, and is otherwise blank.
    """
    table.use("report_type")
    table.cells["report_type"] = per_distinct(table.cells["report_type"], _plain_type)
    table.keep(~table.cells["report_type"].isin(_SUMMARIES))
    name_unnumbered(table, options, call_signs="call_sign")
    rows = timed_rows(table, "stamp", options, CONVENTION, clock)
    variables = [name for name in OBSERVED if name in table.cells]
    for name in variables:
        verdicts = table.cells.get(f"{name} verdict", pd.Series("", rows.index))
        for verdict in sorted(set(verdicts.unique()) - {""}):
            reason = f"NOAA flags it as {verdict}"
            table.reject_values(
                verdicts == verdict, name, OBSERVED[name].column, reason, by_supplier=True
            )
    if "wind_direction" in variables:
        # North is 360. Zero is a calm, and 999 a variable wind.
        no_angle = table.numbers("wind_direction").isin([0, 999])
        table.cells["wind_direction"] = table.cells["wind_direction"].mask(no_angle)
    rows["special"] = table.cells["report_type"].isin(_SPECIALS)
    rows["cloud_from_cavok"] = table.cells.get("cavok", False)
    rows = _merge_simultaneous(table, rows, variables)
    rows["period_minutes"] = periods.routine_period(rows).clip(upper=60)
    if "rain" in variables:
        totals = table.numbers("rain")
        table.cells["rain"] = table.cells["rain"].where(
            observations.once_an_hour(rows, totals) | totals.isna()
        )
    columns = [column(table, name, name, (units or {}).get(name)) for name in variables]
    yield from readings(table, rows, columns, options, CONVENTION)


def _plain_type(report_type: str) -> str:
    """FM-15, FM15 and FM15-METAR-Aviation-routine are one type."""
    match = re.match(r"FM-?\d\d|[A-Z]*", report_type.strip().upper())
    return match[0].replace("-", "") if match else ""


def _merge_simultaneous(table: Table, rows: pd.DataFrame, variables: list[str]) -> pd.DataFrame:
    """An airport's report and a synoptic one often share a time. The first fills from the rest."""
    key = ["file_id", "station", "time_utc"]
    shared = rows[rows.duplicated(key, keep=False)].sort_values("special", kind="stable")
    if shared.empty:
        return rows
    first = shared.index.to_series().groupby([shared[name] for name in key]).transform("first")
    for name in variables:
        cells = table.cells[name][shared.index]
        giver = shared.index.to_series()[cells.notna() & (cells != "")].groupby(first).first()
        table.cells.loc[giver.index, name] = cells[giver].to_numpy()
        rows.loc[giver.index, f"line of {OBSERVED[name].column}"] = rows["line"][giver].to_numpy()
        if name == "cloud":
            rows.loc[giver.index, "cloud_from_cavok"] = rows["cloud_from_cavok"][giver].to_numpy()
    table.note(
        "Reports at one time are merged: the first routine one's values come first.",
        rows.index.to_series().isin(shared.index),
    )
    table.keep(~rows.index.to_series().isin(first.index[first != first.index]))
    return rows.loc[table.cells.index]
