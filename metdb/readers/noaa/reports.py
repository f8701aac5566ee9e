"""Report types, quality flags and simultaneous reports, as shared by ISD, GHCNh and LCD."""

import re
from collections.abc import Iterator, Mapping

import pandas as pd

from metdb.readers.read_options import ReadOptions
from metdb.readers.reader import ParsedData
from metdb.readers.text import observations, periods
from metdb.readers.text.observations import Convention, column, parsed_observations, timed_rows
from metdb.readers.text.station_columns import name_unnumbered
from metdb.readers.text.tables import Table, per_distinct
from metdb.schema.catalogue import OBSERVED

_CONVENTION = Convention(kind="bureau")
BAD_CODES = {"2": "suspect", "3": "erroneous", "6": "suspect", "7": "erroneous"}
_SUMMARIES = ("SOD", "SOM")
_SPECIALS = ("FM16", "SAOSP")


def parsed_reports(
    table: Table,
    options: ReadOptions,
    units: Mapping[str, str] | None = None,
    utc_offset: float | None = 0,
) -> Iterator[ParsedData]:
    """Converts a table of reports to observations.

    The table has the columns "row time" and "report_type", and columns named after catalogue
    variables. Their values are in `units`, or else in the catalogue's units. An optional column
    "NAME flag" describes each bad value, and is blank for good ones.
    """
    table.use("report_type")
    table.cells["report_type"] = per_distinct(table.cells["report_type"], _normalise_type)
    table.keep(~table.cells["report_type"].isin(_SUMMARIES))
    name_unnumbered(table, options, call_signs="call_sign")
    rows = timed_rows(table, "row time", options, _CONVENTION, utc_offset)
    variables = [name for name in OBSERVED if name in table.cells]
    for name in variables:
        flags = table.cells.get(f"{name} flag", pd.Series("", rows.index))
        for flag in sorted(set(flags.unique()) - {""}):
            reason = f"NOAA flags it as {flag}"
            table.reject_values(
                flags == flag, name, OBSERVED[name].column, reason, by_supplier=True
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
    yield from parsed_observations(table, rows, columns, options, _CONVENTION)


def _normalise_type(report_type: str) -> str:
    """Normalises a report type, so that FM-15 and FM15-METAR-Aviation-routine are both FM15."""
    match = re.match(r"FM-?\d\d|[A-Z]*", report_type.strip().upper())
    return match[0].replace("-", "") if match else ""


def _merge_simultaneous(table: Table, rows: pd.DataFrame, variables: list[str]) -> pd.DataFrame:
    """Merges reports with the same time, such as a METAR and a SYNOP. Later ones fill blanks."""
    key = ["file_id", "station", "time_utc"]
    shared = rows[rows.duplicated(key, keep=False)].sort_values("special", kind="stable")
    if shared.empty:
        return rows
    first = shared.index.to_series().groupby([shared[name] for name in key]).transform("first")
    for name in variables:
        cells = table.cells[name][shared.index]
        donor = shared.index.to_series()[cells.notna() & (cells != "")].groupby(first).first()
        table.cells.loc[donor.index, name] = cells[donor].to_numpy()
        rows.loc[donor.index, f"line of {OBSERVED[name].column}"] = rows["line"][donor].to_numpy()
        if name == "cloud":
            rows.loc[donor.index, "cloud_from_cavok"] = rows["cloud_from_cavok"][donor].to_numpy()
    table.note(
        "Reports with the same time are merged, and the first routine report takes precedence.",
        rows.index.to_series().isin(shared.index),
    )
    table.keep(~rows.index.to_series().isin(first.index[first != first.index]))
    return rows.loc[table.cells.index]
